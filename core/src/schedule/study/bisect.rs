//! Which build lost strength. Each block plays the two builds between which the loss is nearest to
//! an even bet, so a wrong turn is undone, and a suspect ends up against its own parent.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::{Design, Studied};
use crate::experiment::Experiment;
use crate::experiment::study::{BisectPlan, Variant};
use crate::game::Summary;
use crate::schedule::Ending;
use crate::stats::elo::NELO_SCALE;
use crate::stats::meeting::Meeting;
use crate::stats::step::Steps;
use crate::stats::tally::Tally;

pub const SURE: f64 = 0.95;
/// How much nearer to an even bet a build must come to be worth building.
const PRICE_OF_A_BUILD: f64 = 0.05;
/// With this many games for each that tells something, the book has come round too often.
const SPENT: f64 = 4.0;

/// What the games say, or lean to.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// One build, or one of several if those between them did not build.
    Step(RangeInclusive<Variant>),
    Several,
    NoLoss,
}

#[derive(Debug)]
pub struct Bisect {
    pub plan: BisectPlan,
    /// By the builds' places.
    pub tally: Tally,
    pub unbuilt: BTreeSet<Variant>,
    chosen: BTreeSet<Variant>,
    /// As of the last whole block.
    steps: Steps,
}

impl Bisect {
    pub fn new(experiment: &Experiment, plan: &BisectPlan) -> Self {
        Self {
            plan: plan.clone(),
            tally: Tally::default(),
            unbuilt: experiment.unbuilt.iter().copied().collect(),
            chosen: [0, plan.builds.len() - 1].into(),
            steps: Steps::weigh(plan.builds.len(), plan.loss, &[]),
        }
    }

    pub fn steps(&self) -> &Steps {
        &self.steps
    }

    /// The likeliest cause, and its chance.
    pub fn cause(&self) -> (Cause, f64) {
        let built: Vec<Variant> = self.buildable().collect();
        let steps = built.windows(2).map(|gap| gap[0] + 1..=gap[1]);
        let steps = steps.map(|gap| (Cause::Step(gap.clone()), self.steps.only[gap].iter().sum()));
        let likelier = |a: (Cause, f64), b: (Cause, f64)| if b.1 > a.1 { b } else { a };
        let causes = steps.chain([(Cause::Several, self.steps.several)]);
        causes.fold((Cause::NoLoss, self.steps.no_loss), likelier)
    }

    /// For a loss of the least size. The factor is from simulations.
    pub fn usual_games(plan: &BisectPlan) -> f64 {
        3.0 * (NELO_SCALE / plan.loss).powi(2) * ((plan.builds.len() as f64).ln() + 3.0)
    }

    fn buildable(&self) -> impl Iterator<Item = Variant> + Clone {
        (0..self.plan.builds.len()).filter(|build| !self.unbuilt.contains(build))
    }
}

impl Design for Bisect {
    fn lead(&self, settled: u64) -> u64 {
        16 + settled / 16
    }

    fn block(&mut self, planned: u64) -> Vec<[Variant; 2]> {
        let running = |sum: &mut f64, chance: &f64| {
            *sum += chance;
            Some(*sum)
        };
        let until: Vec<f64> = self.steps.any.iter().scan(0.0, running).collect();
        let cost = |&[a, b]: &[Variant; 2]| {
            let price = if self.chosen.contains(&b) { 0.0 } else { PRICE_OF_A_BUILD };
            ((until[a] - until[b]).abs() - 0.5).abs() + price
        };
        let choices = self.chosen.iter().flat_map(|&a| self.buildable().map(move |b| [a, b]));
        let best = choices.filter(|[a, b]| a != b).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let [a, b] = best.unwrap_or([0, self.plan.builds.len() - 1]);
        self.chosen.insert(b);
        vec![[a.min(b), a.max(b)]; 8 + planned as usize / 64]
    }

    fn add(&mut self, pair: &[Summary; 2]) {
        for game in pair {
            self.tally.add_game(game);
        }
    }

    fn judge(&mut self) -> Option<Ending> {
        self.steps =
            Steps::weigh(self.plan.builds.len(), self.plan.loss, &Meeting::all(&self.tally));
        let pairings = self.tally.pairings.values();
        let games: f64 = pairings.clone().map(|pairing| pairing.total() as f64).sum();
        let worth: f64 =
            pairings.map(|pairing| pairing.total() as f64 / pairing.design_effect()).sum();
        let is_spent = games > SPENT * worth && games > Self::usual_games(&self.plan);
        (self.cause().1 >= SURE)
            .then_some(Ending::AllPlayed)
            .or(is_spent.then_some(Ending::BookTooSmall))
    }

    fn games_needed(&self, played: u64) -> Option<f64> {
        Some((Self::usual_games(&self.plan) - played as f64).max(played as f64 / 4.0))
    }

    fn studied(&self) -> Studied<'_> {
        Studied::Bisect(self)
    }
}
