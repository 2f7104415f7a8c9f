//! `resume`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::play::PlayArgs;
use super::{Exit, block_on, say};
use crate::config::plan::MAX_GAMES;
use crate::config::{Format, Plan, stamp};
use crate::os::Interrupts;
use crate::run::Run;
use crate::store::Store;

/// Go on with a stopped run, or extend a finished one
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai resume runs/night\n  tachiai resume runs/night --games 2000"
)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    /// Raise the games for each pairing, or the cap, to N
    #[arg(long, value_name = "N")]
    games: Option<u64>,

    /// Games at a time [default: as before]
    #[arg(long, value_name = "N")]
    concurrency: Option<usize>,

    /// Go on even though an engine has changed
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    play: PlayArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        block_on(async {
            let mut interrupts = Interrupts::listen()?;
            let store = Store::open_to_write(&self.dir)?;
            let mut plan = store.plan()?;
            self.amend(&mut plan)?;
            let openings = store.openings()?;
            let mut run = Run::load(store, plan, openings)?;
            if run.schedule.ending().is_none() {
                self.check_engines(&mut run.plan)?;
            }
            let log = self.play.open_log()?;
            run.store.save_plan(&run.plan)?;
            Ok(self.play.play(run, log, &mut interrupts).await)
        })
    }

    fn amend(&self, plan: &mut Plan) -> Result<()> {
        ensure!(
            plan.format != Format::Imported,
            "{} holds imported games; there is nothing to play",
            self.dir.display()
        );
        if let Some(games) = self.games {
            ensure!(
                (plan.games..=MAX_GAMES).contains(&games),
                "--games is the new total for each pairing, so it must be from {} to {MAX_GAMES}",
                plan.games
            );
            plan.games = games;
        }
        plan.set_concurrency(self.concurrency.unwrap_or(plan.concurrency))
    }

    fn check_engines(&self, plan: &mut Plan) -> Result<()> {
        let refresh =
            |engine: &mut _| [stamp::refresh_files(engine), stamp::refresh_origin(engine)].concat();
        let changes: Vec<String> = plan.engines.iter_mut().flat_map(refresh).collect();
        ensure!(
            changes.is_empty() || self.force,
            "an engine has changed since the run began\n  {}\n  help: undo the change or start a new run; --force goes \
             on with the files as they are now and the options as they were",
            changes.join("\n  ")
        );
        changes.iter().for_each(|change| say(&format!("warning: {change}")));
        Ok(())
    }
}
