//! One JSON object a game.

use anyhow::Result;
use serde::Serialize;

use super::Entry;
use tachiai_core::game::{GameResult, Reason, Score, Search};

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Line<'a> {
    id: u64,
    round: u64,
    /// Sente's name.
    black: &'a str,
    /// Gote's name.
    white: &'a str,
    /// An SFEN.
    start: &'a str,
    /// Every move from `start`, the opening's included, in USI notation.
    moves: Vec<String>,
    /// The last position, as an SFEN.
    r#final: String,
    result: Option<GameResult>,
    reason: Reason,
    /// Shared by the two games of one opening.
    pair: Option<u64>,
    /// How many of `moves` are the opening's.
    opening_plies: usize,
    /// One for each move after the opening.
    searches: Vec<Searched>,
    /// What went wrong, after a forfeit.
    detail: Option<&'a str>,
    /// The last lines to and from the engines, after a forfeit.
    last_lines: Option<&'a str>,
    /// The USI lines that led an engine to its forfeit.
    #[serde(skip_serializing_if = "Option::is_none")]
    reproduction: Option<&'a str>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Searched {
    /// The time charged.
    time_ms: Option<u32>,
    /// Centipawns, from the mover's side.
    score: Option<i32>,
    /// In place of `score`: `+7` mates in 7 plies, and `-4` is mated.
    mate: Option<String>,
    depth: Option<u16>,
    nodes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seldepth: Option<u16>,
    /// The main line, in a run with `--pv`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pv: Option<Vec<String>>,
}

pub fn write(entry: Entry) -> Result<String> {
    let Entry { experiment, game } = entry;
    let summary = &game.summary;
    let (mut searches, mut lines) = (Vec::new(), game.lines.iter());
    let position = game.replay(|_, _, search| {
        searches.extend(search.map(|search| {
            let (score, mate) = match search.score {
                Some(Score::Cp(value)) => (Some(value), None),
                Some(Score::Mates(plies)) => (None, Some(format!("+{plies}"))),
                Some(Score::Mated(plies)) => (None, Some(format!("-{plies}"))),
                None => (None, None),
            };
            let pv = lines.next().map(|line| line.iter().map(|mv| mv.to_usi()).collect());
            let Search { time_ms, depth, nodes, seldepth, .. } = *search;
            Searched { time_ms, score, mate, depth, nodes, seldepth, pv }
        }));
    })?;
    let line = Line {
        id: summary.id,
        round: summary.round,
        black: experiment.name(summary.black),
        white: experiment.name(summary.white),
        start: &game.start,
        moves: game.moves.iter().map(|mv| mv.to_usi()).collect(),
        r#final: position.to_sfen(None),
        result: summary.result,
        reason: summary.reason,
        pair: summary.pair,
        opening_plies: game.opening_plies(),
        searches,
        detail: game.detail.as_deref(),
        last_lines: game.last_lines.as_deref(),
        reproduction: game.reproduction.as_deref(),
    };
    Ok(serde_json::to_string(&line)? + "\n")
}
