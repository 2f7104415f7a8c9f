//! SPSA: each pair of games sets an engine, nudged one way, against itself nudged the other.

use std::collections::VecDeque;

use super::ledger::{Ledger, Numbering};
use super::{Conclusions, Ending, Job, Progress, Schedule};
use crate::experiment::Experiment;
use crate::game::Summary;
use crate::stats::spsa::{Parameter, Spsa};

const POINTS_ON_A_PATH: u64 = 200;

#[derive(Clone, Debug)]
pub struct Tuning {
    pub spsa: Spsa,
    /// Games played, and every parameter's value then.
    pub path: Vec<(u64, Vec<f64>)>,
    pub games: u64,
}

pub struct Tune {
    ledger: Ledger,
    games: u64,
    tuning: Tuning,
    /// The values for each pair that may begin, from the first that has not settled. `None` in a run
    /// of release 0.2, where a pair takes the latest values.
    ahead: Option<VecDeque<Vec<f64>>>,
}

/// How many pairs may be under way beyond the `settled` ones. It grows no faster than the moves
/// shrink, since values that act on stale results swing ever wider.
fn lead(settled: u64) -> usize {
    64 + 2 * settled.isqrt() as usize
}

impl Tune {
    pub fn new(
        experiment: &Experiment,
        parameters: &[Parameter],
        iterations: u64,
        is_lagged: bool,
    ) -> Self {
        let spsa = Spsa::new(parameters.to_vec(), iterations, experiment.seed);
        let tuning = Tuning { path: vec![(0, spsa.values().to_vec())], spsa, games: 0 };
        Self {
            ledger: Ledger::new((0, 1), Numbering::ONLY_PAIRING),
            games: experiment.games.next_multiple_of(2),
            ahead: is_lagged.then(|| vec![tuning.spsa.values().to_vec(); lead(0)].into()),
            tuning,
        }
    }
}

impl Schedule for Tune {
    fn record(&mut self, game: &Summary) {
        self.ledger.record(game);
        while let Some((round, [first, second])) = self.ledger.settle() {
            let Tuning { spsa, path, games } = &mut self.tuning;
            spsa.update(round, (first.half_points + second.half_points) as f64 - 2.0);
            *games += 2;
            if let Some(ahead) = &mut self.ahead {
                ahead.pop_front();
                ahead.resize(lead(round + 1), spsa.values().to_vec());
            }
            if (round + 1).is_multiple_of(self.games.div_ceil(2 * POINTS_ON_A_PATH))
                || *games == self.games
            {
                path.push((*games, spsa.values().to_vec()));
            }
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        let (round, spsa) = (self.ledger.next_round(self.games)?, &self.tuning.spsa);
        let values = match &self.ahead {
            Some(ahead) => ahead.get((round - self.ledger.settled()) as usize)?,
            None => spsa.values(),
        };
        let options = spsa.trial(round, values).into_iter().enumerate().collect();
        Some(Job { options, ..self.ledger.take_job(self.games)? })
    }

    fn ending(&mut self) -> Option<Ending> {
        (self.ledger.played >= self.games).then_some(Ending::AllPlayed)
    }

    fn progress(&self) -> Progress {
        Progress { played: self.ledger.played, left: self.games.saturating_sub(self.ledger.played) }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions { tuning: Some(&self.tuning), ..Conclusions::default() }
    }
}
