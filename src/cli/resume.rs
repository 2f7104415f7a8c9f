//! `resume`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::enqueue::QueueFlags;
use super::play::{Backend, PlayArgs};
use super::{Exit, block_on, complain, ending, say};
use crate::books::Book;
use crate::lab::stages;
use crate::os::Interrupts;
use crate::prepare::{self, identity, newcomers, relocation, resumption};
use crate::run::Run;
use crate::store::{Games, Start, Store};
use tachiai_core::experiment::{
    Amendment, EventPlan, Experiment, Format, MAX_GAMES, Placement, Source, changes,
};

/// Go on with a stopped run, or extend a finished one
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai resume runs/night\n  tachiai resume runs/night --games 2000"
)]
pub struct Args {
    /// The run's folder
    pub dir: PathBuf,

    /// Raise the games for each pairing, or the cap, to N
    #[arg(long, value_name = "N")]
    games: Option<u64>,

    /// Where the run's book is now, if more games need openings that the run does not hold
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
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

    /// Do not stop for an engine that forfeits game after game [default: as before]
    #[arg(long)]
    keep_going: bool,
    /// Keep running, and add each new match of the run's wildcards [default: as before]
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    watch: Option<bool>,

    /// Go on even though an engine has changed
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    queue: QueueFlags,

    #[command(flatten)]
    pub play: PlayArgs,
}

impl Args {
    /// A resume that changes nothing.
    pub fn of(dir: PathBuf, play: PlayArgs) -> Self {
        let (games, openings, concurrency, withdraw, listen, password, queue) = Default::default();
        Self {
            dir,
            games,
            openings,
            concurrency,
            withdraw,
            listen,
            password,
            keep_going: false,
            watch: None,
            force: false,
            queue,
            play,
        }
    }

    pub fn run(self) -> Result<Exit> {
        self.start(false, async |_, _| Ok(Vec::new()))
    }

    /// `admit` adds engines to the run, before anything is written.
    pub fn run_with(
        self,
        admit: impl AsyncFnOnce(&mut Run, &mut Placement) -> Result<Vec<Amendment>>,
    ) -> Result<Exit> {
        self.start(true, admit)
    }

    fn start(
        self,
        grows: bool,
        admit: impl AsyncFnOnce(&mut Run, &mut Placement) -> Result<Vec<Amendment>>,
    ) -> Result<Exit> {
        self.queue.check(&self.play)?;
        self.play.log.start()?;
        block_on(async {
            let mut interrupts = Interrupts::listen()?;
            let exit = self.resume(grows, admit, &mut interrupts).await?;
            Ok(self.second_stage(exit, &mut interrupts).await)
        })
    }

    /// Takes how this run ended. If that was a pass of `sprt --then`, plays the second stage.
    pub async fn second_stage(self, exit: Exit, interrupts: &mut Interrupts) -> Exit {
        let is_due = exit == Exit::Done && !self.queue.queue;
        let Some(dir) = stages::second(&self.dir).filter(|_| is_due) else { return exit };
        say("The first stage has passed.");
        let second =
            Self { concurrency: self.concurrency, force: self.force, ..Self::of(dir, self.play) };
        match second.go_on(interrupts).await {
            Ok(exit) => exit,
            Err(error) => second.give_up(&error, interrupts).await,
        }
    }

    /// For a run that was due, with nobody watching, and could not start.
    pub async fn give_up(&self, error: &anyhow::Error, interrupts: &mut Interrupts) -> Exit {
        say(&format!("{} cannot be played.", self.dir.display()));
        complain(error, Exit::Failed);
        if Store::is_being_written(&self.dir) {
            return Exit::Failed;
        }
        let _ = self.play.hook.begin(&self.dir, true, false);
        ending::note_failure(&self.dir, error);
        self.play.hook.conclude(&self.dir, Exit::Failed, interrupts).await
    }

    pub async fn go_on(&self, interrupts: &mut Interrupts) -> Result<Exit> {
        self.resume(false, async |_, _| Ok(Vec::new()), interrupts).await
    }

