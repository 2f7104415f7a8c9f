//! When a search has to stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The mover's clock as `go` gives it, in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    pub remaining: u64,
    pub increment: u64,
    pub byoyomi: u64,
}

/// How long to think about one move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// The time that an ordinary move deserves.
    pub target: Duration,
    /// The search stops here, wherever it is.
    pub maximum: Duration,
    /// Time that is lost if it is not used.
    pub free: Duration,
}

impl Budget {
    pub fn exactly(time: Duration) -> Self {
        Self { target: time, maximum: time, free: time }
    }
}

impl Clock {
    /// Plans a move so that a delay of `overhead` milliseconds does not lose the game.
    pub fn budget(self, overhead: u64) -> Budget {
        /// The main time is spread as if this many moves were always left.
        const MOVES_WITH_REFILL: u64 = 24;
        const MOVES_IN_SUDDEN_DEATH: u64 = 45;
        /// Without byoyomi, this many overheads stay on the clock for a stall of the machine.
        const RESERVE_OVERHEADS: u64 = 6;
        const LONGEST_STRETCH: u64 = 4;

        let reserve = if self.byoyomi > 0 { 0 } else { RESERVE_OVERHEADS * overhead };
        let spare = self.remaining.saturating_sub(reserve.min(self.remaining * 3 / 4));
        // Spend less than the increment until the reserve is back.
        let increment = self.increment * if self.remaining < reserve { 1 } else { 3 } / 4;
        let refilled = self.increment + self.byoyomi > 0;
        let moves = if refilled { MOVES_WITH_REFILL } else { MOVES_IN_SUDDEN_DEATH };
        let free = self.byoyomi - overhead.min(self.byoyomi.div_ceil(2));
        let target = spare / moves + increment;
        let maximum = (target * LONGEST_STRETCH).min(spare / 4 + increment);
        let with_free = |time| Duration::from_millis(time + free);
        Budget { target: with_free(target), maximum: with_free(maximum), free: with_free(0) }
    }
}

/// With none of these set, a search runs until it is stopped.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub nodes: Option<u64>,
    pub depth: Option<u32>,
    pub time: Option<Budget>,
}

impl Limits {
    pub fn nodes(nodes: u64) -> Self {
        Self { nodes: Some(nodes), ..Self::default() }
    }

    /// The nodes that a search without iterations may make.
    pub fn tree_nodes(&self) -> Option<u64> {
        /// A depth stands for about the nodes that alpha-beta needs for it: these, doubled each ply.
        const NODES_AT_DEPTH_0: u64 = 25;
        let by_depth = self.depth.map(|depth| NODES_AT_DEPTH_0 << depth.min(50));
        [self.nodes, by_depth].into_iter().flatten().min()
    }
}

/// How the thread that reads commands steers a running search.
#[derive(Debug)]
pub struct Signals {
    stop: AtomicBool,
    /// When our clock started; `None` while pondering or analysing.
    on_clock_since: Mutex<Option<Instant>>,
    changed: Condvar,
}

impl Signals {
    /// For a search on our own time, which starts now.
    pub fn on_clock() -> Self {
        let signals = Self::open_ended();
        signals.start_clock();
        signals
    }

    /// For a search that may not answer before `stop` or `start_clock`.
    pub fn open_ended() -> Self {
        Self { stop: false.into(), on_clock_since: Mutex::new(None), changed: Condvar::new() }
    }

    fn clock(&self) -> std::sync::MutexGuard<'_, Option<Instant>> {
        self.on_clock_since.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start_clock(&self) {
        self.clock().get_or_insert_with(Instant::now);
        self.changed.notify_all();
    }

    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
        self.start_clock();
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The time that our clock has run, if it is running.
    pub fn time_used(&self) -> Option<Duration> {
        self.clock().map(|since| since.elapsed())
    }

    /// Whether the search must end at once.
    pub fn must_stop(&self, limits: &Limits) -> bool {
        let is_spent = |budget: Budget| self.time_used().is_some_and(|t| t >= budget.maximum);
        self.is_stopped() || limits.time.is_some_and(is_spent)
    }

    /// Whether a search that has no iterations, and has made `nodes` moves, should end.
    pub fn tree_search_is_over(&self, limits: &Limits, nodes: u64) -> bool {
        let is_spent = |budget: Budget| self.time_used().is_some_and(|t| t >= budget.target);
        let is_reached = limits.tree_nodes().is_some_and(|limit| nodes >= limit);
        is_reached || self.is_stopped() || limits.time.is_some_and(is_spent)
    }

    pub fn wait_until_answer_is_due(&self) {
        drop(self.changed.wait_while(self.clock(), |since| since.is_none()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_always_leaves_time_on_the_clock() {
        let times = [0, 1, 10, 20, 100, 299, 300, 1000, 600_000];
        for remaining in times {
            for (increment, byoyomi) in times.iter().flat_map(|&t| [(t, 0), (0, t)]) {
                let budget = Clock { remaining, increment, byoyomi }.budget(50);
                let available = Duration::from_millis(remaining + increment + byoyomi);
                assert!(budget.maximum < available || available.is_zero());
                assert!(budget.free <= budget.target && budget.target <= budget.maximum);
            }
        }
    }

    #[test]
    fn the_reserve_survives_a_long_game_of_slow_moves() {
        let mut clock = Clock { remaining: 1000, increment: 20, byoyomi: 0 };
        for _ in 0..500 {
            let used = clock.budget(50).maximum.as_millis() as u64 + 2;
            clock.remaining = clock.remaining + clock.increment - used;
            assert!(clock.remaining > 200, "{clock:?}");
        }
    }
}
