//! Making balanced openings with a built-in engine.

use anyhow::Result;
use rsshogi::types::Move;
use tachiai_engines::QuickSearch;

use tachiai_core::game::notation::STARTPOS_SFEN;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::random::Random;

/// The most moves that one step chooses among.
const CANDIDATES: usize = 5;
/// The final position is searched this many times harder than the steps that led to it.
const FINAL_EFFORT: u64 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub plies: u32,
    pub nodes: u64,
    /// How far below the best move's score a chosen move may be, in centipawns.
    pub spread: i32,
    /// How far from level the final position may be.
    pub balance: i32,
}

/// One random walk through good moves. Returns the opening and a key of its final position, if
/// that position is level and quiet.
pub fn attempt(
    engine: &mut QuickSearch,
    recipe: Recipe,
    mut random: Random,
) -> Result<Option<(Opening, u64)>> {
    let mut referee = Referee::new(&Opening::startpos(), Rules::UNLIMITED)?;
    let mut moves: Vec<Move> = Vec::new();
    for _ in 0..recipe.plies {
        let mut ranked = engine.rank_moves(referee.position(), recipe.nodes, CANDIDATES);
        let Some(&(_, best)) = ranked.first() else { return Ok(None) };
        ranked.retain(|&(_, score)| score >= best.saturating_sub(recipe.spread));
        let mv = ranked[random.below(ranked.len())].0.to_move();
        moves.push(mv);
        if referee.play(mv).is_some() {
            return Ok(None);
        }
    }
    let position = referee.position();
    let verdict = engine.rank_moves(position, recipe.nodes.saturating_mul(FINAL_EFFORT), 1);
    let is_level = verdict.first().is_some_and(|&(_, score)| score.abs() <= recipe.balance);
    Ok((is_level && !position.is_in_check())
        .then(|| (Opening::new(STARTPOS_SFEN, moves), position.key().low_u64())))
}
