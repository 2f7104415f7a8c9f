//! Opening books. The form is told from each line, since a file's extension says little.

pub mod batch;
mod bundled;
pub mod census;
pub mod engine_book;
pub mod maker;
mod order;
pub mod packed;
pub mod pairs;
pub mod playing;
mod setup;
pub mod stems;
pub mod walk;

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

pub use self::order::Book;
use crate::notice;
use crate::text::{self, excerpt};

use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};

pub const ENGINE_BOOK_HEADER: &str = "#YANEURAOU-DB";
const SKIPS_NAMED: usize = 5;

pub fn is_built_in(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name == "startpos" || bundled::find(name).is_some())
}

/// Returns a name for the book, and its openings, each checked against `rules`.
pub fn load(path: Option<&Path>, rules: Rules) -> Result<(String, Vec<Opening>)> {
    let path = path.unwrap_or(Path::new(bundled::DEFAULT));
    let name = path.display().to_string();
    let openings = if name == "startpos" {
        vec![Opening::startpos()]
    } else if let Some(bytes) = bundled::find(&name) {
        bundled::load(&name, bytes, rules)?
    } else if let Some(bytes) = packed::read(path)? {
        unpack(&name, &bytes, rules)?
    } else {
        let (openings, warnings) = parse(&name, &read_text(path)?, rules)?;
        warnings.iter().for_each(notice::warning);
        openings
    };
    ensure!(
        !openings.is_empty(),
        "{name} holds no openings\n  help: use --openings startpos to play without a book"
    );
    Ok((name, openings))
}

/// Refuses the binary books of other programs by name.
pub fn read_text(path: &Path) -> Result<String> {
    let text = text::read(path)?;
    let is_binary = |c: char| c.is_control() && !c.is_whitespace();
    if text.chars().take(4096).filter(|&c| is_binary(c)).count() > 4 {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let what = match extension.as_str() {
            "sbk" => "ShogiGUI's binary book",
            "ybb" => "YaneuraOu's binary book",
            "bin" => "a binary book, such as Apery's",
            _ => "a binary file",
        };
        bail!(
            "{} is {what}, which tachiai does not read\n  help: convert it to YaneuraOu's text format (.db), or give a file of SFEN lines",
            path.display()
        );
    }
    Ok(text)
}

fn unpack(name: &str, bytes: &[u8], rules: Rules) -> Result<Vec<Opening>> {
    let openings = packed::unpack(bytes).map_err(|cause| anyhow!("{name}: {cause}"))?;
    for (number, opening) in (1..).zip(&openings) {
        if let Err(cause) = Referee::new(opening, rules) {
            bail!(
                "{name}: opening {number}: {cause}\n  help: every opening must leave a game to play"
            );
        }
    }
    Ok(openings)
}

/// Returns the openings, and warnings of the entries that were skipped.
fn parse(name: &str, text: &str, rules: Rules) -> Result<(Vec<Opening>, Vec<String>)> {
    parse_with(name, text, |_, opening| Referee::new(opening, rules).map(drop))
}

/// `check` gets each opening with its line's number.
fn parse_with(
    name: &str,
    text: &str,
    mut check: impl FnMut(usize, &mut Opening) -> Result<()>,
) -> Result<(Vec<Opening>, Vec<String>)> {
    let (mut openings, mut warnings, mut skipped) = (Vec::new(), Vec::new(), 0);
    let (mut is_engine_book, mut previous) = (false, "");
    for (number, line) in (1..).zip(text.lines()) {
        is_engine_book |= bare(line).starts_with(ENGINE_BOOK_HEADER);
        let Some(line) = content(line) else { continue };
        let above = std::mem::replace(&mut previous, line);
        // YaneuraOu needs no header.
        if is_candidate_move(line) && (is_engine_book || is_entry(above)) {
            is_engine_book = true;
            continue;
        }
        let opening =
            parse_line(line).and_then(|mut opening| check(number, &mut opening).map(|()| opening));
        match opening {
            Ok(opening) => openings.push(opening),
            // An engine never looks up a position that cannot arise, so real books hold some.
            Err(cause) if is_engine_book && is_entry(line) => {
                skipped += 1;
                if warnings.len() < SKIPS_NAMED {
                    warnings.push(format!("{name}:{number}: this entry is skipped: {cause}"));
                }
            }
            Err(cause) => bail!(
                "{name}:{number}: {cause}\n  the line: {}\n  help: a line is `startpos moves …`, `sfen SFEN \
                 [moves …]` or a bare SFEN, and must leave a game to play",
                excerpt(line)
            ),
        }
    }
    if skipped > SKIPS_NAMED {
        warnings.push(format!(
            "{name}: in all, {skipped} entries are skipped and {} kept",
            openings.len()
        ));
    }
    Ok((openings, warnings))
}

