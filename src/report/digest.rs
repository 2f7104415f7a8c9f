//! Games boiled down to what a report needs.

use std::collections::{BTreeMap, HashSet};

use tachiai_core::game::{GameResult, PlayerId, Reason, Summary};

use tachiai_core::stats::tally::Tally;

/// How many game ids are kept for each kind of forfeit.
const EXAMPLES: usize = 5;

#[derive(Default)]
pub struct Digest {
    pub names: Vec<String>,
    pub tally: Tally,
    /// Sente's losses, draws and wins.
    pub sente: [u64; 3],
    pub reasons: BTreeMap<Reason, u64>,
    /// How many, and the ids of the first few.
    pub forfeits: BTreeMap<(PlayerId, Reason), (u64, Vec<u64>)>,
    pub workers: super::workers::Workers,
    pub duplicates: u64,
    pub without_result: u64,
    pub against_self: u64,
    seen: HashSet<u64>,
}

impl Digest {
    pub fn new(names: Vec<String>) -> Self {
        Self { names, ..Self::default() }
    }

    /// Adds a game of which only the result is known. Returns whether it counts.
    pub fn add_result(
        &mut self,
        black: PlayerId,
        white: PlayerId,
        result: Option<GameResult>,
        pair: Option<u64>,
    ) -> bool {
        match result {
            None => self.without_result += 1,
            Some(_) if black == white => self.against_self += 1,
            Some(result) => {
                self.tally.add(black, white, result, pair);
                self.sente[result.half_points(rsshogi::types::Color::Black)] += 1;
                return true;
            }
        }
        false
    }

    pub fn add(&mut self, game: &Summary) {
        if !self.add_result(game.black, game.white, game.result, game.pair) {
            return;
        }
        *self.reasons.entry(game.reason).or_default() += 1;
        self.workers.add(game);
        self.duplicates += u64::from(!self.seen.insert(game.duplicate_key()));
        if let Some(loser) = game.loser().filter(|_| game.reason.is_forfeit()) {
            let (count, examples) = self.forfeits.entry((loser, game.reason)).or_default();
            *count += 1;
            examples.extend((examples.len() < EXAMPLES).then_some(game.id));
        }
    }
}
