//! One engine against itself, opening after opening, until its data has been written.

use std::collections::BTreeSet;

use super::{Conclusions, Ending, Fixture, Job, Progress, Schedule};
use crate::experiment::data::{DataPlan, LARGEST_BATCH};
use crate::game::Summary;

/// Stands in for the positions that a game yields, until some have been written.
const USUAL_POSITIONS: f64 = 100.0;

pub struct SelfPlay {
    /// Every game up to this id is played, and beyond it those in `later`.
    settled: u64,
    later: BTreeSet<u64>,
    handed_out: u64,
    batch: u64,
    expected: u64,
    /// The games that the data took, once it is complete.
    needed: Option<u64>,
}

impl SelfPlay {
    pub fn new(plan: &DataPlan) -> Self {
        let each = match (plan.written.positions, plan.written.games) {
            (0, _) | (_, 0) => USUAL_POSITIONS,
            (positions, games) => positions as f64 / games as f64,
        };
        Self {
            settled: 0,
            later: BTreeSet::new(),
            handed_out: 0,
            batch: plan.batch.clamp(1, LARGEST_BATCH),
            expected: (plan.positions as f64 / each).ceil() as u64,
            needed: plan.is_complete().then_some(plan.written.games),
        }
    }
}

impl Schedule for SelfPlay {
    fn record(&mut self, game: &Summary) {
        if game.id > self.settled {
            self.later.insert(game.id);
        }
        while self.later.remove(&(self.settled + 1)) {
            self.settled += 1;
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        let id = (self.handed_out.max(self.settled) + 1..).find(|id| !self.later.contains(id))?;
        // A game depends on those before it in its batch, so a broken batch is played again whole.
        let before = (id - 1) / self.batch * self.batch;
        self.handed_out = before + self.batch;
        let games =
            (before + 1..=self.handed_out).map(|id| Fixture { id, black: 0, white: 0 }).collect();
        Some(Job { pair: None, round: 1, opening: before, games, options: Vec::new() })
    }

    fn ending(&mut self) -> Option<Ending> {
        self.needed.map(|_| Ending::AllPlayed)
    }

    fn progress(&self) -> Progress {
        let played = self.settled + self.later.len() as u64;
        let left =
            if self.needed.is_some() { 0 } else { self.expected.saturating_sub(played).max(1) };
        Progress { played, left }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions::default()
    }

    fn surplus(&self) -> Vec<u64> {
        let Some(needed) = self.needed else { return Vec::new() };
        (needed + 1..=self.settled).chain(self.later.iter().copied()).collect()
    }
}
