//! Who meets whom in a round robin or a gauntlet, which engines may have joined since it began.

use super::ledger::{Ledger, Numbering};
use crate::experiment::{Experiment, Format};
use crate::game::{PlayerId, Summary};

/// The founders' pairings come first, then each newcomer's, so no pairing ever changes its place.
#[derive(Clone)]
pub struct Field {
    founders: usize,
    /// The first player of a founders' pairing is below `firsts`, and the second from `seconds` on.
    firsts: usize,
    seconds: usize,
    founders_pairings: usize,
    pub pairings: usize,
    members: Vec<Member>,
}

#[derive(Clone)]
struct Member {
    /// `None` where all meet all.
    is_hero: Option<bool>,
    is_retired: bool,
    /// How many of its own side came before it.
    rank: usize,
    /// A newcomer's first pairing.
    first_place: usize,
}

impl Field {
    pub fn new(experiment: &Experiment) -> Self {
        let players =
            if experiment.format == Format::Imported { 0 } else { experiment.engines.len() };
        let founders = players.saturating_sub(experiment.newcomers);
        let heroes = match experiment.format {
            Format::Gauntlet { heroes } => Some(heroes.min(founders)),
            _ => None,
        };
        let (firsts, seconds) = heroes.map_or((founders, 0), |heroes| (heroes, heroes));
        let founders_pairings: usize =
            (0..firsts).map(|a| ((a + 1).max(seconds)..founders).len()).sum();
        let (mut pairings, mut sides, mut members) = (founders_pairings, [0; 2], Vec::new());
        for (player, engine) in experiment.engines[..players].iter().enumerate() {
            let is_hero = heroes.map(|heroes| player < heroes || engine.joined_as_hero);
            let side = usize::from(is_hero == Some(true));
            members.push(Member {
                is_hero,
                is_retired: engine.is_retired,
                rank: sides[side],
                first_place: pairings,
            });
            if player >= founders {
                pairings += if heroes.is_some() { sides[1 - side] } else { player };
            }
            sides[side] += 1;
        }
        Self { founders, firsts, seconds, founders_pairings, pairings, members }
    }

    pub fn players(&self) -> usize {
        self.members.len()
    }

    /// Those who can still play.
    pub fn active(&self) -> impl Iterator<Item = PlayerId> + Clone {
        (0..self.players()).filter(|&player| self.is_active(player))
    }

    pub fn is_active(&self, player: PlayerId) -> bool {
        !self.members[player].is_retired
    }

    pub fn is_hero(&self, player: PlayerId) -> Option<bool> {
        self.members[player].is_hero
    }

    pub fn meets(&self, a: PlayerId, b: PlayerId) -> bool {
        a != b && (self.is_hero(a).is_none() || self.is_hero(a) != self.is_hero(b))
    }

    /// Every pairing, in the order of their places.
    pub fn into_pairings(self) -> impl Iterator<Item = (PlayerId, PlayerId)> {
        let Self { founders, firsts, seconds, .. } = self;
        let early =
            (0..firsts).flat_map(move |a| ((a + 1).max(seconds)..founders).map(move |b| (a, b)));
        let late = (founders..self.players()).flat_map(|b| (0..b).map(move |a| (a, b)));
        early.chain(late.filter(move |&(a, b)| self.meets(a, b)))
    }

    /// The pairing that a game belongs to, the lower id first.
    pub fn pairing_of(&self, game: &Summary) -> Option<(PlayerId, PlayerId)> {
        let (a, b) = (game.black.min(game.white), game.black.max(game.white));
        (b < self.players() && self.meets(a, b)).then_some((a, b))
    }

    pub fn place(&self, (a, b): (PlayerId, PlayerId)) -> usize {
        match self.is_hero(a) {
            _ if b >= self.founders => self.members[b].first_place + self.members[a].rank,
            Some(_) => a * (self.founders - self.seconds) + b - self.seconds,
            None => a * (2 * self.founders - a - 1) / 2 + b - a - 1,
        }
    }

    pub fn ledger(&self, pairing: (PlayerId, PlayerId)) -> Ledger {
        let (place, pairings) = (self.place(pairing) as u64, self.founders_pairings as u64);
        let has_grown = self.players() > self.founders;
        Ledger::new(pairing, Numbering { place, pairings, has_grown })
    }
}
