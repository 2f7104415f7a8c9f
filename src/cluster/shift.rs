//! A worker's time with one run: getting ready for it, playing it, or refusing it.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::notice;
use anyhow::{Result, ensure};
use tachiai_core::fleet::share::Claim;
use tokio::sync::watch;
use tokio::time::{Interval, MissedTickBehavior};

use super::admission::{Admitted, Policy};
use super::bus::{self, Bus};
use super::messages::{Beacon, Hello, LARGEST_OBJECT, VERSION, WorkerState, digest, other_release};
use super::play::{Life, Play};
use super::seats::Seats;
use super::streams::{OFFER, Streams};
use crate::os;
use crate::text::{count, printable};

/// A refused run is tried again after this long, in case an engine has been put in place.
const SECOND_THOUGHTS: Duration = Duration::from_secs(60);
const SCALES: std::ops::RangeInclusive<f64> = 0.1..=10.0;

/// What a worker's shifts share.
pub struct Machine {
    pub bus: Bus,
    pub name: String,
    pub policy: Policy,
    pub seats: Seats,
    /// The shifts that are getting ready.
    pub preparing: AtomicUsize,
}

pub struct Shift {
    machine: Arc<Machine>,
    streams: Streams,
    beacon: Beacon,
    own: Hello,
}

impl Shift {
    pub fn new(machine: Arc<Machine>, run: String, beacon: Beacon) -> Self {
        let id = format!("{:016x}", RandomState::new().hash_one(&run));
        let own = Hello {
            worker: machine.name.clone(),
            id,
            offer: beacon.offer.clone(),
            ..Hello::default()
        };
        Self { streams: Streams { bus: machine.bus.clone(), run }, machine, beacon, own }
    }

    /// Returns once the run has no coordinator.
    pub async fn work(self, mut life: watch::Receiver<Life>) {
        let mut last_refusal = String::new();
        while let Err(error) = self.serve(&mut life).await {
            let why = printable(&format!("{error:#}"));
            if std::mem::replace(&mut last_refusal, why.clone()) != why {
                notice::warning(format!("cannot play run {}: {why}", self.streams.run));
            }
            tokio::select! {
                biased;
                () = self.repeat(WorkerState::Refuses(why)) => {}
                _ = life.wait_for(|&life| life >= Life::Dead) => break,
                () = tokio::time::sleep(SECOND_THOUGHTS) => {}
            }
        }
        self.say_hello(WorkerState::Leaves, None).await;
    }

    async fn serve(&self, life: &mut watch::Receiver<Life>) -> Result<()> {
        let Machine { seats, preparing, .. } = &*self.machine;
        ensure!(self.beacon.version == VERSION, "{}", other_release(&self.beacon.version));
        preparing.fetch_add(1, Ordering::Relaxed);
        let admitted = tokio::select! {
            biased;
            _ = life.wait_for(|&life| life >= Life::Dead) => None,
            () = self.repeat(WorkerState::Preparing) => None,
            admitted = self.admit() => Some(admitted),
        };
        preparing.fetch_sub(1, Ordering::Relaxed);
        let Some(admitted) = admitted.transpose()? else { return Ok(()) };
        let Admitted { experiment, placement, .. } = &admitted;
        let run = &self.streams.run;
        notice::status(format!(
            "run {run}: {} at tc {}, up to {} at a time",
            experiment.format.name(),
            experiment.clocks_text(),
            placement.concurrency
        ));
        let (Beacon { priority, since_ms, .. }, width) =
            (&self.beacon, seats.width(experiment.threads_per_game()));
        seats.join(
            &self.own.id,
            Claim { priority: *priority, since_ms: *since_ms, width, ..Claim::default() },
        );
        let mut play = Play::new(seats, &self.streams, &self.own, admitted, self.lease());
        let outcome = play.feed(life, &mut self.beats()).await;
        seats.leave(&self.own.id);
        if play.played > 0 {
            notice::status(format!("run {run}: played {}", count(play.played, "game")));
        }
        play.shut_down().await;
        outcome
    }

    async fn admit(&self) -> Result<Admitted> {
        let ask_for_files = async || self.say_hello(WorkerState::WantsFiles, None).await;
        let mut admitted =
            self.machine.policy.admit(&self.offer().await, &self.streams, &ask_for_files).await?;
        let (Admitted { experiment, placement, .. }, seats) = (&mut admitted, &self.machine.seats);
        let threads = experiment.threads_per_game();
        placement.pin = seats.pins();
        placement.concurrency = seats
            .concurrency
            .unwrap_or(crate::prepare::room::usual_concurrency(experiment, &placement.gpus));
        crate::prepare::room::check(experiment, placement)?;
        if let Some(reference) = experiment.reference_nps {
            let own =
                seats.speed(placement.concurrency.saturating_mul(threads).min(os::cores())).await?;
            let factor = (reference as f64 / own as f64).clamp(*SCALES.start(), *SCALES.end());
            notice::status(format!(
                "this machine does {own} nodes a second to the run's {reference}, so its clocks are {factor:.2} times as long"
            ));
            for engine in &mut experiment.engines {
                engine.tc = engine.tc.map(|control| control.scaled(factor)).transpose()?;
            }
        }
        Ok(admitted)
    }

    /// Tries for as long as it takes, and tells the run what is in the way.
    async fn offer(&self) -> Vec<u8> {
        let mut last_cause = String::new();
        loop {
            let read = async {
                let offer = bus::get(&self.streams.files().await?, OFFER, LARGEST_OBJECT).await?;
                ensure!(digest(&offer) == self.beacon.offer, "the server holds another one");
                Ok(offer)
            };
            let cause = match read.await {
                Ok(offer) => return offer,
                Err(error) => format!("cannot read the plan: {}", self.streams.bus.explain(&error)),
            };
            if std::mem::replace(&mut last_cause, cause.clone()) != cause {
                notice::warning(format!("run {}: {cause}", self.streams.run));
            }
            self.say_hello(WorkerState::Preparing, Some(cause)).await;
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    fn lease(&self) -> Duration {
        Duration::from_millis(self.beacon.lease_ms.clamp(100, 3_600_000))
    }

    fn beats(&self) -> Interval {
        let mut beats = tokio::time::interval((self.lease() / 4).min(Duration::from_secs(1)));
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        beats
    }

    /// It never returns.
    async fn repeat(&self, state: WorkerState) {
        let mut beats = self.beats();
        loop {
            beats.tick().await;
            self.say_hello(state.clone(), None).await;
        }
    }

    async fn say_hello(&self, state: WorkerState, trouble: Option<String>) {
        self.streams
            .bus
            .tell(self.streams.subject("hello"), &Hello { state, trouble, ..self.own.clone() })
            .await;
    }
}
