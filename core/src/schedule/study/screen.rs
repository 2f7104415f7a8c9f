//! Many patches in one set of games. One side has some of them and the other all the rest, by the
//! rows of a Hadamard matrix, so within a block the others cancel in each patch's own SPRT.

use super::{Design, Studied};
use crate::experiment::Experiment;
use crate::experiment::study::{ScreenPlan, Variant};
use crate::game::Summary;
use crate::schedule::evidence::Evidence;
use crate::schedule::{Ending, Test};
use crate::stats::sprt::Verdict;

/// A patch whose score is this far from a half, about 150 Elo, decides the pairs by itself, and
/// makes the others look smaller than they are.
const OVERWHELMING: f64 = 0.2;
/// In standard deviations: the excess of forfeits that shows a patch to be broken, and the smaller
/// one that explains why it has failed.
const BROKEN: f64 = 4.0;
const BROKEN_IF_FAILED: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Trial {
    evidence: Evidence,
    /// By the side that had the patch, and by the side that lacked it.
    pub forfeits: [u64; 2],
    pub is_broken: bool,
    pub is_unbuilt: bool,
    /// The others' tests began again without it.
    pub is_overwhelming: bool,
}

#[derive(Debug)]
pub struct Screen {
    pub trials: Vec<Trial>,
    blank: Evidence,
    /// The patches that the next blocks are made of.
    field: Vec<usize>,
    /// Other sets of branches cost builds, so a decided branch that does no harm stays in them.
    is_built: bool,
    block: Vec<[Summary; 2]>,
}

impl Trial {
    pub fn test(&self) -> Option<Test<'_>> {
        self.evidence.test(0, 1)
    }

    /// A broken patch has failed. One that did not build has no verdict.
    pub fn verdict(&self) -> Option<Verdict> {
        match self.evidence.ending {
            _ if self.is_broken => Some(Verdict::H0),
            Some(Ending::Decided(verdict)) => Some(verdict),
            _ => None,
        }
    }

    pub fn is_open(&self) -> bool {
        self.evidence.ending.is_none() && !self.is_broken && !self.is_unbuilt
    }

    fn lead(&self) -> f64 {
        (self.evidence.pairs.points() / self.evidence.pairs.total() as f64 - 0.5).abs()
    }

    fn add(&mut self, patch: usize, block: &[[Summary; 2]]) {
        let has_it = |variant: Variant| variant >> patch & 1 == 1;
        let mut pairs = Vec::new();
        for [first, second] in block {
            let (games, own) = if has_it(first.black) {
                ([first, second], first.black)
            } else {
                ([second, first], first.white)
            };
            pairs.push((first.round - 1, games.map(|game| game.half_points(own).unwrap_or(1))));
            for loser in
                games.iter().filter(|game| game.reason.is_forfeit()).filter_map(|game| game.loser())
            {
                self.forfeits[usize::from(!has_it(loser))] += 1;
            }
        }
        self.evidence.add_block(&pairs);
        let [with, without] = self.forfeits.map(|count| count as f64);
        let has_failed = self.verdict() == Some(Verdict::H0);
        self.is_broken = (with - without) / (with + without).sqrt()
            >= if has_failed { BROKEN_IF_FAILED } else { BROKEN };
    }
}

impl Screen {
    pub fn new(experiment: &Experiment, plan: &ScreenPlan) -> Self {
        let blank = Evidence::new(experiment, false);
        let trial = |patch: usize| Trial {
            evidence: blank.clone(),
            forfeits: [0; 2],
            is_broken: false,
            is_unbuilt: experiment.unbuilt.contains(&(1 << patch)),
            is_overwhelming: false,
        };
        let trials = (0..plan.patches.len()).map(trial).collect();
        let is_built = plan.base.is_some();
        let mut screen = Self { trials, blank, field: Vec::new(), is_built, block: Vec::new() };
        screen.field = screen.patches(Trial::is_open);
        screen
    }

    /// The engine with every patch that has passed.
    pub fn winners(&self) -> Variant {
        variant(self.patches(|trial| trial.verdict() == Some(Verdict::H1)))
    }