    async fn resume(
        &self,
        grows: bool,
        admit: impl AsyncFnOnce(&mut Run, &mut Placement) -> Result<Vec<Amendment>>,
        interrupts: &mut Interrupts,
    ) -> Result<Exit> {
        let store = Store::open_to_write(&self.dir)?;
        let (mut experiment, mut placement) = (store.experiment()?, store.placement()?);
        ensure!(
            placement.engines.len() == experiment.engines.len()
                && experiment.format != Format::Imported,
            "{} holds imported games; there is nothing to play",
            self.dir.display()
        );
        let mut amendments =
            [self.more_games(&experiment)?, self.withdrawals(&experiment, &store)?].concat();
        amendments.iter().for_each(|amendment| experiment.amend(amendment.clone()));
        placement.watch = self.watch.unwrap_or(placement.watch);
        if grows || placement.watch {
            newcomers::check_open(&experiment)?;
        }
        placement.keep_going |= self.keep_going;
        placement.listen = self.listen.clone().or(placement.listen);
        placement.concurrency = self.concurrency.unwrap_or(placement.concurrency);
        prepare::check_concurrency(&experiment, &placement)?;
        let book = Book::new(&experiment, store.openings()?);
        let mut run = Run::load(store, experiment, book)?;
        if run.schedule.ending().is_some() && amendments.is_empty() && !grows && !placement.watch {
            ensure!(
                !self.queue.queue,
                "{} has no games left to queue\n  help: raise --games",
                self.dir.display()
            );
            return Ok(self.play.play(run, &placement, Backend::Here(None), interrupts).await);
        }

        relocation::relocate(&run.experiment.engines, &mut placement, run.store.folder())?;
        amendments.extend(newcomers::retire(&mut run.experiment, &placement));
        self.complete_book(&mut run, &mut placement)?;
        self.restore_passwords(&run.experiment, &mut placement)?;
        let newcomers = async {
            self.check_engines(&mut run, &mut placement).await?;
            admit(&mut run, &mut placement).await
        };
        amendments.extend(tokio::select! {
            () = interrupts.next() => return Ok(Exit::Interrupted),
            newcomers = newcomers => newcomers?,
        });
        ensure!(
            !placement.watch || !placement.wildcards.is_empty(),
            "--watch needs a wildcard, and the run has none\n  help: add one, as in: tachiai add {} \"nnue,option.EvalDir=nets/*\" --watch",
            self.dir.display()
        );
        if grows {
            prepare::check_concurrency(&run.experiment, &placement)?;
            self.complete_book(&mut run, &mut placement)?;
        }
        if !amendments.is_empty() {
            run.reload()?;
        }
        let segment = identity::segment(&run.experiment.engines);
        let backend = self.play.prepare(&run.experiment, &placement).await?;
        if let Some(amendment) = backend.amendment() {
            run.experiment.amend(amendment.clone());
            amendments.push(amendment);
        }
        let folder = run.store.folder();
        self.queue.copy_engines(&run.experiment, &mut placement, folder, folder).await?;
        // Nothing has been written so far, so a resume that fails changes nothing.
        run.store.resume(
            &amendments,
            Start { segment: &segment, placement: &placement, book: &run.book },
        )?;
        if self.queue.queue {
            return self.queue.enqueue(run, &placement, &self.play);
        }
        Ok(self.play.play(run, &placement, backend, interrupts).await)
    }

    fn more_games(&self, experiment: &Experiment) -> Result<Vec<Amendment>> {
        let Some(games) = self.games else { return Ok(Vec::new()) };
        ensure!(!experiment.format.has_rounds(), "--games does not apply to a run of rounds");
        ensure!(
            (experiment.games..=MAX_GAMES).contains(&games),
            "--games is the new total for each pairing, so it must be from {} to {MAX_GAMES}",
            experiment.games
        );
        Ok((games > experiment.games).then_some(Amendment::Games(games)).into_iter().collect())
    }

    fn complete_book(&self, run: &mut Run, placement: &mut Placement) -> Result<()> {
        if let Some(file) = &self.openings {
            placement.book = Some(std::path::absolute(file)?);
        } else if run.book.covers(&run.experiment) {
            return Ok(());
        }
        run.fill_book(placement)
    }

    /// A withdrawal cannot reach back to a round that has been paired on its results.
    fn withdrawals(&self, experiment: &Experiment, store: &Store) -> Result<Vec<Amendment>> {
        if self.withdraw.is_empty() {
            return Ok(Vec::new());
        }
        let (names, mut last_played) = (experiment.names(), vec![0; experiment.engines.len()]);
        store.each_summary(Games::All, |game| {
            (last_played[game.black], last_played[game.white]) = (game.round, game.round);
            Ok(())
        })?;
        let latest = last_played.iter().copied().max().unwrap_or(0);
        let event =
            experiment.format.event().context("--withdraw applies only to swiss and wcsc runs")?;
        // One from a stage's first round would change who qualified for it.
        let opens_a_stage = (1..event.stages.len()).any(|stage| latest == event.first_round(stage));
        let earliest = latest + u64::from(opens_a_stage);
        let read = |text: &String| {
            let (player, round) = EventPlan::withdrawal(text, &names, |player| {
                earliest.max(last_played[player] + 1)
            })?;
            Ok(Amendment::Withdrawal(player, round))
        };
        self.withdraw.iter().map(read).collect()
    }

    fn restore_passwords(&self, experiment: &Experiment, placement: &mut Placement) -> Result<()> {
        for (engine, location) in experiment.engines.iter().zip(&mut placement.engines) {
            let Source::Remote { login, has_password } = &engine.source else { continue };
            let given =
                self.password.iter().find_map(|text| text.strip_prefix(login)?.strip_prefix('='));
            location.password = given
                .map(str::to_owned)
                .or_else(|| crate::settings::reread(location.origin.as_ref()?)?.password);
            ensure!(
                location.password.is_some() || !has_password,
                "the password of csa:{login} is not stored\n  help: give it again, with --password {login}=WORD"
            );
        }
        Ok(())
    }

    async fn check_engines(&self, run: &mut Run, placement: &mut Placement) -> Result<()> {
        resumption::reidentify(&mut run.experiment, placement).await?;
        let (segment, names) = (identity::segment(&run.experiment.engines), run.experiment.names());
        let last = run.store.segments()?.pop().context("the run has no segment")?;
        let (of_engines, others): (Vec<_>, Vec<_>) = changes(&last, &segment, &names)
            .into_iter()
            .partition(|change| change.engine.is_some());
        let mut grave: Vec<String> = of_engines.into_iter().map(|change| change.text).collect();
        for (engine, location) in run.experiment.engines.iter().zip(&mut placement.engines) {
            grave.extend(resumption::edited_options(engine, location));
        }
        ensure!(
            grave.is_empty() || self.force,
            "an engine has changed since the run began\n  {}\n  help: undo the change or start a new run; --force goes \
             on with the files as they are now and the options as they were",
            grave.join("\n  ")
        );
        for change in grave.into_iter().chain(others.into_iter().map(|change| change.text)) {
            say(&format!("warning: {}", crate::text::printable(&change)));
        }
        Ok(())
    }
}
