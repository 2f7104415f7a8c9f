//! Plays captures out, so that only quiet positions are evaluated.

use std::cell::LazyCell;
use std::ops::ControlFlow::{Break, Continue};

use super::picker::{Picker, Room};
use super::table::{Bound, Entry};
use super::worker::Worker;
use crate::board::{Board, Checks, Move, PIECE_VALUES, capture_value};
use crate::search::score::{MAX_STATIC, is_decisive, mate_in};

/// After this many plies only recaptures are tried.
const FREE_PLIES: i32 = 5;

impl Worker<'_> {
    /// `plies` counts the moves made since the main search ended.
    #[inline(never)]
    pub fn quiesce<const PV: bool>(
        &mut self,
        board: &Board,
        window: (i32, i32),
        plies: i32,
        ply: usize,
    ) -> i32 {
        self.simd.run(
            #[inline(always)]
            |_| self.visit_leaf::<PV>(board, window, plies, ply),
        )
    }

    #[inline(always)]
    fn visit_leaf<const PV: bool>(
        &mut self,
        board: &Board,
        (mut alpha, beta): (i32, i32),
        plies: i32,
        ply: usize,
    ) -> i32 {
        if PV {
            self.lines[ply].clear();
            self.selective_depth = self.selective_depth.max(ply);
        }
        if let Some(value) = self.verdict(board, ply) {
            return value;
        }
        let hashed = self.probe(board, ply);
        if !PV && hashed.decides(beta) {
            return hashed.value;
        }
        let slots = self.corrections.slots(board, self.frames[ply].context);
        let raw_value = match self.static_value::<PV>(board, &hashed, ply) {
            Continue(value) => value,
            Break(mate) => return mate,
        };

        let static_value = self.corrected(board, raw_value, slots);
        let entry = |best, value, bound| Entry {
            best,
            value,
            static_value: raw_value,
            depth: 0,
            bound,
            was_pv: hashed.was_pv,
        };

        let mut best_value = -mate_in(ply);
        if !board.in_check() {
            let is_refined = !PV && hashed.decides(static_value) && !is_decisive(hashed.value);
            best_value = if is_refined { hashed.value } else { static_value };
            if best_value >= beta {
                if hashed.depth < 0 {
                    self.table.store(board.key(), ply, entry(Move::NONE, best_value, Bound::Lower));
                }
                return best_value;
            }
            alpha = alpha.max(best_value);
        }

        let frame = &self.frames[ply];
        let contested = frame.last_move.is_some().then(|| frame.last_move.to());
        let mut room = Room::new();
        let mut picker =
            Picker::new(self.simd, board, (hashed.best, frame.context), None, &mut room);
        let checks = LazyCell::new(|| Checks::new(board));
        let (mut best, mut number) = (Move::NONE, 0);

        while let Some(mv) = picker.next(board, self.history) {
            if !board.is_legal(mv) {
                continue;
            }
            number += 1;
            if best_value >= -MAX_STATIC {
                if board.in_check() {
                    // One way out is known, and the captures came first.
                    if !board.at(mv.to()).is_some() {
                        break;
                    }
                } else if Some(mv.to()) != contested {
                    if plies >= FREE_PLIES {
                        continue;
                    }
                    if self.options.futility && !checks.given_by(board, mv) {
                        let hope =
                            static_value + material_gain(board, mv) + self.options.capture_margin;
                        if hope <= alpha {
                            best_value = best_value.max(hope);
                        }
                        if hope <= alpha || number > self.options.free_captures {
                            continue;
                        }
                    }
                }
                if self.options.exchange_pruning && !board.exchange_gains(mv, 0) {
                    continue;
                }
            }

            let child = self.make(board, mv, ply);
            let value = -self.quiesce::<PV>(&child, (-beta, -alpha), plies + 1, ply + 1);
            self.unmake();
            if self.aborted {
                return 0;
            }
            best_value = best_value.max(value);
            if value > alpha {
                (alpha, best) = (value, mv);
                if PV {
                    self.extend_line(ply, mv);
                }
                if value >= beta {
                    break;
                }
            }
        }

        let bound = if best_value >= beta { Bound::Lower } else { Bound::Upper };
        self.table.store(board.key(), ply, entry(best, best_value, bound));
        best_value
    }
}

#[inline]
fn material_gain(board: &Board, mv: Move) -> i32 {
    capture_value(board.at(mv.to()).kind()) + PIECE_VALUES[board.placed(mv).kind().index()]
        - PIECE_VALUES[board.mover(mv).kind().index()]
}
