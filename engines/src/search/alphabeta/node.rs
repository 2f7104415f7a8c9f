//! The search of one node, as named steps.

use std::ops::ControlFlow::{self, Break, Continue};

use arrayvec::ArrayVec;

use super::history::{self, Placing};
use super::picker::Picker;
use super::table::{Bound, Entry, NO_VALUE};
use super::worker::{PLY, Worker};
use crate::board::{Board, Checks, Move};
use crate::eval::Evaluator;
use crate::search::score::{INFINITE, MAX_PLY, MAX_STATIC, is_decisive, mate_in};

const FUTILITY_MAX_DEPTH: i32 = 8;
/// The null move is reduced by a ply more for each step of this size above beta.
const NULL_MOVE_VALUE_STEP: i32 = 250;
/// A node that has no hashed move is searched a ply less from this depth.
const UNHASHED_REDUCTION_DEPTH: i32 = 4;
const SINGULAR_MIN_DEPTH: i32 = 6;
/// A move is singular if all others fall this far below it, for each ply of depth.
const SINGULAR_MARGIN: i32 = 4;
/// The material that a move may lose: by depth if noisy or a check, by its square if quiet.
const NOISY_LOSS_MARGIN: i32 = 220;
const QUIET_LOSS_MARGIN: i32 = 35;
/// This much history saves a quiet move a ply of reduction.
const HISTORY_PER_PLY: i32 = 6000;
/// So many of the moves that failed are blamed for it.
const BLAMED_MOVES: usize = 32;

/// What is known about a node before its moves are tried.
struct Node<'a> {
    board: &'a Board,
    ply: usize,
    depth: i32,
    hashed: Entry,
    static_value: i32,
    /// The static value has risen since this side's last move.
    improving: bool,
    expects_cutoff: bool,
}

/// A legal move about to be searched.
struct Candidate {
    mv: Move,
    number: usize,
    is_quiet: bool,
    gives_check: bool,
    /// In [`PLY`]ths.
    reduction: i32,
}

