//! The settled pairs of a whole pool, and the ratings that they give.

use super::evidence::FEWEST_PAIRS_FOR_AN_ERROR;
use super::ledger::{Half, Ledger};
use crate::experiment::Experiment;
use crate::game::{GameResult, PlayerId, Summary};
use crate::stats::pool::{self, Rating};
use crate::stats::tally::Tally;

pub struct PoolTally {
    tally: Tally,
    /// Version 1 knew nothing of the openings.
    book_size: Option<u64>,
    /// Each player's.
    pub games: Vec<u64>,
}

impl PoolTally {
    pub fn new(experiment: &Experiment) -> Self {
        Self {
            tally: Tally::default(),
            book_size: (experiment.version > 1).then_some(experiment.book.size.max(1) as u64),
            games: vec![0; experiment.engines.len()],
        }
    }

    pub fn add(&mut self, &Ledger { a, b, .. }: &Ledger, round: u64, pair: [Half; 2]) {
        use GameResult::{Black, Draw, White};
        [a, b].into_iter().for_each(|player| self.games[player] += 2);
        let seats = [(a, b, [White, Draw, Black]), (b, a, [Black, Draw, White])];
        for (half, (black, white, results)) in pair.into_iter().zip(seats) {
            let game = Summary::bare(half.id, black, white, Some(results[half.half_points]));
            let Some(size) = self.book_size else {
                self.tally.add(black, white, results[half.half_points], Some(round));
                continue;
            };
            let opening = Some((round % size) as u32);
            self.tally.add_game(&Summary {
                pair: Some(round),
                opening,
                fingerprint: half.fingerprint,
                ..game
            });
        }
    }

    pub fn ratings(&self) -> Vec<Rating> {
        pool::rate(self.games.len(), &self.tally, &pool::Options::default()).players
    }

    /// Whether a run may stop on the player's error. One opening shows nothing of how openings differ.
    pub fn can_judge(&self, player: PlayerId) -> bool {
        self.games[player] >= 2 * FEWEST_PAIRS_FOR_AN_ERROR && self.book_size != Some(1)
    }

    pub fn largest_error(
        &self,
        mut players: impl Iterator<Item = PlayerId> + Clone,
    ) -> Option<f64> {
        let ratings =
            players.clone().all(|player| self.can_judge(player)).then(|| self.ratings())?;
        players.try_fold(0.0, |largest: f64, player| match ratings[player] {
            Rating::Rated { error, group: 0, .. } => Some(largest.max(error)),
            _ => None,
        })
    }
}
