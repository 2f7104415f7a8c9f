//! Work shared among threads.

use anyhow::{Context, Result};

/// Enough for a built-in engine's deepest search.
const STACK_BYTES: usize = 16 << 20;

/// Works on each item in a thread of its own, and returns the results in the items' order.
pub fn map<T: Send, R: Send>(
    items: impl Iterator<Item = T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    std::thread::scope(|scope| {
        let spawn = |item| {
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || work(item))
        };
        let threads = items.map(spawn).collect::<Result<Vec<_>, _>>();
        let threads = threads.context("cannot start a thread; ask for fewer")?;
        let join = |thread: std::thread::ScopedJoinHandle<_>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().map(join).collect()
    })
}

/// Like [`map`], on at most `threads` threads.
pub fn map_on<T: Sync, R: Send>(
    threads: usize,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Result<Vec<R>> {
    let shares = items.chunks(items.len().div_ceil(threads).max(1));
    let done = map(shares, |share| Ok(share.iter().map(&work).collect::<Vec<_>>()))?;
    Ok(done.into_iter().flatten().collect())
}
