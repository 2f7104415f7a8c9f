//! Intervals for a win rate.

use serde::Serialize;
use statrs::function::beta::beta_reg;

use super::{Z95, bisect};

/// Wilson's 95% interval. `trials` must be above 0.
pub fn wilson(successes: f64, trials: f64) -> (f64, f64) {
    let square = Z95 * Z95;
    let centre = successes + square / 2.0;
    let spread = Z95 * (successes * (trials - successes) / trials + square / 4.0).sqrt();
    let end = |end: f64| (end / (trials + square)).clamp(0.0, 1.0);
    let low = if successes == 0.0 { 0.0 } else { end(centre - spread) };
    (low, if successes == trials { 1.0 } else { end(centre + spread) })
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Binomial {
    pub wilson_low: f64,
    pub wilson_high: f64,
    /// Clopper and Pearson's exact interval.
    pub cp_low: f64,
    pub cp_high: f64,
    /// The chance of this many wins or more between equals.
    pub p_one_sided: f64,
}

/// For `wins` in `games` decisive games, with `wins <= games` and `games >= 1`.
pub fn binomial(wins: u64, games: u64) -> Binomial {
    let (wilson_low, wilson_high) = wilson(wins as f64, games as f64);
    let rate_where = |least, chance| bisect(0.0, 1.0, chance, |rate| tail(least, games, rate));
    Binomial {
        wilson_low,
        wilson_high,
        cp_low: if wins == 0 { 0.0 } else { rate_where(wins, 0.025) },
        cp_high: if wins == games { 1.0 } else { rate_where(wins + 1, 0.975) },
        p_one_sided: tail(wins, games, 0.5),
    }
}

/// The chance of `least` wins or more.
pub fn tail(least: u64, games: u64, rate: f64) -> f64 {
    // statrs cuts its continued fraction short, which shows from some 100,000 games on. By then
    // the normal approximation of Camp and Paulson is the better one, unless one side is rare.
    const MANY: u64 = 10_000;
    if least == 0 {
        return 1.0;
    }
    let (a, b) = (least as f64, (games - least + 1) as f64);
    if least.min(games - least) < MANY {
        return beta_reg(a, b, rate);
    }
    let root = (b * rate / (a * (1.0 - rate))).cbrt();
    let (ninth_a, ninth_b) = (1.0 / (9.0 * a), 1.0 / (9.0 * b));
    super::phi(
        ((1.0 - ninth_b) * root - (1.0 - ninth_a)) / (ninth_b * root * root + ninth_a).sqrt(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, rows};

    #[test]
    fn intervals_match_scipy() {
        for row in rows(include_str!("../../tests/fixtures/stats/binomial.tsv"), '\t') {
            let b = binomial(row[0].parse().unwrap(), row[1].parse().unwrap());
            let found = [b.wilson_low, b.wilson_high, b.cp_low, b.cp_high, b.p_one_sided];
            for (found, expected) in found.into_iter().zip(&row[2..]) {
                assert_close(found, expected.parse().unwrap(), 1e-7);
            }
        }
    }

    #[test]
    fn a_billion_games_follow_the_normal_curve() {
        let sigma = 0.5 * 1e9f64.sqrt();
        let found = binomial(500_001_000, 1_000_000_000);
        assert_close(found.p_one_sided, crate::stats::phi(-999.5 / sigma), 1e-7);
        assert_close(found.cp_low, found.wilson_low, 1e-8);
    }
}
