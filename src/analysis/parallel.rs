//! Collecting positions on several threads, while the caller reads more games. They come out in
//! the order of their games, so no figure depends on the number of threads.

use std::collections::HashSet;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use anyhow::{Context, Result};

use super::positions::Collector;
use crate::os::threads;
use tachiai_core::game::{Game, PlayerId};

const GAMES_A_THREAD: usize = 128;

pub struct ParallelCollector {
    batch: Vec<Game>,
    batch_size: usize,
    seen: HashSet<u64>,
    duplicates: u64,
    batches: SyncSender<Vec<Game>>,
    thread: JoinHandle<Result<Collector>>,
}

impl ParallelCollector {
    /// It takes the positions of the `wanted` players; everyone's, if that is empty.
    pub fn new(
        threads: usize,
        wanted: Vec<PlayerId>,
        collector: impl Fn() -> Result<Collector>,
    ) -> Result<Self> {
        let (lead, others) =
            (collector()?, (1..threads).map(|_| collector()).collect::<Result<_>>()?);
        let (batches, inbox) = sync_channel(1);
        let thread =
            std::thread::Builder::new().spawn(move || collect(inbox, lead, others, &wanted));
        Ok(Self {
            batch: Vec::new(),
            batch_size: GAMES_A_THREAD * threads,
            seen: HashSet::new(),
            duplicates: 0,
            batches,
            thread: thread.context("cannot start a thread")?,
        })
    }

    pub fn add(&mut self, game: &Game) {
        if self.seen.insert(game.summary.duplicate_key()) {
            self.batch.push(game.clone());
        } else {
            self.duplicates += 1;
        }
        if self.batch.len() == self.batch_size {
            self.hand_over();
        }
    }

    pub fn finish(mut self) -> Result<Collector> {
        self.hand_over();
        drop(self.batches);
        let mut collector = threads::rethrow(self.thread.join())?;
        collector.left_out.duplicates = self.duplicates;
        Ok(collector)
    }

    fn hand_over(&mut self) {
        // If a thread has failed, `finish` says why.
        let _ = self.batches.send(std::mem::take(&mut self.batch));
    }
}

/// `lead` takes the first share of each batch, and then what the others have collected.
fn collect(
    batches: Receiver<Vec<Game>>,
    mut lead: Collector,
    mut others: Vec<Collector>,
    wanted: &[PlayerId],
) -> Result<Collector> {
    let wanted = |player| wanted.is_empty() || wanted.contains(&player);
    for batch in batches {
        let shares = batch.chunks(batch.len().div_ceil(1 + others.len()).max(1));
        let collectors = std::iter::once(&mut lead).chain(&mut others);
        threads::map(collectors.zip(shares), |(collector, games)| {
            games.iter().try_for_each(|game| collector.add(game, wanted))
        })?;
        others.iter_mut().for_each(|other| lead.take_over(other));
    }
    Ok(lead)
}
