//! Playing a folder's queued runs: which is next, and the claim that keeps two queues off one run.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;

use super::search;
use crate::lifecycle::orders::{Orders, Ticket};
use crate::lifecycle::{self, Instructions, Outcome, StageObserver, Workers, hook};
use crate::notice;
use crate::os::Interrupts;
use crate::store::{Store, lock};

const CLAIM_NAME: &str = "queue.lock";
const POLL: Duration = Duration::from_secs(1);

pub struct Queue {
    folder: PathBuf,
    /// A ticket gets one turn, so that a run whose orders cannot be rewritten is not played for ever.
    served: HashSet<(PathBuf, i64)>,
    /// The runs that could not be taken, each of which was named once.
    unreadable: HashSet<PathBuf>,
    /// In the order of play.
    pub played: Vec<PathBuf>,
}

/// The system lets go of it when its holder dies.
struct Claim {
    folder: PathBuf,
    ticket: Ticket,
    orders: Orders,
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
        Self {
            folder: folder.to_owned(),
            served: HashSet::new(),
            unreadable: HashSet::new(),
            played: Vec::new(),
        }
    }

    /// Plays until no run is left, or with `waits` until an interrupt. It ends as `Finished` if
    /// every run was played to its end, whatever the verdicts.
    pub async fn play(
        &mut self,
        waits: bool,
        instructions: &Instructions,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Result<Outcome> {
        let (mut has_failed, mut is_idle) = (false, false);
        loop {
            let Some(claim) = self.next()? else {
                if !waits {
                    let is_whole = !has_failed && self.unreadable.is_empty();
                    return Ok(if is_whole { Outcome::Finished } else { Outcome::Failed });
                }
                if !std::mem::replace(&mut is_idle, true) {
                    notice::status(format!(
                        "Waiting for runs to be queued in {}.",
                        self.folder.display()
                    ));
                }
                match interrupts.or(tokio::time::sleep(POLL)).await {
                    Some(()) => continue,
                    None => return Ok(Outcome::Interrupted),
                }
            };
            let outcome = match claim.instructions(instructions) {
                Ok(own) => lifecycle::take_up(&claim.folder, own, observer, interrupts).await,
                Err(error) => {
                    observer.failed(&error);
                    Some(Outcome::Failed)
                }
            };
            match outcome {
                // Somebody else took it first, so it gets another turn.
                None => {
                    self.served.remove(&(claim.folder, claim.ticket.queued_ms));
                    continue;
                }
                Some(Outcome::Interrupted) => return Ok(Outcome::Interrupted),
                Some(Outcome::Failed | Outcome::Refused) => has_failed = true,
                Some(
                    Outcome::Finished | Outcome::Passed | Outcome::Rejected | Outcome::Undecided,
                ) => {}
            }
            self.played.retain(|earlier| *earlier != claim.folder);
            self.played.push(claim.folder);
            is_idle = false;
        }
    }

    /// The first run that nobody else plays. The folder is read afresh each time.
    fn next(&mut self) -> Result<Option<Claim>> {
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

    fn complain(&mut self, folder: PathBuf, error: &anyhow::Error) {
        if self.unreadable.insert(folder) {
            notice::error(format!("{error:#}"));
        }
    }
}

impl Claim {
    /// The queue's own, with the workers that the run was queued for unless the queue has others.
    fn instructions(&self, of_queue: &Instructions) -> Result<Instructions> {
        let mut own = of_queue.clone();
        if !own.workers.are_asked_for() {
            own.workers = Workers::default();
        }
        if self.ticket.needs_cluster && !own.workers.are_asked_for() {
            let Some(flags) =
                self.orders.cluster.as_ref().and_then(|flags| flags.open(&self.folder))
            else {
                anyhow::bail!(
                    "{} was queued for workers, and stays queued\n  help: give --nats to `tachiai queue`; a server is not taken from a run that was copied or moved, or whose URL held a secret",
                    self.folder.display()
                );
            };
            own.workers = Workers::from_flags(flags)?;
        }
        own.workers.priority.get_or_insert(self.ticket.priority);
        Ok(own)
    }
}

fn claim(folder: &Path) -> Result<Option<Claim>> {
    if is_running(folder) {
        return Ok(None);
    }
    let Some(lock) = lock::take(&folder.join(CLAIM_NAME))? else { return Ok(None) };
    // Another queue may have finished it since the folder was read.
    let orders = Orders::read(folder)?;
    // Its games are over, and whoever played them takes the ticket after the hook.
    if hook::call_under_way(folder, &orders).is_some_and(|call| call.ticket == orders.ticket) {
        return Ok(None);
    }
    Ok(orders.ticket.map(|ticket| Claim { folder: folder.to_owned(), ticket, orders, _lock: lock }))
}
