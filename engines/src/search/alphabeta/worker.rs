//! The state of one search thread, and how it makes moves.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use arrayvec::ArrayVec;

use super::SearchOptions;
use super::correction::Corrections;
use super::history::{Context, History, Placing};
use super::table::{NO_VALUE, Table};
use crate::Error;
use crate::board::{Board, Move, Path};
use crate::eval::policy::Policy;
use crate::eval::{AnyEvaluator, Evaluator};
use crate::memory::LargeArray;
use crate::search::score::{MAX_PLY, MAX_STATIC, shift_mate};
use crate::search::{Request, Rules, Signals};
use crate::simd::Simd;

/// Nodes between looks at the clock: well under a millisecond.
const POLL_INTERVAL: u64 = 512;
/// Reductions are counted in this fraction of a ply.
pub const PLY: i32 = 1024;

/// What all threads of one search see.
pub struct Shared<'a> {
    pub request: &'a Request,
    pub signals: &'a Signals,
    pub table: &'a Table,
    pub policy: &'a Policy,
    pub options: &'a SearchOptions,
    pub simd: Simd,
    pub finished: AtomicBool,
    pub nodes: AtomicU64,
}

/// What a thread keeps from one search to the next.
pub struct Memory {
    evaluator: AnyEvaluator,
    history: LargeArray<History>,
    corrections: LargeArray<Corrections>,
    /// Their product is a late move's reduction: one is taken by depth, one by move number.
    logarithms: [i32; 64],
}

impl Memory {
    pub fn new(evaluator: AnyEvaluator, options: &SearchOptions) -> Result<Self, Error> {
        let history = LargeArray::zeroed(1, "one of the Threads")?;
        let scale = (f64::from(options.reduction_scale * PLY) / 100.0).sqrt();
        let logarithms = std::array::from_fn(|n| (scale * (n.max(1) as f64).ln()) as i32);
        let corrections = LargeArray::zeroed(1, "one of the Threads")?;
        Ok(Self { evaluator, history, corrections, logarithms })
    }

    pub fn clear(&mut self) {
        self.history.clear();
        self.corrections.clear();
    }
}

/// What the search remembers about one ply of the current line.
#[derive(Clone)]
pub struct Frame {
    pub static_value: i32,
    pub killers: [Move; 2],
    /// The moves that led here.
    pub context: Context,
    pub last_move: Move,
    pub last_was_quiet: bool,
    /// The plies by which the last move is reduced.
    pub reduction: i32,
    /// How many of this node's siblings have failed high.
    pub cutoffs: u32,
    /// In a realization search, the part of a ply of the depth that is already spent.
    pub debt: i32,
    /// The move that a singular search leaves out.
    pub excluded: Move,
}

pub struct Worker<'a> {
    pub shared: &'a Shared<'a>,
    pub table: &'a Table,
    pub policy: &'a Policy,
    pub options: SearchOptions,
    pub rules: Rules,
    pub simd: Simd,
    pub evaluator: &'a mut AnyEvaluator,
    pub history: &'a mut History,
    pub corrections: &'a mut Corrections,
    pub logarithms: &'a [i32; 64],
    pub path: Path,
    pub frames: [Frame; MAX_PLY + 2],
    /// The best line from each ply.
    pub lines: Vec<ArrayVec<Move, MAX_PLY>>,
    pub root_depth: i32,
    pub selective_depth: usize,
    /// Once set, every value that comes back is meaningless.
    pub aborted: bool,
    pub nodes: u64,
    published_nodes: u64,
    next_poll: u64,
}

impl<'a> Worker<'a> {
    pub fn new(shared: &'a Shared<'a>, memory: &'a mut Memory) -> Self {
        let frame = Frame {
            static_value: NO_VALUE,
            killers: [Move::NONE; 2],
            context: [Placing::NONE; 2],
            last_move: Move::NONE,
            last_was_quiet: false,
            reduction: 0,
            cutoffs: 0,
            debt: 0,
            excluded: Move::NONE,
        };
        memory.evaluator.reset(&shared.request.game.board);
        Self {
            shared,
            table: shared.table,
            policy: shared.policy,
            corrections: &mut memory.corrections[0],
            options: shared.options.clone(),
            simd: shared.simd,
            rules: shared.request.rules,
            evaluator: &mut memory.evaluator,
            history: &mut memory.history[0],
            logarithms: &memory.logarithms,
            path: shared.request.game.path.clone(),
            frames: std::array::from_fn(|_| frame.clone()),
            lines: (0..MAX_PLY + 2).map(|_| ArrayVec::new()).collect(),
            root_depth: 0,
            selective_depth: 0,
            aborted: false,
            nodes: 0,
            published_nodes: 0,
            next_poll: 0,
        }
    }

    /// Plays `mv` at `ply`. Each call needs an `unmake`.
    #[inline(always)]
    pub fn make(&mut self, board: &Board, mv: Move, ply: usize) -> Board {
        self.table.prefetch(board.key_after(mv));
        self.evaluator.push(board, mv);
        self.note_move(ply, mv, Placing::of(board, mv), !board.is_noisy(mv));
        self.nodes += 1;
        if self.nodes >= self.next_poll {
            self.poll();
        }
        let child = board.after(mv);
        self.path.push(&child);
        child
    }

    #[inline(always)]
    pub fn unmake(&mut self) {
        self.evaluator.pop();
        self.path.pop();
    }

    #[inline(always)]
    pub fn note_move(&mut self, ply: usize, mv: Move, placing: Placing, is_quiet: bool) {
        let [last, _] = self.frames[ply].context;
        let frame = &mut self.frames[ply + 1];
        (frame.context, frame.last_move, frame.last_was_quiet) = ([placing, last], mv, is_quiet);
    }

    /// Adds this thread's new nodes to the count of all threads, and returns that.
    pub fn publish_nodes(&mut self) -> u64 {
        let new = self.nodes - std::mem::replace(&mut self.published_nodes, self.nodes);
        self.shared.nodes.fetch_add(new, Relaxed) + new
    }

    #[cold]
    fn poll(&mut self) {
        let limits = &self.shared.request.limits;
        let nodes_left = limits.nodes.unwrap_or(u64::MAX).saturating_sub(self.publish_nodes());
        self.next_poll = self.nodes + nodes_left.min(POLL_INTERVAL);
        // A node limit waits for the first iteration, so that even a tiny one gives a sound move.
        self.aborted |= (nodes_left == 0 && self.root_depth > 1)
            || self.shared.finished.load(Relaxed)
            || self.shared.signals.must_stop(limits);
    }

    #[inline(always)]
    pub fn evaluate(&mut self, board: &Board) -> i32 {
        self.evaluator.evaluate(board).clamp(-MAX_STATIC, MAX_STATIC)
    }

    /// The value of a position that needs no search, by the rules or for lack of room.
    #[inline(always)]
    pub fn verdict(&mut self, board: &Board, ply: usize) -> Option<i32> {
        self.rules.verdict(board, &self.path, ply).map(|value| shift_mate(value, -(ply as i32)))
    }

    /// Makes the line at `ply` `mv` followed by the line below it.
    pub fn extend_line(&mut self, ply: usize, mv: Move) {
        let (above, below) = self.lines.split_at_mut(ply + 1);
        above[ply].clear();
        above[ply].push(mv);
        above[ply].extend(below[0].iter().copied().take(MAX_PLY - 1));
    }
}
