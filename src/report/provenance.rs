//! A run's segments, and what changed from one to the next.

use std::collections::HashMap;

use serde::Serialize;
use tachiai_core::experiment::{Change, Identity, Segment, changes};

use tachiai_core::both;
use tachiai_core::finding::{Code, Finding};

use crate::store::Span;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SegmentRow {
    /// From 1.
    pub id: u32,
    pub started_ms: i64,
    pub host: Option<String>,
    pub cpu: Option<String>,
    pub tachiai: String,
    pub build: Option<String>,
    pub games: u64,
    pub first_game: Option<u64>,
    pub engines: Vec<EngineRow>,
    /// What sets its games apart from the games before it.
    #[serde(serialize_with = "as_sentences")]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub changes: Vec<Change>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct EngineRow {
    pub name: String,
    /// Equal for engines that play alike. `None` for a player that is known only by its name.
    pub identity: Option<String>,
    #[serde(flatten)]
    pub details: Identity,
}

fn as_sentences<S: serde::Serializer>(
    changes: &[Change],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(changes.iter().map(|change| &change.text.en))
}

pub fn rows(
    segments: &[Segment],
    spans: &HashMap<u32, Span>,
    names: &[String],
    labels: &[String],
) -> Vec<SegmentRow> {
    let mut last_played = None;
    let row = |(id, segment)| {
        let Segment { started_ms, machine, tachiai, build, engines } = Segment::clone(segment);
        let span = spans.get(&id);
        // A segment without games changed no result.
        let before = span.and_then(|_| last_played.replace(segment));
        let engine = |(details, name): (Identity, &String)| EngineRow {
            name: name.clone(),
            identity: details.is_known().then(|| details.digest()),
            details,
        };
        let (host, cpu) = machine.map(|machine| (machine.host, machine.cpu)).unzip();
        SegmentRow {
            id,
            started_ms,
            host,
            cpu,
            tachiai,
            build,
            games: span.map_or(0, |span| span.games),
            first_game: span.map(|span| span.first_id),
            engines: engines.into_iter().zip(names).map(engine).collect(),
            changes: before.map_or(Vec::new(), |before| changes(before, segment, labels)),
        }
    };
    (1..).zip(segments).map(row).collect()
}

/// One for each change.
pub fn findings(rows: &[SegmentRow], names: &[String]) -> Vec<Finding> {
    let mut found = Vec::new();
    for row in rows {
        let first = row.first_game.unwrap_or_default();
        for Change { engine, text } in &row.changes {
            let text =
                both!("From game {first} on, {text}.", "対局 {first} から、{text}。", text = text);
            let code = engine.map_or(Code::MachineChanged, |_| Code::EngineChanged);
            found.push(Finding::new(code, text).about(engine.map(|player| &names[player])));
        }
    }
    found
}