impl<E: Evaluator> Worker<'_, E> {
    /// The value of `board`, or a bound on it outside the window. `PV` nodes have an open window.
    pub fn search<const PV: bool>(
        &mut self,
        board: &Board,
        (alpha, beta): (i32, i32),
        depth: i32,
        ply: usize,
        expects_cutoff: bool,
    ) -> i32 {
        if depth <= 0 {
            return self.quiesce::<PV>(board, (alpha, beta), 0, ply);
        }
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
            return hashed.value;
        }
        let static_value = match self.static_value::<PV>(board, &hashed, ply) {
            Continue(value) => value,
            Break(mate) => return mate,
        };
        self.frames[ply].static_value = static_value;
        self.frames[ply + 1].killers = [Move::NONE; 2];
        let improving = ply >= 2 && static_value > self.frames[ply - 2].static_value;
        let depth = depth.min(MAX_PLY as i32 - 1);
        let mut node = Node { board, ply, depth, hashed, static_value, improving, expects_cutoff };

        if !PV
            && !is_singular_test
            && !board.in_check()
            && let Some(value) = self.prune_node(&node, beta)
        {
            return value;
        }
        if (PV || expects_cutoff) && depth >= UNHASHED_REDUCTION_DEPTH && !hashed.best.is_some() {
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
            let entry = Entry { best, value, static_value: NO_VALUE, depth, bound: Bound::Exact };
            self.table.store(board.key(), ply, entry);
            if PV {
                self.lines[ply].push(best);
            }
            return Break(value);
        }
        Continue(self.evaluate(board))
    }

    /// Fails high without trying a move, if the position is good enough to spare one.
    #[inline(always)]
    fn prune_node(&mut self, node: &Node, beta: i32) -> Option<i32> {
        let &Node { board, ply, depth, hashed, static_value, .. } = node;
        let estimate = if hashed.decides(static_value) { hashed.value } else { static_value };
        if estimate < beta || is_decisive(beta) || is_decisive(estimate) {
            return None;
        }
        let margin = self.options.futility_margin * (2 * depth - i32::from(node.improving)) / 2;
        if self.options.futility && depth <= FUTILITY_MAX_DEPTH && estimate - margin >= beta {
            if hashed.depth < 0 {
                let entry = Entry { static_value, depth: 0, ..Entry::MISSING };
                self.table.store(board.key(), ply, entry);
            }
            return Some((estimate + beta) / 2);
        }

        // Shogi has next to no zugzwang, so a null move needs no verification.
        if !self.options.null_move || !node.expects_cutoff || !self.frames[ply].last_move.is_some()
        {
            return None;
        }
        let reduction = self.options.null_move_reduction
            + depth / 3
            + ((estimate - beta) / NULL_MOVE_VALUE_STEP).min(3);
        let mut child = board.clone();
        child.pass();
        self.table.prefetch(child.key());
        self.note_move(ply, Move::NONE, Placing::NONE);
        self.path.push_after_null_move(&child);
        let window = (-beta, 1 - beta);
        let value = -self.search::<false>(&child, window, depth - 1 - reduction, ply + 1, false);
        self.path.pop();
        (value >= beta).then(|| if is_decisive(value) { beta } else { value })
    }

    #[inline(always)]
    fn search_moves<const PV: bool>(&mut self, node: &Node, mut alpha: i32, beta: i32) -> i32 {
        let &Node { board, ply, depth, .. } = node;
        let frame = self.frames[ply].clone();
        let checks = Checks::new(board);
        let mut picker = Picker::new(self.simd, node.hashed.best, frame.killers, frame.context);
        let mut failed = ArrayVec::<Move, BLAMED_MOVES>::new();
        let (mut best_value, mut best, mut number) = (-INFINITE, Move::NONE, 0);

        while let Some(mv) = picker.next(board, self.history, &checks) {
            if mv == frame.excluded || !board.is_legal(mv) {
                continue;
            }
            number += 1;
            let candidate = self.weigh::<PV>(node, &checks, mv, number);
            if best_value >= -MAX_STATIC {
                let enough = (3 + depth * depth) / (2 - i32::from(node.improving));
                picker.skip_quiets |= self.options.move_count_pruning && number as i32 > enough;
                if self.is_hopeless(node, &candidate, alpha) {
                    continue;
                }
            }
            let extension = match self.extension(node, &candidate, beta) {
                Continue(plies) => plies,
                Break(value) => return value,
            };

            let child = self.make(board, mv, ply);
            let (child_depth, reduction) = (depth - 1 + extension, candidate.reduction / PLY);
            let value = if !PV && number == 1 {
                -self.search::<false>(
                    &child,
                    (-beta, -alpha),
                    child_depth,
                    ply + 1,
                    !node.expects_cutoff,
                )
            } else {
                self.search_child::<PV>(
                    &child,
                    (alpha, beta),
                    child_depth,
                    reduction,
                    number - 1,
                    ply + 1,
                )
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
                    break;
                }
            } else if !failed.is_full() {
                failed.push(mv);
            }
        }

        if frame.excluded.is_some() {
            return if number == 0 { alpha } else { best_value };
        }
        if number == 0 {
            return -mate_in(ply);
        }
        let bound = match best.is_some() {
            true if best_value >= beta => Bound::Lower,
            true => Bound::Exact,
            false => Bound::Upper,
        };
        if best.is_some() {
            self.learn(node, best, &failed);
        }
        let entry =
            Entry { best, value: best_value, static_value: node.static_value, depth, bound };
        self.table.store(board.key(), ply, entry);
        best_value
    }

    /// Searches a move that has `earlier` moves before it: reduced and with a null window at
    /// first, and in full only if it then looks best. The value is for the side that moved.
    #[inline(always)]
    pub fn search_child<const PV: bool>(
        &mut self,
        child: &Board,
        (alpha, beta): (i32, i32),
        depth: i32,
        reduction: i32,
        earlier: usize,
        ply: usize,
    ) -> i32 {
        if earlier > 0 {
            let null_window = (-alpha - 1, -alpha);
            let reduced = (depth - reduction).max(1);
            if self.options.reductions && reduced < depth {
                let value = -self.search::<false>(child, null_window, reduced, ply, true);
                if value <= alpha || self.aborted {
                    return value;
                }
            }
            if !PV || self.options.pvs {
                let value = -self.search::<false>(child, null_window, depth, ply, true);
                if !PV || value <= alpha || self.aborted {
                    return value;
                }
            }
        }
        -self.search::<PV>(child, (-beta, -alpha), depth, ply, false)
    }

    #[inline(always)]
    pub fn base_reduction(&self, depth: i32, number: usize) -> i32 {
        self.logarithms[(depth as usize).min(63)] * self.logarithms[number.min(63)] + PLY / 2
    }

    #[inline(always)]
    fn weigh<const PV: bool>(
        &self,
        node: &Node,
        checks: &Checks,
        mv: Move,
        number: usize,
    ) -> Candidate {
        let board = node.board;
        let (is_quiet, gives_check) = (!board.is_noisy(mv), checks.given_by(board, mv));
        let mut reduction = self.base_reduction(node.depth, number)
            + PLY * (i32::from(node.expects_cutoff) - i32::from(PV))
            + PLY / 2 * (i32::from(!node.improving) - i32::from(gives_check));
        if is_quiet {
            let scores = self.history.quiets(board.turn(), self.frames[node.ply].context);
            reduction -= scores.get(mv, Placing::of(board, mv)) * PLY / HISTORY_PER_PLY;
        } else {
            reduction -= PLY;
        }
        Candidate { mv, number, is_quiet, gives_check, reduction }
    }

    /// Whether a move is too slow or too costly to raise alpha in the depth that is left.
    #[inline(always)]
    fn is_hopeless(&self, node: &Node, candidate: &Candidate, alpha: i32) -> bool {
        let loses = |margin: i32| {
            self.options.exchange_pruning && !node.board.exchange_gains(candidate.mv, -margin)
        };
        if !candidate.is_quiet || candidate.gives_check {
            return loses(NOISY_LOSS_MARGIN * node.depth);
        }
        let depth = (node.depth - 1 - candidate.reduction / PLY).clamp(0, node.depth);
        let is_futile = self.options.futility
            && depth <= FUTILITY_MAX_DEPTH
            && !node.board.in_check()
            && !candidate.mv.promotes()
            && node.static_value + self.options.futility_margin * (depth + 2) <= alpha;
        is_futile || loses(QUIET_LOSS_MARGIN * depth * depth)
    }

    /// The plies to add for a move; or the node's value, if a second move also reaches beta.
    #[inline(always)]
    fn extension(
        &mut self,
        node: &Node,
        candidate: &Candidate,
        beta: i32,
    ) -> ControlFlow<i32, i32> {
        let &Node { board, ply, depth, hashed, .. } = node;
        // Checks by drops can go on almost for ever.
        if ply as i32 >= 2 * self.root_depth {
            return Continue(0);
        }
        if self.options.singular_extension
            && depth >= SINGULAR_MIN_DEPTH
            && candidate.mv == hashed.best
            && hashed.depth >= depth - 3
            && hashed.decides(hashed.value)
            && !is_decisive(hashed.value)
        {
            let bar = hashed.value - SINGULAR_MARGIN * depth;
            self.frames[ply].excluded = candidate.mv;
            let others = self.search::<false>(
                board,
                (bar - 1, bar),
                (depth - 1) / 2,
                ply,
                node.expects_cutoff,
            );
            self.frames[ply].excluded = Move::NONE;
            return match () {
                () if others < bar => Continue(1),
                () if bar >= beta => Break(bar),
                () => Continue(0),
            };
        }
        let is_sound_check = self.options.check_extension
            && candidate.gives_check
            && candidate.number <= 2
            && board.exchange_gains(candidate.mv, 0);
        Continue(i32::from(is_sound_check))
    }

    fn learn(&mut self, node: &Node, best: Move, failed: &[Move]) {
        let (board, frame) = (node.board, &mut self.frames[node.ply]);
        let is_quiet = !board.is_noisy(best);
        if self.options.killers && is_quiet && frame.killers[0] != best {
            frame.killers = [best, frame.killers[0]];
        }
        if self.options.history {
            let bonus = history::bonus(node.depth);
            self.history.update(board, frame.context, best, bonus);
            for &mv in failed.iter().filter(|&&mv| is_quiet || board.is_noisy(mv)) {
                self.history.update(board, frame.context, mv, -bonus);
            }
        }
    }
}
