//! PGN with USI moves, as OpenBench's workers read it. It is all ASCII.

use std::fmt::Write;

use anyhow::Result;
use rsshogi::types::{Color, Move};

use super::{Entry, main_line};
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::{Reason, Score, Search, Summary};

/// Writes what is not printable ASCII as `U+6C34`, so that two names in kanji stay two. There are
/// always four digits: a character beyond them is two such codes, as in UTF-16.
pub fn ascii(text: &str) -> String {
    let mut spelled = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        if matches!(c, ' '..='~') && code(&text[at..]).is_none() {
            spelled.push(c);
        } else {
            spelled.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("U+{unit:04X}")));
        }
    }
    spelled
}

/// The code that `text` begins with.
fn code(text: &str) -> Option<u16> {
    let digits = text.strip_prefix("U+")?.get(..4)?;
    let is_code = digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'A'..=b'F'));
    u16::from_str_radix(digits, 16).ok().filter(|_| is_code)
}

/// Undoes [`ascii`].
pub fn from_ascii(text: &str) -> String {
    let (mut units, mut rest) = (Vec::new(), text);
    while let Some(c) = rest.chars().next() {
        let code = code(rest);
        match code {
            Some(unit) => units.push(unit),
            None => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
        }
        rest = &rest[code.map_or(c.len_utf8(), |_| "U+0000".len())..];
    }
    String::from_utf16_lossy(&units)
}

/// A worker counts faults by the words "disconnect", "stalls", "on time" and "illegal".
pub fn reason_text(summary: &Summary) -> String {
    let Some(result) = summary.result else { return "No result".to_owned() };
    let Some(winner) = result.winner() else {
        let how = match summary.reason {
            Reason::Repetition => "4-fold repetition",
            Reason::MaxMoves => "move limit",
            Reason::Declaration => "impasse",
            _ => "adjudication",
        };
        return format!("Draw by {how}");
    };
    let [winner, loser] =
        [winner, winner.flip()].map(|color| if color == Color::Black { "Sente" } else { "Gote" });
    match summary.reason {
        Reason::Resign => format!("{loser} resigns"),
        Reason::Checkmate => format!("{winner} mates"),
        Reason::PerpetualCheck => format!("{loser} loses by perpetual check"),
        Reason::Declaration => format!("{winner} wins by impasse"),
        Reason::FalseDeclaration => format!("{loser} makes an illegal declaration"),
        Reason::IllegalMove => format!("{loser} makes an illegal move"),
        Reason::Time => format!("{loser} loses on time"),
        Reason::Crash => format!("{loser} disconnects"),
        Reason::Stall => format!("{loser}'s connection stalls"),
        _ => format!("{winner} wins by adjudication"),
    }
}

/// What a worker's file says beyond the game.
#[derive(Default)]
pub struct Batch {
    pub event: Option<String>,
    pub site: Option<String>,
    /// shogitest calls sente `Black`, and a worker drops the tags `Sente` and `Gote` before it pools files.
    pub sente_is_black: bool,
}

/// [`reason_text`], in shogitest's words where they differ and the worker counts by them.
pub fn workers_reason(summary: &Summary) -> String {
    let text = reason_text(summary);
    match summary.reason {
        Reason::MaxMoves => "Draw by adjudication: Reached move limit".to_owned(),
        Reason::PerpetualCheck => text.replace("loses by", "makes an illegal"),
        Reason::FalseDeclaration => text.replace("declaration", "move"),
        _ => text,
    }
}

/// For a worker, whose patterns expect nothing between a comment's figures, and take a comment
/// that follows no move for moves.
pub fn write(entry: Entry, batch: &Batch) -> Result<String> {
    write_with(entry, None, Some(batch), |search, _| comment(search))
}

/// With all that is known of each search.
pub fn export(entry: Entry) -> Result<String> {
    let pair = entry.game.summary.pair.map_or("-".to_owned(), |pair| pair.to_string());
    write_with(entry, Some(pair), None, |search, line| {
        let mut text = comment(search);
        if search.score.is_none() {
            text += ", score=none";
        }
        if search.time_ms.is_none() {
            text += ", time=none";
        }
        if !line.is_empty() {
            text += &format!(", pv=\"{}\"", notation::join_moves(line));
        }
        text
    })
}

