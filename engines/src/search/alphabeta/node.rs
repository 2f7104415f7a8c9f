//! The search of one node, up to its moves: the table, the static value, and early cutoffs.

use std::ops::ControlFlow::{self, Break, Continue};

use super::correction::Slots;
use super::history::Placing;
use super::table::{Bound, Entry, NO_VALUE};
use super::worker::Worker;
use crate::board::{Board, Move};
use crate::search::score::{MAX_PLY, MAX_STATIC, is_decisive, mate_in};

pub const FUTILITY_MAX_DEPTH: i32 = 11;

/// What is known about a node before its moves are tried.
pub struct Node<'a> {
    pub board: &'a Board,
    pub ply: usize,
    pub depth: i32,
    pub hashed: Entry,
    /// As the evaluation gave it, for the table.
    pub raw_value: i32,
    pub slots: Slots,
    /// With its correction.
    pub static_value: i32,
    /// The static value has risen since this side's last move.
    pub improving: bool,
    pub expects_cutoff: bool,
    /// It is on the best line, or has been.
    pub was_pv: bool,
}

impl Worker<'_> {
    /// The value of `board`, or a bound on it outside the window. `PV` nodes have an open window.
    #[inline(always)]
    pub fn search<const PV: bool>(
        &mut self,
        board: &Board,
        window: (i32, i32),
        depth: i32,
        ply: usize,
        expects_cutoff: bool,
    ) -> i32 {
        if depth <= 0 {
            return self.quiesce::<PV>(board, window, 0, ply);
        }
        self.search_deeper::<PV>(board, window, depth, ply, expects_cutoff)
    }

    #[inline(never)]
    fn search_deeper<const PV: bool>(
        &mut self,
        board: &Board,
        window: (i32, i32),
        depth: i32,
        ply: usize,
        expects_cutoff: bool,
    ) -> i32 {
        self.simd.run(
            #[inline(always)]
            |_| self.visit::<PV>(board, window, depth, ply, expects_cutoff),
        )
    }

    #[inline(always)]
    fn visit<const PV: bool>(
        &mut self,
        board: &Board,
        (alpha, beta): (i32, i32),
        depth: i32,
        ply: usize,
        expects_cutoff: bool,
    ) -> i32 {
        if PV {
            self.lines[ply].clear();
            self.selective_depth = self.selective_depth.max(ply);
        }
        if let Some(value) = self.verdict(board, ply) {
            return value;
        }
        // No line can beat a mate that is already nearer.
        let (alpha, beta) = (alpha.max(-mate_in(ply)), beta.min(mate_in(ply + 1)));
        if alpha >= beta {
            return alpha;
        }

        let is_singular_test = self.frames[ply].excluded.is_some();
        let hashed = self.probe(board, ply);
        if !PV && !is_singular_test && hashed.depth >= depth && hashed.decides(beta) {
            let is_quiet_cutoff =
                hashed.value >= beta && hashed.best.is_some() && !board.is_noisy(hashed.best);
            if is_quiet_cutoff && self.options.history {
                let context = self.frames[ply].context;
                self.history.update(board, context, hashed.best, self.bonus(depth) / 2);
            }
            return hashed.value;
        }
        let slots = self.corrections.slots(board, self.frames[ply].context);
        let raw_value = match self.static_value::<PV>(board, &hashed, ply) {
            Continue(value) => value,
            Break(mate) => return mate,
        };
        let static_value = self.corrected(board, raw_value, slots);
        self.frames[ply].static_value = static_value;
        self.frames[ply + 1].killers = [Move::NONE; 2];
        self.frames[ply + 1].cutoffs = 0;
        let improving = ply >= 2 && static_value > self.frames[ply - 2].static_value;
        let mut node = Node {
            board,
            ply,
            depth: depth.min(MAX_PLY as i32 - 1),
            hashed,
            raw_value,
            slots,
            static_value,
            improving,
            expects_cutoff,
            was_pv: PV || hashed.was_pv,
        };

        if !is_singular_test && !board.in_check() {
            self.review_last_move(&mut node);
            if !PV && let Some(value) = self.prune_node(&node, beta) {
                return value;
            }
            node.improving |= static_value >= beta;
        }
        if self.options.realization {
            return self.realize_moves::<PV>(&node, alpha, beta);
        }
        if (PV || expects_cutoff)
            && node.depth >= self.options.unhashed_depth
            && !hashed.best.is_some()
        {
            node.depth -= i32::from(self.options.reductions);
        }
        self.search_moves::<PV>(&node, alpha, beta)
    }

    /// The table's entry, without a move that does not fit the position.
    #[inline(always)]
    pub fn probe(&self, board: &Board, ply: usize) -> Entry {
        let entry = self.table.probe(board.key(), ply);
        let collides = entry.best.is_some() && !board.is_pseudo_legal(entry.best);
        if collides { Entry::MISSING } else { entry }
    }

    /// Evaluates a position, unless it is new and turns out to have a mate in one.
    #[inline(always)]
    pub fn static_value<const PV: bool>(
        &mut self,
        board: &Board,
        hashed: &Entry,
        ply: usize,
    ) -> ControlFlow<i32, i32> {
        if board.in_check() {
            return Continue(NO_VALUE);
        }
        if hashed.static_value != NO_VALUE {
            return Continue(hashed.static_value);
        }
        if self.options.mate_in_one
            && let Some(best) = board.mate_in_one()
        {
            let (value, depth) = (mate_in(ply + 1), MAX_PLY as i32);
            let entry = Entry { best, value, depth, bound: Bound::Exact, ..Entry::MISSING };
            self.table.store(board.key(), ply, entry);
            if PV {
                self.lines[ply].push(best);
            }
            return Break(value);
        }
        Continue(self.evaluate(board))
    }

    #[inline(always)]
    pub fn corrected(&self, board: &Board, raw_value: i32, slots: Slots) -> i32 {
        if raw_value == NO_VALUE || !self.options.correction {
            return raw_value;
        }
        (raw_value + self.corrections.get(board.turn(), slots)).clamp(-MAX_STATIC, MAX_STATIC)
    }

    /// Only now is it known what the last move did to the static value. That goes into its score,
    /// and may show that it was reduced too much or too little.
    #[inline(always)]
    fn review_last_move(&mut self, node: &mut Node) {
        let (before, frame) = (self.frames[node.ply - 1].static_value, &self.frames[node.ply]);
        if before == NO_VALUE || !frame.last_move.is_some() {
            return;
        }
        let loss = node.static_value + before;
        if frame.last_was_quiet && self.options.history {
            let bonus = (100 - loss).clamp(-250, 200) * 3;
            self.history.update_squares(!node.board.turn(), frame.last_move, bonus);
        }
        if frame.reduction >= 3 && loss < 0 {
            node.depth += 1;
        } else if frame.reduction >= 2 && node.depth >= 2 && loss > self.options.plain_loss {
            node.depth -= 1;
        }
    }

    /// Fails high without trying a move, if the position is good enough to spare one.
    #[inline(always)]
    fn prune_node(&mut self, node: &Node, beta: i32) -> Option<i32> {
        let &Node { board, ply, depth, hashed, static_value, .. } = node;
        let estimate = if hashed.decides(static_value) { hashed.value } else { static_value };
        if estimate < beta || is_decisive(beta) || is_decisive(estimate) {
            return None;
        }

        let margin =
            self.options.cut_margin * (depth - i32::from(node.improving)) + self.options.cut_base;
        if self.options.futility
            && !node.was_pv
            && depth <= FUTILITY_MAX_DEPTH
            && estimate - margin >= beta
        {
            if hashed.depth < 0 {
                let entry = Entry { static_value: node.raw_value, depth: 0, ..Entry::MISSING };
                self.table.store(board.key(), ply, entry);
            }
            return Some((estimate + beta) / 2);
        }
        self.pass(node, estimate, beta)
    }

    /// The null move. Shogi has next to no zugzwang, so it needs no verification.
    #[inline(always)]
    fn pass(&mut self, node: &Node, estimate: i32, beta: i32) -> Option<i32> {
        let &Node { board, ply, depth, .. } = node;
        if !self.options.null_move || !node.expects_cutoff || !self.frames[ply].last_move.is_some()
        {
            return None;
        }
        let reduction = self.options.null_move_reduction
            + depth * self.options.null_move_growth / 100
            + ((estimate - beta) / self.options.null_move_step).min(3);
        let mut child = board.clone();
        child.pass();
        self.table.prefetch(child.key());
        self.note_move(ply, Move::NONE, Placing::NONE, false);
        self.path.push_after_null_move(&child);
        let window = (-beta, 1 - beta);
        let value = -self.search::<false>(&child, window, depth - 1 - reduction, ply + 1, false);
        self.path.pop();
        (value >= beta).then(|| if is_decisive(value) { beta } else { value })
    }

    #[inline(always)]
    pub fn store(&self, node: &Node, best: Move, value: i32, depth: i32, bound: Bound) {
        let (static_value, was_pv) = (node.raw_value, node.was_pv);
        let entry = Entry { best, value, static_value, depth, bound, was_pv };
        self.table.store(node.board.key(), node.ply, entry);
    }
}
