//! Elo and its interval from the results of one pairing, as fishtest computes them.

use std::str::FromStr;

use serde::Serialize;

use super::{Z95, phi};

/// Normalized Elo for one standard deviation a game: 800 / ln 10.
pub const NELO_SCALE: f64 = 800.0 / std::f64::consts::LN_10;
/// Stands in for an empty cell, and keeps a score off 0 and 1.
const EPSILON: f64 = 0.001;

/// The score to expect from an advantage of `elo`.
pub fn score(elo: f64) -> f64 {
    1.0 / (1.0 + 10f64.powf(-elo / 400.0))
}

/// The inverse of [`score`], held within ±1200.
pub fn elo(score: f64) -> f64 {
    // Adding zero turns -0 into 0.
    -400.0 * (1.0 / score.clamp(EPSILON, 1.0 - EPSILON) - 1.0).log10() + 0.0
}

/// Whether an Elo figure only marks the end of the scale.
pub fn is_unbounded(figure: f64) -> bool {
    figure.abs() >= elo(1.0) - 1e-6
}

/// How often each result occurred, from the worst to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counts {
    Games([u64; 3]),
    /// Colour-swapped pairs worth 0, ½, 1, 1½ and 2 points.
    Pairs([u64; 5]),
}

impl Counts {
    pub fn cells(&self) -> &[u64] {
        match self {
            Self::Games(cells) => cells,
            Self::Pairs(cells) => cells,
        }
    }

    /// Whether the results differ at all. If not, they say nothing of their own spread.
    pub fn vary(&self) -> bool {
        self.cells().iter().filter(|&&count| count > 0).count() > 1
    }

    #[doc(hidden)]
    pub fn games_each(&self) -> f64 {
        (self.cells().len() / 2) as f64
    }

    /// The number of results, and the mean and variance of their scores, with no cell padded.
    #[doc(hidden)]
    pub fn moments(&self) -> Option<(f64, f64, f64)> {
        let cells = self.cells();
        let (size, top) = (cells.iter().sum::<u64>() as f64, (cells.len() - 1) as f64);
        let expect = |of: &dyn Fn(f64) -> f64| -> f64 {
            cells
                .iter()
                .enumerate()
                .map(|(cell, &count)| count as f64 * of(cell as f64 / top))
                .sum::<f64>()
                / size
        };
        let mean = expect(&|value| value);
        (size > 0.0).then(|| (size, mean, expect(&|value| (value - mean).powi(2))))
    }

    #[doc(hidden)]
    pub fn sample(&self) -> Sample {
        let cells = self.cells();
        let padded = |count: u64| if count == 0 { EPSILON } else { count as f64 };
        let size: f64 = cells.iter().map(|&count| padded(count)).sum();
        let mut sample = Sample {
            size,
            games_each: self.games_each(),
            cells: cells.len(),
            shares: [0.0; 5],
            mean: 0.0,
            variance: 0.0,
        };
        for (share, &count) in sample.shares.iter_mut().zip(cells) {
            *share = padded(count) / size;
        }
        (sample.mean, sample.variance) = sample.moments(&sample.shares);
        sample
    }
}

impl FromStr for Counts {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const MOST: u64 = 1_000_000_000_000;
        let count = |word: &str| word.trim().parse().ok().filter(|&count| count <= MOST);
        let numbers: Option<Vec<u64>> =
            text.trim_matches(['[', ']']).split(',').map(count).collect();
        match numbers.as_deref() {
            Some(&[a, b, c]) => Ok(Self::Games([a, b, c])),
            Some(&[a, b, c, d, e]) => Ok(Self::Pairs([a, b, c, d, e])),
            _ => {
                Err("give losses,draws,wins, or five counts of pairs from worst to best".to_owned())
            }
        }
    }
}

/// Counts as a distribution over scores from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub size: f64,
    pub games_each: f64,
    pub cells: usize,
    /// Zero beyond `cells`.
    pub shares: [f64; 5],
    pub mean: f64,
    pub variance: f64,
}

impl Sample {
    pub fn value(&self, cell: usize) -> f64 {
        cell as f64 / (self.cells - 1) as f64
    }

    /// The mean and variance of the cells' values under `shares`.
    pub fn moments(&self, shares: &[f64; 5]) -> (f64, f64) {
        let expect = |of: &dyn Fn(f64) -> f64| -> f64 {
            (0..self.cells).map(|cell| shares[cell] * of(self.value(cell))).sum()
        };
        let mean = expect(&|value| value);
        (mean, expect(&|value| (value - mean).powi(2)))
    }

    pub fn deviation_per_game(&self) -> f64 {
        (self.games_each * self.variance).sqrt()
    }
}

/// Holds for a number of games that was fixed in advance.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Estimate {
    pub elo: f64,
    pub elo_low: f64,
    pub elo_high: f64,
    /// The likelihood of superiority.
    pub los: f64,
    pub nelo: f64,
}

/// Logistic Elo with its 95% interval, and normalized Elo.
pub fn estimate(counts: Counts) -> Estimate {
    let sample = counts.sample();
    let error = (sample.variance / sample.size).sqrt();
    Estimate {
        elo: elo(sample.mean),
        elo_low: elo(sample.mean - Z95 * error),
        elo_high: elo(sample.mean + Z95 * error),
        los: phi((sample.mean - 0.5) / error),
        nelo: NELO_SCALE * (sample.mean - 0.5) / sample.deviation_per_game(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, rows};

    #[test]
    fn estimates_match_fishtest() {
        for row in rows(include_str!("../../tests/fixtures/stats/elo.tsv"), '\t') {
            let found = estimate(row[0].parse().unwrap());
            let expected = |column: usize| row[column].parse().unwrap();
            assert_close(found.elo, expected(1), 1e-4);
            assert_close(found.elo_low, expected(2), 1e-4);
            assert_close(found.elo_high, expected(3), 1e-4);
            assert_close(found.los, expected(4), 1e-6);
            assert_close(found.nelo, expected(5), 1e-4);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_other_side_sees_the_mirror_image(mut cells in prop::array::uniform5(0..50u64)) {
            let ours = estimate(Counts::Pairs(cells));
            cells.reverse();
            let theirs = estimate(Counts::Pairs(cells));
            prop_assert!(ours.elo_low <= ours.elo && ours.elo <= ours.elo_high);
            prop_assert!((ours.elo_low + theirs.elo_high).abs() < 1e-6);
            prop_assert!((ours.los + theirs.los - 1.0).abs() < 1e-9);
        }
    }
}
