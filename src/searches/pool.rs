//! Shares positions out among copies of an engine. Each copy has a thread that lasts as long as the
//! pool, since Linux ends an engine with the thread that started it.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::time_control::TimeControl;
use tokio::sync::Semaphore;

use super::analyst::Analyst;
use crate::os;
use crate::prepare::room;
use crate::store::searches::{self, Key, Searches};
use crate::usi::{Analysis, Driver, SearchJob};

/// The most work that a kill loses, beside the searches in progress.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
/// The processes for each core, of an engine that idles while it is cleared.
const SPARES: usize = 4;
/// An engine that fails so often in a row has a fault that is no position's.
const MOST_FAILURES: usize = 50;

/// A search, or why the engine gave none.
pub type Answer = Result<Analysis, String>;

/// What the searches may take of the machine.
#[derive(Clone, Default)]
pub struct Room {
    pub concurrency: Option<usize>,
    pub gpus: Vec<String>,
}

impl Room {
    /// How many searches run at a time.
    pub fn searches(&self, Analyst { entrant, .. }: &Analyst) -> usize {
        let usual = || room::at_a_time(entrant.threads, entrant.uses_gpu, &self.gpus);
        self.concurrency.unwrap_or_else(usual)
    }

    fn processes(&self, analyst: &Analyst, limit: TimeControl) -> usize {
        let searches = self.searches(analyst);
        if !(analyst.is_slow_to_clear && analyst.is_repeatable(limit)) {
            return searches;
        }
        let fitting = room::fitting_processes([(&analyst.entrant, &analyst.location)]);
        fitting.clamp(searches, SPARES * searches)
    }
}

struct Batch {
    analyst: Arc<Analyst>,
    limit: TimeControl,
    positions: Vec<Opening>,
    next: AtomicUsize,
    cores: Semaphore,
}

/// A batch, and where its answers go. `None` ends the thread's engine.
type Order = Option<(Arc<Batch>, mpsc::Sender<(usize, Result<Answer>)>)>;

pub struct Pool {
    room: Room,
    stored: Option<Searches>,
    /// Stored searches are made again.
    is_fresh: bool,
    threads: Vec<(mpsc::Sender<Order>, JoinHandle<()>)>,
    /// By engine, the searches that have failed since one last succeeded.
    failures: HashMap<String, usize>,
    /// How many searches were made, and how many were found stored.
    pub searched: u64,
    pub reused: u64,
}

impl Pool {
    pub fn new(room: Room, stored: Option<Searches>, is_fresh: bool) -> Self {
        let (threads, failures) = Default::default();
        Self { room, stored, is_fresh, threads, failures, searched: 0, reused: 0 }
    }

    /// How many positions keep all cores busy for long beside the time that engines take to start.
    pub fn batch_size(&self) -> usize {
        (1024 * self.room.concurrency.unwrap_or_else(os::cores)).min(1 << 15)
    }

    /// An answer for each position, which must leave a game to play. `progress` hears of each.
    pub fn search(
        &mut self,
        (analyst, limit): (&Arc<Analyst>, TimeControl),
        positions: &[&Opening],
        progress: &mut dyn FnMut(),
    ) -> Result<Vec<Answer>> {
        let label = analyst.label(limit);
        let keys: Vec<Key> = positions.iter().map(|one| searches::key(&label, one)).collect();
        let mut answers = HashMap::new();
        if let Some(stored) = self.stored.as_ref().filter(|_| !self.is_fresh) {
            let found = keys.iter().zip(stored.find(&keys)?);
            answers.extend(found.filter_map(|(&key, found)| Some((key, Ok(found?)))));
        }
        self.reused += answers.len() as u64;
        let (mut wanted, mut missing) = (Vec::new(), Vec::new());
        for (&key, &position) in keys.iter().zip(positions) {
            if let Entry::Vacant(entry) = answers.entry(key) {
                entry.insert(Err("the search was lost".to_owned()));
                wanted.push(key);
                missing.push(position.clone());
            } else {
                progress();
            }
        }
        if !missing.is_empty() {
            let cores = Semaphore::new(self.room.searches(analyst));
            let (analyst, next) = (Arc::clone(analyst), AtomicUsize::new(0));
            let batch = Arc::new(Batch { analyst, limit, positions: missing, next, cores });
            let outcome = self.gather(&batch, &wanted, &mut answers, progress);
            batch.next.store(batch.positions.len(), Ordering::Relaxed);
            outcome?;
        }
        Ok(keys.iter().map(|key| answers[key].clone()).collect())
    }

