//! Results added up by pairing. Memory grows with the players, not with the games.

use std::collections::{BTreeMap, HashMap};

use rsshogi::types::Color;

use super::elo::Counts;
use crate::game::{GameResult, PlayerId};

/// The games between two players, seen from the first. Results are half points: 0, 1 or 2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pairing {
    /// By the first player's colour, then its result.
    pub games: [[u64; 3]; 2],
    /// Complete pairs, by the first player's result as Black, then as White.
    pub pairs: [[u64; 3]; 3],
}

impl Pairing {
    /// Losses, draws and wins.
    pub fn results(&self) -> [u64; 3] {
        std::array::from_fn(|result| self.games[0][result] + self.games[1][result])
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
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Keyed by the lower player id, then the higher.
    pub pairings: BTreeMap<(PlayerId, PlayerId), Pairing>,
    /// Games that wait for the other half of their pair: the first player's colour and result.
    halves: HashMap<(u64, PlayerId, PlayerId), (Color, usize)>,
}

impl Tally {
    /// A game of a player against itself says nothing, and is left out.
    pub fn add(&mut self, black: PlayerId, white: PlayerId, result: GameResult, pair: Option<u64>) {
        if black == white {
            return;
        }
        let color = if black < white { Color::Black } else { Color::White };
        let result = result.half_points(color);
        let pairing = self.pairings.entry((black.min(white), black.max(white))).or_default();
        pairing.games[color.to_index()][result] += 1;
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
