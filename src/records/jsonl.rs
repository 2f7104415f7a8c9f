//! One JSON object a game.

use anyhow::Result;
use serde_json::{Value, json};

use super::Entry;
use tachiai_core::game::Score;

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
            let mut fields = json!({"time_ms": search.time_ms, "score": score, "mate": mate, "depth": search.depth, "nodes": search.nodes});
            if let Some(seldepth) = search.seldepth {
                fields["seldepth"] = seldepth.into();
            }
            if let Some(line) = lines.next() {
                fields["pv"] = line.iter().map(|mv| mv.to_usi()).collect();
            }
            fields
        }));
    })?;
    let line = json!({
        "id": summary.id,
        "round": summary.round,
        "black": experiment.name(summary.black),
        "white": experiment.name(summary.white),
        "start": game.start,
        "moves": game.moves.iter().map(|mv| mv.to_usi()).collect::<Vec<_>>(),
        "final": position.to_sfen(None),
        "result": summary.result,
        "reason": summary.reason,
        "pair": summary.pair,
        "opening_plies": game.opening_plies(),
        "searches": Value::Array(searches),
        "detail": game.detail,
        "last_lines": game.last_lines,
    });
    Ok(format!("{line}\n"))
}