fn write_with(
    entry: Entry,
    pair: Option<String>,
    batch: Option<&Batch>,
    comment: impl Fn(&Search, &[Move]) -> String,
) -> Result<String> {
    let Entry { experiment, game } = entry;
    let summary = &game.summary;
    let result = summary.result.map_or("*", |result| result.as_score());
    let [sente, gote] = entry.names();
    let termination = match summary.reason {
        Reason::Crash => Some("abandoned"),
        Reason::Stall => Some("stalled connection"),
        Reason::Time => Some("time forfeit"),
        Reason::IllegalMove | Reason::FalseDeclaration => Some("illegal move"),
        Reason::PerpetualCheck if batch.is_some() => Some("illegal move"),
        _ => None,
    };
    let custom_start = (game.start != STARTPOS_SFEN).then(|| game.start.clone());
    let (event, site) =
        batch.map_or((None, None), |batch| (batch.event.clone(), batch.site.clone()));
    // PGN's White moves first.
    let [white, black] = if batch.is_some_and(|batch| batch.sente_is_black) {
        [&gote, &sente]
    } else {
        [&sente, &gote]
    };
    let mut text = String::new();
    for (key, value) in [
        ("Event", event.or(Some(format!("tachiai {}", experiment.format.name())))),
        ("Site", site.or(Some("?".to_owned()))),
        ("Date", entry.started("%Y.%m.%d")),
        ("Round", Some(summary.round.to_string())),
        ("White", Some(white.clone())),
        ("Black", Some(black.clone())),
        ("Sente", Some(sente)),
        ("Gote", Some(gote)),
        ("Result", Some(result.to_owned())),
        ("SetUp", custom_start.as_ref().map(|_| "1".to_owned())),
        ("FEN", custom_start),
        ("PlyCount", Some(game.moves.len().to_string())),
        ("TimeControl", experiment.engines[summary.black].tc.map(String::from)),
        ("Termination", termination.map(str::to_owned)),
        ("Pair", pair),
        // The closing comment has no words for it.
        ("Reason", (summary.reason == Reason::Other).then(|| Reason::Other.name().to_owned())),
    ] {
        if let Some(value) = value {
            writeln!(
                text,
                "[{key} \"{}\"]",
                ascii(&value).replace('\\', "\\\\").replace('"', "\\\"")
            )?;
        }
    }
    text.push('\n');
    let mut ply = 0;
    game.replay(|_, mv, search| {
        let comment = search.map(|search| comment(search, main_line::at(game, ply)));
        text += &format!("{mv} {{{}}}\n", comment.as_deref().unwrap_or("book"));
        ply += 1;
    })?;
    match batch {
        None => writeln!(text, "{{{}}} {result}\n", reason_text(summary))?,
        Some(_) if ply == 0 => writeln!(text, "{result}\n")?,
        Some(_) => {
            text.truncate(text.len() - "}\n".len());
            writeln!(text, ", {}}}\n{result}\n", workers_reason(summary))?;
        }
    }
    Ok(text)
}

fn comment(search: &Search) -> String {
    let score = match search.score.unwrap_or(Score::Cp(0)) {
        Score::Cp(value) => format!("{:+.2}", f64::from(value) / 100.0),
        Score::Mates(plies) => format!("+M{plies}"),
        Score::Mated(plies) => format!("-M{plies}"),
    };
    let (depth, seldepth) = (search.depth.unwrap_or(0), search.seldepth.unwrap_or(0));
    let seconds = f64::from(search.time_ms.unwrap_or(0)) / 1000.0;
    format!("{score}/{depth} {seconds:.3}s, n={}, sd={seldepth}", search.nodes.unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_distinct_and_an_unfinished_game_is_no_draw() {
        assert_eq!(ascii("水匠 5"), "U+6C34U+5320 5");
        for name in ["水匠5", "𠮷1", "U+0041", "U+", "é\n"] {
            assert_eq!(from_ascii(&ascii(name)), name);
        }
        assert_eq!(reason_text(&Summary::bare(1, 0, 1, None)), "No result");
    }
}
