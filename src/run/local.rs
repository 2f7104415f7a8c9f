//! Plays jobs on this machine. Each game at a time has a thread of its own, so that no game's
//! clock ever waits for another game, the store or the screen.

use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::{Context, Result};
use tokio::sync::{mpsc, watch};

use super::slot::{LiveGame, Report, Slot, StartingLine};
use super::{Assignment, Event, Executor};
use crate::config::Plan;
use crate::csa::Lobby;
use crate::game::Game;
use crate::os;
use crate::store::MOST_LIVE_GAMES;
use crate::usi::Log;

pub struct LocalExecutor {
    plan: Arc<Plan>,
    log: Option<Log>,
    lobby: Option<Arc<Lobby>>,
    /// Started as they are needed.
    slots: Vec<SlotHandle>,
    idle: Vec<usize>,
    reporter: mpsc::UnboundedSender<(usize, Report)>,
    reports: mpsc::UnboundedReceiver<(usize, Report)>,
    /// Dropping it stops the slots.
    running: watch::Sender<()>,
    starting: watch::Sender<()>,
}

struct SlotHandle {
    assignments: mpsc::UnboundedSender<Assignment>,
    live: LiveGame,
    thread: JoinHandle<()>,
}

impl LocalExecutor {
    /// A plan with remote players needs their `lobby`.
    pub fn new(plan: Plan, log: Option<Log>, lobby: Option<Arc<Lobby>>) -> Self {
        let (reporter, reports) = mpsc::unbounded_channel();
        let running = watch::Sender::new(());
        Self {
            plan: Arc::new(plan),
            log,
            lobby,
            slots: Vec::new(),
            idle: Vec::new(),
            reporter,
            reports,
            running,
            starting: watch::Sender::new(()),
        }
    }

    fn start_slot(&mut self) -> Result<usize> {
        let index = self.slots.len();
        let threads = self.plan.threads_per_game();
        let cpus = self.plan.pin.then(os::allowed_cpus).transpose()?;
        let cpus =
            cpus.map(|all| all.into_iter().cycle().skip(index * threads).take(threads).collect());
        let (assignments, inbox) = mpsc::unbounded_channel();
        let live = LiveGame::default();
        let slot = Slot {
            index,
            plan: Arc::clone(&self.plan),
            log: self.log.clone(),
            cpus,
            lobby: self.lobby.clone(),
            reporter: self.reporter.clone(),
            live: live.clone(),
            starting_line: StartingLine::join(&self.starting),
        };
        let running = self.running.subscribe();
        let thread = std::thread::Builder::new().name(format!("slot {}", index + 1));
        let thread = thread.spawn(move || slot.run(inbox, running));
        let thread = thread.context("cannot start a thread\n  help: lower --concurrency")?;
        self.slots.push(SlotHandle { assignments, live, thread });
        Ok(index)
    }
}

impl Executor for LocalExecutor {
    fn has_room(&self) -> bool {
        !self.idle.is_empty() || self.slots.len() < self.plan.concurrency
    }

    fn submit(&mut self, assignment: Assignment) -> Result<()> {
        let index = self.idle.pop().map_or_else(|| self.start_slot(), Ok)?;
        // A slot that has failed says why in its report.
        let _ = self.slots[index].assignments.send(assignment);
        Ok(())
    }

    async fn next(&mut self) -> Result<Event> {
        match self.reports.recv().await.context("every slot has stopped")? {
            (_, Report::Game(game)) => Ok(Event::Game(game)),
            (_, Report::Notice(text)) => Ok(Event::Notice(text)),
            (_, Report::Failed(error)) => Err(error),
            (index, Report::Done) => {
                self.idle.push(index);
                Ok(Event::Room)
            }
        }
    }

    fn games_in_progress(&self) -> Vec<Game> {
        self.slots.iter().filter_map(|slot| slot.live.get()).take(MOST_LIVE_GAMES).collect()
    }

    async fn shut_down(self) {
        drop(self.running);
        for slot in self.slots {
            let _ = slot.thread.join();
        }
        self.lobby.inspect(|lobby| lobby.close());
    }
}
