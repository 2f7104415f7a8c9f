//! Which queued run is next, and the claim that keeps two queues off one run.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::orders::{Orders, Ticket};
use super::search;
use crate::notice;
use crate::store::{Store, lock};

const CLAIM_NAME: &str = "queue.lock";

pub struct Queue {
    folder: PathBuf,
    /// A ticket gets one turn, so that a run whose orders cannot be rewritten is not played for ever.
    served: HashSet<(PathBuf, i64)>,
    /// The runs that could not be taken, each of which was named once.
    pub unreadable: HashSet<PathBuf>,
}

/// The system lets go of it when its holder dies.
pub struct Claim {
    pub folder: PathBuf,
    pub ticket: Ticket,
    pub orders: Orders,
    _lock: File,
}

/// The lower, the sooner.
pub fn turn(ticket: Ticket) -> impl Ord {
    (Reverse(ticket.priority), ticket.queued_ms)
}

/// Whether a queue, or any other command, is playing the run.
pub fn is_running(folder: &Path) -> bool {
    Store::is_being_written(folder) || lock::is_held(&folder.join(CLAIM_NAME))
}

impl Queue {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), served: HashSet::new(), unreadable: HashSet::new() }
    }

    /// The first run that nobody else plays. The folder is read afresh each time.
    pub fn next(&mut self) -> Result<Option<Claim>> {
        let mut waiting = Vec::new();
        for folder in search::runs_under(&self.folder)? {
            match Orders::read(&folder) {
                Ok(orders) => waiting.extend(orders.ticket.map(|ticket| (ticket, folder))),
                Err(error) => self.complain(folder, &error),
            }
        }
        waiting
            .retain(|(ticket, folder)| !self.served.contains(&(folder.clone(), ticket.queued_ms)));
        waiting.sort_by_key(|&(ticket, _)| turn(ticket));
        for (_, folder) in waiting {
            match claim(&folder) {
                Ok(None) => {}
                Ok(Some(claim)) => {
                    self.served.insert((folder, claim.ticket.queued_ms));
                    return Ok(Some(claim));
                }
                Err(error) => self.complain(folder, &error),
            }
        }
        Ok(None)
    }

    /// Gives a run another turn, since somebody else took it first.
    pub fn put_back(&mut self, claim: Claim) {
        self.served.remove(&(claim.folder, claim.ticket.queued_ms));
    }

    fn complain(&mut self, folder: PathBuf, error: &anyhow::Error) {
        if self.unreadable.insert(folder) {
            notice::error(format!("{error:#}"));
        }
    }
}

fn claim(folder: &Path) -> Result<Option<Claim>> {
    if is_running(folder) {
        return Ok(None);
    }
    let Some(lock) = lock::take(&folder.join(CLAIM_NAME))? else { return Ok(None) };
    // Another queue may have finished it since the folder was read.
    let orders = Orders::read(folder)?;
    Ok(orders.ticket.map(|ticket| Claim { folder: folder.to_owned(), ticket, orders, _lock: lock }))
}
