//! Growing a playing book, in rounds that depend on the searches alone. So it comes out the same on
//! any number of cores, and after a kill the stored searches take it quickly back to where it was.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::Move;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, notation};

use super::analyst::Analyst;
use super::mishaps::Mishaps;
use super::pool::Pool;
use crate::books::playing::{Choice, PlayingBook, Reach};
use crate::records::training::ScoreUnit;
use crate::usi::Analysis;

/// A round adds this many positions, or one for every so many that have been added.
const SMALLEST_ROUND: u64 = 8;
const ROUNDS_TO_DOUBLE: u64 = 16;
/// A lost game is followed this far beyond the book.
const PLIES_BEYOND: usize = 8;

pub struct Growth<'a> {
    pub book: PlayingBook,
    pub reach: Reach,
    pub analyst: &'a Arc<Analyst>,
    pub pool: &'a mut Pool,
    pub progress: &'a mut dyn FnMut(),
    /// The positions that may still be searched, and those that have been.
    pub left: u64,
    pub added: u64,
    /// Those that gave no move.
    pub barred: HashSet<u64>,
    pub mishaps: Mishaps,
}

impl Growth<'_> {
    /// The part of a lost game that the book should know.
    pub fn lost_line(&self, game: &Game) -> Result<Opening> {
        let (mut known, mut within, mut ply) = (game.opening_plies(), 0, 0);
        game.replay(|position, _, _| {
            ply += 1;
            if position.game_ply() <= self.reach.plies {
                within = ply;
                known = if self.book.has(position) { known.max(ply) } else { known };
            }
        })?;
        Ok(game.after(within.min(known + PLIES_BEYOND).saturating_sub(1)))
    }

    /// Searches the positions of these lines, the earliest first, and links them by the moves that
    /// were played. Minimax then steers the book round what went wrong.
    pub fn repair(&mut self, lines: &[Opening]) -> Result<()> {
        let mut walks = lines
            .iter()
            .map(|line| Ok((notation::parse_position(line.start())?, &line.moves[..])))
            .collect::<Result<Vec<_>>>()?;
        let mut links: Vec<(Position, Move)> = Vec::new();
        while !walks.is_empty() && self.left > 0 {
            let mut taken = HashSet::new();
            let is_new = |position: &&Position| {
                !self.book.has(position) && taken.insert(position.key().low_u64())
            };
            let new = walks
                .iter()
                .map(|walk| &walk.0)
                .filter(is_new)
                .take(self.left as usize)
                .cloned()
                .collect();
            self.search(new)?;
            for (mut position, mv) in links.drain(..) {
                let mut next = position.clone();
                next.apply_move(mv);
                let value = self.book.value(&next).filter(|_| self.book.has(&position));
                self.book.add(&mut position, value.map(|value| Choice::new(mv, None, -value, 0)));
            }
            walks.retain_mut(|(position, moves)| {
                let Some(&mv) = moves.split_off_first() else { return false };
                links.push((position.clone(), mv));
                position.apply_move(mv);
                true
            });
        }
        self.book.back_up();
        Ok(())
    }

    /// Returns false if there is nothing more to add.
    pub fn round(&mut self, roots: &[Position]) -> Result<bool> {
        let size = (self.added / ROUNDS_TO_DOUBLE).max(SMALLEST_ROUND).min(self.left);
        let positions = self.book.frontier(roots, &self.reach, size as usize, &self.barred);
        if positions.is_empty() {
            return Ok(false);
        }
        self.search(positions)?;
        self.book.back_up();
        Ok(true)
    }

    /// Without the moves that led there, since a book's position has many.
    fn search(&mut self, mut positions: Vec<Position>) -> Result<()> {
        let bare: Vec<Opening> =
            positions.iter().map(|one| Opening::new(&one.to_sfen(None), Vec::new())).collect();
        let answers = self.pool.search(
            (self.analyst, self.analyst.limit),
            &Vec::from_iter(&bare),
            self.progress,
        )?;
        for ((position, bare), answer) in positions.iter_mut().zip(&bare).zip(answers) {
            let choices = answer.and_then(|found| match choices(&found) {
                none if none.is_empty() && found.best().is_some() => {
                    Err("it gave no score".to_owned())
                }
                choices => Ok(choices),
            });
            let choices = choices
                .inspect_err(|cause| self.mishaps.fail(self.analyst, bare.start(), cause))
                .unwrap_or_default();
            if choices.is_empty() {
                self.barred.insert(position.key().low_u64());
            }
            (self.left, self.added) = (self.left - 1, self.added + u64::from(!choices.is_empty()));
            self.book.add(position, choices);
        }
        Ok(())
    }
}

/// A line that was left at a lower depth may show more than the engine's own move, and must not pass it.
fn choices(found: &Analysis) -> Vec<Choice> {
    let ranked = found.ranked();
    let value = |at: usize| i32::from(ScoreUnit::Cp.word(ranked[at].score));
    let choice = |at: usize| {
        let line = &ranked[at].line;
        Choice::new(
            line[0],
            line.get(1).copied(),
            value(at).min(value(0)),
            found.depth.unwrap_or(0),
        )
    };
    (0..ranked.len()).map(choice).collect()
}
