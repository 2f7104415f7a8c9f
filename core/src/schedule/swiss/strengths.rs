//! Draws the players' strengths, given what was believed before a stage and the games so far.
//!
//! A few games leave the strengths far from normal and far from independent, and a perfect score
//! has no best fit at all. So they are sampled, by Metropolis's method, and not fitted.

use super::crosstable::{BoardResult, Crosstable};
use super::simulate::{Model, normal, odds};
use crate::random::Random;

/// The largest spread of a step, in Elo: about twice what a few games leave open.
const LONGEST_STEP: f64 = 500.0;

pub struct Strengths<'a> {
    model: &'a Model,
    /// For each seed: each opponent, what its colour multiplies its own odds by, and its score.
    games: Vec<Vec<(usize, f64, f64)>>,
    elo: Vec<f64>,
    odds: Vec<f64>,
}

impl<'a> Strengths<'a> {
    /// The model's ratings are by seed.
    pub fn new(model: &'a Model, table: &Crosstable) -> Self {
        let (mut games, sente) = (vec![Vec::new(); table.players], odds(model.sente_advantage));
        for board in table.rounds.iter().flatten() {
            let BoardResult::Played(result) = board.verdict else { continue };
            for ((color, seed, opponent), edge) in
                board.sides().into_iter().zip([sente, 1.0 / sente])
            {
                games[seed].push((opponent, edge, result.half_points(color) as f64 / 2.0));
            }
        }
        let elo: Vec<f64> = model.ratings.iter().map(|rating| rating.0).collect();
        Self { model, games, odds: elo.iter().copied().map(odds).collect(), elo }
    }

    /// Black's expected score, at the strengths last drawn.
    pub fn expected(&self, black: usize, white: usize, sente_odds: f64) -> f64 {
        let own = self.odds[black] * sente_odds;
        own / (own + self.odds[white])
    }

    /// Offers each player a step, `sweeps` times over.
    pub fn stir(&mut self, sweeps: usize, random: &mut Random) {
        for seed in (0..sweeps).flat_map(|_| 0..self.games.len()) {
            let (mean, error) = self.model.ratings[seed];
            if error == 0.0 {
                continue;
            }
            let (old, step) = (self.elo[seed], LONGEST_STEP.min(2.0 * error) * normal(random));
            let (new, factor) = (old + step, odds(step));
            let mut gain = ((old - mean).powi(2) - (new - mean).powi(2)) / (2.0 * error * error);
            // A game's likelihood is x^score / (1 + x), where x is the odds of winning it.
            let (mut score, mut denominators) = (0.0, 1.0);
            for &(opponent, edge, points) in &self.games[seed] {
                let x = self.odds[seed] * edge / self.odds[opponent];
                score += points;
                denominators *= (1.0 + x) / (1.0 + x * factor);
                if !(1e-100..1e100).contains(&denominators) {
                    gain += std::mem::replace(&mut denominators, 1.0).ln();
                }
            }
            gain += score * factor.ln() + denominators.ln();
            if random.fraction() < gain.exp() {
                (self.elo[seed], self.odds[seed]) = (new, self.odds[seed] * factor);
            }
        }
    }
}
