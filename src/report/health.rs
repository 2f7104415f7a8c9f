//! How the machine and the engines held up, and what that means for a test's verdict.

use std::collections::HashSet;

use serde::Serialize;
use tachiai_core::fairness::{Caveat, Monitor, Vitals};
use tachiai_core::schedule::Test;
use tachiai_core::stats::elo::Counts;

use super::Digest;
use super::document::{Block, Table};

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct HealthRow {
    pub nps: Option<f64>,
    /// The share of its thinking time that it waited for a CPU.
    pub cpu_wait: Option<f64>,
    pub margin_moves: u64,
    pub excused_ms: u64,
    /// For an ensemble, the moves for which a member was dead or late.
    pub lost_member_moves: u64,
}

impl From<&Vitals> for HealthRow {
    fn from(vitals: &Vitals) -> Self {
        let &Vitals { margin_moves, excused_ms, .. } = vitals;
        Self {
            nps: vitals.nps().map(f64::round),
            cpu_wait: vitals.cpu_wait(),
            margin_moves,
            excused_ms,
            lost_member_moves: 0,
        }
    }
}

/// Nothing, where nothing was measured.
pub fn blocks<'a>(players: impl Iterator<Item = (&'a str, &'a HealthRow)>) -> Vec<Block> {
    let mut table = Table::new(&["<Player", "Nodes/s", "CPU wait", "Saved by margin", "Excused"]);
    for (name, row) in players.filter(|(_, row)| row.nps.or(row.cpu_wait).is_some()) {
        table.rows.push(vec![
            name.to_owned(),
            row.nps.map_or("-".to_owned(), |nps| format!("{nps:.0}")),
            row.cpu_wait.map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share)),
            row.margin_moves.to_string(),
            format!("{:.1} s", row.excused_ms as f64 / 1000.0),
        ]);
    }
    if table.rows.is_empty() {
        Vec::new()
    } else {
        vec![Block::Heading("Health".to_owned()), Block::Table(table)]
    }
}

/// What qualifies the verdict of one SPRT.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Qualifications {
    /// The games of this test that each engine forfeited, the first engine's first.
    pub forfeits: [u64; 2],
    pub forfeited_pairs: u64,
    /// `None` without a forfeit.
    pub llr_without_forfeits: Option<f64>,
    pub warnings: Vec<String>,
    /// Whether an engine ignored its limit, or scored from the wrong side.
    pub in_doubt: bool,
}

impl Qualifications {
    pub fn new(test: &Test, monitor: &Monitor, caveats: &[Caveat]) -> Self {
        let bears = |caveat: &&Caveat| {
            caveat.players.iter().all(|player| [test.a, test.b].contains(player))
        };
        let warnings = caveats.iter().filter(bears).map(|caveat| caveat.text.clone()).collect();
        let in_doubt = caveats.iter().filter(bears).any(Caveat::is_doubt);
        let mut found = Self { warnings, in_doubt, ..Self::default() };
        let (all, mut seen) = (test.sprt.pairs(), HashSet::new());
        let (mut rest, settled) = (all, all.iter().sum::<u64>() + test.repeated_pairs);
        for pair in monitor
            .forfeited_pairs
            .get(&(test.a, test.b))
            .into_iter()
            .flatten()
            .filter(|pair| pair.round <= settled)
        {
            found.forfeits = [0, 1].map(|side| found.forfeits[side] + pair.forfeits[side]);
            // The test counts a repeated pair once.
            if seen.insert(pair.fingerprint) && rest[pair.half_points] > 0 {
                rest[pair.half_points] -= 1;
                found.forfeited_pairs += 1;
            }
        }
        if found.forfeited_pairs > 0 {
            let llr = |pairs: [u64; 5]| {
                if pairs == [0; 5] { 0.0 } else { test.sprt.hypotheses.llr(Counts::Pairs(pairs)) }
            };
            // A book that has come round weakens the evidence, of these pairs as of all.
            let weight =
                Some(test.sprt.llr() / llr(all)).filter(|weight| (0.0..=1.0).contains(weight));
            found.llr_without_forfeits = Some(weight.unwrap_or(1.0) * llr(rest));
        }
        found
    }

    /// For the block that gets pasted.
    pub fn lines(&self, test: &Test, digest: &Digest) -> Vec<String> {
        let forfeits = self.llr_without_forfeits.map(|llr| {
            let ([a, b], [first, second]) = ([test.a, test.b].map(|player| &digest.names[player]), self.forfeits);
            let pairs = crate::text::count(self.forfeited_pairs, "pair");
            format!("Faults | forfeits: {a} {first}, {b} {second}; without the {pairs} that had one, the LLR is {llr:.2}")
        });
        forfeits
            .into_iter()
            .chain(self.warnings.iter().map(|warning| format!("Warn   | {warning}")))
            .collect()
    }
}
