//! What one pairing's settled pairs show, and whether that is enough to stop it.

use std::collections::HashSet;

use super::Ending;
use super::ledger::Half;
use crate::experiment::{Experiment, StopRule};
use crate::game::PlayerId;
use crate::random::mix;
use crate::stats::Z95;
use crate::stats::elo::{self, Counts, NELO_SCALE};
use crate::stats::interval::Measured;
use crate::stats::reuse::Cluster;
use crate::stats::sequential::{forecast, is_out_of_reach, pairs_to_decide};
use crate::stats::sprt::{Model, Sprt};
use crate::stats::tally::Pairing;

/// Fewer pairs say too little about their own spread to stop on it.
pub const FEWEST_PAIRS_FOR_AN_ERROR: u64 = 20;
/// Fewer openings say too little about how they differ, so each counts as one pair and no more.
pub const FEWEST_OPENINGS_TO_REUSE: u64 = 20;
/// How many repeated pairs in a row, once the book has come round, show that it is spent.
const PATIENCE: std::ops::RangeInclusive<u64> = 20..=100;
/// A book is spent when endless games could not multiply its evidence by this.
const LEAST_ROOM: f64 = 1.1;

/// The state of one pairing's SPRT.
#[derive(Clone, Debug)]
pub struct Test<'a> {
    pub a: PlayerId,
    pub b: PlayerId,
    pub sprt: &'a Sprt,
    /// Losses, draws and wins in the pairs that count.
    pub results: [u64; 3],
    pub repeated_pairs: u64,
    /// How many of its pairs tell as much as one from a new opening. From version 2, the ratio is
    /// divided by it.
    pub design_effect: f64,
    pub ending: Option<Ending>,
    /// The ratio after each pair that counts.
    pub path: &'a [f32],
}

impl Test<'_> {
    /// For a test that has spent its book: the size of one with which nine such tests in ten decide.
    pub fn openings_needed(&self) -> Option<u64> {
        self.ending.filter(|ending| matches!(ending, Ending::NoNewPairs | Ending::BookTooSmall))?;
        let (pairs, test) = (self.sprt.pairs(), &self.sprt.hypotheses);
        let count = pairs.iter().sum::<u64>() as f64 / self.design_effect;
        let deviation = if count < 100.0 { 0.5 } else { deviation(Counts::Pairs(pairs)) };
        let from_here = count + pairs_to_decide(test, self.sprt.llr(), deviation);
        Some(round_up(pairs_to_decide(test, 0.0, deviation).max(from_here)))
    }
}

/// To two significant figures.
pub fn round_up(number: f64) -> u64 {
    let unit = 10f64.powf((number.log10().floor() - 1.0).max(0.0));
    ((number / unit).ceil() * unit) as u64
}

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// The pairs that count.
    pub pairs: Pairing,
    pub ending: Option<Ending>,
    /// Only under a stopping rule.
    judge: Option<Box<Judge>>,
}

#[derive(Clone, Debug)]
struct Judge {
    sprt: Option<Sprt>,
    path: Vec<f32>,
    wanted_error: Option<f64>,
    /// Version 1 took every pair that is not an exact repeat for new evidence.
    by_opening: bool,
    book_size: u64,
    /// The openings so far, in the order of play.
    openings: Vec<Cluster>,
    seen: HashSet<u64>,
    repeated: u64,
    repeated_in_a_row: u64,
}

impl Evidence {
    /// With `pooled`, the wanted error is the pool's business and not this pairing's.
    pub fn new(experiment: &Experiment, pooled: bool) -> Self {
        let judge = experiment.stop.map(|rule| Judge {
            sprt: if let StopRule::Sprt(test) = rule { Some(Sprt::new(test)) } else { None },
            path: Vec::new(),
            wanted_error: if let (StopRule::Error(elo), false) = (rule, pooled) {
                Some(elo)
            } else {
                None
            },
            by_opening: experiment.version > 1,
            book_size: experiment.book.size.max(1) as u64,
            openings: Vec::new(),
            seen: HashSet::new(),
            repeated: 0,
            repeated_in_a_row: 0,
        });
        Self { judge: judge.map(Box::new), ..Self::default() }
    }

    /// Returns whether the pair counts.
    pub fn add(&mut self, round: u64, [first, second]: [Half; 2]) -> bool {
        if let Some(judge) = &mut self.judge
            && !judge.is_new(round, mix(first.fingerprint as u64) ^ second.fingerprint as u64)
        {
            let patience = judge.book_size.clamp(*PATIENCE.start(), *PATIENCE.end());
            self.ending = (judge.repeated_in_a_row >= patience).then_some(Ending::NoNewPairs);
            return false;
        }
        self.add_block(&[(round, [first.half_points, second.half_points])]);
        true
    }

    /// Takes pairs that are judged together: each one's round, and the half points as Black and White.
    pub fn add_block(&mut self, block: &[(u64, [usize; 2])]) {
        for &(round, halves @ [first, second]) in block {
            self.pairs.games[0][first] += 1;
            self.pairs.games[1][second] += 1;
            self.pairs.pairs[first][second] += 1;
            let Some(judge) = &mut self.judge else { continue };
            let opening = (round % judge.book_size) as usize;
            judge.openings.resize(judge.openings.len().max(opening + 1), Cluster::default());
            for half in halves {
                self.pairs.reuse.add(Some(&mut judge.openings[opening]), half, 0);
            }
        }
        if let Some(judge) = &mut self.judge {
            self.ending = judge.weigh(&self.pairs, block.iter().map(|(_, [a, b])| a + b));
        }
    }