/// Joining files leaves their byte-order marks in the middle; spreadsheets add quotes.
fn bare(line: &str) -> &str {
    line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '"'))
}

/// A line without its comment. `None` if nothing is left.
pub fn content(line: &str) -> Option<&str> {
    let line = bare(line).split('#').next()?.trim_end();
    Some(line).filter(|line| !line.is_empty() && !line.starts_with("//"))
}

/// Whether a line has the form of an engine book's position, whatever stands on the board.
fn is_entry(line: &str) -> bool {
    line.strip_prefix("sfen ").is_some_and(|sfen| rsshogi::board::parse_sfen(sfen.trim()).is_ok())
}

/// Equal for openings that end in the same position. It fails if no game can go on from there.
pub fn key(opening: &Opening) -> Result<u64> {
    Ok(Referee::new(opening, Rules::UNLIMITED)?.position().key().low_u64())
}

pub fn is_candidate_move(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    notation::parse_move(first.as_bytes()).is_some() || matches!(first, "none" | "None" | "resign")
}

/// Reads a line's form, not the legality of its moves.
pub fn parse_line(line: &str) -> Result<Opening> {
    let line = line.trim();
    let line = line.strip_prefix("position").unwrap_or(line);
    let (start, moves) = line.split_once("moves").unwrap_or((line, ""));
    let fields: Vec<&str> = start.split_whitespace().collect();
    let sfen = match fields.strip_prefix(&["sfen"]).unwrap_or(&fields) {
        ["startpos"] => return Ok(Opening::new(STARTPOS_SFEN, notation::parse_moves(moves)?)),
        [board, rest @ ..] if board.contains('[') => from_fairy_fen(board, rest)?,
        fields @ ([_, _, _] | [_, _, _, _]) => fields.join(" "),
        _ => bail!("this is not a position"),
    };
    Ok(Opening::new(&notation::parse_diagram(&sfen)?.to_sfen(None), notation::parse_moves(moves)?))
}

