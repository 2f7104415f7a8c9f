//! A worker's time with one run: jobs in, through the local executor, results out.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use async_nats::jetstream::{AckKind, Message};
use futures_util::StreamExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;

use super::Worker;
use super::admission::Admitted;
use super::messages::{JobMessage, JobResult, PlayedGame, ResultMessage, WorkerState, digest};
use super::streams::{Pull, Queue, Streams};
use crate::os::say;
use crate::run::{Executor, LocalExecutor, Update};
use tachiai_core::game::Game;
use tachiai_core::game::referee::Referee;

const HELLO_INTERVAL: Duration = Duration::from_secs(2);
/// After this long without a job, other runs get a look.
const IDLE: Duration = Duration::from_secs(3);
const DELIVERY_TRIES: u32 = 30;

/// A job, and the slot that was free when it was asked for.
type Taken = (Message, OwnedSemaphorePermit);

struct InHand {
    message: Message,
    token: String,
    ids: Vec<u64>,
    games: Vec<PlayedGame>,
    _slot: OwnedSemaphorePermit,
}

pub struct Shift<'a> {
    worker: &'a Worker,
    streams: &'a Streams,
    admitted: Admitted,
    offer: String,
    lease: Duration,
    /// By the id of the first game.
    in_hand: HashMap<u64, InHand>,
    deliveries: JoinSet<()>,
    played: u64,
}

impl<'a> Shift<'a> {
    pub fn new(
        worker: &'a Worker,
        streams: &'a Streams,
        admitted: Admitted,
        offer: String,
        lease: Duration,
    ) -> Self {
        Self {
            worker,
            streams,
            admitted,
            offer,
            lease,
            in_hand: HashMap::new(),
            deliveries: JoinSet::new(),
            played: 0,
        }
    }

    /// Returns the number of games played, once the run is over or has nothing for us.
    pub async fn work(mut self) -> Result<u64> {
        let mut executor = LocalExecutor::new(
            self.admitted.experiment.clone(),
            self.admitted.placement.clone(),
            None,
        );
        let outcome = self.feed(&mut executor).await;
        executor.shut_down().await;
        for job in self.in_hand.values() {
            give_back(&job.message).await;
        }
        let _ = tokio::time::timeout(Duration::from_secs(1), self.deliveries.join_all()).await;
        outcome.map(|()| self.played)
    }

    async fn feed(&mut self, executor: &mut LocalExecutor) -> Result<()> {
        let slots = self.admitted.placement.concurrency;
        let mut over = self.worker.bus.client.subscribe(self.streams.subject("over")).await?;
        let ((sender, mut jobs), (verdict, mut leave)) =
            (mpsc::unbounded_channel(), mpsc::channel(1));
        let mut helpers = JoinSet::new();
        helpers.spawn(pull_jobs(self.streams.clone(), slots, sender));
        let [mut hellos, mut heartbeats] = [HELLO_INTERVAL, self.lease / 4].map(|period| {
            let mut interval = tokio::time::interval(period);
            interval.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
            interval
        });
        let mut last_busy = Instant::now();
        loop {
            if !self.in_hand.is_empty() || !self.deliveries.is_empty() {
                last_busy = Instant::now();
            }
            tokio::select! {
                _ = over.next() => return Ok(()),
                Some(_) = self.deliveries.join_next() => {}
                Some(is_gone) = leave.recv() => if is_gone || self.in_hand.is_empty() { return Ok(()) },
                Some(taken) = jobs.recv(), if executor.has_room() => if !self.take(taken, executor).await? { return Ok(()) },
                event = executor.next() => match event? {
                    Update::Game(game) => self.keep(*game),
                    Update::Notice(text) => say(&format!("warning: {text}")),
                    Update::Room => {}
                },
                _ = heartbeats.tick(), if self.worker.bus.is_connected() => {
                    for job in self.in_hand.values() {
                        let _ = job.message.ack_with(AckKind::Progress).await;
                    }
                }
                _ = hellos.tick() => {
                    self.worker.say_hello(self.streams, slots, WorkerState::Playing).await;
                    while helpers.try_join_next().is_some() {}
                    helpers.spawn(look_around(self.streams.clone(), last_busy.elapsed() > IDLE, verdict.clone()));
                }
            }
        }
    }

