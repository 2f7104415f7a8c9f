//! One pairing's games, split into a few rows, and whether those differ by more than chance.
//!
//! The opening is the unit of evidence. Its games may fall into several rows, so the test is
//! Cochran's Q with the rows' covariance measured between openings.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::gamma::gamma_ur;

use super::elo::Counts;
use super::interval::Measured;

pub const MOST_ROWS: usize = 4;
/// The chance that a report on equal engines claims any difference, or misses in any interval.
pub const FALSE_ALARM: f64 = 0.05;
/// Fewer openings say too little about their own spread. Each then counts as one game, and the row
/// takes no part in the test.
const FEWEST_OPENINGS: usize = 15;
/// However level the pairs are, a row is not taken to tell more than this many times its games.
const MOST_GAIN_FROM_PAIRS: f64 = 4.0;

/// One opening's games and points in each row.
type Unit = [[f32; 2]; MOST_ROWS];

#[derive(Default)]
pub struct Split {
    /// Losses, draws and wins.
    pub results: [[u64; 3]; MOST_ROWS],
    units: Vec<Unit>,
    last_opening: Option<u32>,
}

impl Split {
    /// The games of one opening must come together.
    pub fn add(&mut self, opening: u32, row: usize, half_points: usize) {
        if self.last_opening.replace(opening) != Some(opening) {
            self.units.push(Unit::default());
        }
        if let Some([games, points]) = self.units.last_mut().map(|unit| &mut unit[row]) {
            *games += 1.0;
            *points += half_points as f32 / 2.0;
        }
        self.results[row][half_points] += 1;
    }

    /// The rows that have games.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..MOST_ROWS).filter(|&row| self.results[row] != [0; 3])
    }

    /// Whether it has two rows or more, and openings enough to say anything.
    pub fn is_telling(&self) -> bool {
        self.rows().count() > 1 && self.units.len() >= FEWEST_OPENINGS
    }

    fn totals(&self, row: usize) -> [f64; 2] {
        let [losses, draws, wins] = self.results[row].map(|count| count as f64);
        [losses + draws + wins, wins + draws / 2.0]
    }

    fn openings(&self, row: usize) -> usize {
        self.units.iter().filter(|unit| unit[row][0] > 0.0).count()
    }

    pub fn measured(&self, row: usize) -> Option<Measured> {
        let (counts, openings) = (Counts::Games(self.results[row]), self.openings(row));
        let (games, score, variance) = counts.moments()?;
        let squares = self.units.iter().map(|unit| residual(unit[row], score).powi(2));
        let effect = if openings < FEWEST_OPENINGS || variance <= 0.0 {
            games / openings as f64
        } else {
            // Two are taken off, as Student's t would.
            let between = squares.sum::<f64>() * openings as f64 / (openings - 3) as f64;
            (between / (games * variance)).max(1.0 / MOST_GAIN_FROM_PAIRS)
        };
        Measured::new(counts, effect)
    }

    /// The chance of rows this far apart, if the score were the same in all.
    pub fn p_value(&self) -> Option<f64> {
        let rows: Vec<usize> =
            self.rows().filter(|&row| self.openings(row) >= FEWEST_OPENINGS).collect();
        let freedom = rows.len().checked_sub(1).filter(|&freedom| freedom > 0)?;
        let total = |at: usize| rows.iter().map(|&row| self.totals(row)[at]).sum::<f64>();
        let (games, score) = (total(0), total(1) / total(0));
        let shares: Vec<f64> = rows.iter().map(|&row| self.totals(row)[0] / games).collect();
        // The last row follows from the others.
        let (mut sums, mut covariance) =
            (DVector::zeros(freedom), DMatrix::zeros(freedom, freedom));
        for unit in &self.units {
            let all: f64 = rows.iter().map(|&row| residual(unit[row], score)).sum();
            let mut apart = [0.0; MOST_ROWS];
            for at in 0..freedom {
                apart[at] = residual(unit[rows[at]], score) - shares[at] * all;
                sums[at] += apart[at];
                (0..=at).for_each(|other| covariance[(at, other)] += apart[at] * apart[other]);
            }
        }
        covariance += DMatrix::<f64>::identity(freedom, freedom) * 1e-9;
        let q: f64 = sums.dot(&covariance.cholesky()?.solve(&sums));
        Some(gamma_ur(freedom as f64 / 2.0, q.max(1e-12) / 2.0))
    }
}

fn residual([games, points]: [f32; 2], score: f64) -> f64 {
    f64::from(points) - score * f64::from(games)
}

/// The standard errors at which this many intervals hold together 95 times in 100 (Bonferroni).
pub fn z_for(intervals: usize) -> f64 {
    Normal::standard().inverse_cdf(1.0 - FALSE_ALARM / 2.0 / intervals.max(1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::stats::phi;

    /// Openings of four kinds, each played `uses` times with either colour. Some favour a colour
    /// and some an engine. In the last kind the first engine is `lead` standard deviations ahead.
    fn split(seed: u64, openings: u32, uses: usize, lead: f64, by_chance: bool) -> Split {
        let (mut random, mut split) = (Random::new(seed), Split::default());
        for opening in 0..openings {
            let kind = [0, 0, 0, 0, 0, 1, 1, 2, 2, 3][opening as usize % 10];
            let (color, taste) = (0.2 + 0.7 * random.normal(), 0.5 * random.normal());
            for game in 0..2 * uses {
                let edge = taste + f64::from(kind == 3) * lead + color * [1.0, -1.0][game % 2];
                let half_points = 2 * usize::from(random.normal() < edge);
                let row = if by_chance { (3.0 * phi(random.normal())) as usize } else { kind };
                split.add(opening, row, half_points);
            }
        }
        split
    }

    #[test]
    fn equal_engines_seldom_differ_and_the_intervals_hold_together() {
        for (openings, uses, by_chance) in
            [(50, 1, false), (500, 1, false), (100, 10, false), (50, 1, true), (100, 10, true)]
        {
            let (mut claims, mut misses) = (0, 0);
            for seed in 0..1000 {
                let split = split(seed, openings, uses, 0.0, by_chance);
                claims += usize::from(split.p_value().is_some_and(|p| p < FALSE_ALARM));
                let z = z_for(split.rows().count());
                let ends = |row| split.measured(row).unwrap().interval(z);
                misses += usize::from(split.rows().map(ends).any(|[lo, hi]| lo > 0.5 || hi < 0.5));
            }
            println!("{openings} × {uses}: {claims} claims and {misses} misses in 1,000");
            assert!(claims <= 60 && misses <= 60, "{openings} × {uses}: {claims}, {misses}");
        }
    }

    #[test]
    fn a_lead_in_one_kind_of_game_is_found() {
        let found = |seed| split(seed, 2000, 1, 0.5, false).p_value().unwrap() < FALSE_ALARM;
        assert!((0..50).filter(|&seed| found(seed)).count() >= 45);
    }
}
