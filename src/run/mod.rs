//! The run loop: jobs out to an executor, games back into the store and the schedule.

mod detour;
mod forfeits;
mod game;
mod live;
mod local;
mod pool;
mod seat;
mod slot;
pub mod speed;
mod streaks;

use std::cell::Cell;
use std::collections::HashSet;
use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use self::local::LocalExecutor;
use crate::books::Book;
use crate::os::Interrupts;
use crate::store::{Games, Store};
use tachiai_core::experiment::{Experiment, Placement};
use tachiai_core::fleet::LeftOut;
use tachiai_core::game::Game;
use tachiai_core::game::opening::Opening;
use tachiai_core::schedule::{self, Ending, Fixture, Job, Schedule};

const LIVE_INTERVAL: Duration = Duration::from_secs(1);

/// A job with all that is needed to play it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    pub job: Job,
    /// The opening's number in the book.
    pub number: u32,
    pub opening: Opening,
    /// In self-play, the same for each game after the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later: Vec<(u32, Opening)>,
}

impl Assignment {
    /// How many of the job's games come before this one.
    pub fn place(&self, fixture: Fixture) -> usize {
        self.job.games.iter().position(|game| game.id == fixture.id).unwrap_or(0)
    }

    pub fn start(&self, fixture: Fixture) -> (u32, &Opening) {
        let own = self.place(fixture).checked_sub(1).and_then(|at| self.later.get(at));
        own.map_or((self.number, &self.opening), |(number, opening)| (*number, opening))
    }
}

#[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "the last two are a cluster's"))]
pub enum Update {
    Game(Box<Game>),
    /// There may be room for another job.
    Room,
    Notice(String),
    /// Worth knowing, though nothing is wrong.
    Note(String),
    LeftOut(LeftOut),
}

pub trait Executor {
    fn has_room(&self) -> bool;

    fn submit(&mut self, assignment: Assignment) -> Result<()>;

    /// Safe to cancel. A game that it returns has been stored by the time it is called again.
    /// An error ends the run.
    async fn next(&mut self) -> Result<Update>;

    fn games_in_progress(&self) -> Vec<Game>;

    /// Hears each second how far the run is.
    fn follow(&mut self, _: &dyn Schedule) {}

    /// Drops the unfinished games and ends every process.
    async fn shut_down(self);
}

/// Whoever watches a run. It hears of a game only once that game is committed.
pub trait Observer {
    fn game(&mut self, run: &Run, game: &Game) -> Result<()>;

    fn notice(&mut self, text: &str);

    fn note(&mut self, _text: &str) {}

    /// How many positions of teacher data there are by now.
    fn positions(&mut self, _written: u64) {}
}

impl<T: Observer> Observer for &mut T {
    fn game(&mut self, run: &Run, game: &Game) -> Result<()> {
        (**self).game(run, game)
    }

    fn notice(&mut self, text: &str) {
        (**self).notice(text);
    }

    fn note(&mut self, text: &str) {
        (**self).note(text);
    }

    fn positions(&mut self, written: u64) {
        (**self).positions(written);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Ended(Ending),
    Interrupted,
    /// It was asked to pause, or its schedule wants more engines, and the games under way have finished.
    Paused,
}

pub struct Run {
    pub experiment: Experiment,
    pub store: Store,
    pub schedule: Box<dyn Schedule>,
    pub book: Book,
    streaks: streaks::Streaks,
    /// Whether to play on when game after game is forfeited.
    pub keep_going: bool,
    /// Set it to begin no more games.
    pub pause: Rc<Cell<bool>>,
    /// Set it to stop at once, since no game under way is of any use.
    pub is_sated: Cell<bool>,
    /// The ids of the games under way.
    playing: HashSet<u64>,
}

impl Run {
    /// Picks the run up from wherever its store says it is.
    pub fn load(store: Store, experiment: Experiment, book: Book) -> Result<Self> {
        let schedule = replay(&store, &experiment)?;
        Ok(Self {
            pause: Rc::default(),
            is_sated: Cell::new(false),
            playing: HashSet::new(),
            streaks: streaks::Streaks::new(experiment.engines.len()),
            keep_going: false,
            experiment,
            store,
            schedule,
            book,
        })
    }

