//! PGN with USI moves, as OpenBench's workers read it. It is all ASCII.

use std::fmt::Write;

use anyhow::Result;
use rsshogi::types::Color;

use super::Entry;
use tachiai_core::game::notation::STARTPOS_SFEN;
use tachiai_core::game::{Reason, Score, Search, Summary};

/// Anything that is not printable ASCII becomes `?`.
pub fn ascii(text: &str) -> String {
    // Two names in kanji must not become one.
    let spell = |c: char| {
        if matches!(c, ' '..='~') { c.to_string() } else { format!("U+{:04X}", u32::from(c)) }
    };
    text.chars().map(spell).collect()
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

pub fn write(entry: Entry) -> Result<String> {
    let Entry { experiment, game } = entry;
    let summary = &game.summary;
    let result = summary.result.map_or("*", |result| result.as_score());
    let [sente, gote] = entry.names();
    let termination = match summary.reason {
        Reason::Crash => Some("abandoned"),
        Reason::Stall => Some("stalled connection"),
        Reason::Time => Some("time forfeit"),
        Reason::IllegalMove | Reason::FalseDeclaration => Some("illegal move"),
        _ => None,
    };
    let custom_start = (game.start != STARTPOS_SFEN).then(|| game.start.clone());
    let mut text = String::new();
    for (key, value) in [
        ("Event", Some(format!("tachiai {}", experiment.format.name()))),
        ("Site", Some("?".to_owned())),
        ("Date", entry.started("%Y.%m.%d")),
        ("Round", Some(summary.round.to_string())),
        // PGN's White moves first.
        ("White", Some(sente.clone())),
        ("Black", Some(gote.clone())),
        ("Sente", Some(sente)),
        ("Gote", Some(gote)),
        ("Result", Some(result.to_owned())),
        ("SetUp", custom_start.as_ref().map(|_| "1".to_owned())),
        ("FEN", custom_start),
        ("PlyCount", Some(game.moves.len().to_string())),
        ("TimeControl", experiment.engines[summary.black].tc.map(String::from)),
        ("Termination", termination.map(str::to_owned)),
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
    game.replay(|_, mv, search| {
        text += &format!("{mv} {{{}}}\n", search.map_or("book".to_owned(), comment))
    })?;
    writeln!(text, "{{{}}} {result}\n", reason_text(summary))?;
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
        assert_eq!(reason_text(&Summary::bare(1, 0, 1, None)), "No result");
    }
}
