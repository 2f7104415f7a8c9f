//! A fixed piece of search, to time an engine by and to pin its behaviour.

use std::time::{Duration, Instant};

use crate::board::Game;
use crate::search::{Limits, Request, search_thread};
use crate::{Builtin, Error};

#[derive(Clone, Copy, Debug, Default)]
pub struct BenchResult {
    /// Moves made. On one thread it is the same on every run.
    pub nodes: u64,
    /// Spent searching, without loading or clearing.
    pub time: Duration,
}

/// Searches each position, as a new game, to `depth` or to `nodes`.
pub fn bench(
    engine: &Builtin,
    positions: &[String],
    depth: Option<u32>,
    nodes: Option<u64>,
) -> Result<BenchResult, Error> {
    let games = positions.iter().map(|text| Game::from_usi(text)).collect::<Result<Vec<_>, _>>()?;
    let mut searcher = engine.searcher()?;
    let thread = search_thread().spawn(move || {
        let mut result = BenchResult::default();
        for game in games {
            searcher.new_game();
            let started = Instant::now();
            result.nodes +=
                searcher.answer(&Request::new(game, Limits { depth, nodes, time: None })).nodes;
            result.time += started.elapsed();
        }
        result
    })?;
    Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}
