//! Which build lost strength. Each block plays the two builds between which the loss is most in
//! doubt, so a wrong turn is undone, and a suspect ends up against its own parent.

use std::collections::{BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use super::{Design, Studied};
use crate::experiment::Experiment;
use crate::experiment::study::{BisectPlan, Variant};
use crate::game::Summary;
use crate::schedule::Ending;
use crate::stats::elo::NELO_SCALE;
use crate::stats::meeting::Meeting;
use crate::stats::step::{Outlook, Steps};
use crate::stats::tally::Tally;

pub const SURE: f64 = 0.95;
/// A build is made only if its games would tell this much more than those of the builds at hand.
const PRICE_OF_A_BUILD: f64 = 0.1;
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
    /// The blocks that are planned and not yet judged, with their pairs.
    awaited: VecDeque<([Variant; 2], usize)>,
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
            awaited: VecDeque::new(),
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
    fn usual_games(plan: &BisectPlan) -> f64 {
        3.0 * (NELO_SCALE / plan.loss).powi(2) * ((plan.builds.len() as f64).ln() + 3.0)
    }

    fn buildable(&self) -> impl Iterator<Item = Variant> + Clone {
        (0..self.plan.builds.len()).filter(|build| !self.unbuilt.contains(build))
    }
}

impl Design for Bisect {
    fn lead(&self, settled: u64) -> u64 {
        16 + settled / 48
    }

    fn block(&mut self, planned: u64) -> Vec<[Variant; 2]> {
        let mut outlook = Outlook::new(&self.steps, self.plan.loss);
        self.awaited.iter().for_each(|&(sides, pairs)| outlook.expect(sides, 2 * pairs));
        let worth = |&[a, b]: &[Variant; 2]| {
            let price = if self.chosen.contains(&b) { 1.0 } else { 1.0 - PRICE_OF_A_BUILD };
            price * outlook.doubt([a.min(b), a.max(b)])
        };
        let choices = self.chosen.iter().flat_map(|&a| self.buildable().map(move |b| [a, b]));
        let choices = choices.filter(|[a, b]| a != b).map(|sides| (sides, worth(&sides)));
        let best = choices.max_by(|a, b| a.1.total_cmp(&b.1));
        let [a, b] = best.map_or([0, self.plan.builds.len() - 1], |best| best.0);
        self.chosen.insert(b);
        let (sides, pairs) = ([a.min(b), a.max(b)], 2 + planned as usize / 256);
        self.awaited.push_back((sides, pairs));
        vec![sides; pairs]
    }

    fn add(&mut self, pair: &[Summary; 2]) {
        for game in pair {
            self.tally.add_game(game);
        }
    }

    fn judge(&mut self) -> Option<Ending> {
        self.awaited.pop_front();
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
