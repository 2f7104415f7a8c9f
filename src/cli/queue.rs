//! `queue`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use super::enqueue::{cluster_of, given_cluster_flags};
use super::output::ReportFormat;
use super::play::PlayArgs;
use super::{Exit, block_on, complain, resume, say};
use crate::lab::catalog::Catalog;
use crate::lab::listing::Listing;
use crate::lab::queue::{Claim, Queue};
use crate::os::Interrupts;
use crate::store::Store;

const POLL: Duration = Duration::from_secs(1);

/// Play a folder's queued runs, by priority and then age
#[derive(clap::Args)]
#[command(after_help = "\
A run joins the queue when its command has --queue.
Exit codes: 0 every run was played to its end, whatever its verdict; 1 some run failed.

Examples:
  tachiai sprt ./new ./base --queue
  tachiai queue --wait --serve")]
pub struct Args {
    /// The folder that holds the runs
    #[arg(default_value = "runs")]
    folder: PathBuf,

    /// Stay, and play the runs that are queued later
    #[arg(long)]
    wait: bool,

    #[command(flatten)]
    play: PlayArgs,
}

impl Args {
    pub fn run(mut self) -> Result<Exit> {
        let report = self.play.report;
        anyhow::ensure!(
            report.format != ReportFormat::Html,
            "a queue has no page to save\n  help: --serve shows it live"
        );
        if self.wait {
            std::fs::create_dir_all(&self.folder)
                .with_context(|| format!("cannot make the folder {}", self.folder.display()))?;
        }
        self.play.log.start()?;
        self.play.in_queue = true;
        let server = std::mem::take(&mut self.play.serve).start_on_runs(&self.folder)?;
        let (mut queue, mut player) =
            (Queue::new(&self.folder), resume::Args::of(PathBuf::new(), self.play));
        let (mut played, mut exit) = (Vec::new(), Exit::Done);
        block_on(async {
            let (mut interrupts, mut is_idle) = (Interrupts::listen()?, false);
            while exit != Exit::Interrupted {
                if let Some(claim) = queue.next()? {
                    let Some(ended) = play(&mut player, &claim, &mut interrupts).await? else {
                        queue.put_back(claim);
                        continue;
                    };
                    played.push(claim.folder);
                    is_idle = false;
                    exit = match ended {
                        Exit::Interrupted => ended,
                        Exit::Failed | Exit::BadInput => Exit::Failed,
                        Exit::Done | Exit::H0Accepted | Exit::Undecided => exit,
                    };
                } else if !self.wait {
                    break;
                } else {
                    if !std::mem::replace(&mut is_idle, true) {
                        say(&format!(
                            "Waiting for runs to be queued in {}.",
                            self.folder.display()
                        ));
                    }
                    if tokio::time::timeout(POLL, interrupts.next()).await.is_ok() {
                        exit = Exit::Interrupted;
                    }
                }
            }
            Ok(())
        })?;
        if exit == Exit::Interrupted {
            say(&format!(
                "The queue is stopped. Go on with: tachiai queue {}",
                self.folder.display()
            ));
            return Ok(exit);
        }
        let mut catalog = Catalog::open(&self.folder);
        let runs = if played.is_empty() { Vec::new() } else { catalog.scan()? };
        catalog.save();
        let runs = played
            .iter()
            .filter_map(|folder| runs.iter().find(|entry| entry.path == *folder).cloned());
        let printed = match (report.format, played.len()) {
            (ReportFormat::Table, 0) => super::output::print(format!(
                "Nothing in {} is waiting to be played.\n",
                self.folder.display()
            )),
            _ => report.print(Listing { runs: runs.collect() }, &Default::default()),
        };
        server.into_iter().for_each(|server| server.linger());
        let is_told = printed
            .map_or_else(|error| complain(&error, Exit::BadInput), |()| Exit::Done)
            == Exit::Done;
        Ok(if is_told && queue.unreadable.is_empty() { exit } else { Exit::Failed })
    }
}

/// `None` if somebody else began to play it first.
async fn play(
    player: &mut resume::Args,
    claim: &Claim,
    interrupts: &mut Interrupts,
) -> Result<Option<Exit>> {
    player.dir.clone_from(&claim.folder);
    let own_flags = given_cluster_flags()?;
    let stored = claim.orders.cluster.as_ref().and_then(|flags| flags.open(&claim.folder));
    let flags = match stored {
        _ if !claim.ticket.needs_cluster || !own_flags.is_empty() => &own_flags,
        Some(flags) => flags,
        None => {
            say(&format!(
                "error: {} was queued for workers, and stays queued\n  help: give --nats to `tachiai queue`; a server is not taken from a run that was copied or moved, or whose URL held a secret",
                claim.folder.display()
            ));
            return Ok(Some(Exit::Failed));
        }
    };
    let played = async {
        player.play.cluster = cluster_of(flags)?;
        player.play.cluster.priority.get_or_insert(claim.ticket.priority);
        player.go_on(interrupts).await
    };
    Ok(match played.await {
        Ok(exit) => Some(exit),
        Err(_) if Store::is_being_written(&claim.folder) => None,
        Err(error) => Some(player.give_up(&error, interrupts).await),
    })
}
