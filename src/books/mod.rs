//! Opening books. The form is told from each line, since a file's extension says little.

pub mod batch;
pub mod engine_book;
pub mod maker;
mod order;
pub mod pairs;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub use self::order::Book;
use crate::text::{self, excerpt};

use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};

const BUNDLED: &str = include_str!("../../openings/default.sfen");
const ENGINE_BOOK_HEADER: &str = "#YANEURAOU-DB";

pub fn is_built_in(path: &Path) -> bool {
    path == Path::new("startpos") || path == Path::new("bundled")
}

/// Returns a name for the book, and its openings, each checked against `rules`.
pub fn load(path: Option<&Path>, rules: Rules) -> Result<(String, Vec<Opening>)> {
    let name = path.map_or("bundled".to_owned(), |path| path.display().to_string());
    let openings = match path.filter(|path| !is_built_in(path)) {
        Some(path) => parse(&name, &text::read(path)?, rules)?,
        None if name == "startpos" => vec![Opening::startpos()],
        None => parse("the bundled book", BUNDLED, rules)?,
    };
    Ok((name, openings))
}

fn parse(name: &str, text: &str, rules: Rules) -> Result<Vec<Opening>> {
    parse_with(name, text, |_, opening| Referee::new(opening, rules).map(drop))
}

/// `check` gets each opening with its line's number.
fn parse_with(
    name: &str,
    text: &str,
    mut check: impl FnMut(usize, &mut Opening) -> Result<()>,
) -> Result<Vec<Opening>> {
    let mut openings = Vec::new();
    let mut is_engine_book = false;
    for (number, line) in (1..).zip(text.lines()) {
        // Joining files leaves their byte-order marks in the middle; spreadsheets add quotes.
        let line = line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '"'));
        is_engine_book |= line.starts_with(ENGINE_BOOK_HEADER);
        let line = line.split('#').next().unwrap_or_default();
        if line.is_empty() || line.starts_with("//") || is_engine_book && is_candidate_move(line) {
            continue;
        }
        let opening =
            parse_line(line).and_then(|mut opening| check(number, &mut opening).map(|()| opening));
        match opening {
            Ok(opening) => openings.push(opening),
            Err(cause) => bail!(
                "{name}:{number}: {cause}\n  the line: {}\n  help: a line is `startpos moves …`, `sfen SFEN \
                 [moves …]` or a bare SFEN, and must leave a game to play",
                excerpt(line)
            ),
        }
    }
    ensure!(
        !openings.is_empty(),
        "{name} holds no openings\n  help: use --openings startpos to play without a book"
    );
    Ok(openings)
}

/// Equal for openings that end in the same position. It fails if no game can go on from there.
pub fn key(opening: &Opening) -> Result<u64> {
    Ok(Referee::new(opening, Rules::UNLIMITED)?.position().key().low_u64())
}

fn is_candidate_move(line: &str) -> bool {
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
    use std::collections::HashSet;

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
            parse("book", &book, Rules::UNLIMITED).unwrap().iter().map(final_sfen).collect();
        assert_eq!(finals, vec![format!("{board} w - 2"); 5]);
    }

    #[test]
    fn a_bad_line_is_named() {
        let error =
            parse("book", "startpos\n\nstartpos moves 7g7f 7g7f\n", Rules::UNLIMITED).unwrap_err();
        assert!(error.to_string().starts_with("book:3: move 2, 7g7f, is illegal"), "{error}");
    }

    #[test]
    fn the_bundled_openings_are_distinct() {
        let (_, openings) = load(None, Rules::UNLIMITED).unwrap();
        let finals: HashSet<String> = openings.iter().map(final_sfen).collect();
        assert!(finals.len() >= 10_000 && finals.len() == openings.len());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_damaged_line_is_refused_or_reads_back(at in 0..80usize, length in 0..3usize, filler in "[ 0-9a-zA-Z+*/\\[\\]歩]{0,3}") {
            let mut line = format!("sfen {STARTPOS_SFEN} moves 7g7f 3c3d 8h2b+");
            line.replace_range(at..at + length, &filler);
            for opening in parse("book", &line, Rules::UNLIMITED).unwrap_or_default() {
                prop_assert_eq!(parse_line(&opening.to_usi()).unwrap(), opening);
            }
        }
    }
}
