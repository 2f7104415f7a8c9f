//! The best value of one option. Each block's games go mostly to the values that may be the best.

use serde::Serialize;

use super::{Design, Studied};
use crate::experiment::study::{SweepPlan, Variant};
use crate::game::Summary;
use crate::random::Random;
use crate::stats::curve::Curve;
use crate::stats::meeting::Meeting;
use crate::stats::tally::Tally;

/// The share of the games that is spread evenly, so that no value is given up on too soon.
const EVEN_SHARE: f64 = 0.15;
/// An end of the range with this chance of being the best may well not be the peak.
const AT_THE_END: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Peak,
    NoDifference,
    LookFurther,
}

#[derive(Debug)]
pub struct Sweep {
    pub plan: SweepPlan,
    /// By the values' places.
    pub tally: Tally,
    seed: u64,
}

impl Sweep {
    pub fn new(plan: &SweepPlan, seed: u64) -> Self {
        Self { plan: plan.clone(), tally: Tally::default(), seed }
    }

    /// `None` without games.
    pub fn curve(&self) -> Option<(Curve, Shape)> {
        let curve = self.fit(8000)?;
        let ends = [0, self.plan.values.len() - 1].into_iter().zip(self.plan.is_open);
        let is_beyond =
            |(end, is_open)| is_open && curve.top == end && curve.chances[end] >= AT_THE_END;
        let shape = match (curve.differs, ends.into_iter().any(is_beyond)) {
            (false, _) => Shape::NoDifference,
            (true, true) => Shape::LookFurther,
            (true, false) => Shape::Peak,
        };
        Some((curve, shape))
    }

    fn fit(&self, draws: usize) -> Option<Curve> {
        let meetings = Some(Meeting::all(&self.tally)).filter(|meetings| !meetings.is_empty())?;
        Curve::fit(self.plan.values.len(), &meetings, draws)
    }
}

impl Design for Sweep {
    fn lead(&self, settled: u64) -> u64 {
        64 + settled / 4
    }

    fn block(&mut self, planned: u64) -> Vec<[Variant; 2]> {
        let places = self.plan.values.len();
        let chances = self.fit(400).map_or(vec![1.0; places], |curve| curve.chances);
        // A peak is placed by its slopes, so the likeliest value does not get all its due.
        let total: f64 = chances.iter().map(|chance| chance.sqrt()).sum();
        let share =
            |chance: &f64| EVEN_SHARE / places as f64 + (1.0 - EVEN_SHARE) * chance.sqrt() / total;
        let mut random = Random::stream(self.seed, planned);
        let count = 2 * (planned as usize / 8).clamp(32, 2048);
        let (mut seats, mut due) = (Vec::new(), random.fraction());
        for (place, chance) in chances.iter().enumerate() {
            due += share(chance) * count as f64;
            seats.resize(seats.len().max(due as usize), place);
        }
        random.shuffle(&mut seats);
        let apart = |seats: &[Variant]| {
            let [a, b] = [seats[0], seats[1]];
            let is_down = a + 1 == places || a > 0 && random.below(2) == 0;
            [
                a,
                if a != b {
                    b
                } else if is_down {
                    a - 1
                } else {
                    a + 1
                },
            ]
        };
        seats.chunks_exact(2).map(apart).collect()
    }

    fn add(&mut self, pair: &[Summary; 2]) {
        for game in pair {
            self.tally.add_game(game);
        }
    }

    fn studied(&self) -> Studied<'_> {
        Studied::Sweep(self)
    }
}
