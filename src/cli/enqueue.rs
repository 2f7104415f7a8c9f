//! `--queue`, and the cluster's flags that a queued run keeps.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::parser::ValueSource;
use clap::{Args, FromArgMatches};
use tachiai_core::experiment::{Experiment, Placement};

use super::cluster::ClusterArgs;
use super::output::{ReportFormat, print, print_json};
use super::play::PlayArgs;
use super::{Exit, preview, say};
use crate::lab::copies;
use crate::lab::orders::{Orders, Sealed, Ticket};
use crate::run::Run;

#[derive(Default, Args)]
#[command(next_help_heading = "Output")]
pub struct QueueFlags {
    /// Store the run, with a copy of its engines, for `tachiai queue` to play
    #[arg(long, conflicts_with = "serve")]
    pub queue: bool,
}

impl QueueFlags {
    pub fn check(&self, play: &PlayArgs) -> Result<()> {
        ensure!(
            play.cluster.priority.is_none() || self.queue || !given_cluster_flags()?.is_empty(),
            "--priority goes with --queue or --nats"
        );
        Ok(())
    }
    /// With `--queue`, gives the run in `folder` its own engines. `run` is as in [`copies::make`].
    pub async fn copy_engines(
        &self,
        experiment: &Experiment,
        placement: &mut Placement,
        folder: &Path,
        run: &Path,
    ) -> Result<()> {
        if self.queue {
            ensure!(
                !experiment.engines.iter().any(|engine| engine.is_remote()),
                "a run with a csa: player cannot be queued\n  help: start it when that player is there"
            );
            ensure!(
                !placement.watch,
                "a run with --watch never ends, so it cannot be queued\n  help: give --watch=false"
            );
            let notes = copies::make(experiment, placement, folder, run).await?;
            notes.iter().filter(|_| folder == run).for_each(|note| say(&format!("note: {note}")));
        }
        Ok(())
    }

    /// Gives a stored run its ticket, in place of playing it.
    pub fn enqueue(&self, run: Run, placement: &Placement, play: &PlayArgs) -> Result<Exit> {
        let folder = run.store.folder().to_owned();
        say(&preview::headline(&run.experiment, placement));
        let mut flags = given_cluster_flags()?;
        let needs_cluster = !flags.is_empty();
        let warnings = if needs_cluster {
            Vec::from_iter(preview::small_book(&run.experiment))
        } else {
            preview::warnings(&run.experiment, placement)
        };
        warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
        if flags.iter().any(|flag| flag.starts_with("--nats=") && flag.contains('@')) {
            say(
                "note: a URL with a password or token is not stored; give --nats to `tachiai queue` too",
            );
            flags.clear();
        }
        play.hook.store(&folder)?;
        let cluster = (!flags.is_empty()).then(|| Sealed::new(flags, &folder)).transpose()?;
        // A queue that saw the ticket while the run is still locked would pass it over.
        drop(run);
        let priority = play.cluster.priority.unwrap_or(0);
        let ticket = Some(Ticket { priority, queued_ms: crate::os::now_ms(), needs_cluster });
        Orders::update(&folder, |orders| {
            (orders.ticket, orders.cluster, orders.failure) = (ticket, cluster, None)
        })?;
        let parent =
            folder.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        match play.report.format {
            ReportFormat::Json => print_json(
                &serde_json::json!({"folder": folder.to_string_lossy(), "state": "queued", "priority": priority}),
            ),
            _ => print(format!(
                "Queued {}. Play it with: tachiai queue {}\n",
                folder.display(),
                parent.display()
            )),
        }?;
        Ok(Exit::Done)
    }
}

fn cluster_command() -> clap::Command {
    ClusterArgs::augment_args(clap::Command::new("queue").no_binary_name(true))
}

/// The cluster's flags of this very command, with files by absolute path. None without `--nats`.
/// Flags keep their meaning in every release, so they are also the form in which this is stored.
pub fn given_cluster_flags() -> Result<Vec<String>> {
    let all = super::command().get_matches();
    let Some((_, given)) = all.subcommand().filter(|found| found.1.get_raw("nats").is_some())
    else {
        return Ok(Vec::new());
    };
    let mut words = Vec::new();
    for flag in cluster_command().get_arguments() {
        let (id, name) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
        if given.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        let is_file = flag.get_value_names().is_some_and(|names| names == ["FILE"]);
        for value in given.get_raw(id).into_iter().flatten() {
            words.push(match (flag.get_action().takes_values(), is_file) {
                (false, _) => format!("--{name}"),
                (_, true) => format!("--{name}={}", std::path::absolute(value)?.display()),
                (_, false) => format!("--{name}={}", value.display()),
            });
        }
    }
    Ok(words)
}

pub fn cluster_of(flags: &[String]) -> Result<ClusterArgs> {
    let parsed = cluster_command()
        .try_get_matches_from(flags)
        .and_then(|found| ClusterArgs::from_arg_matches(&found));
    parsed.context("cannot read the run's stored --nats flags")
}
