//! Work shared among threads.

use std::sync::atomic::{AtomicUsize, Ordering};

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
        threads.into_iter().map(|thread| rethrow(thread.join())).collect()
    })
}

/// Like [`map`], on at most `threads` threads, each of which takes the next item when it is free.
pub fn map_on<'a, T: Sync, R: Send>(
    threads: usize,
    items: &'a [T],
    work: impl Fn(&'a T) -> R + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let done = map(0..threads.min(items.len()), |_| {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        Ok(places.map_while(|at| Some((at, work(items.get(at)?)))).collect::<Vec<_>>())
    })?;
    let mut done: Vec<_> = done.into_iter().flatten().collect();
    done.sort_by_key(|(at, _)| *at);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

/// Runs the program's main work. Windows gives its first thread only 1 MiB of stack.
pub fn with_ample_stack<R: Send>(work: impl Fn() -> Result<R> + Sync) -> Result<R> {
    if cfg!(windows) { Ok(map([()].into_iter(), |()| work())?.remove(0)) } else { work() }
}

/// Passes a thread's panic on.
pub fn rethrow<T>(joined: std::thread::Result<T>) -> T {
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
