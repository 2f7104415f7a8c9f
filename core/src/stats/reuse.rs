//! The opening as the unit of evidence.
//!
//! Two engines differ by more in some openings than in others, so games from one opening tend to
//! agree. The design effect says how many of them it takes to tell as much as one from a new opening.

use super::Z95;
use super::elo::Counts;

/// The games so far from one opening.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cluster {
    pub games: u32,
    pub half_points: u32,
}

/// Sums over the openings of some games, from which their spread between openings follows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reuse {
    pub openings: u32,
    /// Games whose opening is not known. Each counts as an opening of its own.
    loose: u32,
    /// Each opening's games squared, its games times its half points, and its half points squared.
    products: [f64; 3],
    /// The couples of games that are the same, move for move.
    twins: f64,
}

impl Reuse {
    /// For `games` whose design effect is known, and nothing else.
    pub fn with_design_effect(effect: f64, games: f64) -> Self {
        Self { twins: (effect - 1.0).max(0.0) * games / 2.0, ..Self::default() }
    }

    /// Adds a game to its opening, if that is known. `copies` earlier games had the same moves.
    pub fn add(&mut self, opening: Option<&mut Cluster>, half_points: usize, copies: u32) {
        let products = |Cluster { games, half_points }| {
            let (games, points) = (f64::from(games), f64::from(half_points));
            [games * games, games * points, points * points]
        };
        let before = opening.as_deref().copied().unwrap_or_default();
        let after = Cluster {
            games: before.games.saturating_add(1),
            half_points: before.half_points.saturating_add(half_points as u32),
        };
        for ((sum, new), old) in self.products.iter_mut().zip(products(after)).zip(products(before))
        {
            *sum += new - old;
        }
        match opening {
            Some(opening) => {
                self.openings += u32::from(before.games == 0);
                *opening = after;
            }
            None => self.loose = self.loose.saturating_add(1),
        }
        self.twins += f64::from(copies);
    }

    /// The same games, seen from the other player.
    pub fn mirrored(self) -> Self {
        let [squares, mixed, point_squares] = self.products;
        let products = [squares, 2.0 * squares - mixed, 4.0 * (squares - mixed) + point_squares];
        Self { products, ..self }
    }

    /// Whether every game began from one position, so that nothing shows how openings differ.
    pub fn is_one_opening(&self) -> bool {
        self.openings == 1 && self.loose == 0
    }

    /// How the games with these `results` (losses, draws and wins) spread between their openings.
    /// `counts` are the same games as the interval takes them: singly, or in pairs.
    pub fn spread(&self, results: [u64; 3], counts: Counts) -> Spread {
        let [losses, draws, wins] = results.map(|count| count as f64);
        let (games, each) = (losses + draws + wins, counts.games_each());
        let [squares, mixed, point_squares] = self.products;
        let uses = (squares + f64::from(self.loose) * (each - 1.0)) / (games * each);
        let copies = 1.0 + 2.0 * self.twins / games.max(1.0);
        let unmeasured = Spread { uses: uses.max(1.0), copies, ratio: 1.0, freedom: None };
        let Some((size, _, variance)) =
            counts.moments().filter(|_| uses > 1.0 && !self.is_one_opening())
        else {
            return unmeasured;
        };
        let mean = (draws + 2.0 * wins) / games;
        let scatter = (point_squares - 2.0 * mean * mixed + mean * mean * squares) / 4.0;
        let by_opening = scatter / (games * games - squares);
        let ratio = if variance > 0.0 { by_opening * (size - 1.0) / variance } else { 1.0 };
        Spread { ratio, freedom: Some(games * games / squares - 1.0), ..unmeasured }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The results from one opening, averaged over the results. It is the design effect if they
    /// always agree.
    pub uses: f64,
    /// How often a game was played, averaged over the games.
    copies: f64,
    /// The variance of the score with openings as units, over that with results as units.
    ratio: f64,
    /// The degrees of freedom of `ratio`, if it was measured.
    freedom: Option<f64>,
}

impl Spread {
    /// Exactly 1 until an opening or a game comes twice. With a single opening it allows only for
    /// duplicates, and so holds for that opening alone.
    pub fn design_effect(&self) -> f64 {
        let measured = |freedom| self.ratio.max(self.copies) * (student_95(freedom) / Z95).powi(2);
        self.freedom.map_or(1.0, measured).min(self.uses).max(self.copies)
    }

    /// By what factor, at the very most, endless games from these openings could multiply the
    /// evidence. `None` unless the openings are sure to differ.
    pub fn room(&self) -> Option<f64> {
        // It is asked after every pair, so the limit is far out: Wilson and Hilferty's, at 3.5 σ.
        let ninth = 2.0 / (9.0 * self.freedom?);
        let least = self.ratio / (1.0 - ninth + 3.5 * ninth.sqrt()).powi(3);
        (least > 1.0).then(|| ((1.0 - 1.0 / self.uses) / (1.0 - 1.0 / least)).max(1.0))
    }
}

/// The two-sided 95% point of Student's t, by its series, with a last term that fits one degree of
/// freedom. An SPRT needs it after every pair, and inverting the distribution is far slower.
fn student_95(freedom: f64) -> f64 {
    [2.996, 2.556, 2.822, 2.372].into_iter().fold(0.0, |sum, term| (sum + term) / freedom) + Z95
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, StudentsT};

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_series_follows_students_t() {
        for freedom in [1.0, 2.0, 3.0, 5.0, 19.0, 200.0] {
            let exact = StudentsT::new(0.0, 1.0, freedom).unwrap().inverse_cdf(0.975);
            assert_close(student_95(freedom) / exact, 1.0, 0.015);
        }
    }
}