    fn gather(
        &mut self,
        batch: &Arc<Batch>,
        keys: &[Key],
        answers: &mut HashMap<Key, Answer>,
        progress: &mut dyn FnMut(),
    ) -> Result<()> {
        let (inbox, name) = (self.hand_out(batch)?, &batch.analyst.entrant.name);
        let (mut unsaved, mut saved) = (Vec::new(), Instant::now());
        let mut left = keys.len();
        while left > 0 {
            match inbox.recv_timeout(SAVE_INTERVAL) {
                Ok((at, answer)) => {
                    let (answer, failures) =
                        (answer?, self.failures.entry(name.clone()).or_default());
                    *failures = if answer.is_ok() { 0 } else { *failures + 1 };
                    if let (MOST_FAILURES.., Err(cause)) = (*failures, &answer) {
                        bail!(
                            "engine \"{name}\" has failed on {MOST_FAILURES} positions in a row; the last time, {cause}\n  help: try `tachiai check` on it"
                        );
                    }
                    answers.insert(keys[at], answer);
                    unsaved.push(keys[at]);
                    (left, self.searched) = (left - 1, self.searched + 1);
                    progress();
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    bail!("an internal error stopped a search")
                }
            }
            if left == 0 || saved.elapsed() >= SAVE_INTERVAL {
                // A failure is not kept, so that the position is tried again.
                let found =
                    unsaved.drain(..).filter_map(|key| Some((key, answers[&key].as_ref().ok()?)));
                self.stored.as_mut().map(|stored| stored.add(found)).transpose()?;
                saved = Instant::now();
            }
        }
        Ok(())
    }

    fn hand_out(&mut self, batch: &Arc<Batch>) -> Result<mpsc::Receiver<(usize, Result<Answer>)>> {
        let processes = self.room.processes(&batch.analyst, batch.limit);
        while self.threads.len() < processes.min(batch.positions.len()) {
            let (place, (orders, inbox)) = (self.threads.len(), mpsc::channel());
            let gpu = self.room.gpus.iter().cycle().nth(place).cloned();
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            let work = move || runtime.block_on(serve(place + 1, gpu, inbox));
            let thread = std::thread::Builder::new().spawn(work);
            self.threads.push((
                orders,
                thread.context("cannot start a thread\n  help: lower --concurrency")?,
            ));
        }
        let (answers, inbox) = mpsc::channel();
        for (place, (orders, _)) in self.threads.iter().enumerate() {
            let _ = orders.send((place < processes).then(|| (Arc::clone(batch), answers.clone())));
        }
        Ok(inbox)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let threads: Vec<_> = self.threads.drain(..).map(|(_, thread)| thread).collect();
        threads.into_iter().for_each(|thread| drop(thread.join()));
    }
}

/// It blocks between batches, when its engine has nothing to say.
async fn serve(place: usize, gpu: Option<String>, orders: mpsc::Receiver<Order>) {
    let mut current: Option<(Arc<Analyst>, Driver)> = None;
    for order in orders.into_iter().chain([None]) {
        let is_wanted =
            |analyst| order.as_ref().is_some_and(|order| Arc::ptr_eq(&order.0.analyst, analyst));
        if !current.as_ref().is_some_and(|current| is_wanted(&current.0))
            && let Some((_, mut driver)) = current.take()
        {
            driver.quit().await;
        }
        let Some((batch, answers)) = order else { continue };
        let new = || (Arc::clone(&batch.analyst), batch.analyst.driver(place, gpu.clone()));
        let (_, driver) = current.get_or_insert_with(new);
        loop {
            let at = batch.next.fetch_add(1, Ordering::Relaxed);
            let Some(position) = batch.positions.get(at) else { break };
            let _ = answers.send((at, search(driver, &batch, position).await));
        }
    }
}

/// An engine that cannot even be made ready ends the work; one that fails on a position does not.
async fn search(driver: &mut Driver, batch: &Batch, position: &Opening) -> Result<Answer> {
    driver.clear().await?;
    let _core = batch.cores.acquire().await?;
    let found = driver.analyse(SearchJob { position, limit: batch.limit }).await;
    Ok(found.map_err(|error| error.to_string().replace("\n  help: ", "; ")))
}
