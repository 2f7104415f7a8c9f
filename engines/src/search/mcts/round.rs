//! What the threads share between two progress reports. Only the tree is locked.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::options::Settings;
use super::tree::Tree;
use crate::Error;
use crate::search::{Request, Signals};

const LENGTH: Duration = Duration::from_millis(500);

/// The totals of a search.
#[derive(Default)]
pub struct Counts {
    nodes: AtomicU64,
    deepest: AtomicU32,
}

impl Counts {
    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    pub fn deepest(&self) -> u32 {
        self.deepest.load(Relaxed)
    }
}

pub struct Round<'a> {
    pub request: &'a Request,
    pub settings: &'a Settings,
    pub signals: &'a Signals,
    pub counts: &'a Counts,
    tree: Mutex<&'a mut Tree>,
    /// The playouts that the tree must have room for.
    width: usize,
    ends: Instant,
    fault: OnceLock<Error>,
}

impl<'a> Round<'a> {
    pub fn new(
        request: &'a Request,
        settings: &'a Settings,
        signals: &'a Signals,
        counts: &'a Counts,
        tree: &'a mut Tree,
        width: usize,
    ) -> Self {
        let (tree, ends, fault) = (Mutex::new(tree), Instant::now() + LENGTH, OnceLock::new());
        Self { request, settings, signals, counts, tree, width, ends, fault }
    }

    pub fn tree(&self) -> MutexGuard<'_, &'a mut Tree> {
        self.tree.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a thread's latest work, and says whether it should do more.
    pub fn goes_on(&self, nodes: u64, depth: usize) -> bool {
        self.counts.deepest.fetch_max(depth as u32, Relaxed);
        let nodes = self.counts.nodes.fetch_add(nodes, Relaxed) + nodes;
        let is_over = self.signals.tree_search_is_over(&self.request.limits, nodes)
            || Instant::now() >= self.ends;
        let tree = self.tree();
        self.fault.get().is_none()
            && !tree.is_finished()
            && tree.has_room(self.width)
            && (!is_over || tree.needs_another_move())
    }

    /// Ends the round for every thread. The first fault is the one to tell.
    pub fn fail(&self, fault: Error) {
        let _ = self.fault.set(fault);
    }

    pub fn outcome(self) -> Result<(), Error> {
        self.fault.into_inner().map_or(Ok(()), Err)
    }
}