    /// Returns false if the run has been resumed with another plan, which must be admitted afresh.
    async fn take(&mut self, (message, slot): Taken, executor: &mut LocalExecutor) -> Result<bool> {
        let Ok(JobMessage { offer, token, assignment }) = serde_json::from_slice(&message.payload)
        else {
            say("warning: dropped a malformed job");
            let _ = message.ack().await;
            return Ok(true);
        };
        let check = || {
            self.admitted.check_job(&assignment.job)?;
            Referee::new(&assignment.opening, self.admitted.experiment.rules).map(drop)
        };
        let verdict = if offer == self.offer {
            check().map(|()| true).context("a job was refused")
        } else {
            Ok(false)
        };
        if !matches!(verdict, Ok(true)) {
            give_back(&message).await;
            return verdict;
        }
        let ids: Vec<u64> = assignment.job.games.iter().map(|game| game.id).collect();
        // After a silence the server may send us a job that we are still playing.
        match self.in_hand.values_mut().find(|job| job.ids.iter().any(|id| ids.contains(id))) {
            Some(job) if job.ids == ids => job.message = message,
            Some(_) => drop(message.ack_with(AckKind::Nak(Some(self.lease))).await),
            None => {
                self.in_hand
                    .insert(ids[0], InHand { message, token, ids, games: Vec::new(), _slot: slot });
                executor.submit(assignment)?;
            }
        }
        Ok(true)
    }

    /// Both games of a pair go back together, or neither does.
    fn keep(&mut self, game: Game) {
        let Some((&key, job)) =
            self.in_hand.iter_mut().find(|(_, job)| job.ids.contains(&game.summary.id))
        else {
            return;
        };
        job.games.extend(PlayedGame::new(game));
        self.played += 1;
        if job.games.len() == job.ids.len()
            && let Some(InHand { message, token, games, .. }) = self.in_hand.remove(&key)
        {
            let result = JobResult { token, worker: self.worker.name.clone(), games };
            self.deliveries.spawn(deliver(self.streams.clone(), key, result, message));
        }
    }
}

async fn give_back(message: &Message) {
    let _ = tokio::time::timeout(Duration::from_millis(100), message.ack_with(AckKind::Nak(None)))
        .await;
}

/// Asks for as many jobs as there are free slots, and no more: the rest are for other workers.
async fn pull_jobs(streams: Streams, slots: usize, sender: mpsc::UnboundedSender<Taken>) {
    let free = Arc::new(Semaphore::new(slots));
    loop {
        let pull = async || -> Result<()> {
            let consumer = streams.consumer(Queue::Jobs).await?;
            loop {
                let mut permits = vec![Arc::clone(&free).acquire_owned().await?];
                permits.extend(std::iter::from_fn(|| Arc::clone(&free).try_acquire_owned().ok()));
                let mut pull = Pull::new(&consumer, permits.len()).await?;
                while let Some(permit) = permits.pop()
                    && let Some(message) = pull.next().await?
                {
                    ensure!(sender.send((message, permit)).is_ok(), "the shift is over");
                }
            }
        };
        let _ = pull().await;
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

/// Sends true if the run is gone, and false if we are `idle` and have reason to look elsewhere.
async fn look_around(streams: Streams, idle: bool, verdict: mpsc::Sender<bool>) {
    let is_gone = streams.is_gone().await;
    let has_no_claim = async || {
        Streams::with_jobs(&streams.bus)
            .await
            .is_ok_and(|runs| runs.len() != 1 || runs[0].run != streams.run)
    };
    if is_gone || idle && has_no_claim().await {
        let _ = verdict.try_send(is_gone);
    }
}

/// The job is acknowledged only once its result is safely on the server.
async fn deliver(streams: Streams, job: u64, result: JobResult, message: Message) {
    let Ok(whole) = serde_json::to_vec(&result) else { return };
    let Ok(inline) = serde_json::to_vec(&ResultMessage::Games(result)) else { return };
    let (bus, subject) = (&streams.bus, streams.subject_in(Queue::Results, job));
    let attempt = async || {
        if inline.len() <= bus.largest_payload() {
            return bus.publish(subject.clone(), inline.clone()).await;
        }
        let name = format!("result-{}", digest(&whole));
        bus.put(&streams.files().await?, &name, &whole[..]).await?;
        bus.publish(subject.clone(), serde_json::to_vec(&ResultMessage::Stored(name))?).await
    };
    for _ in 0..DELIVERY_TRIES {
        if attempt().await.is_ok() {
            return drop(message.ack().await);
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}
