//! The moves of one node: which are skipped, how deep each is searched, and what is learnt.

use std::ops::ControlFlow::{self, Break, Continue};

use arrayvec::ArrayVec;

use super::history::Placing;
use super::node::{FUTILITY_MAX_DEPTH, Node};
use super::picker::{Picker, Quiets, Room};
use super::table::Bound;
use super::worker::{Frame, PLY, Worker};
use crate::board::{Board, Checks, Move, capture_value};
use crate::eval::policy::Breadth;
use crate::search::score::{INFINITE, MAX_STATIC, is_decisive, mate_in};

/// So many of the moves that failed are blamed for it.
const BLAMED_MOVES: usize = 32;
/// What a promotion could gain.
const PROMOTION_GAIN: i32 = 400;
/// The history that earns `HistoryCredit`.
const CREDITED_HISTORY: i32 = 9000;

/// A legal move about to be searched.
struct Candidate {
    mv: Move,
    is_quiet: bool,
    gives_check: bool,
    history: i32,
    /// In [`PLY`]ths.
    reduction: i32,
}

/// How a move after the first is searched.
#[derive(Clone, Copy)]
pub struct Probe {
    pub reduction: i32,
    /// Of the moves before it.
    pub best_value: i32,
    /// Whether the parent node expects a cutoff.
    pub expects_cutoff: bool,
}

