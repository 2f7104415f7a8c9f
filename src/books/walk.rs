//! One random walk from a stem to a level, quiet position.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::{Move, PieceType};
use tachiai_engines::QuickSearch;

use super::setup::{History, Setup};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::random::Random;

/// The moves by which a book's starts are told apart.
pub const START_PLIES: usize = 3;
/// The most moves of the engine's that one step chooses among.
const CANDIDATES: usize = 5;
/// The final position is searched this many times harder than the steps that led to it.
const FINAL_EFFORT: u64 = 8;
/// A setup's move may score this much below the spread, in centipawns: a small search sees that a
/// move loses material, but not what a castle is worth.
const TRUST_IN_A_SETUP: i32 = 110;
const MOST_SCORES_KEPT: usize = 1 << 20;

#[derive(Clone, Debug)]
pub struct Recipe {
    /// The moves in an opening, the stem's included.
    pub plies: RangeInclusive<usize>,
    pub nodes: u64,
    /// How far below the best move's score a chosen move may be, in centipawns.
    pub spread: i32,
    /// How far from level the final position may be.
    pub balance: i32,
}

/// Where a walk begins, and what guides it.
pub struct Route<'a> {
    pub stem: Opening,
    /// Sente's and gote's.
    pub setups: [Option<&'a Setup>; 2],
    pub random: Random,
}

pub struct Walker {
    engine: QuickSearch,
    recipe: Recipe,
    /// By position and move number. Walks from one stem meet the same positions again and again.
    scores: HashMap<(u64, u16), Option<(Move, i32)>>,
}

impl Walker {
    pub fn new(engine: QuickSearch, recipe: Recipe) -> Self {
        Self { engine, recipe, scores: HashMap::new() }
    }

    /// An opening and the key of its last position, which is level, quiet and not `taken`.
    pub fn walk(&mut self, route: &Route, taken: &HashSet<u64>) -> Result<Option<(Opening, u64)>> {
        let mut random = route.random.clone();
        let (shortest, longest) = self.recipe.plies.clone().into_inner();
        let length = (shortest + random.below(longest - shortest + 1)).max(route.stem.moves.len());
        let mut opening = Opening::new(route.stem.start(), Vec::new());
        let mut referee = Referee::new(&opening, Rules::UNLIMITED)?;
        let mut history = History::default();
        loop {
            let (position, ply) = (referee.position(), opening.moves.len());
            let key = position.key().low_u64();
            if ply >= length.min(longest) && !taken.contains(&key) {
                return Ok(self.is_level_and_quiet(position).then_some((opening, key)));
            }
            if ply == longest {
                return Ok(None);
            }
            let setup = route.setups[position.turn().to_index()];
            let chosen = match (route.stem.moves.get(ply), setup) {
                (Some(&mv), _) => Some(mv),
                (None, Some(setup)) => self.follow(setup, position, &history, &mut random),
                (None, None) => self.choose(position, &mut random),
            };
            let Some(mv) = chosen else { return Ok(None) };
            history.add(position, mv);
            opening.moves.push(mv);
            if referee.play(mv).is_some() {
                return Ok(None);
            }
        }
    }

    /// One of the setup's next moves that the engine does not refute. A setup that is complete
    /// leaves the choice to the engine.
    fn follow(
        &mut self,
        setup: &Setup,
        position: &Position,
        history: &History,
        random: &mut Random,
    ) -> Option<Move> {
        if let Some(answer) = setup.answer(position, history) {
            return Some(answer);
        }
        let mut moves = setup.next_moves(position, history);
        if moves.is_empty() {
            return self.choose(position, random);
        }
        random.shuffle(&mut moves);
        let (best, score) = self.best(position)?;
        let least = score - self.recipe.spread - TRUST_IN_A_SETUP;
        let sound = moves.into_iter().find(|&mv| {
            let mut after = position.clone();
            after.apply_move(mv);
            self.best(&after).is_some_and(|(_, score)| -score >= least)
        });
        // The engine may see an exchange through. Its quiet moves are too often strange.
        sound.or((captures(position, best) || best.dropped_piece() == Some(PieceType::PAWN))
            .then_some(best))
    }

    /// One of the engine's best moves.
    fn choose(&mut self, position: &Position, random: &mut Random) -> Option<Move> {
        let mut ranked = self.engine.rank_moves(position, self.recipe.nodes, CANDIDATES);
        let &(_, best) = ranked.first()?;
        // An engine can have one favourite start, and then every opening would begin with it.
        if position.is_in_check() || usize::from(position.game_ply()) > START_PLIES {
            ranked.retain(|&(_, score)| score >= best.saturating_sub(self.recipe.spread));
        }
        Some(ranked[random.below(ranked.len())].0.to_move())
    }

    fn best(&mut self, position: &Position) -> Option<(Move, i32)> {
        if self.scores.len() >= MOST_SCORES_KEPT {
            self.scores.clear();
        }
        let search = || {
            let &(mv, score) = self.engine.rank_moves(position, self.recipe.nodes, 1).first()?;
            Some((mv.to_move(), score))
        };
        *self.scores.entry((position.key().low_u64(), position.game_ply())).or_insert_with(search)
    }

    /// Quiet: there is no check, and the best move takes nothing.
    fn is_level_and_quiet(&mut self, position: &Position) -> bool {
        let nodes = self.recipe.nodes.saturating_mul(FINAL_EFFORT);
        !position.is_in_check()
            && self.engine.rank_moves(position, nodes, 1).first().is_some_and(|&(mv, score)| {
                score.abs() <= self.recipe.balance && !captures(position, mv.to_move())
            })
    }
}

fn captures(position: &Position, mv: Move) -> bool {
    !position.piece_on(mv.to_sq()).is_empty()
}
