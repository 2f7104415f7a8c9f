//! Events played round by round: a Swiss, or the stages of the WCSC.

mod crosstable;
mod event;
mod matching;
pub mod outlook;
mod pairing;
#[cfg(test)]
mod real_stages;
pub mod simulate;
mod strengths;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

pub use self::crosstable::{Board, BoardResult, Crosstable};
pub use self::event::Event;
pub use self::pairing::{Procedure, pair_round, results_needed};
use super::{Conclusions, Ending, Fixture, Job, Progress, Schedule};
use crate::experiment::EventPlan;
use crate::game::Summary;

pub struct Swiss {
    event: Event,
    /// Games of the current round that have been handed out.
    issued: HashSet<u64>,
    played: u64,
}

impl Swiss {
    pub fn new(plan: &EventPlan, draw_points: [u32; 2], procedure: Procedure) -> Self {
        Self { event: Event::new(plan, draw_points, procedure), issued: HashSet::new(), played: 0 }
    }
}

impl Schedule for Swiss {
    /// A round's games can only be known once those before it are, so they come in order of round.
    fn record(&mut self, game: &Summary) {
        if let Some(result) = game.result {
            self.played += u64::from(self.event.record(game.id, result));
            self.issued.remove(&game.id);
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        let fixture: Fixture =
            self.event.open_games().find(|fixture| !self.issued.contains(&fixture.id))?;
        self.issued.insert(fixture.id);
        let round = self.event.round();
        Some(Job {
            pair: None,
            round,
            opening: round - 1,
            games: vec![fixture],
            options: Vec::new(),
        })
    }

    fn ending(&mut self) -> Option<Ending> {
        self.event.ending()
    }

    fn progress(&self) -> Progress {
        Progress { played: self.played, left: self.event.games_left() }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions { event: Some(&self.event), ..Conclusions::default() }
    }
}
