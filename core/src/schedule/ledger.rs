//! The pairs of games between two players: which are missing, and which may be counted.
//!
//! Short games finish first, so results in the order of arrival are a biased sample. A pair is
//! settled only when every pair before it is.

use std::collections::BTreeMap;

use super::{Fixture, Job};
use crate::game::{PlayerId, Summary};

/// One game of a pair, seen from the first player.
#[derive(Clone, Copy, Debug)]
pub struct Half {
    pub id: u64,
    pub half_points: usize,
    pub fingerprint: i64,
}

pub struct Ledger {
    pub a: PlayerId,
    pub b: PlayerId,
    /// Its place among the run's pairings, and their number: rounds interleave their pairs.
    place: u64,
    pairings: u64,
    pub played: u64,
    settled: u64,
    /// The first round, from 0, that has not been handed out or passed over.
    next_round: u64,
    unsettled: BTreeMap<u64, [Option<Half>; 2]>,
}

impl Ledger {
    pub fn new((a, b): (PlayerId, PlayerId), place: usize, pairings: usize) -> Self {
        let (place, pairings) = (place as u64, pairings as u64);
        Self {
            a,
            b,
            place,
            pairings,
            played: 0,
            settled: 0,
            next_round: 0,
            unsettled: BTreeMap::new(),
        }
    }

    /// Which of `pairings` ledgers a game belongs in.
    pub fn place_of(game: &Summary, pairings: usize) -> Option<usize> {
        (game.id.checked_sub(1)? / 2).checked_rem(pairings as u64).map(|place| place as usize)
    }

    pub fn record(&mut self, game: &Summary) {
        let (Some(index), Some(half_points)) = (game.id.checked_sub(1), game.half_points(self.a))
        else {
            return;
        };
        let round = index / 2 / self.pairings;
        if round >= self.settled {
            let half = Half { id: game.id, half_points, fingerprint: game.fingerprint };
            let old = self.unsettled.entry(round).or_default()[index as usize % 2].replace(half);
            self.played += u64::from(old.is_none());
        }
    }

    /// The next pair in scheduled order, if it is complete, with its round from 0.
    pub fn settle(&mut self) -> Option<(u64, [Half; 2])> {
        let [Some(first), Some(second)] = *self.unsettled.get(&self.settled)? else { return None };
        self.unsettled.remove(&self.settled);
        self.settled += 1;
        Some((self.settled - 1, [first, second]))
    }

    pub fn settled(&self) -> u64 {
        self.settled
    }

    /// The rounds that are played or under way.
    pub fn rounds_begun(&self) -> u64 {
        let recorded = self.unsettled.last_key_value().map_or(0, |(round, _)| round + 1);
        self.next_round.max(self.settled).max(recorded)
    }

    /// The first round that still has a game to hand out, within `games` games.
    pub fn next_round(&mut self, games: u64) -> Option<u64> {
        self.next_round = self.next_round.max(self.settled);
        while 2 * self.next_round < games {
            if self.missing(self.next_round, games).next().is_some() {
                return Some(self.next_round);
            }
            self.next_round += 1;
        }
        None
    }

    pub fn take_job(&mut self, games: u64) -> Option<Job> {
        let round = self.next_round(games)?;
        self.next_round += 1;
        let pair = round * self.pairings + self.place;
        let fixture = |half: usize| {
            let (black, white) = [(self.a, self.b), (self.b, self.a)][half];
            Fixture { id: 2 * pair + half as u64 + 1, black, white }
        };
        let games = self.missing(round, games).map(fixture).collect();
        Some(Job {
            pair: Some(pair + 1),
            round: round + 1,
            opening: round,
            games,
            options: Vec::new(),
        })
    }

    fn missing(&self, round: u64, games: u64) -> impl Iterator<Item = usize> + use<> {
        let halves = self.unsettled.get(&round).copied().unwrap_or_default();
        (0..2).filter(move |&half| halves[half].is_none() && 2 * round + (half as u64) < games)
    }

    pub fn unsettled_games(&self) -> impl Iterator<Item = u64> {
        self.unsettled.values().flatten().flatten().map(|half| half.id)
    }
}
