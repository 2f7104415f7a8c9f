//! Realization-probability search: a move uses up depth by how unlikely the policy finds it, so a
//! line ends when the product of its moves' probabilities falls below the iteration's bound.

use std::cmp::Reverse;

use arrayvec::ArrayVec;

use super::node::Node;
use super::table::Bound;
use super::worker::{PLY, Worker};
use crate::board::{Board, Checks, MAX_MOVES, Move};
use crate::eval::policy::{Traits, softmax};
use crate::search::score::{INFINITE, MAX_STATIC, mate_in};

/// Each ply of depth lowers the bound by this factor.
const ODDS_PER_PLY: f32 = 4.0;
/// What a move costs once it looks best: that of an even chance.
const LIKELY: i32 = PLY / 2;
/// Even a forced move costs something, or a line of checks would never end.
const CERTAIN: i32 = PLY / 4;

/// Legal moves with their costs in [`PLY`]ths.
pub type Costs = ArrayVec<(Move, i32), MAX_MOVES>;

impl Worker<'_> {
    /// The likeliest first.
    pub fn costs(&self, board: &Board) -> Costs {
        let (traits, moves) = (Traits::new(board), board.sensible_legal_moves());
        let mut chances: ArrayVec<f32, MAX_MOVES> =
            moves.iter().map(|&mv| self.policy.logit(&traits, mv)).collect();
        softmax(&mut chances);
        let cost =
            |chance: f32| ((-chance.max(1e-9).log(ODDS_PER_PLY) * PLY as f32) as i32).max(CERTAIN);
        let mut costs: Costs = moves.into_iter().zip(chances.into_iter().map(cost)).collect();
        costs.sort_by_key(|&(_, cost)| cost);
        costs
    }

    /// In place of [`Self::search_moves`].
    #[inline(never)]
    pub fn realize_moves<const PV: bool>(&mut self, node: &Node, mut alpha: i32, beta: i32) -> i32 {
        let &Node { board, ply, .. } = node;
        let left = node.depth * PLY - self.frames[ply].debt;
        let (mut costs, checks) = (self.costs(board), Checks::new(board));
        costs.sort_by_key(|&(mv, _)| Reverse(mv == node.hashed.best));
        let (mut best_value, mut best) = (-mate_in(ply), Move::NONE);
        for (number, &(mv, cost)) in costs.iter().enumerate() {
            let is_quiet = !board.is_noisy(mv) && !checks.given_by(board, mv);
            // Below the bound, only a capture or a check that loses nothing is looked at.
            let is_idle = cost >= left && (is_quiet || !board.exchange_gains(mv, 0));
            if is_idle && best_value >= -MAX_STATIC {
                continue;
            }
            let cost = if mv == node.hashed.best { cost.min(LIKELY) } else { cost };
            let child = self.make(board, mv, ply);
            let value =
                self.realize::<PV>(&child, (alpha, beta), (left, cost), number == 0, ply + 1);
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
        self.store(node, best, best_value, node.depth, Bound::of(best, best_value, beta));
        best_value
    }

    /// Searches a move that takes `cost` from the depth that is `left`, and again as a likely one
    /// if it then looks best. The value is for the side that moved.
    pub fn realize<const PV: bool>(
        &mut self,
        child: &Board,
        (alpha, beta): (i32, i32),
        (left, cost): (i32, i32),
        is_first: bool,
        ply: usize,
    ) -> i32 {
        let mut value = INFINITE;
        if cost > LIKELY || (PV && !is_first) {
            value = self.spend::<false>(child, (alpha, alpha + 1), left - cost, ply);
        }
        // A first move must leave a best line, whatever it is worth.
        if (value > alpha || (PV && is_first)) && !self.aborted {
            value = self.spend::<PV>(child, (alpha, beta), left - cost.min(LIKELY), ply);
        }
        value
    }

    fn spend<const PV: bool>(
        &mut self,
        child: &Board,
        window: (i32, i32),
        left: i32,
        ply: usize,
    ) -> i32 {
        // Whole plies are passed down as the depth, and the part that is already spent as a debt.
        let depth = left.div_euclid(PLY) + i32::from(left.rem_euclid(PLY) > 0);
        self.frames[ply].debt = depth * PLY - left;
        let value = -self.search::<PV>(child, (-window.1, -window.0), depth, ply, !PV);
        self.frames[ply].debt = 0;
        value
    }
}
