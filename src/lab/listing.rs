//! The list of runs, as it is printed.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::stats::sprt::Verdict;

use super::catalog::{Entry, State};
use crate::report::document::{Block, Table};
use crate::report::format::Printable;
use crate::report::numbers::{elo_interval, signed};
use crate::report::{Sheet, sheet};
use crate::text::count;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Listing {
    pub runs: Vec<Entry>,
}

impl Printable for Listing {
    fn blocks(&self) -> Vec<Block> {
        if self.runs.is_empty() {
            return vec![Block::Lines(vec!["No runs.".to_owned()])];
        }
        let mut table =
            Table::new(&["<Run", "<State", "<Format", "<Engines", "<Clock", "Games", "<Result"]);
        for entry in &self.runs {
            let facts = &entry.facts;
            let engines = match &facts.labels[..] {
                [] => String::new(),
                [a, b] => format!("{a} vs {b}"),
                all => count(all.len() as u64, "engine"),
            };
            let total = facts.total_games.filter(|_| entry.state != State::Finished);
            table.rows.push(vec![
                entry.folder.clone(),
                format!("{:?}", entry.state).to_lowercase(),
                facts.format.clone().unwrap_or_default(),
                engines,
                facts.tc.clone().unwrap_or_default(),
                format!(
                    "{}{}",
                    facts.games,
                    total.map(|total| format!("/{total}")).unwrap_or_default()
                ),
                result(entry),
            ]);
        }
        vec![Block::Table(table)]
    }

    fn is_in_doubt(&self) -> bool {
        self.runs.iter().any(|run| run.facts.in_doubt)
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        sheet::write(
            &self.runs,
            "folder state format tc games verdict elo elo_low elo_high leader p_best warnings",
        )
    }
}

fn result(Entry { facts, state, priority, hook_started_ms, .. }: &Entry) -> String {
    let mut parts = Vec::new();
    if let Some(test) = facts.sprt.filter(|_| facts.games > 0) {
        parts.push(match facts.verdict {
            Some(Verdict::H1) => "passed (H1)".to_owned(),
            Some(Verdict::H0) => "failed (H0)".to_owned(),
            None if *state == State::Finished => format!("undecided at LLR {:.2}", test.llr),
            None => format!("LLR {:.2} ({:.2}, {:.2})", test.llr, test.lower, test.upper),
        });
    }
    if facts.elo_low.or(facts.elo_high).is_some() {
        let estimate = facts.elo.map(|elo| signed(Some(elo)) + " ").unwrap_or_default();
        parts.push(format!("Elo {estimate}{}", elo_interval(facts.elo_low, facts.elo_high)));
    }
    parts.extend(facts.leader.iter().map(|name| format!("top: {name}")));
    parts.extend(facts.p_best.map(|chance| format!("P(best) {:.0}%", 100.0 * chance)));
    parts.extend(
        priority
            .filter(|&priority| priority != 0 && *state == State::Queued)
            .map(|priority| format!("priority {priority}")),
    );
    parts.extend(facts.in_doubt.then(|| "IN DOUBT".to_owned()));
    parts.extend((facts.warnings > 0).then(|| count(facts.warnings as u64, "warning")));
    parts.extend(hook_started_ms.map(|started| {
        format!(
            "--on-finish has run for {} s",
            crate::os::now_ms().saturating_sub(started).max(0) / 1000
        )
    }));
    parts.join(", ")
}
