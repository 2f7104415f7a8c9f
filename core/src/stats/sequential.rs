//! An SPRT seen as a Brownian motion: how long it will take, and Elo once it has stopped.

use std::f64::consts::PI;

use serde::Serialize;

use super::elo::{Counts, NELO_SCALE, Sample, score};
use super::interval::Measured;
use super::sprt::{Hypotheses, Model};
use super::{Z95, bisect, phi};

/// The search for an Elo figure ends here, which then means "unbounded".
const ELO_LIMIT: f64 = 1000.0;
/// Below this many independent results, a test is too short to pass for a Brownian motion.
const FEW_RESULTS: f64 = 100.0;

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Forecast {
    pub pass_probability: f64,
    pub expected_games: f64,
}

/// What a test whose ratio stands at `llr` will do, if the true difference is `elo` in the units
/// of its bounds. `deviation` is a game's standard deviation: 0.5 when nothing is drawn.
pub fn forecast(test: &Hypotheses, elo: f64, llr: f64, deviation: f64) -> Forecast {
    let width = test.elo1 - test.elo0;
    let h = (2.0 * elo - test.elo0 - test.elo1) / width;
    let scale = games_per_variance(test, deviation);
    let (lower, upper) = test.bounds();
    let (a, b) = ((lower - llr).min(0.0), (upper - llr).max(0.0));
    if h.abs() < 1e-6 {
        return Forecast { pass_probability: -a / (b - a), expected_games: -a * b * scale };
    }
    // The chance of the bound that the drift points to, in a form that cannot overflow.
    let favoured = |behind: f64| (-h.abs() * behind).exp_m1() / (-h.abs() * (b - a)).exp_m1();
    let pass = if h > 0.0 { favoured(-a) } else { 1.0 - favoured(b) };
    Forecast {
        pass_probability: pass,
        expected_games: (pass * b + (1.0 - pass) * a) * 2.0 * scale / h,
    }
}

/// The games over which the ratio's variance grows by 1.
fn games_per_variance(test: &Hypotheses, deviation: f64) -> f64 {
    let unit = if test.model == Model::Logistic { 2.0 * deviation } else { 1.0 };
    (NELO_SCALE * unit / (test.elo1 - test.elo0)).powi(2)
}

/// The pairs from new openings within which nine tests in ten go from `llr` to a verdict, if the
/// truth is midway between the bounds, where a test is slowest.
pub fn pairs_to_decide(test: &Hypotheses, llr: f64, deviation: f64) -> f64 {
    let (lower, upper) = test.bounds();
    let start = ((llr - lower) / (upper - lower)).clamp(0.0, 1.0);
    // The chance that a walk without drift has left 0..1 by the time its variance is `variance`.
    let decided = |variance: f64| {
        let term = |k: f64| 4.0 / k * (k * start).sin() * (-k * k * variance / 2.0).exp();
        1.0 - (1..100).step_by(2).map(|n| term(f64::from(n) * PI)).sum::<f64>()
    };
    bisect(0.0, 1.0, 0.9, decided) * (upper - lower).powi(2) * games_per_variance(test, deviation)
        / 2.0
}

/// Whether a verdict is out of reach (a chance of about 3% or less), if the evidence of `pairs`
/// independent pairs can grow only by the factor `room`.
pub fn is_out_of_reach(test: &Hypotheses, llr: f64, pairs: f64, deviation: f64, room: f64) -> bool {
    let variance = 2.0 * pairs / games_per_variance(test, deviation);
    // The drift is known only from the pairs so far, which makes the end `room` times less certain.
    let (end, reach) = (llr * room, 2.2 * (variance * (room - 1.0) * room).sqrt());
    let (lower, upper) = test.bounds();
    lower < end - reach && end + reach < upper
}

/// Logistic Elo, with an interval that allows for the test having chosen when to stop.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct StoppedEstimate {
    pub elo: f64,
    pub elo_low: f64,
    pub elo_high: f64,
    pub los: f64,
}

pub fn estimate_after_stop(test: &Hypotheses, counts: Counts) -> StoppedEstimate {
    walk_estimate(test, counts.sample())
}

/// The figures that a report gives for a test: those after a stop, allowing for reused openings.
/// A short test is no Brownian motion, so it also gets the width that few games need. After a
/// perfect score, the estimate and one end are infinite. `None` without results.
pub fn estimate_of_test(
    test: &Hypotheses,
    counts: Counts,
    design_effect: f64,
) -> Option<StoppedEstimate> {
    let fixed = Measured::new(counts, design_effect)?;
    let ([low, high], los) = (fixed.elo_interval(Z95), fixed.los());
    let plain = fixed.elo();
    if !counts.vary() {
        return Some(StoppedEstimate { elo: plain, elo_low: low, elo_high: high, los });
    }
    let mut sample = counts.sample();
    sample.size /= design_effect;
    let walk = walk_estimate(test, sample);
    let bounded = |figure: f64, or: f64| if figure.abs() < ELO_LIMIT - 1e-6 { figure } else { or };
    let (elo, elo_low, elo_high) =
        (bounded(walk.elo, plain), bounded(walk.elo_low, low), bounded(walk.elo_high, high));
    if sample.size >= FEW_RESULTS && elo_low < elo && elo < elo_high {
        return Some(StoppedEstimate { elo, elo_low, elo_high, los: walk.los });
    }
    let los = if (walk.los - 0.5).abs() < (los - 0.5).abs() { walk.los } else { los };
    Some(StoppedEstimate { elo, elo_low: elo_low.min(low), elo_high: elo_high.max(high), los })
}

