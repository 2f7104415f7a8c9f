//! `resume`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::play::PlayArgs;
use super::{Exit, block_on, say};
use crate::config::plan::MAX_GAMES;
use crate::config::{Format, Plan, Source, stamp};
use crate::os::Interrupts;
use crate::run::Run;
use crate::store::{Games, Store};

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

    /// A player who forfeits the rest of a swiss or wcsc run (repeatable)
    #[arg(long, value_name = "NAME[@ROUND]")]
    withdraw: Vec<String>,

    /// Where csa: players log in [default: as before]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,

    /// A csa: player's password, which no run stores (repeatable) [default: from the tournament file]
    #[arg(long, value_name = "NAME=WORD")]
    password: Vec<String>,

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
            self.withdraw(&mut plan, &store)?;
            let openings = store.openings()?;
            let mut run = Run::load(store, plan, openings)?;
            if run.schedule.ending().is_none() {
                self.check_engines(&mut run.plan)?;
                self.restore_passwords(&mut run.plan)?;
            }
            let venue = self.play.prepare(&mut run.plan, self.play.open_log()?).await?;
            run.store.save_plan(&run.plan)?;
            Ok(self.play.play(run, venue, &mut interrupts).await)
        })
    }

    fn amend(&self, plan: &mut Plan) -> Result<()> {
        ensure!(
            plan.format != Format::Imported,
            "{} holds imported games; there is nothing to play",
            self.dir.display()
        );
        plan.listen = self.listen.clone().or(plan.listen.take());
        if let Some(games) = self.games {
            ensure!(plan.format.event_mut().is_none(), "--games does not apply to a run of rounds");
            ensure!(
                (plan.games..=MAX_GAMES).contains(&games),
                "--games is the new total for each pairing, so it must be from {} to {MAX_GAMES}",
                plan.games
            );
            plan.games = games;
        }
        plan.set_concurrency(self.concurrency.unwrap_or(plan.concurrency))
    }

    /// A withdrawal cannot reach back to a round that has been paired on its results.
    fn withdraw(&self, plan: &mut Plan, store: &Store) -> Result<()> {
        if self.withdraw.is_empty() {
            return Ok(());
        }
        let (names, mut last_played) = (plan.names(), vec![0; plan.engines.len()]);
        store.each_summary(Games::All, |game| {
            (last_played[game.black], last_played[game.white]) = (game.round, game.round);
            Ok(())
        })?;
        let latest = last_played.iter().copied().max().unwrap_or(0);
        let event =
            plan.format.event_mut().context("--withdraw applies only to swiss and wcsc runs")?;
        // One from a stage's first round would change who qualified for it.
        let opens_a_stage = (1..event.stages.len()).any(|stage| latest == event.first_round(stage));
        let earliest = latest + u64::from(opens_a_stage);
        self.withdraw.iter().try_for_each(|text| {
            event.withdraw(text, &names, |player| earliest.max(last_played[player] + 1))
        })
    }

    fn restore_passwords(&self, plan: &mut Plan) -> Result<()> {
        for engine in &mut plan.engines {
            let Source::Remote { login, has_password } = &engine.source else { continue };
            let given =
                self.password.iter().find_map(|text| text.strip_prefix(login)?.strip_prefix('='));
            engine.password =
                given.map(str::to_owned).or_else(|| engine.origin.as_ref()?.reread()?.password);
            ensure!(
                engine.password.is_some() || !has_password,
                "the password of csa:{login} is not stored\n  help: give it again, with --password {login}=WORD"
            );
        }
        Ok(())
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