impl Worker<'_> {
    #[inline(always)]
    pub fn search_moves<const PV: bool>(&mut self, node: &Node, mut alpha: i32, beta: i32) -> i32 {
        let &Node { board, ply, mut depth, expects_cutoff, .. } = node;
        let Frame { killers, context, excluded, .. } = self.frames[ply];
        let checks = Checks::new(board);
        let (breadth, floor) = self.breadth::<PV>(node, alpha);
        let quiets = Quiets {
            breadth,
            killers,
            checks: &checks,
            policy: self.policy,
            policy_weight: self.options.policy_weight * i32::from(self.options.policy),
        };
        let (mut room, first) = (Room::new(), (node.hashed.best, context));
        let mut picker = Picker::new(self.simd, board, first, Some(quiets), &mut room);
        let mut failed = ArrayVec::<Move, BLAMED_MOVES>::new();
        let (mut best_value, mut best, mut number) = (floor, Move::NONE, 0);
        let enough = (self.options.move_count_base + depth * depth) * self.options.move_count_scale
            / 100
            / (2 - i32::from(node.improving));

        while let Some(mv) = picker.next(board, self.history) {
            if mv == excluded || !board.is_legal(mv) {
                continue;
            }
            number += 1;
            let mut reduction = 0;
            if number > 1 || best_value > -MAX_STATIC {
                let candidate = self.weigh::<PV>(node, &checks, mv, number);
                reduction = candidate.reduction / PLY;
                if best_value > -MAX_STATIC {
                    if self.options.move_count_pruning && number as i32 >= enough {
                        picker.quiets = None;
                    }
                    if self.is_hopeless(node, &candidate, alpha) {
                        continue;
                    }
                }
            }
            let child_depth = match self.extension::<PV>(node, mv, beta) {
                Continue(plies) => depth - 1 + plies,
                Break(value) => return value,
            };

            let (child, window) = (self.make(board, mv, ply), (-beta, -alpha));
            let value = if number == 1 {
                // Quiescence would cut the best line short of a move that the table knows.
                let is_known = PV && mv == node.hashed.best && node.hashed.depth > 1;
                let depth = child_depth.max(i32::from(is_known && self.may_extend(ply)));
                -self.search::<PV>(&child, window, depth, ply + 1, !PV && !expects_cutoff)
            } else {
                let probe = Probe { reduction, best_value, expects_cutoff };
                self.search_later::<PV>(&child, (alpha, beta), child_depth, probe, ply + 1)
            };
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
                    self.frames[ply].cutoffs += 1;
                    break;
                }
                // A second improvement is unlikely.
                depth -= i32::from(self.options.reductions && depth > 2 && !is_decisive(value));
            } else if !failed.is_full() {
                failed.push(mv);
            }
        }

        if number == 0 && breadth != Breadth::All {
            return node.static_value.min(alpha);
        }
        if number == 0 {
            return if excluded.is_some() { alpha } else { -mate_in(ply) };
        }
        self.learn(node, best, &failed);
        if excluded.is_some() {
            return best_value;
        }
        let bound = Bound::of(best, best_value, beta);
        // A shallow cutoff tends to overshoot.
        if bound == Bound::Lower && !is_decisive(best_value) && !is_decisive(beta) {
            best_value = (best_value * depth + beta) / (depth + 1);
        }
        self.store(node, best, best_value, node.depth, bound);
        self.learn_error(node, best, best_value, bound);
        best_value
    }

    /// The quiet moves that are worth listing, and a value that stands for the others: with them
    /// left out, no mate is proven.
    #[inline(always)]
    fn breadth<const PV: bool>(&self, node: &Node, alpha: i32) -> (Breadth, i32) {
        let hope = node.static_value
            + self.options.futility_margin * (node.depth - 1)
            + self.options.futility_base;
        if PV
            || node.board.in_check()
            || alpha <= -MAX_STATIC
            || node.depth >= self.options.full_breadth_depth
        {
            (Breadth::All, -INFINITE)
        } else if self.options.futility && hope <= alpha {
            (Breadth::Forcing, hope)
        } else if self.options.exchange_pruning {
            (Breadth::Safe, -MAX_STATIC)
        } else {
            (Breadth::All, -INFINITE)
        }
    }

    /// Searches a move that is not the first: reduced and with a null window, and in full only if
    /// it then looks best. The value is for the side that moved.
    #[inline(always)]
    pub fn search_later<const PV: bool>(
        &mut self,
        child: &Board,
        (alpha, beta): (i32, i32),
        mut depth: i32,
        probe: Probe,
        ply: usize,
    ) -> i32 {
        let null_window = (-alpha - 1, -alpha);
        let reduced = (depth - probe.reduction).max(1);
        if self.options.reductions && reduced < depth {
            self.frames[ply].reduction = depth - reduced;
            let value = -self.search::<false>(child, null_window, reduced, ply, true);
            self.frames[ply].reduction = 0;
            if value <= alpha || self.aborted {
                return value;
            }
            depth += i32::from(value > probe.best_value + self.options.surprise + 2 * depth);
        }
        if !PV || self.options.pvs {
            let value =
                -self.search::<false>(child, null_window, depth, ply, !probe.expects_cutoff);
            if !PV || value <= alpha || self.aborted {
                return value;
            }
        }
        -self.search::<PV>(child, (-beta, -alpha), depth, ply, false)
    }

    #[inline(always)]
    pub fn base_reduction(&self, depth: i32, number: usize) -> i32 {
        self.logarithms[(depth as usize).min(63)] * self.logarithms[number.min(63)]
            + self.options.base_reduction
    }

    #[inline(always)]
    fn weigh<const PV: bool>(
        &self,
        node: &Node,
        checks: &Checks,
        mv: Move,
        number: usize,
    ) -> Candidate {
        let (board, hashed) = (node.board, node.hashed.best);
        let (is_quiet, gives_check) = (!board.is_noisy(mv), checks.given_by(board, mv));
        let history = if is_quiet {
            let scores = self.history.quiets(board.turn(), self.frames[node.ply].context);
            scores.get(mv, Placing::of(board, mv))
        } else {
            self.history.noisy(board, mv)
        };
        let options = &self.options;
        let doubts = options.worsening_reduction * i32::from(!node.improving)
            + options.quiet_reduction
                * i32::from(is_quiet && hashed.is_some() && board.is_noisy(hashed))
            + options.refuted_reduction * i32::from(self.frames[node.ply + 1].cutoffs > 2)
            + options.cut_node_reduction * i32::from(node.expects_cutoff)
            + options.evasion_reduction * i32::from(board.in_check());
        let hopes = options.pv_credit * i32::from(PV)
            + options.former_pv_credit * i32::from(node.was_pv)
            + options.noisy_credit * i32::from(!is_quiet)
            + options.check_credit * i32::from(gives_check)
            + options.history_credit * history / CREDITED_HISTORY;
        let reduction = self.base_reduction(node.depth, number) + doubts - hopes;
        Candidate { mv, is_quiet, gives_check, history, reduction }
    }

    /// Whether a move is too slow or too costly to raise alpha in the depth that is left.
    #[inline(always)]
    fn is_hopeless(&self, node: &Node, candidate: &Candidate, alpha: i32) -> bool {
        let (board, mv) = (node.board, candidate.mv);
        let loses =
            |margin: i32| self.options.exchange_pruning && !board.exchange_gains(mv, -margin);
        let depth = (node.depth - 1 - candidate.reduction / PLY).clamp(0, node.depth);
        let is_futile = |gain: i32| {
            self.options.futility
                && depth <= FUTILITY_MAX_DEPTH
                && !board.in_check()
                && node.static_value
                    + gain
                    + self.options.futility_margin * depth
                    + self.options.futility_base
                    <= alpha
        };
        if candidate.gives_check {
            return loses(self.options.check_loss * node.depth);
        }
        if !candidate.is_quiet {
            let gain =
                capture_value(board.at(mv.to()).kind()) + PROMOTION_GAIN * i32::from(mv.promotes());
            return is_futile(gain + self.options.futility_margin * (depth + 2))
                || loses(self.options.noisy_loss * node.depth);
        }
        candidate.history < -self.options.hopeless_history * node.depth
            || (!mv.promotes() && is_futile(0))
            || loses(self.options.quiet_loss * depth * depth)
    }

    /// Forced moves can go on almost for ever.
    #[inline(always)]
    fn may_extend(&self, ply: usize) -> bool {
        (ply as i32) < 2 * self.root_depth
    }

    /// The plies to add for a move; or the node's value, if a second move also reaches beta.
    #[inline(always)]
    fn extension<const PV: bool>(
        &mut self,
        node: &Node,
        mv: Move,
        beta: i32,
    ) -> ControlFlow<i32, i32> {
        let &Node { board, ply, depth, hashed, expects_cutoff, .. } = node;
        if self.options.singular_extension
            && self.may_extend(ply)
            && depth >= self.options.singular_depth
            && mv == hashed.best
            && hashed.depth >= depth - 3
            && hashed.decides(hashed.value)
            && !is_decisive(hashed.value)
        {
            let bar = hashed.value - self.options.singular_margin * depth / 10;
            self.frames[ply].excluded = mv;
            let others =
                self.search::<false>(board, (bar - 1, bar), (depth - 1) / 2, ply, expects_cutoff);
            self.frames[ply].excluded = Move::NONE;
            return match () {
                () if !PV && others < bar - self.options.double_margin => Continue(2),
                () if others < bar => Continue(1),
                () if !PV && others >= beta && !is_decisive(others) => Break(others),
                () if hashed.value >= beta || expects_cutoff => Continue(-2),
                () => Continue(0),
            };
        }
        Continue(0)
    }

    /// What a move earns in the history by being the best at `depth`.
    #[inline(always)]
    pub fn bonus(&self, depth: i32) -> i32 {
        (self.options.history_bonus * (2 * depth - 1) / 2).min(self.options.largest_bonus)
    }

    /// Rewards the best move and blames those before it. If all failed, the last move was good.
    fn learn(&mut self, node: &Node, best: Move, failed: &[Move]) {
        let (board, bonus) = (node.board, self.bonus(node.depth));
        let [.., earlier, frame] = &mut self.frames[..=node.ply] else { return };
        let is_quiet = best.is_some() && !board.is_noisy(best);
        if self.options.killers && is_quiet && frame.killers[0] != best {
            frame.killers = [best, frame.killers[0]];
        }
        if !self.options.history {
            return;
        }
        if best.is_some() {
            self.history.update(board, frame.context, best, bonus);
            for &mv in failed.iter().filter(|&&mv| is_quiet || board.is_noisy(mv)) {
                self.history.update(board, frame.context, mv, -bonus * self.options.blame / 100);
            }
        } else if frame.last_was_quiet && (node.expects_cutoff || node.was_pv) {
            let last = (frame.last_move, frame.context[0]);
            self.history.update_quiet(!board.turn(), earlier.context, last, bonus);
        }
    }

    /// Notes how far the static value was out, where the bound tells and no capture explains it.
    #[inline(always)]
    fn learn_error(&mut self, node: &Node, best: Move, value: i32, bound: Bound) {
        let (board, error) = (node.board, value - node.static_value);
        let is_certain = bound != if error > 0 { Bound::Upper } else { Bound::Lower };
        if is_certain && !board.in_check() && !(best.is_some() && board.is_noisy(best)) {
            self.corrections.update(board.turn(), node.slots, error, node.depth);
        }
    }
}
