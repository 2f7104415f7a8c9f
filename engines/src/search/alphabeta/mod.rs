//! Alpha-beta search, for any evaluation. Threads share only the transposition table (Lazy SMP).

mod correction;
mod history;
mod moves;
mod node;
mod options;
mod picker;
mod quiescence;
mod realization;
mod root;
pub mod scout;
mod table;
mod worker;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use options::SearchOptions;

use super::{Report, Request, Searcher, Signals, search_thread};
use crate::Error;
use crate::eval::AnyEvaluator;
use crate::eval::policy::Policy;
use crate::simd::Simd;
use table::Table;
use worker::{Memory, Shared, Worker};

pub struct AlphaBeta {
    options: SearchOptions,
    simd: Simd,
    table: Table,
    policy: Policy,
    /// One for each thread.
    memories: Vec<Memory>,
}

impl AlphaBeta {
    pub fn new(
        evaluator: AnyEvaluator,
        options: SearchOptions,
        simd: Simd,
        hash_megabytes: usize,
        threads: usize,
    ) -> Result<Self, Error> {
        let memories = (0..threads.max(1)).map(|_| Memory::new(evaluator.clone(), &options));
        let memories = memories.collect::<Result<_, _>>()?;
        let policy = Policy::load(options.policy_folder.as_ref())?;
        Ok(Self { options, simd, policy, table: Table::new(hash_megabytes)?, memories })
    }
}

impl Searcher for AlphaBeta {
    fn new_game(&mut self) {
        self.table.clear();
        self.memories.iter_mut().for_each(Memory::clear);
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        self.table.start_search();
        let shared = Shared {
            request,
            signals,
            table: &self.table,
            policy: &self.policy,
            options: &self.options,
            simd: self.simd,
            finished: AtomicBool::new(false),
            nodes: AtomicU64::new(0),
        };
        let (main, helpers) = self.memories.split_first_mut().expect("there is a thread");
        let mut report = std::thread::scope(|scope| {
            for memory in helpers {
                // If the system refuses a thread, the search goes on with those it has.
                let _ = search_thread().spawn_scoped(scope, || Worker::new(&shared, memory).help());
            }
            let report = Worker::new(&shared, main).lead(progress);
            shared.finished.store(true, Ordering::Relaxed);
            report
        });
        report.nodes = shared.nodes.into_inner();
        report
    }
}
