//! `queue`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::flags::play::PlayArgs;
use super::output::{ReportArgs, ReportFormat, print};
use super::run_view::RunView;
use super::terminal::{complain, unless_the_pipe_closed};
use super::{Exit, block_on, say};
use crate::lab::catalog::Catalog;
use crate::lab::listing::Listing;
use crate::lab::queue::Queue;
use crate::lifecycle::{Mode, Outcome};
use crate::notice;
use crate::os::{Interrupts, shell_word};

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
    pub fn run(self) -> Result<Exit> {
        let Self { folder, wait, play } = self;
        ensure!(
            play.report.format != ReportFormat::Html,
            "a queue has no page to save\n  help: --serve shows it live"
        );
        let instructions = play.instructions(Mode::FromQueue);
        instructions.workers.check()?;
        instructions.workers.unused().into_iter().for_each(notice::warning);
        if instructions.workers.priority.is_some() && !instructions.workers.are_asked_for() {
            notice::warning(
                "--priority has no effect on `queue` without --nats\n  help: `tachiai resume DIR --queue --priority N` moves one run up",
            );
        }
        if wait {
            std::fs::create_dir_all(&folder)
                .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        }
        play.log.start()?;
        let server = play.serve.start_on_runs(&folder)?;
        let mut view = RunView::new(play.report, Default::default(), &play.log);
        let mut queue = Queue::new(&folder);
        let outcome = block_on(async {
            queue.play(wait, &instructions, &mut view, &mut Interrupts::listen()?).await
        })?;
        if outcome == Outcome::Interrupted {
            say(&format!(
                "The queue is stopped. Go on with: tachiai queue {}",
                shell_word(&folder)
            ));
            return Ok(outcome.exit());
        }
        let printed = unless_the_pipe_closed(print_played(&folder, &queue.played, play.report));
        server.into_iter().for_each(|server| server.linger());
        Ok(printed.inspect_err(complain).map_or(Exit::Failed, |()| view.exit(outcome)))
    }
}

fn print_played(folder: &Path, played: &[PathBuf], report: ReportArgs) -> Result<()> {
    if played.is_empty() && report.format == ReportFormat::Table {
        return print(format!("Nothing in {} is waiting to be played.\n", folder.display()));
    }
    let mut catalog = Catalog::open(folder);
    let runs = if played.is_empty() { Vec::new() } else { catalog.scan()? };
    catalog.save();
    let runs =
        played.iter().filter_map(|folder| runs.iter().find(|entry| entry.path == *folder).cloned());
    report.print(Listing { runs: runs.collect() }, &Default::default()).map(drop)
}