    fn patches(&self, is_meant: impl Fn(&Trial) -> bool) -> Vec<usize> {
        (0..self.trials.len()).filter(|&patch| is_meant(&self.trials[patch])).collect()
    }

    fn count(&mut self, block: &[[Summary; 2]]) {
        let open = self.patches(Trial::is_open);
        open.iter().for_each(|&patch| self.trials[patch].add(patch, block));
        let decided = open.iter().copied().filter(|&patch| !self.trials[patch].is_open());
        let lead = |patch: &usize| self.trials[*patch].lead();
        let overwhelming = decided
            .clone()
            .max_by(|a, b| lead(a).total_cmp(&lead(b)))
            .filter(|top| lead(top) > OVERWHELMING);
        let must_leave =
            overwhelming.is_some() || decided.clone().any(|patch| self.trials[patch].is_broken);
        if let Some(top) = overwhelming.filter(|_| open.len() > 1) {
            self.trials[top].is_overwhelming = true;
            for &patch in open.iter().filter(|&&patch| patch != top) {
                let trial = &mut self.trials[patch];
                (trial.evidence, trial.forfeits, trial.is_broken) =
                    (self.blank.clone(), [0; 2], false);
            }
        }
        if must_leave || !self.is_built {
            self.field = self.patches(Trial::is_open);
        }
    }
}

impl Design for Screen {
    fn lead(&self, settled: u64) -> u64 {
        16 + settled / 4
    }

    fn block(&mut self, _: u64) -> Vec<[Variant; 2]> {
        rows(&self.field)
    }

    fn add(&mut self, pair: &[Summary; 2]) {
        self.block.push(pair.clone());
    }

    fn judge(&mut self) -> Option<Ending> {
        let block = std::mem::take(&mut self.block);
        let spoilers = variant(self.patches(|trial| trial.is_overwhelming));
        if block.first().is_some_and(|[game, _]| (game.black | game.white) & spoilers == 0) {
            self.count(&block);
        }
        (!self.trials.iter().any(Trial::is_open)).then_some(Ending::AllPlayed)
    }

    fn games_needed(&self, _: u64) -> Option<f64> {
        let open = self.trials.iter().filter(|trial| trial.is_open());
        let mut needs: Vec<f64> = open.filter_map(|trial| trial.evidence.games_needed()).collect();
        needs.sort_by(|a, b| b.total_cmp(a));
        // The slowest of several tests outlasts the mean of each, about as with exponential times.
        let later =
            needs.iter().zip(1..).skip(1).map(|(games, rank)| 0.7 * games / f64::from(rank));
        Some(needs.first()? + later.sum::<f64>())
    }

    fn studied(&self) -> Studied<'_> {
        Studied::Screen(self)
    }
}

fn variant(patches: impl IntoIterator<Item = usize>) -> Variant {
    patches.into_iter().map(|patch| 1 << patch).sum()
}

/// The pairings of one block.
pub fn rows(field: &[usize]) -> Vec<[Variant; 2]> {
    const SQUARES_MOD_11: [usize; 5] = [1, 3, 4, 5, 9];
    // Paley's matrix of order 12, or else Sylvester's.
    let order = if (9..=12).contains(&field.len()) { 12 } else { field.len().next_power_of_two() };
    let is_mine = |row: usize, column: usize| match order {
        12 => row == 0 || column == 0 || SQUARES_MOD_11.contains(&((11 + row - column) % 11)),
        _ => (row & column).count_ones().is_multiple_of(2),
    };
    let side = |row: usize, mine: bool| {
        variant(
            (0..field.len())
                .filter(|&column| is_mine(row, column) == mine)
                .map(|column| field[column]),
        )
    };
    (0..order).map(|row| [side(row, true), side(row, false)]).collect()
}

#[test]
fn any_two_patches_share_a_side_in_half_the_rows() {
    for count in 1..=crate::experiment::study::MAX_PATCHES {
        let rows = rows(&Vec::from_iter(0..count));
        assert!(rows.iter().all(|[mine, theirs]| mine ^ theirs == (1 << count) - 1));
        for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let together = rows.iter().filter(|[mine, _]| (mine >> a ^ mine >> b) & 1 == 0);
            assert_eq!(2 * together.count(), rows.len(), "{a} and {b} of {count}");
        }
    }
}
