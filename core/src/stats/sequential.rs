//! An SPRT seen as a Brownian motion: how long it will take, and Elo once it has stopped.

use std::f64::consts::PI;

use serde::Serialize;

use super::elo::{Counts, NELO_SCALE, score};
use super::sprt::{Hypotheses, Model};
use super::{bisect, phi};

/// The search for an Elo figure ends here, which then means "unbounded".
pub const ELO_LIMIT: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Forecast {
    pub pass_probability: f64,
    pub expected_games: f64,
}

/// What a test whose ratio stands at `llr` will do, if the true difference is `elo` in the units
/// of its bounds. `deviation` is a game's standard deviation: 0.5 when nothing is drawn.
pub fn forecast(test: &Hypotheses, elo: f64, llr: f64, deviation: f64) -> Forecast {
    let width = test.elo1 - test.elo0;
    let h = (2.0 * elo - test.elo0 - test.elo1) / width;
    let width = if test.model == Model::Logistic { width / (2.0 * deviation) } else { width };
    let scale = (NELO_SCALE / width).powi(2);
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

/// Logistic Elo, with an interval that allows for the test having chosen when to stop.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct StoppedEstimate {
    pub elo: f64,
    pub elo_low: f64,
    pub elo_high: f64,
    pub los: f64,
}

pub fn estimate_after_stop(test: &Hypotheses, counts: Counts) -> StoppedEstimate {
    let sample = counts.sample();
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
