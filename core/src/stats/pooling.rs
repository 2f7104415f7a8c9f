//! Joining the games of two players from many runs, of which only the sums are kept.
//!
//! Runs that share a book may share openings. The sums cannot show how far such games agree, so
//! they are taken to agree wholly, as they do at fixed nodes.

use serde::{Deserialize, Serialize};

use super::reuse::Reuse;
use super::tally::Pairing;

/// Which openings a pairing played, by the hashes of their moves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Openings {
    count: u64,
    /// The lowest hashes, in order. Two runs keep the same ones of the openings that they share.
    sample: Vec<u32>,
}

/// One run's part of a pairing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Share {
    games: [[u64; 3]; 2],
    pairs: [[u64; 3]; 3],
    design_effect: f64,
    openings: Openings,
}

impl Openings {
    /// It keeps `most` of the hashes.
    pub fn new(mut hashes: Vec<u32>, most: usize) -> Self {
        hashes.sort_unstable();
        hashes.dedup();
        Self { count: hashes.len() as u64, sample: hashes.into_iter().take(most).collect() }
    }

    /// The hash up to which the sample has every opening.
    fn reach(&self) -> u32 {
        let is_whole = self.count == self.sample.len() as u64;
        self.sample.last().copied().filter(|_| !is_whole).unwrap_or(u32::MAX)
    }

    /// How many both hold: exactly for few, or for all or none of the smaller set.
    fn shared_with(&self, other: &Self) -> f64 {
        let [smaller, larger] =
            if self.count <= other.count { [self, other] } else { [other, self] };
        let known =
            &smaller.sample[..smaller.sample.partition_point(|&hash| hash <= larger.reach())];
        let shared = known.iter().filter(|hash| larger.sample.binary_search(hash).is_ok()).count();
        smaller.count as f64 * shared as f64 / known.len().max(1) as f64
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
            share.openings.shared_with(&other.openings) * deviation(share) * deviation(other)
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

    /// Of the 100 openings from `first` on.
    fn share(first: u64, most: usize) -> Share {
        let hashes = (first..first + 100).map(|number| crate::random::mix(number) as u32);
        Share::new(&pairing(0), Openings::new(hashes.collect(), most))
    }

    #[test]
    fn a_flipped_share_is_the_other_players() {
        let flipped = share(1, 100).flipped();
        assert_eq!((flipped.games, flipped.pairs), (pairing(1).games, pairing(1).pairs));
    }

    #[test]
    fn a_run_played_twice_counts_once_and_new_openings_count_in_full() {
        for (first, most, effect, error) in
            [(1, 10, 2.0, 1e-9), (101, 10, 1.0, 1e-9), (91, 100, 1.1, 1e-9), (51, 50, 1.5, 0.15)]
        {
            let all = join(&[share(1, most), share(first, most)]);
            assert_eq!(all.total(), 400);
            assert_close(all.design_effect(), effect, error);
        }
    }
}
