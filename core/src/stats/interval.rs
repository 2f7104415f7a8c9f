//! The interval of a score, which holds for few games and for reused openings.
//!
//! It is Wilson's, for as many coin tosses as would tell what the results tell. Its ends in Elo,
//! its ends as a win rate and its LOS all come from one test, so they cannot disagree.

use super::elo::Counts;
use super::phi;

/// The sum of squared deviations at which results are trusted by half to show their own spread.
const HALF_TRUSTED: f64 = 4.0;

/// A score, and how much is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub score: f64,
    /// The number of independent wins and losses that would tell as much.
    pub tosses: f64,
    /// The continuity correction, in tosses.
    slack: f64,
}

impl Measured {
    /// `design_effect` is how many of the results it takes to tell as much as one independent
    /// result: 1 unless openings were reused. `None` without results.
    pub fn new(counts: Counts, design_effect: f64) -> Option<Self> {
        let (size, score, variance) = counts.moments()?;
        let size = size / design_effect;
        // A few results can agree by chance, so their spread is drawn towards that of a coin.
        let doubt = 0.5 / (1.0 + (size * variance / HALF_TRUSTED).powi(2));
        let tosses = size * (size * score * (1.0 - score) + doubt) / (size * variance + doubt);
        Some(Self { score, tosses, slack: doubt / counts.games_each() })
    }

    /// The score's interval at `z` standard errors: [`super::Z95`] for 95%. An end is 0 or 1 only
    /// if the score is.
    pub fn interval(&self, z: f64) -> [f64; 2] {
        let low = |score: f64| {
            let wins = (score * self.tosses - self.slack).max(0.0);
            let spread = z * (wins * (self.tosses - wins) / self.tosses + z * z / 4.0).sqrt();
            // Wilson's lower end, in the form that does not cancel near zero.
            let low = wins * wins / self.tosses / (wins + z * z / 2.0 + spread);
            if score > 0.0 { low.max(score * 1e-3) } else { 0.0 }
        };
        [low(self.score), 1.0 - low(1.0 - self.score)]
    }

    /// Infinite after a perfect score.
    pub fn elo(&self) -> f64 {
        in_elo(self.score)
    }

    /// The same interval in Elo. After a perfect score, one end is infinite.
    pub fn elo_interval(&self, z: f64) -> [f64; 2] {
        self.interval(z).map(in_elo)
    }

    /// The likelihood of superiority. It is above 97.5% just when the 95% interval is above ½.
    pub fn los(&self) -> f64 {
        let lead = (self.score - 0.5) * self.tosses;
        phi((lead.abs() - self.slack).max(0.0).copysign(lead) / (0.5 * self.tosses.sqrt()))
    }
}

