//! Plays jobs on this machine. Each game at a time has a thread of its own, so that no game's
//! clock ever waits for another game, the store or the screen.

use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::{Context, Result};
use tokio::sync::{mpsc, watch};

use super::live::{LiveGame, Pace};
use super::slot::{Slot, SlotMessage, StartingLine};
use super::{Assignment, Executor, Update};
use crate::csa::Lobby;
use crate::os::cpu_claims::{self, Claim};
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
    pace: Pace,
    claims: Vec<Claim>,
}

struct SlotHandle {
    assignments: mpsc::UnboundedSender<Option<Assignment>>,
    #[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only workers ask"))]
    cpus: Option<Vec<usize>>,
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
            pace: Pace::default(),
            claims: Vec::new(),
        }
    }

    /// The CPUs of the next slot to start.
    fn next_cpus(&mut self) -> Result<Option<Vec<usize>>> {
        let Placement { pin, cpus: listed, concurrency, .. } = &*self.placement;
        if !listed.is_empty() {
            let each = listed.len() / concurrency;
            return Ok(Some(
                listed.iter().copied().cycle().skip(self.slots.len() * each).take(each).collect(),
            ));
        }
        if !pin {
            return Ok(None);
        }
        let claim = cpu_claims::claim(self.experiment.threads_per_game())?;
        if claim.shared > 0 {
            let text = "another run has pinned its games to the same CPUs, since no others are free\n  help: lower --concurrency, or queue the runs";
            let _ = self.reporter.send((self.slots.len(), SlotMessage::Notice(text.to_owned())));
        }
        let cpus = claim.cpus.clone();
        self.claims.push(claim);
        Ok(Some(cpus))
    }

    fn start_slot(&mut self, cpus: Option<Vec<usize>>) -> Result<usize> {
        let index = self.slots.len();
        let (assignments, inbox) = mpsc::unbounded_channel();
        let live = LiveGame::new(self.pace.clone());
        let slot = Slot {
            index,
            experiment: Arc::clone(&self.experiment),
            placement: Arc::clone(&self.placement),
            cpus: cpus.clone(),
            lobby: self.lobby.clone(),
            reporter: self.reporter.clone(),
            live: live.clone(),
            starting_line: StartingLine::join(&self.starting),
        };
        let running = self.running.subscribe();
        let thread = std::thread::Builder::new().name(format!("slot {}", index + 1));
        let thread = thread.spawn(move || slot.run(inbox, running));
        let thread = thread.context("cannot start a thread\n  help: lower --concurrency")?;
        self.slots.push(SlotHandle { assignments, cpus, live, thread });
        Ok(index)
    }

    fn assign(&self, index: usize, assignment: Assignment) {
        self.slots[index].live.begin_job();
        // A slot that has failed says why in its report.
        let _ = self.slots[index].assignments.send(Some(assignment));
    }

    /// [`Executor::next`], with the slot that it is from. `Room` ends that slot's job.
    pub async fn next_from(&mut self) -> Result<(usize, Update)> {
        let (index, message) = self.reports.recv().await.context("every slot has stopped")?;
        let update = match message {
            SlotMessage::Game(game) => Update::Game(game),
            SlotMessage::Notice(text) => Update::Notice(text),
            SlotMessage::Failed(error) => return Err(error),
            SlotMessage::Done => {
                self.idle.push(index);
                Update::Room
            }
        };
        Ok((index, update))
    }
}

/// For a worker, which shares its CPUs among runs and so says itself when and where a job starts.
#[cfg(feature = "cluster")]
impl LocalExecutor {
    /// Returns the slot that plays it.
    pub fn submit_on(&mut self, assignment: Assignment, cpus: Option<Vec<usize>>) -> Result<usize> {
        let index = match self.idle.iter().rposition(|&index| self.slots[index].cpus == cpus) {
            Some(at) => self.idle.remove(at),
            None => self.start_slot(cpus)?,
        };
        self.assign(index, assignment);
        Ok(index)
    }

    pub fn abandon(&self, slot: usize) {
        self.slots[slot].live.abandon();
    }

    /// Ends an idle slot's engines.
    pub fn rest(&self, slot: usize) {
        let _ = self.slots[slot].assignments.send(None);
    }

    pub fn game_in(&self, slot: usize) -> Option<Game> {
        self.slots[slot].live.get()
    }

    pub fn pace(&self) -> &Pace {
        &self.pace
    }
}

impl Executor for LocalExecutor {
    fn has_room(&self) -> bool {
        !self.idle.is_empty() || self.slots.len() < self.placement.concurrency
    }

    fn submit(&mut self, assignment: Assignment) -> Result<()> {
        let index = match self.idle.pop() {
            Some(index) => index,
            None => {
                let cpus = self.next_cpus()?;
                self.start_slot(cpus)?
            }
        };
        self.assign(index, assignment);
        Ok(())
    }

    async fn next(&mut self) -> Result<Update> {
        Ok(self.next_from().await?.1)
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