    pub fn test(&self, a: PlayerId, b: PlayerId) -> Option<Test<'_>> {
        let judge = self.judge.as_ref()?;
        Some(Test {
            a,
            b,
            sprt: judge.sprt.as_ref()?,
            results: self.pairs.results(),
            repeated_pairs: judge.repeated,
            design_effect: judge.design_effect(&self.pairs),
            ending: self.ending,
            path: &judge.path,
        })
    }

    /// How many more games the stopping rule is likely to need.
    pub fn games_needed(&self) -> Option<f64> {
        let judge = self.judge.as_ref()?;
        let games = self.pairs.total() as f64;
        let Some(sprt) = &judge.sprt else {
            return Some(games * ((judge.error(&self.pairs)? / judge.wanted_error?).powi(2) - 1.0));
        };
        let test = &sprt.hypotheses;
        let counts = Counts::Pairs(sprt.pairs());
        let (deviation, discount) = (deviation(counts), judge.discount(&self.pairs));
        let estimate = elo::estimate(counts);
        let (seen, unit) = match test.model {
            Model::Normalized => (estimate.nelo.clamp(-1000.0, 1000.0), 1.0),
            Model::Logistic => (estimate.elo, 2.0 * deviation),
        };
        // Early results are mostly noise, so they are drawn towards the middle of the bounds.
        let prior_games = discount * (NELO_SCALE * unit / (2.0 * (test.elo1 - test.elo0))).powi(2);
        let middle = (test.elo0 + test.elo1) / 2.0;
        let likely = (seen * games + middle * prior_games) / (games + prior_games);
        Some(discount * forecast(test, likely, sprt.llr(), deviation).expected_games)
    }
}

impl Judge {
    fn is_new(&mut self, round: u64, fingerprint: u64) -> bool {
        let is_new = self.seen.insert(fingerprint);
        self.repeated += u64::from(!is_new);
        self.repeated_in_a_row =
            if is_new || round < self.book_size { 0 } else { self.repeated_in_a_row + 1 };
        is_new
    }

    /// Takes the pairs that were just added to `pairs`, and says whether they end the pairing.
    fn weigh(
        &mut self,
        pairs: &Pairing,
        half_points: impl Iterator<Item = usize>,
    ) -> Option<Ending> {
        let discount = self.discount(pairs);
        if let Some(sprt) = &mut self.sprt {
            sprt.add_block(half_points, discount);
            self.path.push(sprt.llr() as f32);
            if let Some(verdict) = sprt.verdict() {
                return Some(Ending::Decided(verdict));
            }
        } else if self
            .wanted_error
            .is_some_and(|wanted| self.error(pairs).is_some_and(|error| error <= wanted))
        {
            return Some(Ending::PreciseEnough);
        }
        (self.by_opening && self.book_is_spent(pairs, discount)).then_some(Ending::BookTooSmall)
    }

    fn design_effect(&self, pairs: &Pairing) -> f64 {
        let spread = pairs.spread();
        if self.book_size < FEWEST_OPENINGS_TO_REUSE { spread.uses } else { spread.design_effect() }
    }

    /// The design effect, in a run that allows for it.
    fn discount(&self, pairs: &Pairing) -> f64 {
        if self.by_opening { self.design_effect(pairs) } else { 1.0 }
    }

    /// Whether no number of further games from this book is likely to meet the stopping rule.
    fn book_is_spent(&self, pairs: &Pairing, discount: f64) -> bool {
        let count = pairs.total() / 2;
        if count < self.book_size + PATIENCE.start() {
            return false;
        }
        if self.book_size < FEWEST_OPENINGS_TO_REUSE {
            return true;
        }
        let Some(room) = pairs.spread().room() else { return false };
        room < LEAST_ROOM
            || match (&self.sprt, self.wanted_error.zip(self.error(pairs))) {
                (Some(sprt), _) => {
                    let (independent, deviation) =
                        (count as f64 / discount, deviation(pairs.counts()));
                    is_out_of_reach(&sprt.hypotheses, sprt.llr(), independent, deviation, room)
                }
                (None, Some((wanted, error))) => error / room.sqrt() > wanted,
                (None, None) => false,
            }
    }

    /// Half the width of the interval, once it can be trusted.
    fn error(&self, pairs: &Pairing) -> Option<f64> {
        let counts = pairs.counts();
        if self.sprt.is_some() || pairs.total() < 2 * FEWEST_PAIRS_FOR_AN_ERROR {
            return None;
        }
        let [low, high] = if self.by_opening {
            Measured::new(counts, self.design_effect(pairs))?.elo_interval(Z95)
        } else {
            let estimate = counts.vary().then(|| elo::estimate(counts))?;
            [estimate.elo_low, estimate.elo_high]
        };
        (!elo::is_unbounded(low) && !elo::is_unbounded(high)).then_some((high - low) / 2.0)
    }
}

/// A game's standard deviation, or that of a coin while the results show none.
fn deviation(counts: Counts) -> f64 {
    if counts.vary() { counts.sample().deviation_per_game() } else { 0.5 }
}
