//! A quiescence search that keeps no tables, for callers with many unrelated positions.

use std::cmp::Reverse;

use arrayvec::ArrayVec;

use super::score::{MAX_STATIC, mate_in};
use crate::board::{Board, MAX_MOVES, Move, capture_value};
use crate::eval::Evaluator;

const MAX_PLIES: usize = 8;
/// From this ply on, only recaptures are tried.
const FREE_PLIES: usize = 4;
/// What a capture could gain beyond its material.
const FUTILITY_MARGIN: i32 = 400;

/// The captures that lead to a quiet position.
pub type Captures = ArrayVec<Move, MAX_PLIES>;

pub struct Settler<E> {
    pub evaluator: E,
    /// Moves made so far.
    pub nodes: u64,
}

impl<E: Evaluator> Settler<E> {
    pub fn new(evaluator: E) -> Self {
        Self { evaluator, nodes: 0 }
    }

    /// The value of the evaluator's current position once captures are played out, and their line.
    pub fn settle(&mut self, board: &Board, window: (i32, i32)) -> (i32, Captures) {
        self.search(board, window, 0, Move::NONE)
    }

    fn search(
        &mut self,
        board: &Board,
        (mut alpha, beta): (i32, i32),
        ply: usize,
        last: Move,
    ) -> (i32, Captures) {
        let (mut best, mut line) = (-mate_in(ply), Captures::new());
        if !board.in_check() || ply == MAX_PLIES {
            best = self.evaluator.evaluate(board).clamp(-MAX_STATIC, MAX_STATIC);
            if best >= beta || ply == MAX_PLIES {
                return (best, line);
            }
            alpha = alpha.max(best);
        }
        let gain = |mv: Move| capture_value(board.at(mv.to()).kind());
        let mut moves = ArrayVec::<Move, MAX_MOVES>::new();
        if board.in_check() {
            board.sensible_moves(|mv| moves.push(mv));
        } else {
            board.noisy_moves(|mv| {
                let is_hopeful = mv.promotes() || best + gain(mv) + FUTILITY_MARGIN > alpha;
                if is_hopeful && (ply < FREE_PLIES || mv.to() == last.to()) {
                    moves.push(mv);
                }
            });
        }
        moves.sort_by_key(|&mv| (Reverse(gain(mv)), capture_value(board.mover(mv).kind())));
        for &mv in &moves {
            let can_skip = best >= -MAX_STATIC;
            if (can_skip && !(board.is_noisy(mv) && board.exchange_gains(mv, 0)))
                || !board.is_legal(mv)
            {
                continue;
            }
            self.nodes += 1;
            self.evaluator.push(board, mv);
            let (value, rest) = self.search(&board.after(mv), (-beta, -alpha), ply + 1, mv);
            self.evaluator.pop();
            if -value > best {
                (best, line) = (-value, std::iter::once(mv).chain(rest).collect());
                alpha = alpha.max(best);
                if best >= beta {
                    break;
                }
            }
        }
        (best, line)
    }
}
