//! Games boiled down to what a report needs.

use std::collections::{BTreeMap, HashMap};

use rsshogi::types::Color;
use tachiai_core::game::{Game, GameResult, PlayerId, Reason, Summary};
use tachiai_core::stats::reuse::{Cluster, Reuse};
use tachiai_core::stats::tally::Tally;

/// How many game ids are kept for each kind of forfeit.
const EXAMPLES: usize = 5;

/// What it takes to split the results, in few bytes.
#[derive(Clone, Copy)]
pub struct Played {
    pub id: u64,
    /// The lower number first.
    pub players: [u32; 2],
    pub opening: u32,
    pub plies: u16,
    /// The first player's.
    pub half_points: u8,
    pub first_is_sente: bool,
}

/// How many games, and the ids and sources of the first few.
#[derive(Default)]
pub struct Forfeited {
    pub count: u64,
    pub ids: Vec<u64>,
    pub sources: Vec<String>,
}

#[derive(Default)]
pub struct Digest {
    pub names: Vec<String>,
    pub tally: Tally,
    /// Sente's losses, draws and wins.
    pub sente: [u64; 3],
    /// Of sente's wins and losses.
    pub sente_reuse: Reuse,
    sente_by_opening: HashMap<u32, Cluster>,
    pub reasons: BTreeMap<Reason, u64>,
    /// The file or run whose games are being added, where there are several.
    pub source: Option<String>,
    pub forfeits: BTreeMap<(PlayerId, Reason), Forfeited>,
    /// The games that each forfeited, keyed as the tally's pairings are.
    pub forfeits_by_pairing: HashMap<(PlayerId, PlayerId), [u64; 2]>,
    /// The games whose openings are known, but for forfeits and duplicates.
    pub played: Vec<Played>,
    pub workers: super::workers::Workers,
    pub duplicates: u64,
    pub without_result: u64,
    pub against_self: u64,
    /// The games are teacher data: they count, and rate no one.
    pub is_self_play: bool,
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
        let Some(result) = self.admit(black, white, result) else { return false };
        self.tally.add(black, white, result, pair);
        self.add_to_sente(result, None, 0);
        true
    }

    /// The result, if the game counts.
    fn admit(
        &mut self,
        black: PlayerId,
        white: PlayerId,
        result: Option<GameResult>,
    ) -> Option<GameResult> {
        self.without_result += u64::from(result.is_none());
        self.against_self += u64::from(result.is_some() && black == white);
        result.filter(|_| black != white)
    }

    fn add_to_sente(&mut self, result: GameResult, opening: Option<u32>, copies: u32) {
        let half_points = result.half_points(Color::Black);
        self.sente[half_points] += 1;
        if result != GameResult::Draw {
            let opening = opening.map(|opening| self.sente_by_opening.entry(opening).or_default());
            self.sente_reuse.add(opening, half_points, copies);
        }
    }

    /// Adds a game from a record, which has no opening's number but may show its opening's moves.
    pub fn add_record(&mut self, game: &Game) {
        let opening = game.opening_key().or(game.summary.opening);
        self.add(&Summary { opening, ..game.summary.clone() });
    }

    pub fn add(&mut self, game: &Summary) {
        if let Some(result) = game.result.filter(|_| self.is_self_play) {
            self.add_to_sente(result, None, 0);
            *self.reasons.entry(game.reason).or_default() += 1;
            return self.add_forfeit(game);
        }
        let Some(result) = self.admit(game.black, game.white, game.result) else { return };
        let copies = self.tally.add_game(game);
        self.add_to_sente(result, game.opening, copies);
        *self.reasons.entry(game.reason).or_default() += 1;
        self.workers.add(game);
        self.duplicates += u64::from(copies > 0);
        let (a, b) = (game.black.min(game.white), game.black.max(game.white));
        if let Some(opening) = game.opening.filter(|_| copies == 0 && !game.reason.is_forfeit()) {
            self.played.push(Played {
                id: game.id,
                players: [a as u32, b as u32],
                opening,
                plies: game.plies as u16,
                half_points: game.half_points(a).unwrap_or(1) as u8,
                first_is_sente: game.black == a,
            });
        }
        if let Some(loser) = game.loser().filter(|_| game.reason.is_forfeit()) {
            self.forfeits_by_pairing.entry((a, b)).or_default()[usize::from(loser == b)] += 1;
        }
        self.add_forfeit(game);
    }

    fn add_forfeit(&mut self, game: &Summary) {
        if let Some(loser) = game.loser().filter(|_| game.reason.is_forfeit()) {
            let forfeited = self.forfeits.entry((loser, game.reason)).or_default();
            forfeited.count += 1;
            if forfeited.ids.len() < EXAMPLES {
                forfeited.ids.push(game.id);
                forfeited.sources.extend(self.source.clone());
            }
        }
    }
}
