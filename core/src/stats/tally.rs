//! Results added up by pairing, and by opening within it. Pairings that never met cost nothing.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

use rsshogi::types::Color;

use super::elo::Counts;
use super::interval::Measured;
use super::reuse::{Cluster, Reuse, Spread};
use crate::game::{GameResult, PlayerId, Summary};

/// The games between two players, seen from the first. Results are half points: 0, 1 or 2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pairing {
    /// By the first player's colour, then its result.
    pub games: [[u64; 3]; 2],
    /// Complete pairs, by the first player's result as Black, then as White.
    pub pairs: [[u64; 3]; 3],
    pub reuse: Reuse,
}

impl Pairing {
    /// Losses, draws and wins.
    pub fn results(&self) -> [u64; 3] {
        from_fn(|result| self.games[0][result] + self.games[1][result])
    }

    pub fn total(&self) -> u64 {
        self.results().iter().sum()
    }

    pub fn points(&self) -> f64 {
        let [_, draws, wins] = self.results();
        wins as f64 + draws as f64 / 2.0
    }

    pub fn pentanomial(&self) -> [u64; 5] {
        let mut cells = [0; 5];
        for (as_black, row) in self.pairs.iter().enumerate() {
            for (as_white, count) in row.iter().enumerate() {
                cells[as_black + as_white] += count;
            }
        }
        cells
    }

    /// Pairs, unless that would leave out more than a tenth of the games.
    pub fn counts(&self) -> Counts {
        let pairs = self.pentanomial();
        if 20 * pairs.iter().sum::<u64>() >= 9 * self.total() {
            Counts::Pairs(pairs)
        } else {
            Counts::Games(self.results())
        }
    }

    pub fn spread(&self) -> Spread {
        self.reuse.spread(self.results(), self.counts())
    }

    /// How many of its games tell as much as one from a new opening.
    pub fn design_effect(&self) -> f64 {
        self.spread().design_effect()
    }

    /// The first player's score, with its interval and LOS. `None` without games.
    pub fn measured(&self) -> Option<Measured> {
        let mut measured = Measured::new(self.counts(), self.design_effect())?;
        // The pairs may leave out a few games.
        measured.score = self.points() / self.total() as f64;
        Some(measured)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Keyed by the lower player id, then the higher.
    pub pairings: BTreeMap<(PlayerId, PlayerId), Pairing>,
    /// Games that wait for the other half of their pair: the first player's colour and result.
    halves: HashMap<(u64, PlayerId, PlayerId), (Color, usize)>,
    /// By opening, then as `pairings`, and seen from the same player.
    clusters: BTreeMap<(u32, u32, u32), Cluster>,
    /// How often each game was played, by its players and moves.
    copies: HashMap<u64, u32>,
}

impl Tally {
    /// Adds a game with its opening and its moves, and returns how often it was played before.
    pub fn add_game(&mut self, game: &Summary) -> u32 {
        let Some(result) = game.result else { return 0 };
        let played = self.copies.entry(game.duplicate_key()).or_default();
        let copies = std::mem::replace(played, played.saturating_add(1));
        self.count([game.black, game.white], result, game.pair, game.opening, copies);
        copies
    }

    /// Adds a game of which only the result is known.
    pub fn add(&mut self, black: PlayerId, white: PlayerId, result: GameResult, pair: Option<u64>) {
        self.count([black, white], result, pair, None, 0);
    }

    /// The games between two players, seen from the first of them.
    pub fn seen_from(&self, [a, b]: [PlayerId; 2]) -> Option<Pairing> {
        let own = *self.pairings.get(&(a.min(b), a.max(b)))?;
        if a < b {
            return Some(own);
        }
        Some(Pairing {
            games: from_fn(|color| from_fn(|result| own.games[1 - color][2 - result])),
            pairs: from_fn(|black| from_fn(|white| own.pairs[2 - white][2 - black])),
            reuse: own.reuse.mirrored(),
        })
    }

    /// Each opening of each pairing, in order of opening.
    pub fn clusters(&self) -> impl Iterator<Item = ((u32, PlayerId, PlayerId), Cluster)> {
        self.clusters
            .iter()
            .map(|(&(opening, a, b), &games)| ((opening, a as PlayerId, b as PlayerId), games))
    }

    /// A game of a player against itself says nothing, and is left out.
    fn count(
        &mut self,
        [black, white]: [PlayerId; 2],
        result: GameResult,
        pair: Option<u64>,
        opening: Option<u32>,
        copies: u32,
    ) {
        if black == white {
            return;
        }
        let color = if black < white { Color::Black } else { Color::White };
        let result = result.half_points(color);
        let pairing = self.pairings.entry((black.min(white), black.max(white))).or_default();
        pairing.games[color.to_index()][result] += 1;
        let key =
            opening.map(|opening| (opening, black.min(white) as u32, black.max(white) as u32));
        pairing.reuse.add(key.map(|key| self.clusters.entry(key).or_default()), result, copies);
        let Some(pair) = pair.map(|pair| (pair, black.min(white), black.max(white))) else {
            return;
        };
        match self.halves.remove(&pair) {
            Some((Color::Black, other)) if color == Color::White => {
                pairing.pairs[other][result] += 1
            }
            Some((Color::White, other)) if color == Color::Black => {
                pairing.pairs[result][other] += 1
            }
            _ => drop(self.halves.insert(pair, (color, result))),
        }
    }

    /// Pair numbers start afresh in each run.
    pub fn forget_open_pairs(&mut self) {
        self.halves.clear();
    }
}