    /// Picks the run up again, after its experiment has been amended or its games were dropped.
    pub fn reload(&mut self) -> Result<()> {
        self.schedule = replay(&self.store, &self.experiment)?;
        self.streaks = streaks::Streaks::new(self.experiment.engines.len());
        self.playing.clear();
        self.pause.set(false);
        Ok(())
    }

    /// A run stores only the openings that it can reach, so more games may need the book again.
    pub fn fill_book(&mut self, placement: &Placement) -> Result<()> {
        let file = placement.book.clone().unwrap_or(self.experiment.book.source.clone().into());
        let filled = crate::books::load(Some(&file), self.experiment.rules)
            .and_then(|(_, whole)| self.book.fill(&self.experiment, &whole));
        filled.map_err(|cause| {
        anyhow::anyhow!("cannot take more openings from {}: {cause:#}\n  help: name the run's book with --openings FILE", file.display())
    })
    }

    pub async fn play(
        &mut self,
        mut executor: impl Executor,
        observer: &mut dyn Observer,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        let stop = self.feed(&mut executor, observer, interrupts).await;
        executor.shut_down().await;
        let tidied = self
            .store
            .set_live(&[])
            .and_then(|()| self.store.set_surplus(&self.schedule.surplus()));
        self.store.rescue()?;
        stop.and_then(|stop| tidied.and_then(|()| self.store.checkpoint()).map(|()| stop))
    }

    async fn feed(
        &mut self,
        executor: &mut impl Executor,
        observer: &mut dyn Observer,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        let mut ticks =
            tokio::time::interval_at(tokio::time::Instant::now() + LIVE_INTERVAL, LIVE_INTERVAL);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        executor.follow(&*self.schedule);
        loop {
            if let Some(ending) = self.schedule.ending() {
                return Ok(Stop::Ended(ending));
            }
            if self.is_sated.get() || self.pause.get() && self.playing.is_empty() {
                return Ok(Stop::Paused);
            }
            while !self.pause.get()
                && executor.has_room()
                && let Some(job) = self.schedule.next_job()
            {
                let (number, opening) = self.book.nth(job.opening)?;
                self.playing.extend(job.games.iter().map(|fixture| fixture.id));
                let more = if self.experiment.format.data().is_some() {
                    job.games.len() as u64
                } else {
                    0
                };
                let later = (1..more).map(|at| {
                    self.book
                        .nth(job.opening + at)
                        .map(|(number, opening)| (number, opening.clone()))
                });
                let later = later.collect::<Result<_>>()?;
                executor.submit(Assignment { job, number, opening: opening.clone(), later })?;
            }
            if self.playing.is_empty() && !self.schedule.wanted().is_empty() {
                return Ok(Stop::Paused);
            }
            let wake = tokio::select! {
                biased;
                () = interrupts.next() => return Ok(Stop::Interrupted),
                _ = ticks.tick() => None,
                update = executor.next() => Some(update?),
            };
            match wake {
                None => {
                    anyhow::ensure!(!self.store.is_deleted(), "the run's file was deleted");
                    self.store.set_live(&executor.games_in_progress())?;
                    executor.follow(&*self.schedule);
                }
                Some(Update::Game(game)) => self.accept(&game, observer)?,
                Some(Update::Notice(text)) => observer.notice(&text),
                Some(Update::Note(text)) => observer.note(&text),
                Some(Update::LeftOut(left_out)) => {
                    self.store.add_left_out(&left_out)?;
                    observer.notice(&left_out.to_string());
                }
                Some(Update::Room) => {}
            }
        }
    }

    fn accept(&mut self, game: &Game, observer: &mut dyn Observer) -> Result<()> {
        self.playing.remove(&game.summary.id);
        if !self.store.add_game(game)? {
            return Ok(());
        }
        self.schedule.record(&game.summary);
        observer.game(self, game)?;
        if let Some(file) =
            self.store.folder_on_disk().and_then(|folder| forfeits::write(folder, game))
        {
            observer
                .note(&format!("the USI lines that led to that forfeit are in {}", file.display()));
        }
        // In an event, the others' games must go on.
        if self.keep_going || self.experiment.format.event().is_some() {
            return Ok(());
        }
        self.streaks.watch(game, &self.experiment)
    }
}

fn replay(store: &Store, experiment: &Experiment) -> Result<Box<dyn Schedule>> {
    let mut schedule = schedule::for_experiment(experiment);
    store.each_summary(Games::All, |game| {
        schedule.record(&game);
        Ok(())
    })?;
    Ok(schedule)
}
