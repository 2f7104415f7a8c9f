//! Plays jobs on this machine. Each game at a time has a thread of its own, so that no game's
//! clock ever waits for another game, the store or the screen.

use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::{Context, Result};
use tokio::sync::{mpsc, watch};

use super::slot::{LiveGame, Slot, SlotMessage, StartingLine};
use super::{Assignment, Executor, Update};
use crate::csa::Lobby;
use crate::os;
use crate::store::MOST_LIVE_GAMES;

use tachiai_core::experiment::{Experiment, Placement};
use tachiai_core::game::Game;

pub struct LocalExecutor {
    experiment: Arc<Experiment>,
    placement: Arc<Placement>,
    lobby: Option<Arc<Lobby>>,
    /// Started as they are needed.
    slots: Vec<SlotHandle>,
    idle: Vec<usize>,
    reporter: mpsc::UnboundedSender<(usize, SlotMessage)>,
    reports: mpsc::UnboundedReceiver<(usize, SlotMessage)>,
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
    /// Remote players need their `lobby`.
    pub fn new(experiment: Experiment, placement: Placement, lobby: Option<Arc<Lobby>>) -> Self {
        let (reporter, reports) = mpsc::unbounded_channel();
        let running = watch::Sender::new(());
        Self {
            experiment: Arc::new(experiment),
            placement: Arc::new(placement),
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
        let threads = self.experiment.threads_per_game();
        let Placement { pin, cpus: listed, concurrency, .. } = &*self.placement;
        let (all, each) = match listed.len() {
            0 => (pin.then(os::allowed_cpus).transpose()?, threads),
            count => (Some(listed.clone()), count / concurrency),
        };
        let cpus = all.map(|all| all.into_iter().cycle().skip(index * each).take(each).collect());
        let (assignments, inbox) = mpsc::unbounded_channel();
        let live = LiveGame::default();
        let slot = Slot {
            index,
            experiment: Arc::clone(&self.experiment),
            placement: Arc::clone(&self.placement),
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
        !self.idle.is_empty() || self.slots.len() < self.placement.concurrency
    }

    fn submit(&mut self, assignment: Assignment) -> Result<()> {
        let index = self.idle.pop().map_or_else(|| self.start_slot(), Ok)?;
        // A slot that has failed says why in its report.
        let _ = self.slots[index].assignments.send(assignment);
        Ok(())
    }

    async fn next(&mut self) -> Result<Update> {
        match self.reports.recv().await.context("every slot has stopped")? {
            (_, SlotMessage::Game(game)) => Ok(Update::Game(game)),
            (_, SlotMessage::Notice(text)) => Ok(Update::Notice(text)),
            (_, SlotMessage::Failed(error)) => Err(error),
            (index, SlotMessage::Done) => {
                self.idle.push(index);
                Ok(Update::Room)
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
