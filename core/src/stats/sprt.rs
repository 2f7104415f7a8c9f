//! The generalized sequential probability ratio test, as fishtest runs it.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::elo::{Counts, NELO_SCALE, Sample, score};

/// Normalized bounds a little beyond this have no solution.
const MAX_NORMALIZED_ELO: f64 = 230.0;
const MAX_LOGISTIC_ELO: f64 = 1000.0;

/// The kind of Elo that a test's bounds are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Scaled by the spread of the results, so that a test's length does not depend on the draws.
    Normalized,
    Logistic,
}

impl Model {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Normalized => "normalized",
            Self::Logistic => "logistic",
        }
    }
}

/// The hypothesis that a test has accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub enum Verdict {
    H0,
    H1,
}

/// What is being tested: H0 says the difference is `elo0`, H1 that it is `elo1`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Hypotheses {
    pub elo0: f64,
    pub elo1: f64,
    pub alpha: f64,
    pub beta: f64,
    pub model: Model,
}

impl Hypotheses {
    pub const DEFAULT: Self =
        Self { elo0: 0.0, elo1: 5.0, alpha: 0.05, beta: 0.05, model: Model::Normalized };

    /// Refuses bounds and error rates for which there is no test.
    pub fn checked(self) -> Result<Self> {
        let Self { elo0, elo1, alpha, beta, model } = self;
        ensure!(elo1 - elo0 >= 0.001, "elo1 ({elo1}) must be above elo0 ({elo0})");
        let limit = if model == Model::Normalized { MAX_NORMALIZED_ELO } else { MAX_LOGISTIC_ELO };
        ensure!(
            elo0.abs().max(elo1.abs()) <= limit,
            "{} bounds must lie within ±{limit}\n  help: narrow them; logistic bounds reach ±{MAX_LOGISTIC_ELO}",
            model.name()
        );
        ensure!(
            alpha >= 1e-12 && beta >= 1e-12 && alpha + beta < 1.0,
            "alpha ({alpha}) and beta ({beta}) must be above 0, and together below 1"
        );
        Ok(self)
    }

    /// Wald's lower and upper bounds on the log-likelihood ratio.
    pub fn bounds(&self) -> (f64, f64) {
        ((self.beta / (1.0 - self.alpha)).ln(), ((1.0 - self.beta) / self.alpha).ln())
    }

    /// The log-likelihood ratio of H1 to H0.
    pub fn llr(&self, counts: Counts) -> f64 {
        let sample = counts.sample();
        let [q0, q1] = [self.elo0, self.elo1].map(|elo| match self.model {
            Model::Logistic => fit(&sample, |value| value - score(elo)),
            Model::Normalized => fit_normalized(&sample, elo),
        });
        let gain = |cell: usize| sample.shares[cell] * (q1[cell] / q0[cell]).ln();
        sample.size * (0..sample.cells).map(gain).sum::<f64>()
    }
}

/// The likeliest distribution under which `constraint` has a mean of zero.
fn fit(sample: &Sample, constraint: impl Fn(f64) -> f64) -> [f64; 5] {
    let a: [f64; 5] =
        std::array::from_fn(|cell| constraint(sample.value(cell.min(sample.cells - 1))));
    let (least, most) = a.iter().fold((0.0f64, 0.0f64), |(l, m), &a| (l.min(a), m.max(a)));
    let (mut low, mut high, mut x) = (-1.0 / most, -1.0 / least, 0.0);
    // Newton's method on the secular equation, with bisection when a step leaves the bracket.
    for _ in 0..200 {
        let (sum, slope) = a.iter().zip(sample.shares).fold((0.0, 0.0), |(sum, slope), (a, p)| {
            let term = a / (1.0 + x * a);
            (sum + p * term, slope + p * term * term)
        });
        *(if sum > 0.0 { &mut low } else { &mut high }) = x;
        let step = sum / slope;
        if step.abs() <= 1e-16 * (1.0 + x.abs()) {
            break;
        }
        let inside = |x: &f64| low < *x && *x < high;
        let Some(next) = [x + step, 0.5 * (low + high)].into_iter().find(inside) else { break };
        x = next;
    }
    std::array::from_fn(|cell| sample.shares[cell] / (1.0 + x * a[cell]))
}

fn fit_normalized(sample: &Sample, elo: f64) -> [f64; 5] {
    let t = sample.games_each.sqrt() * elo / NELO_SCALE;
    let mut q = std::array::from_fn(|cell| f64::from(cell < sample.cells) / sample.cells as f64);
    for _ in 0..10 {
        let (mean, variance) = sample.moments(&q);
        let sigma = variance.sqrt();
        let next =
            fit(sample, |v| v - 0.5 - t * sigma * (1.0 + ((v - mean) / sigma).powi(2)) / 2.0);
        let settled = next.iter().zip(q).all(|(next, old)| (next - old).abs() < 1e-9);
        q = next;
        if settled {
            break;
        }
    }
    q
}

/// How far the ratio's records have jumped in one direction.
#[derive(Clone, Copy, Debug, Default)]
struct Overshoot {
    record: f64,
    squares: f64,
}

