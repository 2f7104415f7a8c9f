//! A worker's games for one run: jobs in, through the local executor, results out.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use crate::notice;
use anyhow::{Context, Result, ensure};
use futures_util::StreamExt;
use tachiai_core::fleet::Ticket;
use tachiai_core::game::referee::Referee;
use tokio::sync::{mpsc, watch};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::Interval;

use super::admission::Admitted;
use super::delivery::deliver;
use super::messages::{Glimpse, Hello, JobResult, Order, PlayedGame, WorkerState};
use super::seats::{Seat, Seats};
use super::streams::Streams;
use crate::run::{Assignment, Executor, LocalExecutor, Update};

/// An idle slot's engines give their memory up after this long.
const REST: Duration = Duration::from_secs(10);
/// After this long without a job, the pace is measured afresh, so a machine that was busy gets another chance.
const STALE: Duration = Duration::from_secs(60);
/// A result that the server will not take is given up after this long, beyond the lease.
const UNDELIVERABLE: Duration = Duration::from_secs(30);

/// The state of a run's coordinator.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Life {
    Alive,
    /// It gets no more slots, but may only be busy.
    Silent,
    /// Its jobs in hand are still played, for its `resume`.
    Dead,
    Over,
}

struct InHand<'a> {
    /// `None` once it is taken back, until the slot has stopped.
    ticket: Option<Ticket>,
    token: String,
    games: Vec<PlayedGame>,
    _seat: Seat<'a>,
}

struct Delivery {
    task: AbortHandle,
    /// `None` while the server has it.
    failing_since: Option<Instant>,
}

pub struct Play<'a> {
    seats: &'a Seats,
    streams: &'a Streams,
    /// Its name, id and offer.
    own: &'a Hello,
    admitted: Admitted,
    lease: Duration,
    executor: LocalExecutor,
    /// By slot.
    in_hand: BTreeMap<usize, InHand<'a>>,
    idle_since: HashMap<usize, Instant>,
    deliveries: HashMap<Ticket, Delivery>,
    tasks: JoinSet<()>,
    seen: Ticket,
    /// The room that the run believes us to have. `None` if it must be told again.
    promised: Option<usize>,
    show: usize,
    trouble: Option<String>,
    last_trouble: String,
    is_left_out: bool,
    last_busy: Instant,
    pub played: u64,
}

impl<'a> Play<'a> {
    pub fn new(
        seats: &'a Seats,
        streams: &'a Streams,
        own: &'a Hello,
        admitted: Admitted,
        lease: Duration,
    ) -> Self {
        Self {
            seats,
            streams,
            own,
            executor: LocalExecutor::new(
                admitted.experiment.clone(),
                admitted.placement.clone(),
                None,
            ),
            admitted,
            lease,
            in_hand: BTreeMap::new(),
            idle_since: HashMap::new(),
            deliveries: HashMap::new(),
            tasks: JoinSet::new(),
            seen: 0,
            promised: None,
            show: 0,
            trouble: None,
            last_trouble: String::new(),
            is_left_out: false,
            last_busy: Instant::now(),
            played: 0,
        }
    }

    /// Returns once the run is over, or is dead and has all our results.
    pub async fn feed(
        &mut self,
        life: &mut watch::Receiver<Life>,
        beats: &mut Interval,
    ) -> Result<()> {
        let mut orders = self
            .streams
            .bus
            .client
            .subscribe(self.streams.subject(&format!("job.{}", self.own.id)))
            .await?;
        let ((reporter, mut reports), mut changes) =
            (mpsc::unbounded_channel(), self.seats.changes());
        life.mark_changed();
        loop {
            let is_done = self.in_hand.is_empty()
                && self.deliveries.values().all(|delivery| delivery.failing_since.is_none());
            if is_done && *life.borrow() == Life::Dead {
                return Ok(());
            }
            // The jobs on their way come first, or the hello would be out of date.
            tokio::select! {
                biased;
                changed = life.changed() => match changed.map_or(Life::Over, |()| *life.borrow()) {
                    Life::Over => return Ok(()),
                    state => self.seats.amend(&self.own.id, |claim| claim.is_alive = state == Life::Alive),
                },
                Some(message) = orders.next() => match serde_json::from_slice(&message.payload) {
                    Ok(order) => self.obey(order)?,
                    Err(_) => notice::warning("dropped a malformed job"),
                },
                update = self.executor.next_from() => if let Some(result) = self.follow(update?) {
                    let (ticket, task) = (result.ticket, deliver(self.streams.clone(), result, reporter.clone()));
                    self.deliveries.insert(ticket, Delivery { task: self.tasks.spawn(task), failing_since: Some(Instant::now()) });
                },
                Some((ticket, outcome)) = reports.recv() => self.note_delivery(ticket, outcome)?,
                _ = beats.tick() => {
                    self.say_hello().await;
                    self.show_games().await;
                    self.tidy();
                }
                _ = changes.changed() => if self.promised != Some(self.seats.offered(&self.own.id)) {
                    self.say_hello().await;
                },
            }
        }
    }

