//! The pairs of games between two players: which are missing, and which may be counted.
//!
//! Short games finish first, so results in the order of arrival are a biased sample. A pair is
//! settled only when every pair before it is.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Fixture, Job};
use crate::experiment::MOST_IDS_BEFORE_GROWTH;
use crate::game::{PlayerId, Summary};

/// One game of a pair, seen from the first player.
#[derive(Clone, Copy, Debug)]
pub struct Half {
    pub id: u64,
    pub half_points: usize,
    pub fingerprint: i64,
}

/// A grown run gives each pairing a block of this many pairs, for those that rounds cannot number.
const BLOCK: u64 = MOST_IDS_BEFORE_GROWTH / 2;

/// How one pairing's pairs are numbered. Rounds interleave the pairs of the founders' `pairings`.
#[derive(Clone, Copy)]
pub struct Numbering {
    pub place: u64,
    pub pairings: u64,
    pub has_grown: bool,
}

impl Numbering {
    pub const ONLY_PAIRING: Self = Self { place: 0, pairings: 1, has_grown: false };

    fn pair(self, round: u64) -> u64 {
        let interleaved = round * self.pairings + self.place;
        if self.has_grown && (self.place >= self.pairings || interleaved >= BLOCK) {
            (self.place + 1) * BLOCK + round
        } else {
            interleaved
        }
    }

    fn round(self, pair: u64) -> u64 {
        if self.has_grown && pair >= BLOCK { pair % BLOCK } else { pair / self.pairings.max(1) }
    }
}

pub struct Ledger {
    pub a: PlayerId,
    pub b: PlayerId,
    numbering: Numbering,
    pub played: u64,
    settled: u64,
    /// The first round, from 0, that has not been handed out or passed over.
    next_round: u64,
    unsettled: BTreeMap<u64, [Option<Half>; 2]>,
}

impl Ledger {
    pub fn new((a, b): (PlayerId, PlayerId), numbering: Numbering) -> Self {
        Self { a, b, numbering, played: 0, settled: 0, next_round: 0, unsettled: BTreeMap::new() }
    }

    /// Returns the game's round, from 0, unless it has the game already.
    pub fn record(&mut self, game: &Summary) -> Option<u64> {
        let (index, half_points) = (game.id.checked_sub(1)?, game.half_points(self.a)?);
        let round = self.numbering.round(index / 2);
        if round < self.settled {
            return None;
        }
        let half = Half { id: game.id, half_points, fingerprint: game.fingerprint };
        let old = self.unsettled.entry(round).or_default()[index as usize % 2].replace(half);
        self.played += u64::from(old.is_none());
        old.is_none().then_some(round)
    }

    /// How many games of these rounds it has.
    pub fn games_in(&self, rounds: Range<u64>) -> u64 {
        let settled = self.settled.min(rounds.end).saturating_sub(rounds.start);
        let others = self.unsettled.range(rounds).flat_map(|(_, halves)| halves.iter().flatten());
        2 * settled + others.count() as u64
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
        let pair = self.numbering.pair(round);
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
