//! Which pairing's next games would tell the most about a pool's ratings.

use nalgebra::{DMatrix, DVector};

use super::elo::score;
use super::pool::{Fit, Meeting};
use super::tally::Pairing;
use crate::game::PlayerId;

pub struct Candidate {
    pub a: PlayerId,
    pub b: PlayerId,
    pub results: Pairing,
    /// Pairs that are under way.
    pub pairs_to_come: u64,
}

/// Chooses greedily, to shrink the sum of the ratings' variances (an A-optimal design).
pub struct Design {
    /// The two players, and the information in one more pair of their games.
    candidates: Vec<(PlayerId, PlayerId, f64)>,
    covariance: DMatrix<f64>,
}

impl Design {
    /// `None` if the candidates do not connect the players.
    pub fn new(players: usize, candidates: Vec<Candidate>) -> Option<Self> {
        // A fraction of a draw in each pairing keeps perfect scores and new players finite.
        let weight = players as u64;
        let padded = |candidate: &Candidate| {
            let mut games =
                candidate.results.games.map(|results| results.map(|count| count * weight));
            games[0][1] += 1;
            Pairing { games, ..Pairing::default() }
        };
        let padded: Vec<Pairing> = candidates.iter().map(padded).collect();
        let meetings: Vec<Meeting> = (candidates.iter().zip(&padded))
            .map(|(candidate, games)| Meeting::new(candidate.a, candidate.b, games))
            .collect();
        let ratings = Fit::solve(players, &meetings, &[], false)?.ratings();

        // The constant pins the mean, and cancels in every difference.
        let mut information = DMatrix::from_element(players, players, 1.0 / players as f64);
        let candidates = candidates.iter().map(|&Candidate { a, b, results, pairs_to_come }| {
            let expected = score(ratings[a].0 - ratings[b].0);
            let per_game = expected * (1.0 - expected);
            let games = (results.total() + 2 * pairs_to_come) as f64 + 1.0 / weight as f64;
            for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                information[(row, column)] += sign * games * per_game;
            }
            (a, b, 2.0 * per_game)
        });
        let candidates = candidates.collect();
        Some(Self { candidates, covariance: information.cholesky()?.inverse() })
    }

    /// Picks among the candidates that are `open`, and counts the pair as played.
    pub fn choose(&mut self, open: impl Fn(usize) -> bool) -> Option<usize> {
        let gain = |place: usize| {
            let (shift, scale) = self.effect(place);
            scale * shift.norm_squared()
        };
        let gains = (0..self.candidates.len())
            .filter(|&place| open(place))
            .map(|place| (gain(place), place));
        let (_, best) = gains.max_by(|x, y| x.0.total_cmp(&y.0))?;
        let (shift, scale) = self.effect(best);
        self.covariance.ger(-scale, &shift, &shift, 1.0);
        Some(best)
    }

    /// One more pair takes `scale · shift · shiftᵀ` off the covariance (Sherman and Morrison).
    fn effect(&self, place: usize) -> (DVector<f64>, f64) {
        let (a, b, information) = self.candidates[place];
        let shift = self.covariance.column(a) - self.covariance.column(b);
        let scale = information / (1.0 + information * (shift[a] - shift[b]));
        (shift, scale)
    }
}
