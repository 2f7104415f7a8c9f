//! Whether this machine can hold the games at a time that a run, or a worker, asks for.

use std::fmt;

use tachiai_core::experiment::{Entrant, Experiment, Location, MAX_CONCURRENCY, Placement};

use crate::os;

const IDLE_ENGINES: usize = 2;
/// With the two that play, the variants of the largest screen.
const MOST_IDLE_ENGINES: usize = 30;
const MOST_PROCESSES: usize = 512;
/// What an engine takes beside its hash table and its files.
const PROCESS_MB: u64 = 100;

pub fn usual_concurrency(experiment: &Experiment, gpus: &[String]) -> usize {
    let needs_gpu = experiment.engines.iter().any(|engine| engine.uses_gpu);
    at_a_time(experiment.threads_per_game(), needs_gpu, gpus)
}

/// As many games or searches as the cores hold, but only one for each GPU if an engine needs one.
pub fn at_a_time(threads: usize, needs_gpu: bool, gpus: &[String]) -> usize {
    let by_cores = (os::cores() / threads.max(1)).max(1);
    if needs_gpu { by_cores.min(gpus.len().max(1)) } else { by_cores }
}

/// How many engines each game at a time keeps alive beside its own two. A study goes round its variants
/// pair by pair, and would spend its time on starting them, so it keeps as many as fit.
pub fn usual_idle_engines(experiment: &Experiment, placement: &Placement) -> usize {
    if !experiment.format.is_study() {
        return IDLE_ENGINES;
    }
    let processes = fitting_processes(experiment.engines.iter().zip(&placement.engines));
    let for_a_game = processes / placement.concurrency.max(1);
    for_a_game.saturating_sub(2).clamp(IDLE_ENGINES, MOST_IDLE_ENGINES)
}

/// How many copies of the largest of these engines a quarter of the memory holds. 0 if that is unknown.
pub fn fitting_processes<'a>(
    engines: impl IntoIterator<Item = (&'a Entrant, &'a Location)>,
) -> usize {
    let engine = |(engine, location): (&Entrant, &Location)| {
        let files = location.files.iter().filter_map(|stamp| stamp.path.metadata().ok());
        let files_mb = files.map(|file| file.len()).sum::<u64>() >> 20;
        (!engine.uses_gpu).then(|| engine.memory_mb.saturating_add(2 * files_mb + PROCESS_MB))
    };
    let sizes: Option<Vec<u64>> = engines.into_iter().map(engine).collect();
    let largest = sizes.and_then(|sizes| sizes.into_iter().max());
    let processes =
        largest.zip(os::memory_mb()).map_or(0, |(largest, memory)| memory / 4 / largest);
    (processes as usize).min(MOST_PROCESSES)
}

/// A study's own number goes by this machine's memory and concurrency, and says nothing of a worker's.
#[cfg(feature = "cluster")]
pub fn idle_engines_of_a_worker(experiment: &Experiment, placement: &Placement) -> usize {
    if experiment.format.is_study() { IDLE_ENGINES } else { placement.idle_engines }
}

/// `--gpus`
pub fn read_gpus(list: Option<&str>) -> anyhow::Result<Vec<String>> {
    let gpus: Vec<_> =
        list.iter().flat_map(|list| list.split(',')).map(|gpu| gpu.trim().to_owned()).collect();
    let is_a_name = |gpu: &String| {
        !gpu.is_empty() && gpu.chars().all(|c| c.is_ascii_alphanumeric() || "-:".contains(c))
    };
    anyhow::ensure!(
        gpus.iter().all(is_a_name) && gpus.len() <= MAX_CONCURRENCY,
        "--gpus takes their numbers, with commas between them, as in 0,1"
    );
    Ok(gpus)
}

/// The warning that the hash tables of the engines that are alive at once need more than `memory_mb`.
pub fn lack_of_memory(
    experiment: &Experiment,
    placement: &Placement,
    memory_mb: u64,
) -> Option<String> {
    let mut sizes: Vec<u64> = experiment.engines.iter().map(|engine| engine.memory_mb).collect();
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let for_a_game = sizes.iter().take(2 + placement.idle_engines).sum::<u64>();
    let needed = for_a_game.saturating_mul(placement.concurrency as u64);
    (needed > memory_mb).then(|| format!(
        "the engines' hash tables take {needed} MB at concurrency {}, and this machine has {memory_mb} MB; engines that are swapped out lose on time\n  help: lower USI_Hash, --concurrency or --idle-engines",
        placement.concurrency
    ))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoRoom {
    Concurrency,
    CannotPin(String),
    TooFewCpus { needed: usize, cpus: usize },
}

pub fn check(experiment: &Experiment, placement: &Placement) -> Result<(), NoRoom> {
    if !(1..=MAX_CONCURRENCY).contains(&placement.concurrency) {
        return Err(NoRoom::Concurrency);
    }
    if placement.pin {
        check_pinning(placement.concurrency, experiment.threads_per_game())
    } else {
        Ok(())
    }
}

pub fn check_pinning(concurrency: usize, threads: usize) -> Result<(), NoRoom> {
    let cpus = os::allowed_cpus().map_err(|error| NoRoom::CannotPin(error.to_string()))?.len();
    let needed = concurrency.saturating_mul(threads);
    if needed > cpus { Err(NoRoom::TooFewCpus { needed, cpus }) } else { Ok(()) }
}

impl std::error::Error for NoRoom {}

impl fmt::Display for NoRoom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Concurrency => write!(f, "concurrency must be from 1 to {MAX_CONCURRENCY}"),
            Self::CannotPin(cause) => write!(f, "cannot pin: {cause}"),
            Self::TooFewCpus { needed, cpus } => write!(
                f,
                "pinning needs {needed} CPUs, and there are {cpus}\n  help: lower --concurrency, or the engines' Threads"
            ),
        }
    }
}

#[cfg(feature = "cluster")]
#[test]
fn a_worker_is_not_asked_to_hold_what_this_machine_can() {
    use tachiai_core::experiment::{Format, study::BisectPlan};

    let format = Format::Bisect(BisectPlan { builds: Vec::new(), loss: 30.0 });
    let study = Experiment { format, ..Experiment::imported([]) };
    let placement = Placement { idle_engines: 30, ..Placement::default() };
    assert_eq!(idle_engines_of_a_worker(&study, &placement), 2);
}
