//! A fixed piece of search, to time an engine by and to pin its behaviour.

use std::time::{Duration, Instant};

use crate::board::Game;
use crate::search::{Limits, Request, search_thread};
use crate::{Builtin, Error};

/// The initial position, a quiet middlegame, and a sharp one with many drops.
pub const BENCH_POSITIONS: [&str; 3] = [
    "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1",
    "ln1g3nl/1r1s1kg2/p2ppbspp/2p2pp2/1p5P1/2P1P1P2/PPSP1PN1P/1BG2S1R1/LN1K1G2L b - 27",
    "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1",
];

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