impl Overshoot {
    fn observe(&mut self, value: f64) {
        if value > self.record {
            self.squares += (value - self.record).powi(2);
            self.record = value;
        }
    }

    /// The jumps add up to the record.
    fn correction(&self) -> f64 {
        if self.record > 0.0 { self.squares / (2.0 * self.record) } else { 0.0 }
    }
}

/// A running test over pairs of games. The order of the pairs matters.
#[derive(Clone, Debug)]
pub struct Sprt {
    pub hypotheses: Hypotheses,
    pairs: [u64; 5],
    llr: f64,
    down: Overshoot,
    up: Overshoot,
}

impl Sprt {
    pub fn new(hypotheses: Hypotheses) -> Self {
        Self {
            hypotheses,
            pairs: [0; 5],
            llr: 0.0,
            down: Overshoot::default(),
            up: Overshoot::default(),
        }
    }

    /// Takes a pair worth `half_points`, from 0 to 4.
    pub fn add_pair(&mut self, half_points: usize) {
        self.add_discounted_pair(half_points, 1.0);
    }

    /// Takes a pair, where `design_effect` of all the pairs so far tell as much as one new pair.
    #[doc(hidden)]
    pub fn add_discounted_pair(&mut self, half_points: usize, design_effect: f64) {
        self.add_block([half_points], design_effect);
    }

    /// Takes pairs that may be judged only together.
    #[doc(hidden)]
    pub fn add_block(&mut self, pairs: impl IntoIterator<Item = usize>, design_effect: f64) {
        pairs.into_iter().for_each(|half_points| self.pairs[half_points] += 1);
        self.llr = self.hypotheses.llr(Counts::Pairs(self.pairs)) / design_effect;
        self.down.observe(-self.llr);
        self.up.observe(self.llr);
    }

    pub fn pairs(&self) -> [u64; 5] {
        self.pairs
    }

    pub fn llr(&self) -> f64 {
        self.llr
    }

    /// Wald's bounds, drawn in by the expected overshoot.
    pub fn corrected_bounds(&self) -> (f64, f64) {
        let (lower, upper) = self.hypotheses.bounds();
        (lower + self.down.correction(), upper - self.up.correction())
    }

    /// `None` while the test must go on.
    pub fn verdict(&self) -> Option<Verdict> {
        let (lower, upper) = self.corrected_bounds();
        if self.llr < lower.min(0.0) {
            Some(Verdict::H0)
        } else {
            (self.llr > upper.max(0.0)).then_some(Verdict::H1)
        }
    }
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, rows};

    /// From a table's first three columns.
    pub fn hypotheses(row: &[&str]) -> Hypotheses {
        let model = serde_json::from_value(row[0].into()).unwrap();
        let (elo0, elo1) = (row[1].parse().unwrap(), row[2].parse().unwrap());
        Hypotheses { elo0, elo1, model, ..Hypotheses::DEFAULT }
    }

    #[test]
    fn ratios_match_fishtest() {
        for row in rows(include_str!("../../tests/fixtures/stats/llr.tsv"), '\t') {
            let expected: f64 = row[4].parse().unwrap();
            let found = hypotheses(&row).checked().unwrap().llr(row[3].parse().unwrap());
            assert_close(found, expected, 1e-6 * expected.abs().max(1.0));
        }
    }

    #[test]
    fn even_steps_draw_a_bound_in_by_half_a_step() {
        let mut overshoot = Overshoot::default();
        [0.2, 0.1, 0.4, -1.0, 0.6].into_iter().for_each(|value| overshoot.observe(value));
        assert_close(overshoot.correction(), 0.1, 1e-12);
    }

    #[test]
    fn bounds_without_a_solution_are_refused() {
        let base = Hypotheses::DEFAULT;
        for bad in [
            Hypotheses { elo1: 232.0, ..base },
            Hypotheses { elo1: 0.0, ..base },
            Hypotheses { elo0: f64::NAN, ..base },
            Hypotheses { alpha: 0.0, ..base },
            Hypotheses { alpha: 0.5, beta: 0.5, ..base },
        ] {
            assert!(bad.checked().is_err(), "{bad:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn mirrored_results_and_bounds_negate_the_ratio(
            mut cells in prop::array::uniform5(prop_oneof![Just(0u64), 0..5u64, 0..100_000u64]),
            elo0 in -230.0..100.0f64,
            width in 0.5..130.0f64,
            model in prop_oneof![Just(Model::Logistic), Just(Model::Normalized)],
        ) {
            let ours = Hypotheses { elo0, elo1: elo0 + width, model, ..Hypotheses::DEFAULT };
            let theirs = Hypotheses { elo0: -ours.elo1, elo1: -elo0, ..ours };
            let llr = ours.llr(Counts::Pairs(cells));
            cells.reverse();
            let sum = llr + theirs.llr(Counts::Pairs(cells));
            prop_assert!(sum.abs() <= 1e-4 * llr.abs().max(1.0), "{llr} and {sum}");
        }
    }
}
