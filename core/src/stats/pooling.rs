//! Joining the games of two players from many runs, of which only the sums are kept.
//!
//! Runs that share a book may share openings. The sums cannot show how far such games agree, so
//! they are taken to agree wholly, as they do at fixed nodes.

use serde::{Deserialize, Serialize};

use super::reuse::Reuse;
use super::tally::Pairing;

/// Which openings a pairing played: the first `count` of a book, in some order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Openings {
    /// Books of one size are taken for one book.
    pub book_size: u64,
    /// The seed of their order, or `None` for the book's own.
    pub shuffle: Option<u64>,
    pub count: u64,
}

/// One run's part of a pairing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Share {
    games: [[u64; 3]; 2],
    pairs: [[u64; 3]; 3],
    design_effect: f64,
    openings: Openings,
}

impl Openings {
    /// How many both are expected to hold.
    fn shared_with(self, other: Self) -> f64 {
        match (self.book_size == other.book_size, self.shuffle == other.shuffle) {
            (false, _) => 0.0,
            (true, true) => self.count.min(other.count) as f64,
            (true, false) => self.count as f64 * other.count as f64 / self.book_size.max(1) as f64,
        }
    }
}

impl Share {
    pub fn new(pairing: &Pairing, openings: Openings) -> Self {
        Self {
            games: pairing.games,
            pairs: pairing.pairs,
            design_effect: pairing.design_effect(),
            openings,
        }
    }

    pub fn games(&self) -> u64 {
        self.games.as_flattened().iter().sum()
    }

    /// As the other player sees it.
    pub fn flipped(self) -> Self {
        use std::array::from_fn;
        Self {
            games: from_fn(|color| from_fn(|result| self.games[1 - color][2 - result])),
            pairs: from_fn(|as_black| from_fn(|as_white| self.pairs[2 - as_white][2 - as_black])),
            ..self
        }
    }
}

pub fn join(shares: &[Share]) -> Pairing {
    let (mut all, mut variance) = (Pairing::default(), 0.0);
    for (at, share) in shares.iter().enumerate() {
        let sums = all.games.as_flattened_mut().iter_mut().chain(all.pairs.as_flattened_mut());
        sums.zip(share.games.as_flattened().iter().chain(share.pairs.as_flattened()))
            .for_each(|(sum, more)| *sum += more);
        // In units of one game's variance: its own, then twice its covariance with each earlier run.
        let own = |share: &Share| share.games() as f64 * share.design_effect;
        let deviation = |share: &Share| (own(share) / share.openings.count.max(1) as f64).sqrt();
        let covariance = |other: &Share| {
            share.openings.shared_with(other.openings) * deviation(share) * deviation(other)
        };
        variance += own(share) + 2.0 * shares[..at].iter().map(covariance).sum::<f64>();
    }
    let games = all.total() as f64;
    all.reuse = Reuse::with_design_effect(variance / games.max(1.0), games);
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::GameResult::{self, Black, Draw, White};
    use crate::stats::tally::Tally;
    use crate::testing::assert_close;

    const RESULTS: [[GameResult; 2]; 4] =
        [[Black, White], [Black, Draw], [White, White], [Draw, Black]];

    /// 100 pairs, seen from player 0, who is `first` or its opponent.
    fn pairing(first: usize) -> Pairing {
        let mut tally = Tally::default();
        for (pair, [one, other]) in (0..100).zip(RESULTS.into_iter().cycle()) {
            tally.add(first, 1 - first, one, Some(pair));
            tally.add(1 - first, first, other, Some(pair));
        }
        tally.pairings[&(0, 1)]
    }

    fn share(book_size: u64, seed: u64) -> Share {
        Share::new(&pairing(0), Openings { book_size, shuffle: Some(seed), count: 100 })
    }

    #[test]
    fn a_flipped_share_is_the_other_players() {
        let flipped = share(1000, 1).flipped();
        assert_eq!((flipped.games, flipped.pairs), (pairing(1).games, pairing(1).pairs));
    }

    #[test]
    fn a_run_played_twice_counts_once_and_new_openings_count_in_full() {
        for (other, effect) in [(share(1000, 1), 2.0), (share(1000, 2), 1.1), (share(999, 1), 1.0)]
        {
            let all = join(&[share(1000, 1), other]);
            assert_eq!(all.total(), 400);
            assert_close(all.design_effect(), effect, 1e-9);
        }
    }
}
