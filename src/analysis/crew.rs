//! Collecting positions on several threads. They come out in the order of their games, so no
//! figure depends on the number of threads.

use std::collections::HashSet;

use anyhow::Result;

use super::positions::Collector;
use crate::game::{Game, PlayerId};

const GAMES_A_THREAD: usize = 256;

pub struct Crew {
    /// It takes the first share of each batch, and then what the others have collected.
    lead: Collector,
    others: Vec<Collector>,
    /// Whose positions to take; everyone's, if empty.
    wanted: Vec<PlayerId>,
    batch: Vec<Game>,
    seen: HashSet<u64>,
}

impl Crew {
    pub fn new(
        threads: usize,
        wanted: Vec<PlayerId>,
        collector: impl Fn() -> Result<Collector>,
    ) -> Result<Self> {
        let others = (1..threads).map(|_| collector()).collect::<Result<_>>()?;
        Ok(Self { lead: collector()?, others, wanted, batch: Vec::new(), seen: HashSet::new() })
    }

    pub fn add(&mut self, game: &Game) -> Result<()> {
        if self.seen.insert(game.summary.duplicate_key()) {
            self.batch.push(game.clone());
        } else {
            self.lead.left_out.duplicates += 1;
        }
        if self.batch.len() > GAMES_A_THREAD * (1 + self.others.len()) {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self) -> Result<Collector> {
        self.flush().map(|()| self.lead)
    }

    fn flush(&mut self) -> Result<()> {
        let wanted = |player| self.wanted.is_empty() || self.wanted.contains(&player);
        let shares = self.batch.chunks(self.batch.len().div_ceil(1 + self.others.len()).max(1));
        let collectors = std::iter::once(&mut self.lead).chain(&mut self.others);
        crate::threads::map(collectors.zip(shares), |(collector, games)| {
            games.iter().try_for_each(|game| collector.add(game, wanted))
        })?;
        self.batch.clear();
        self.others.iter_mut().for_each(|other| self.lead.take_over(other));
        Ok(())
    }
}
