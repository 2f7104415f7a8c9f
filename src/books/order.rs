//! The openings that a run can reach, in the order of play.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::Experiment;
use tachiai_core::game::opening::Opening;

/// A book's file may be gone when a run is extended, so this many of its openings are kept.
const FEWEST_FROM_A_FILE: u64 = 1000;

#[derive(Default)]
pub struct Book {
    /// Every opening's number in the whole book, in the order of play.
    numbers: Vec<u32>,
    /// By number.
    pub openings: BTreeMap<u32, Opening>,
}

impl Book {
    /// From the openings that a run has stored.
    pub fn new(experiment: &Experiment, openings: BTreeMap<u32, Opening>) -> Self {
        Self { numbers: experiment.book.numbers(experiment.seed), openings }
    }

    /// Whether it holds every opening that the games of `experiment` can reach.
    pub fn covers(&self, experiment: &Experiment) -> bool {
        self.first(experiment.openings_needed())
            .iter()
            .all(|number| self.openings.contains_key(number))
    }

    /// Takes the openings that `experiment` can reach from the `whole` book, in its own order.
    pub fn fill(&mut self, experiment: &Experiment, whole: &[Opening]) -> Result<()> {
        let at = |number: u32| whole.get((number as usize).checked_sub(1)?);
        let is_same = self.openings.iter().all(|(&number, held)| at(number) == Some(held));
        ensure!(
            is_same && whole.len() == self.numbers.len(),
            "it is not the book that the run began with"
        );
        let fewest = if super::is_built_in(experiment.book.source.as_ref()) {
            1
        } else {
            FEWEST_FROM_A_FILE
        };
        let wanted = self.first(experiment.openings_needed().max(fewest)).iter();
        self.openings = wanted.filter_map(|&number| Some((number, at(number)?.clone()))).collect();
        Ok(())
    }

    /// The `nth` opening to play, from 0, with its number in the book. The order comes round.
    pub fn nth(&self, nth: u64) -> Result<(u32, &Opening)> {
        let place =
            nth.checked_rem(self.numbers.len() as u64).context("the run has no openings")?;
        let number = self.numbers[place as usize];
        Ok((
            number,
            self.openings
                .get(&number)
                .with_context(|| format!("the run lacks opening {number}"))?,
        ))
    }

    fn first(&self, count: u64) -> &[u32] {
        &self.numbers[..count.min(self.numbers.len() as u64) as usize]
    }
}