fn in_elo(score: f64) -> f64 {
    400.0 * (score / (1.0 - score)).log10()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use statrs::function::factorial::ln_factorial;

    use super::*;
    use crate::stats::Z95;
    use crate::stats::binomial::wilson;
    use crate::stats::elo::{estimate, score};
    use crate::testing::assert_close;

    /// The chances of a loss, a draw and a win, with as many of the draws as the score allows.
    fn chances(elo: f64, draws: f64) -> [f64; 3] {
        let draws = draws.min(1.98 * (1.0 - score(elo)));
        [1.0 - score(elo) - draws / 2.0, draws, score(elo) - draws / 2.0]
    }

    fn of_pairs(game: [f64; 3]) -> Vec<f64> {
        let mut pair = vec![0.0; 5];
        (0..9).for_each(|both| pair[both / 3 + both % 3] += game[both / 3] * game[both % 3]);
        pair
    }

    /// Every way to put `size` results into `cells` cells.
    fn outcomes(size: u64, cells: usize) -> Vec<Vec<u64>> {
        if cells == 1 {
            return vec![vec![size]];
        }
        let with = |last| {
            outcomes(size - last, cells - 1)
                .into_iter()
                .map(move |rest| [rest, vec![last]].concat())
        };
        (0..=size).flat_map(with).collect()
    }

    /// The least and the mean coverage, summed exactly over every outcome of `games` games.
    fn coverage(games: u64, paired: bool, elo_step: usize) -> (f64, f64) {
        let size = if paired { games / 2 } else { games };
        let outcomes: Vec<_> = (outcomes(size, if paired { 5 } else { 3 }).into_iter())
            .map(|cells| {
                let counts = match cells[..].try_into() {
                    Ok(pairs) => Counts::Pairs(pairs),
                    Err(_) => Counts::Games(cells[..].try_into().unwrap()),
                };
                let ways = ln_factorial(size) - cells.iter().map(|&n| ln_factorial(n)).sum::<f64>();
                (cells, ways, Measured::new(counts, 1.0).unwrap().elo_interval(Z95))
            })
            .collect();
        let mut found = Vec::new();
        for elo in (0..=400).step_by(elo_step).map(f64::from) {
            for draws in [1e-9, 0.02, 0.3, 0.8] {
                let game = chances(elo, draws);
                let each = if paired { of_pairs(game) } else { game.to_vec() };
                let logs: Vec<f64> = each.into_iter().map(f64::ln).collect();
                let covering =
                    outcomes.iter().filter(|(.., [low, high])| *low <= elo && elo <= *high);
                let chance = |(cells, ways, _): &(Vec<u64>, f64, _)| {
                    (ways + cells.iter().zip(&logs).map(|(&n, log)| n as f64 * log).sum::<f64>())
                        .exp()
                };
                found.push(covering.map(chance).sum());
            }
        }
        (found.iter().copied().fold(1.0, f64::min), found.iter().sum::<f64>() / found.len() as f64)
    }

    #[test]
    fn intervals_cover_after_few_games() {
        for games in [4, 6, 8, 10, 20] {
            for paired in [false, true] {
                let (least, _) = coverage(games, paired, 20);
                assert!(least >= 0.93, "{least} after {games} games");
            }
        }
    }

    /// Prints a table in docs/measurements.md.
    #[test]
    #[ignore = "run it optimised, with bench/simulate"]
    fn slow_intervals_cover_from_4_to_100_games() {
        println!("| Games | In pairs: least | Mean | Single games: least | Mean |");
        for (from, to) in [(4, 10), (11, 30), (31, 100)] {
            print!("| {from} to {to} |");
            for paired in [true, false] {
                let lengths = (from..=to).filter(|games| !paired || games % 2 == 0);
                let found: Vec<_> = lengths.map(|games| coverage(games, paired, 10)).collect();
                let least = found.iter().map(|found| found.0).fold(1.0, f64::min);
                let mean = found.iter().map(|found| found.1).sum::<f64>() / found.len() as f64;
                print!(" {:.1}% | {:.1}% |", 100.0 * least, 100.0 * mean);
                assert!(least >= 0.93);
            }
            println!();
        }
    }

    #[test]
    fn from_a_thousand_games_the_width_is_fishtests() {
        for games in [1000.0, 3000.0, 1e6] {
            for (elo, draws) in [0.0, 30.0, 100.0, 400.0]
                .into_iter()
                .flat_map(|elo| [0.0, 0.04, 0.5, 0.9].map(|draws| (elo, draws)))
            {
                let game = chances(elo, draws);
                let pairs =
                    std::array::from_fn(|cell| (of_pairs(game)[cell] * games / 2.0).round() as u64);
                for counts in
                    [Counts::Pairs(pairs), Counts::Games(game.map(|p| (p * games).round() as u64))]
                {
                    let [low, high] = Measured::new(counts, 1.0).unwrap().elo_interval(Z95);
                    let theirs = estimate(counts);
                    assert_close((high - low) / (theirs.elo_high - theirs.elo_low), 1.0, 0.02);
                }
            }
        }
    }

    #[test]
    fn many_wins_and_losses_get_wilsons_interval() {
        let [low, high] = Measured::new(Counts::Games([420, 0, 580]), 1.0).unwrap().interval(Z95);
        assert_close(low, wilson(580.0, 1000.0).0, 1e-6);
        assert_close(high, wilson(580.0, 1000.0).1, 1e-6);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn the_interval_holds_the_score_and_agrees_with_the_los(
            cells in prop::array::uniform5(prop_oneof![Just(0u64), 0..4u64, 0..1000u64]),
            design_effect in prop_oneof![Just(1.0), 1.0..50.0f64],
        ) {
            let Some(found) = Measured::new(Counts::Pairs(cells), design_effect) else { return Ok(()) };
            let ([low, high], elo) = (found.interval(Z95), found.elo_interval(Z95));
            prop_assert!(low <= found.score && found.score <= high && low < high);
            prop_assert_eq!((low > 0.5, high < 0.5), (found.los() > 0.975, found.los() < 0.025));
            prop_assert_eq!(elo.map(f64::is_finite), [found.score > 0.0, found.score < 1.0]);
        }
    }
}
