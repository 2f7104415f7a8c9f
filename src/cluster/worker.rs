//! A worker: it listens for the runs on a server, and gives each a shift.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use futures_util::StreamExt;
use tokio::sync::watch;
use tokio::time::MissedTickBehavior;

use super::messages::{BEACONS, Beacon, Hello, SILENCE, WorkerState, other_release};
use super::play::Life;
use super::shift::{Machine, Shift};
use super::sweep::sweep;

use crate::notice;

const TICK: Duration = Duration::from_millis(100);
/// Leaving a run and joining it again is dear, so a silent one is not left at once.
const DEATH: Duration = Duration::from_secs(60);
const SWEEP_INTERVAL: Duration = Duration::from_secs(15);
/// Further runs wait until one of these ends.
const MOST_RUNS: usize = 256;

struct Known {
    offer: String,
    heard: Instant,
    life: watch::Sender<Life>,
    thread: JoinHandle<()>,
}

impl Known {
    fn set(&self, life: Life) {
        self.life
            .send_if_modified(|old| *old != Life::Over && std::mem::replace(old, life) != life);
    }
}

/// Returns true once there has been nothing to play for `idle_exit`, and false after `interrupt`.
pub async fn work(
    machine: Machine,
    idle_exit: Option<Duration>,
    interrupt: impl Future,
) -> Result<bool> {
    let (machine, mut runs) = (Arc::new(machine), HashMap::new());
    let outcome = tokio::select! {
        _ = interrupt => Ok(false),
        outcome = listen(&machine, &mut runs, idle_exit) => outcome.map(|()| true),
        () = look_over_the_server(&machine) => Ok(true),
    };
    // The shifts' last hellos go out through this thread, so it cannot just join them.
    runs.values().for_each(|known| known.set(Life::Over));
    let began = Instant::now();
    while runs.values().any(|known| !known.thread.is_finished()) && began.elapsed() < SILENCE {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    // Without them, the jobs go to others after the lease.
    let _ = tokio::time::timeout(TICK, machine.bus.client.flush()).await;
    outcome
}

async fn listen(
    machine: &Arc<Machine>,
    runs: &mut HashMap<String, Known>,
    idle_exit: Option<Duration>,
) -> Result<()> {
    let mut beacons = machine.bus.client.subscribe(BEACONS).await?;
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut said, mut last_preparing) = (HashSet::new(), Instant::now());
    loop {
        tokio::select! {
            biased;
            message = beacons.next() => {
                let heard = Beacon::read(&message.context("the connection to NATS has ended")?);
                heard.map(|(run, beacon)| hear(machine, runs, run, beacon)).transpose()?;
                continue;
            }
            _ = ticks.tick() => {}
        }
        runs.retain(|_, known| !known.thread.is_finished());
        for known in runs.values_mut() {
            if !machine.bus.is_connected() {
                known.heard = Instant::now();
            } else if known.heard.elapsed() > SILENCE {
                known.set(if known.heard.elapsed() > DEATH { Life::Dead } else { Life::Silent });
            }
        }
        for complaint in machine.bus.complaints.take() {
            if said.len() < MOST_RUNS && said.insert(complaint.clone()) {
                notice::warning(format!("the NATS server at {}: {complaint}", machine.bus.server));
            }
        }
        if machine.preparing.load(Ordering::Relaxed) > 0 {
            last_preparing = Instant::now();
        }
        // A shift that has just got ready has a moment to get its first job.
        if idle_exit.is_some_and(|limit| {
            machine.seats.idle_for() >= limit && last_preparing.elapsed() >= limit.min(SILENCE)
        }) {
            return Ok(());
        }
    }
}

fn hear(
    machine: &Arc<Machine>,
    runs: &mut HashMap<String, Known>,
    run: String,
    beacon: Beacon,
) -> Result<()> {
    if let Some(known) = runs.get_mut(&run) {
        // A resumed run gets its new shift once the old one has ended.
        known.set(if beacon.is_over || beacon.offer != known.offer {
            Life::Over
        } else {
            Life::Alive
        });
        known.heard = Instant::now();
    } else if !beacon.is_over && runs.len() < MOST_RUNS {
        let (offer, (life, watcher)) = (beacon.offer.clone(), watch::channel(Life::Alive));
        let shift = Shift::new(Arc::clone(machine), run.clone(), beacon);
        // On a thread of its own, since hashing one run's files must not silence us to the others.
        let work = move || match tokio::runtime::Builder::new_current_thread().enable_all().build()
        {
            Ok(runtime) => runtime.block_on(shift.work(watcher)),
            Err(error) => notice::warning(format!("cannot join a run: {error}")),
        };
        let thread = std::thread::Builder::new().spawn(work).context("cannot start a thread")?;
        runs.insert(run, Known { offer, heard: Instant::now(), life, thread });
    }
    Ok(())
}

/// Removes dead runs, and refuses those of release 0.1.0, which have no beacon. It never returns.
async fn look_over_the_server(machine: &Machine) {
    let (bus, mut said) = (&machine.bus, HashSet::new());
    let mut warn = |text: String| {
        _ = (said.len() < MOST_RUNS && said.insert(text.clone())).then(|| notice::warning(text))
    };
    loop {
        let why = other_release("0.1.0");
        match sweep(bus, |_| false).await {
            Ok(old_runs) => {
                for streams in old_runs {
                    warn(format!("cannot play run {}: {why}", streams.run));
                    let hello = Hello {
                        worker: machine.name.clone(),
                        state: WorkerState::Refuses(why.clone()),
                        ..Hello::default()
                    };
                    bus.tell(streams.subject("hello"), &hello).await;
                }
            }
            Err(error) if bus.is_connected() => {
                warn(format!("cannot clear dead runs away: {}", bus.explain(&error)))
            }
            Err(_) => warn(format!(
                "the connection to the NATS server at {} is lost; waiting for it",
                bus.server
            )),
        }
        tokio::time::sleep(SWEEP_INTERVAL).await;
    }
}
