//! How fast a machine is, as told by a built-in engine.

use std::time::Instant;

use anyhow::Result;
use rsshogi::board::hirate_position;
use tachiai_engines::quick_search;

const NODES: u64 = 100_000;
const SAMPLES: usize = 5;

/// The median nodes a second of `classic`, with `threads` searches going at once.
pub fn measure(threads: usize) -> Result<u64> {
    let samples = |_| -> Result<Vec<f64>> {
        let mut search = quick_search("classic")?;
        let sample = |_| {
            let began = Instant::now();
            search.rank_moves(&hirate_position(), NODES, 1);
            began.elapsed().as_secs_f64()
        };
        Ok((0..SAMPLES).map(sample).collect())
    };
    let mut seconds = crate::os::threads::map(0..threads.max(1), samples)?.concat();
    seconds.sort_by(f64::total_cmp);
    Ok((NODES as f64 / seconds[seconds.len() / 2]) as u64)
}
