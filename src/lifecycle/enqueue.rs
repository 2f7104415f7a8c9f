//! Giving a stored run its ticket, in place of playing it.

use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use super::commit::Active;
use super::orders::{Orders, Sealed, Ticket};
use super::{headline, hook, stages};
use crate::notice;
use crate::os::{self, shell_word};

/// What `--queue --format json` prints.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Queued {
    pub folder: String,
    /// Always `queued`.
    state: &'static str,
    priority: i32,
    /// The command that plays it.
    pub command: String,
}

impl Active {
    pub fn enqueue(self) -> Result<Queued> {
        let Self { run, placement, instructions, folder, .. } = self;
        let (folder, workers) =
            (folder.context("a run in memory cannot wait")?, instructions.workers);
        let needs_cluster = workers.are_asked_for();
        notice::status(headline::of_run(&run, &placement));
        headline::warnings(&run.experiment, &placement, needs_cluster)
            .into_iter()
            .for_each(notice::warning);
        if workers.hold_a_secret() {
            notice::note(
                "a URL with a password or token is not stored; give --nats to `tachiai queue` too",
            );
        }
        let cluster = (needs_cluster && !workers.hold_a_secret())
            .then(|| Sealed::new(workers.to_flags()?, &folder))
            .transpose()?;
        hook::store(instructions.hook.as_ref(), &folder)?;
        // A queue that saw the ticket while the run is still locked would pass it over.
        drop(run);
        let priority = workers.priority.unwrap_or(0);
        let ticket = Some(Ticket { priority, queued_ms: os::now_ms(), needs_cluster });
        Orders::update(&folder, |orders| {
            (orders.ticket, orders.cluster, orders.failure) = (ticket, cluster.clone(), None);
        })?;
        Ok(Queued {
            folder: folder.to_string_lossy().into_owned(),
            state: "queued",
            priority,
            command: format!("tachiai queue {}", shell_word(queue_folder(&folder))),
        })
    }
}

/// The folder in which `queue` finds the run.
fn queue_folder(run: &Path) -> &Path {
    match run.parent() {
        _ if !stages::is_seen_from_above(run) => run,
        Some(parent) if parent != Path::new("") => parent,
        _ => Path::new("."),
    }
}