    /// The seats are given up only when the engines are gone.
    pub async fn shut_down(self) {
        self.executor.shut_down().await;
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        match order {
            Order::Job { ticket, token, assignment } => {
                self.take(ticket, token, assignment).context("a job was refused")?
            }
            Order::Answer { drop, has_jobs, show, is_left_out } => {
                for (&slot, job) in &mut self.in_hand {
                    if job.ticket.take_if(|ticket| drop.contains(ticket)).is_some() {
                        self.executor.abandon(slot);
                    }
                }
                drop.iter()
                    .filter_map(|ticket| self.deliveries.remove(ticket))
                    .for_each(|delivery| delivery.task.abort());
                if is_left_out && !self.is_left_out {
                    notice::warning(format!(
                        "run {} has left this worker out, because games fail here and not elsewhere",
                        self.streams.run
                    ));
                }
                (self.show, self.is_left_out) = (show, is_left_out);
                self.seats.amend(&self.own.id, |claim| claim.has_jobs = has_jobs);
            }
        }
        Ok(())
    }

    /// A job for which there is no room any more is missing from the next hello, and so goes back.
    fn take(&mut self, ticket: Ticket, token: String, assignment: Assignment) -> Result<()> {
        self.admitted.check_job(&assignment.job)?;
        Referee::new(&assignment.opening, self.admitted.experiment.rules)?;
        self.seen = self.seen.max(ticket);
        let Some(seat) = self.seats.take(&self.own.id) else {
            self.promised = None;
            return Ok(());
        };
        self.promised = self.promised.and_then(|room| room.checked_sub(1));
        let slot = self.executor.submit_on(assignment, seat.pinned())?;
        self.idle_since.remove(&slot);
        self.in_hand
            .insert(slot, InHand { ticket: Some(ticket), token, games: Vec::new(), _seat: seat });
        Ok(())
    }

    /// Both games of a pair go back together, or neither does.
    fn follow(&mut self, (slot, update): (usize, Update)) -> Option<JobResult> {
        match update {
            Update::Game(game) => self.in_hand.get_mut(&slot)?.games.push(PlayedGame::new(*game)),
            Update::Notice(text) => notice::warning(text),
            Update::Room => {
                self.last_busy = Instant::now();
                self.idle_since.insert(slot, self.last_busy);
                let InHand { ticket, token, games, .. } = self.in_hand.remove(&slot)?;
                let (ticket, Hello { worker, id, offer, .. }) = (ticket?, self.own.clone());
                self.played += games.len() as u64;
                return Some(JobResult { token, offer, worker, id, ticket, games });
            }
            Update::Note(_) | Update::LeftOut(_) => {}
        }
        None
    }

    fn note_delivery(&mut self, ticket: Ticket, outcome: Result<(), String>) -> Result<()> {
        let Some(delivery) = self.deliveries.get_mut(&ticket) else { return Ok(()) };
        let Err(cause) = outcome else {
            delivery.failing_since = None;
            return Ok(());
        };
        if !self.streams.bus.is_connected() {
            delivery.failing_since = Some(Instant::now());
            return Ok(());
        }
        let text = format!("cannot deliver a result: {cause}");
        ensure!(
            delivery.failing_since.get_or_insert_with(Instant::now).elapsed()
                < self.lease + UNDELIVERABLE,
            "it {text}"
        );
        if std::mem::replace(&mut self.last_trouble, text.clone()) != text {
            notice::warning(format!("run {}: {text}", self.streams.run));
        }
        self.trouble = Some(text);
        Ok(())
    }

    async fn say_hello(&mut self) {
        let playing = self.in_hand.values().filter_map(|job| job.ticket);
        let hello = Hello {
            slots: *self.promised.insert(self.seats.offered(&self.own.id)),
            state: WorkerState::Playing,
            seen: self.seen,
            tickets: playing.chain(self.deliveries.keys().copied()).collect(),
            pace: self.executor.pace().milliseconds(),
            trouble: self.trouble.take(),
            ..self.own.clone()
        };
        self.streams.bus.tell(self.streams.subject("hello"), &hello).await;
    }

    async fn show_games(&self) {
        for (&slot, job) in self.in_hand.iter().take(self.show) {
            let Some((ticket, game)) = job.ticket.zip(self.executor.game_in(slot)) else {
                continue;
            };
            let glimpse = Glimpse { id: self.own.id.clone(), ticket, game: PlayedGame::new(game) };
            if serde_json::to_vec(&glimpse)
                .is_ok_and(|bytes| bytes.len() <= self.streams.bus.largest_payload())
            {
                self.streams.bus.tell(self.streams.subject("live"), &glimpse).await;
            }
        }
    }

    fn tidy(&mut self) {
        self.idle_since
            .extract_if(|_, since| since.elapsed() > REST)
            .for_each(|(slot, _)| self.executor.rest(slot));
        if self.in_hand.is_empty() && self.last_busy.elapsed() > STALE {
            self.executor.pace().forget();
        }
        while self.tasks.try_join_next().is_some() {}
    }
}
