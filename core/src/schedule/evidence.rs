//! What one pairing's settled pairs show, and whether that is enough to stop it.

use std::collections::HashSet;

use super::Ending;
use super::ledger::Half;
use crate::experiment::StopRule;
use crate::game::PlayerId;
use crate::random::mix;
use crate::stats::elo::{self, Counts, NELO_SCALE};
use crate::stats::sequential::forecast;
use crate::stats::sprt::{Model, Sprt};
use crate::stats::tally::Pairing;

/// Fewer pairs say too little about their own spread to stop on it.
pub const FEWEST_PAIRS_FOR_AN_ERROR: u64 = 20;
/// How many repeated pairs in a row, once the book has come round, show that it is spent.
const PATIENCE: std::ops::RangeInclusive<u64> = 20..=100;

/// The state of one pairing's SPRT.
#[derive(Clone, Debug)]
pub struct Test<'a> {
    pub a: PlayerId,
    pub b: PlayerId,
    pub sprt: &'a Sprt,
    /// Losses, draws and wins in the pairs that count.
    pub results: [u64; 3],
    pub repeated_pairs: u64,
    pub ending: Option<Ending>,
    /// The ratio after each pair that counts.
    pub path: &'a [f32],
}

#[derive(Default)]
pub struct Evidence {
    /// The pairs that count.
    pub pairs: Pairing,
    pub ending: Option<Ending>,
    /// Only under a stopping rule.
    judge: Option<Box<Judge>>,
}

struct Judge {
    sprt: Option<Sprt>,
    path: Vec<f32>,
    wanted_error: Option<f64>,
    book_size: u64,
    seen: HashSet<u64>,
    repeated: u64,
    repeated_in_a_row: u64,
}

impl Evidence {
    /// With `pooled`, the wanted error is the pool's business and not this pairing's.
    pub fn new(rule: Option<StopRule>, pooled: bool, book_size: usize) -> Self {
        let judge = rule.map(|rule| Judge {
            sprt: if let StopRule::Sprt(test) = rule { Some(Sprt::new(test)) } else { None },
            path: Vec::new(),
            wanted_error: if let (StopRule::Error(elo), false) = (rule, pooled) {
                Some(elo)
            } else {
                None
            },
            book_size: book_size as u64,
            seen: HashSet::new(),
            repeated: 0,
            repeated_in_a_row: 0,
        });
        Self { judge: judge.map(Box::new), ..Self::default() }
    }

    pub fn add(&mut self, round: u64, [first, second]: [Half; 2]) {
        if let Some(judge) = &mut self.judge
            && !judge.is_new(round, mix(first.fingerprint as u64) ^ second.fingerprint as u64)
        {
            let patience = judge.book_size.clamp(*PATIENCE.start(), *PATIENCE.end());
            self.ending = (judge.repeated_in_a_row >= patience).then_some(Ending::NoNewPairs);
            return;
        }
        self.pairs.games[0][first.half_points] += 1;
        self.pairs.games[1][second.half_points] += 1;
        self.pairs.pairs[first.half_points][second.half_points] += 1;
        let Some(judge) = &mut self.judge else { return };
        if let Some(sprt) = &mut judge.sprt {
            sprt.add_pair(first.half_points + second.half_points);
            judge.path.push(sprt.llr() as f32);
            self.ending = sprt.verdict().map(Ending::Decided);
        } else if judge
            .wanted_error
            .zip(error(&self.pairs))
            .is_some_and(|(wanted, error)| error <= wanted)
        {
            self.ending = Some(Ending::PreciseEnough);
        }
    }

    pub fn test(&self, a: PlayerId, b: PlayerId) -> Option<Test<'_>> {
        let judge = self.judge.as_ref()?;
        let (results, ending, repeated_pairs) = (self.pairs.results(), self.ending, judge.repeated);
        Some(Test {
            a,
            b,
            sprt: judge.sprt.as_ref()?,
            results,
            repeated_pairs,
            ending,
            path: &judge.path,
        })
    }

    /// How many more games the stopping rule is likely to need.
    pub fn games_needed(&self) -> Option<f64> {
        let judge = self.judge.as_ref()?;
        let games = self.pairs.total() as f64;
        let Some(sprt) = &judge.sprt else {
            return Some(games * ((error(&self.pairs)? / judge.wanted_error?).powi(2) - 1.0));
        };
        let test = &sprt.hypotheses;
        let counts = Counts::Pairs(sprt.pairs());
        let deviation = if counts.vary() { counts.sample().deviation_per_game() } else { 0.5 };
        let estimate = elo::estimate(counts);
        let (seen, unit) = match test.model {
            Model::Normalized => (estimate.nelo.clamp(-1000.0, 1000.0), 1.0),
            Model::Logistic => (estimate.elo, 2.0 * deviation),
        };
        // Early results are mostly noise, so they are drawn towards the middle of the bounds.
        let prior_games = (NELO_SCALE * unit / (2.0 * (test.elo1 - test.elo0))).powi(2);
        let middle = (test.elo0 + test.elo1) / 2.0;
        let likely = (seen * games + middle * prior_games) / (games + prior_games);
        Some(forecast(test, likely, sprt.llr(), deviation).expected_games)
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
}

fn error(pairs: &Pairing) -> Option<f64> {
    let counts = pairs.counts();
    let estimate = elo::estimate(counts);
    let bounded = !elo::is_unbounded(estimate.elo_low) && !elo::is_unbounded(estimate.elo_high);
    (pairs.total() >= 2 * FEWEST_PAIRS_FOR_AN_ERROR && counts.vary() && bounded)
        .then(|| (estimate.elo_high - estimate.elo_low) / 2.0)
}
