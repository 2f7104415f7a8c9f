//! How long a process tree has run, and how long it has waited for a CPU. Only Linux tells.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// A game shorter than this leaves its share to the next, so that reading costs next to nothing.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(100);
/// A thread takes its figures with it when it ends. An engine that starts one for each search is
/// therefore also looked at while it thinks, this often in a game.
const SAMPLES: u32 = 4;
const MOST_PROCESSES: usize = 256;
/// The unit of /proc/PID/stat.
const TICK_NS: u64 = 10_000_000;

pub struct Meter {
    root: u32,
    /// Nanoseconds run and waited, by thread, at the last reading.
    threads: HashMap<u32, [u64; 2]>,
    read_at: Option<Instant>,
    can_tell: bool,
    /// Whether its lasting threads did the work of the last game.
    is_lasting: bool,
    samples: u32,
    /// What the samples saw of new threads: nanoseconds run, waited, and in all.
    sampled: [u64; 3],
}

impl Meter {
    pub fn new(root: u32) -> Self {
        Self {
            root,
            threads: HashMap::new(),
            read_at: None,
            can_tell: false,
            is_lasting: false,
            samples: 0,
            sampled: [0; 3],
        }
    }

    /// Returns once the process has stopped computing, or after a few seconds, since some spin while
    /// they wait. Where the system cannot tell, it just pauses.
    pub async fn wait_until_idle(&self) {
        const LOOKS: u32 = 250;
        let pause = Duration::from_millis(if cfg!(target_os = "linux") { 20 } else { 200 });
        let work = || read(self.root).0.values().map(|[ran, waited]| ran + waited).sum::<u64>();
        let is_runnable = || {
            let stat =
                std::fs::read_to_string(format!("/proc/{}/stat", self.root)).unwrap_or_default();
            stat.contains(") R ") || stat.contains(") D ")
        };
        for _ in 0..LOOKS {
            let before = work();
            tokio::time::sleep(pause).await;
            if work().saturating_sub(before) < pause.as_nanos() as u64 / 20 && !is_runnable() {
                break;
            }
        }
    }

    pub fn wants_sample(&self) -> bool {
        self.can_tell && !self.is_lasting && self.samples < SAMPLES
    }

    /// Looks at a search that began `age` ago.
    pub fn sample(&mut self, age: Duration) {
        self.samples += 1;
        let threads = read(self.root).0;
        let new = || threads.iter().filter(|(thread, _)| !self.threads.contains_key(thread));
        let [ran, waited] = [0, 1].map(|kind| new().map(|(_, times)| times[kind]).sum::<u64>());
        if new().next().is_some() {
            let seen = [ran, waited, (ran + waited).max(age.as_nanos() as u64)];
            self.sampled = std::array::from_fn(|kind| self.sampled[kind] + seen[kind]);
        }
    }

    /// Milliseconds run and waited since the last call, in which it thought for `thought_ms`.
    pub fn lap(&mut self, thought_ms: u64) -> Option<[u64; 2]> {
        if self.read_at.is_some_and(|last| last.elapsed() < SHORTEST_INTERVAL) {
            return self.can_tell.then_some([0; 2]);
        }
        (self.read_at, self.samples) = (Some(Instant::now()), 0);
        let (threads, whole) = read(self.root);
        let seen: u64 = threads.values().map(|times| times[0]).sum();
        self.can_tell = seen > 0;
        let before = std::mem::replace(&mut self.threads, threads);
        let gain = |kind: usize| {
            let old = |thread| before.get(thread).map_or(0, |times| times[kind]);
            self.threads
                .iter()
                .map(|(thread, times)| times[kind].saturating_sub(old(thread)))
                .sum::<u64>()
        };
        let [ran, waited] = [0, 1].map(|kind| gain(kind) / 1_000_000);
        self.is_lasting = ran + waited > thought_ms / 2 && thought_ms > 0;
        match std::mem::take(&mut self.sampled) {
            [ran, waited, all] if all > 0 && !self.is_lasting => Some(
                [ran, waited].map(|part| (thought_ms as f64 * part as f64 / all as f64) as u64),
            ),
            // It may also have slept, as for a GPU.
            _ => (self.can_tell && (self.is_lasting || whole <= 2 * seen + 5 * TICK_NS))
                .then_some([ran, waited]),
        }
    }
}

/// Each live thread's figures, and the time that all threads have run, the dead ones included.
fn read(root: u32) -> (HashMap<u32, [u64; 2]>, u64) {
    let (mut threads, mut whole, mut processes) = (HashMap::new(), 0, vec![root]);
    let numbers = |text: &str| {
        text.split_whitespace().map(|word| word.parse().unwrap_or(0)).collect::<Vec<u64>>()
    };
    for _ in 0..if cfg!(target_os = "linux") { MOST_PROCESSES } else { 0 } {
        let Some(process) = processes.pop() else { break };
        let file = |name: &str| {
            std::fs::read_to_string(format!("/proc/{process}/{name}")).unwrap_or_default()
        };
        // User and system time are the 12th and 13th fields after the name.
        let fields = numbers(file("stat").rsplit(')').next().unwrap_or_default());
        whole += TICK_NS * fields.iter().skip(11).take(2).sum::<u64>();
        for entry in
            std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten()
        {
            let Ok(thread) = entry.file_name().to_string_lossy().parse() else { continue };
            if let [ran, waited, ..] = numbers(&file(&format!("task/{thread}/schedstat")))[..] {
                threads.insert(thread, [ran, waited]);
            }
            processes.extend(
                numbers(&file(&format!("task/{thread}/children")))
                    .into_iter()
                    .map(|child| child as u32),
            );
        }
    }
    (threads, whole)
}