/// Fairy-Stockfish puts the hands in brackets, calls sente `w`, and counts full moves.
fn from_fairy_fen(board: &str, fields: &[&str]) -> Result<String> {
    let (board, hands) =
        board.trim_end_matches(']').split_once('[').context("the hands are not in brackets")?;
    let (turn, gote_to_move) = match fields.first() {
        Some(&"w") => ("b", 0),
        Some(&"b") => ("w", 1),
        _ => bail!("the side to move is not `w` or `b`"),
    };
    let full_move: u16 = match fields {
        [_, _, .., last] if *last != "-" => {
            last.trim_end_matches(';').parse().context("bad move number")?
        }
        _ => 1,
    };
    let hands = if hands.is_empty() { "-" } else { hands };
    Ok(format!("{board} {turn} {hands} {}", 2 * u32::from(full_move.max(1)) - 1 + gote_to_move))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{rows, shared_data};

    fn final_sfen(opening: &Opening) -> String {
        Referee::new(opening, Rules::UNLIMITED).unwrap().position().to_sfen(None)
    }

    #[test]
    fn public_books_read_as_other_programs_read_them() {
        let Some(folder) = shared_data("books") else { return };
        for row in rows(&text::read(&folder.join("expected.tsv")).unwrap(), '\t') {
            let (_, openings) = load(Some(&folder.join(row[0])), Rules::UNLIMITED).unwrap();
            let found = [
                openings.len().to_string(),
                final_sfen(&openings[0]),
                final_sfen(openings.last().unwrap()),
            ];
            assert_eq!(found, row[1..], "{}", row[0]);
        }
    }

    #[test]
    fn every_form_of_line_gives_the_same_position() {
        let board = "lnsgkgsnl/1r5b1/ppppppppp/9/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL";
        let book = format!(
            "startpos moves 7g7f \n\n# note\nposition sfen {STARTPOS_SFEN} moves 7g7f\n{board} w - 2\n\
             {board}[] b 0 1\n#YANEURAOU-DB2016 1.00\nsfen {board} w - 2\n3c3d none 0 0 1\n"
        );
        let finals: Vec<_> =
            parse("book", &book, Rules::UNLIMITED).unwrap().0.iter().map(final_sfen).collect();
        assert_eq!(finals, vec![format!("{board} w - 2"); 5]);
    }

    #[test]
    fn a_bad_line_is_named() {
        let error =
            parse("book", "startpos\n\nstartpos moves 7g7f 7g7f\n", Rules::UNLIMITED).unwrap_err();
        assert!(error.to_string().starts_with("book:3: move 2, 7g7f, is illegal"), "{error}");
    }

    #[test]
    fn an_engine_book_skips_entries_that_cannot_be_played_but_no_line_that_cannot_be_read() {
        let book = |entries: &str| {
            let text =
                format!("#YANEURAOU-DB2016 1.00\nsfen {STARTPOS_SFEN}\n7g7f none 0 0 1\n{entries}");
            parse("b.db", &text, Rules::UNLIMITED)
        };
        let (empty, mated) =
            ("sfen 9/9/9/9/9/9/9/9/9 b - 0\n", "sfen 4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1\n");
        let (openings, warnings) = book(&[empty, mated].concat().repeat(50)).unwrap();
        assert_eq!(openings, [Opening::startpos()]);
        assert_eq!(
            warnings[0],
            "b.db:4: this entry is skipped: impossible position: sente has no king"
        );
        assert_eq!(warnings[5..], ["b.db: in all, 100 entries are skipped and 1 kept"]);
        for damaged in ["sfen lnsgkgsnl/1r5b1/ppp", "hello"] {
            assert!(book(damaged).unwrap_err().to_string().starts_with("b.db:4: "));
        }
        assert!(parse("book", empty, Rules::UNLIMITED).is_err());
    }

    #[test]
    fn the_default_book_is_large_and_looks_like_shogi() {
        let census = census::Census::take(&load(None, Rules::UNLIMITED).unwrap().1).unwrap();
        assert!(bundled::find(bundled::DEFAULT).unwrap().len() <= 2_000_000);
        assert!(census.distinct >= 50_000 && census.repeats == 0, "{census:?}");
        assert_eq!((census.plies_min, census.plies_max), (16, 24));
        assert!(census.starts[0].share <= 0.3, "{census:?}");
        assert_eq!(census.strategies.iter().filter(|found| found.sente.is_some()).count(), 15);
        let early = census.early.unwrap();
        assert!((0.25..=0.6).contains(&early.ranging) && early.edge_pawn_moves <= 1.5, "{early:?}");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_damaged_line_is_refused_or_reads_back(at in 0..80usize, length in 0..3usize, filler in "[ 0-9a-zA-Z+*/\\[\\]歩]{0,3}") {
            let mut line = format!("sfen {STARTPOS_SFEN} moves 7g7f 3c3d 8h2b+");
            line.replace_range(at..at + length, &filler);
            for opening in parse("book", &line, Rules::UNLIMITED).unwrap_or_default().0 {
                prop_assert_eq!(parse_line(&opening.to_usi()).unwrap(), opening);
            }
        }
    }
}
