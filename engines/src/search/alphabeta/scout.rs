//! Short searches from the leaves of another search's tree. They share one table, so a position
//! that the tree reaches twice is searched once, and a leaf builds on the search of its parent.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use super::SearchOptions;
use super::table::{NO_VALUE, Table};
use super::worker::{Memory, Shared, Worker};
use crate::Error;
use crate::board::{Board, Move, Path};
use crate::eval::AnyEvaluator;
use crate::eval::policy::Policy;
use crate::search::score::shift_mate;
use crate::search::{Request, Signals};
use crate::simd::Simd;

/// What one thread searches with.
pub struct Scout {
    options: SearchOptions,
    simd: Simd,
    /// Written only between searches.
    table: Arc<RwLock<Table>>,
    memory: Memory,
}

/// A scout on a line from the root.
pub struct Walk<'a> {
    worker: Worker<'a>,
    ply: usize,
    counted_nodes: u64,
}

impl Scout {
    /// One for each of `threads`, with a table of `megabytes` between them.
    pub fn team(
        evaluator: &AnyEvaluator,
        simd: Simd,
        (threads, megabytes): (usize, usize),
    ) -> Result<Vec<Self>, Error> {
        let table = Arc::new(RwLock::new(Table::new(megabytes)?));
        let scout = |_| {
            let options = SearchOptions::default();
            let memory = Memory::new(evaluator.clone(), &options)?;
            Ok(Self { options, simd, table: Arc::clone(&table), memory })
        };
        (0..threads).map(scout).collect()
    }

    fn table(&self) -> RwLockWriteGuard<'_, Table> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn new_game(&mut self) {
        self.table().clear();
        self.memory.clear();
    }

    /// For one of the team to call.
    pub fn new_search(&mut self) {
        self.table().start_search();
    }

    pub fn walk(
        &mut self,
        (request, signals): (&Request, &Signals),
        policy: &Policy,
        work: impl FnOnce(&mut Walk),
    ) {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        let shared = Shared {
            request,
            signals,
            table: &table,
            policy,
            options: &self.options,
            simd: self.simd,
            finished: AtomicBool::new(false),
            nodes: AtomicU64::new(0),
        };
        work(&mut Walk {
            worker: Worker::new(&shared, &mut self.memory),
            ply: 0,
            counted_nodes: 0,
        });
    }
}

impl Walk<'_> {
    pub fn ply(&self) -> usize {
        self.ply
    }

    pub fn path(&self) -> &Path {
        &self.worker.path
    }

    /// The moves made since the last call.
    pub fn take_nodes(&mut self) -> u64 {
        self.worker.nodes - std::mem::replace(&mut self.counted_nodes, self.worker.nodes)
    }

    pub fn play(&mut self, board: &mut Board, mv: Move) {
        self.worker.frames[self.ply].static_value = NO_VALUE;
        *board = self.worker.make(board, mv, self.ply);
        self.ply += 1;
        // A walk is begun afresh from time to time, so nothing may carry over from its last line.
        self.worker.frames[self.ply].killers = [Move::NONE; 2];
    }

    pub fn return_to_root(&mut self) {
        (0..std::mem::take(&mut self.ply)).for_each(|_| self.worker.unmake());
    }

    /// The best move that a search has found at the end of the line.
    pub fn best_move(&self, board: &Board) -> Move {
        self.worker.probe(board, self.ply).best
    }

    pub fn evaluate(&mut self, board: &Board) -> i32 {
        self.worker.evaluate(board)
    }

    /// The value at the end of the line, or a bound outside the window. Mates count from there.
    /// `None` if a limit cut the search short.
    pub fn search(&mut self, board: &Board, (alpha, beta): (i32, i32), depth: i32) -> Option<i32> {
        // Extensions may double the depth from here, as they may from a root.
        self.worker.root_depth = self.ply as i32 / 2 + depth + 1;
        let value = if alpha + 1 < beta {
            self.worker.search::<true>(board, (alpha, beta), depth, self.ply, false)
        } else {
            self.worker.search::<false>(board, (alpha, beta), depth, self.ply, true)
        };
        (!self.worker.aborted).then(|| shift_mate(value, self.ply as i32))
    }
}