fn walk_estimate(test: &Hypotheses, sample: Sample) -> StoppedEstimate {
    let [s0, s1] = [test.elo0, test.elo1].map(|elo| match test.model {
        Model::Logistic => score(elo),
        Model::Normalized => 0.5 + sample.deviation_per_game() * elo / NELO_SCALE,
    });
    let drift_at = |score: f64| (score - (s0 + s1) / 2.0) * (s1 - s0) / sample.variance;
    let (lower, upper) = test.bounds();
    let reached = sample.size * drift_at(sample.mean);
    let end = reached.clamp(lower, upper);
    let walk = Walk {
        lower,
        upper,
        variance: (s1 - s0).powi(2) / sample.variance,
        time: if end == reached { sample.size } else { end / drift_at(sample.mean) },
        end,
    };
    let worse = |elo| walk.chance_of_worse(drift_at(score(elo)));
    let solve = |chance: f64| bisect(-ELO_LIMIT, ELO_LIMIT, -chance, |elo| -worse(elo));
    StoppedEstimate {
        elo: solve(0.5),
        elo_low: solve(0.975),
        elo_high: solve(0.025),
        los: worse(0.0).clamp(0.0, 1.0),
    }
}

/// A walk between two absorbing bounds, which was at `end` after `time` samples.
struct Walk {
    lower: f64,
    upper: f64,
    variance: f64,
    time: f64,
    end: f64,
}

impl Walk {
    fn chance_of_worse(&self, drift: f64) -> f64 {
        let Self { lower, upper, variance, time, end } = *self;
        let (gamma, width) = (drift / variance, upper - lower);
        if variance * time / width.powi(2) < 0.01 || (gamma * width).abs() > 15.0 {
            let (spread, gap) = ((variance * time).sqrt(), end - drift * time);
            return phi(gap / spread) + reflection(gamma * lower, (2.0 * lower - gap) / spread)
                - reflection(gamma * upper, (gap - 2.0 * upper) / spread);
        }
        let mut chance = if (gamma * width).abs() < 1e-8 {
            upper / width
        } else {
            (2.0 * gamma * upper).exp_m1() / (2.0 * gamma * width).exp_m1()
        };
        for n in 1..10_000 {
            let k = f64::from(n) * PI / width;
            let (sin, cos) = (k * (end - lower)).sin_cos();
            let energy = k * k + gamma * gamma;
            let decay = (gamma * end - energy * variance * time / 2.0).exp();
            let term = decay * 2.0 * (gamma * sin - k * cos) / (width * energy);
            chance += term * (-k * lower).sin();
            // A term can vanish by its phase alone, so it is the decay that ends the sum.
            if decay <= 1e-10 {
                break;
            }
        }
        chance
    }
}

/// exp(2c)·Φ(x), by an asymptotic series where the first factor would overflow.
fn reflection(c: f64, x: f64) -> f64 {
    if c < 5.0 {
        (2.0 * c).exp() * phi(x)
    } else {
        (2.0 * c - x * x / 2.0).exp() * (x.powi(-3) - 1.0 / x) / (2.0 * PI).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::sprt::tests::hypotheses;
    use crate::testing::{assert_close, rows};

    #[test]
    fn elo_after_a_stop_matches_fishtest() {
        for row in rows(include_str!("../../tests/fixtures/stats/sprt_elo.tsv"), '\t') {
            let number = |column: usize| row[column].parse().unwrap();
            let test = Hypotheses { alpha: number(3), beta: number(4), ..hypotheses(&row) };
            let found = estimate_after_stop(&test, row[5].parse().unwrap());
            assert_close(found.elo, number(6), 1e-3);
            assert_close(found.elo_low, number(7), 1e-3);
            assert_close(found.elo_high, number(8), 1e-3);
            assert_close(found.los, number(9), 1e-6);
        }
    }

    #[test]
    fn a_short_test_is_no_surer_than_a_short_match() {
        let counts = Counts::Pairs([0, 0, 2, 0, 3]);
        assert!(estimate_after_stop(&Hypotheses::DEFAULT, counts).los > 0.99);
        let found = estimate_of_test(&Hypotheses::DEFAULT, counts, 1.0).unwrap();
        assert!(
            found.los < 0.975 && found.elo_low < 0.0 && found.elo_high.is_finite(),
            "{found:?}"
        );
    }

    #[test]
    fn a_long_test_has_fishtests_interval_until_openings_are_reused() {
        let counts = Counts::Pairs([1040, 205, 2429, 212, 1114]);
        let width = |found: StoppedEstimate| found.elo_high - found.elo_low;
        let ours = |effect| width(estimate_of_test(&Hypotheses::DEFAULT, counts, effect).unwrap());
        assert_eq!(ours(1.0), width(estimate_after_stop(&Hypotheses::DEFAULT, counts)));
        assert_close(ours(4.0) / ours(1.0), 2.0, 0.05);
    }

    #[test]
    fn a_test_takes_longest_midway_between_its_bounds() {
        let at = |elo| forecast(&Hypotheses::DEFAULT, elo, 0.0, 0.5);
        for (elo, pass, games) in
            [(0.0, 0.05, 25_600.0), (2.5, 0.5, 41_900.0), (5.0, 0.95, 25_600.0)]
        {
            assert_close(at(elo).pass_probability, pass, 1e-9);
            assert_close(at(elo).expected_games, games, 50.0);
        }
        assert_eq!((at(-5000.0).pass_probability, at(5000.0).pass_probability), (0.0, 1.0));
    }
}
