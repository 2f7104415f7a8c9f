//! A worker's CPUs, which its runs take one job at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tachiai_core::fleet::share::{self, Claim};
use tokio::sync::watch;

use super::speed;
use crate::os;

/// A run that had no jobs for a while is owed no more than this many jobs' time.
const MOST_OWED: f64 = 4.0;

pub struct Seats {
    /// Left out, as many games as the cores hold.
    pub concurrency: Option<usize>,
    /// With `--pin`, the system's number for each of our CPUs.
    pinned: Option<Vec<usize>>,
    cpus: usize,
    state: Mutex<State>,
    changes: watch::Sender<()>,
    /// By the number of threads.
    speeds: tokio::sync::Mutex<BTreeMap<usize, u64>>,
}

struct State {
    free: BTreeSet<usize>,
    /// By the shift's id, with the games that it is offered.
    claims: BTreeMap<String, (Claim, usize)>,
    playing: usize,
    is_paused: bool,
    last_busy: Instant,
}

/// One job's CPUs, until it is dropped.
pub struct Seat<'a> {
    seats: &'a Seats,
    id: &'a str,
    cpus: Vec<usize>,
    since: Instant,
}

impl Seats {
    pub fn new(concurrency: Option<usize>, pin: bool) -> Result<Self> {
        let pinned = pin.then(os::allowed_cpus).transpose().context("cannot pin")?;
        let cpus = match (&pinned, concurrency) {
            (Some(all), Some(_)) => all.len(),
            (Some(all), None) => all.len().min(os::cores()),
            (None, games) => games.unwrap_or_else(os::cores),
        };
        let state = State {
            free: (0..cpus).collect(),
            claims: BTreeMap::new(),
            playing: 0,
            is_paused: false,
            last_busy: Instant::now(),
        };
        Ok(Self {
            concurrency,
            pinned,
            cpus,
            state: Mutex::new(state),
            changes: watch::Sender::new(()),
            speeds: Default::default(),
        })
    }

    pub fn pins(&self) -> bool {
        self.pinned.is_some()
    }

    /// The CPUs that a game of so many threads takes. A given concurrency counts games, whatever their threads.
    pub fn width(&self, threads: usize) -> usize {
        if self.concurrency.is_some() && !self.pins() { 1 } else { threads.min(self.cpus) }
    }

    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works the offers out again afterwards.
    fn change<T>(&self, edit: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.lock();
        let value = edit(&mut state);
        let claims: Vec<Claim> = state.claims.values().map(|claim| claim.0).collect();
        let games =
            if state.is_paused { 0 } else { self.concurrency.unwrap_or(self.cpus) - state.playing };
        let offers = share::offers(&claims, state.free.len(), games);
        state.claims.values_mut().zip(offers).for_each(|(claim, offer)| claim.1 = offer);
        self.changes.send_replace(());
        value
    }

    pub fn join(&self, id: &str, claim: Claim) {
        self.change(|state| {
            let used = state.claims.values().map(|other| other.0.used).fold(0.0, f64::max);
            state.claims.insert(id.to_owned(), (Claim { used, ..claim }, 0));
        });
    }

    pub fn amend(&self, id: &str, edit: impl FnOnce(&mut Claim)) {
        self.change(|state| state.claims.get_mut(id).map(|claim| edit(&mut claim.0)));
    }

    pub fn leave(&self, id: &str) {
        self.change(|state| state.claims.remove(id));
    }

    pub fn offered(&self, id: &str) -> usize {
        self.lock().claims.get(id).map_or(0, |claim| claim.1)
    }

    /// `None` if the offer has gone to another run meanwhile.
    pub fn take<'a>(&'a self, id: &'a str) -> Option<Seat<'a>> {
        self.change(|state| {
            let (claim, _) = state.claims.get_mut(id).filter(|claim| claim.1 > 0)?;
            claim.playing += 1;
            state.playing += 1;
            let cpus = std::iter::from_fn(|| state.free.pop_first()).take(claim.width).collect();
            Some(Seat { seats: self, id, cpus, since: Instant::now() })
        })
    }

    pub fn idle_for(&self) -> Duration {
        let state = self.lock();
        if state.playing > 0 { Duration::ZERO } else { state.last_busy.elapsed() }
    }

    /// Measured once, after the games in progress have ended: they and the measurement would spoil each other.
    pub async fn speed(&self, threads: usize) -> Result<u64> {
        struct Pause<'a>(&'a Seats);
        impl Drop for Pause<'_> {
            fn drop(&mut self) {
                self.0.change(|state| state.is_paused = false);
            }
        }
        let mut speeds = self.speeds.lock().await;
        if let Some(&known) = speeds.get(&threads) {
            return Ok(known);
        }
        let (_pause, mut changes) = (Pause(self), self.changes());
        self.change(|state| state.is_paused = true);
        while self.lock().playing > 0 {
            changes.changed().await?;
        }
        Ok(*speeds.entry(threads).or_insert(speed::measure(threads)?))
    }
}

impl Seat<'_> {
    /// With `--pin`, the system's numbers for its CPUs.
    pub fn pinned(&self) -> Option<Vec<usize>> {
        self.seats.pinned.as_ref().map(|all| self.cpus.iter().map(|&cpu| all[cpu]).collect())
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let spent = self.since.elapsed().as_secs_f64() * self.cpus.len() as f64;
        self.seats.change(|state| {
            state.free.extend(&self.cpus);
            (state.playing, state.last_busy) = (state.playing - 1, Instant::now());
            let Some((claim, _)) = state.claims.get_mut(self.id) else { return };
            (claim.playing, claim.used) = (claim.playing - 1, claim.used + spent);
            let least = claim.used - MOST_OWED * spent;
            state.claims.values_mut().for_each(|(other, _)| other.used = other.used.max(least));
        });
    }
}
