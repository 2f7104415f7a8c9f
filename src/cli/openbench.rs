//! The command line of ShogiBench's workers. Their results are pooled with shogitest's, so each flag
//! means what it means there; with `-rounds`, what it means in fastchess.

mod call;
mod engine;
mod view;

use anyhow::{Context, Result, ensure};

use self::call::Call;
use self::view::{OpenBenchView, conclude};
use super::{Exit, block_on, complain, say};
use crate::books;
use crate::os::Interrupts;
use crate::prepare::{Resolved, identity, resolve_with};
use crate::report::Snapshot;
use crate::run::{LocalExecutor, Run, Stop};
use crate::store::{Start, Store};
use tachiai_core::experiment::Placement;

use tachiai_core::stats::pool;

/// A first argument with a single dash selects this mode, unless it is `-h` or `-V`.
pub fn is_meant() -> bool {
    let first = std::env::args_os().nth(1).unwrap_or_default();
    matches!(first.as_encoded_bytes(), [b'-', second, _, ..] if *second != b'-')
}

pub fn run() -> Result<Exit> {
    let words: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    if words[0] == "-version" {
        return super::output::print(concat!("tachiai ", env!("CARGO_PKG_VERSION"), "\n"))
            .map(|()| Exit::Done);
    }
    let Call { settings, dialect, most_plies, book_plies, cpus, pgn, batch, out } =
        Call::parse(&words)?;
    block_on(async {
        let mut interrupts = Interrupts::listen()?;
        crate::os::log::start(false, Box::new(std::io::stderr()))?;
        let load =
            |path: Option<&std::path::Path>, rules| books::batch::load(path, rules, book_plies);
        let mut resolved = tokio::select! {
            () = interrupts.next() => return Ok(Exit::Interrupted),
            resolved = resolve_with(settings, load) => resolved?,
        };
        let (experiment, is_shogitest) =
            (&mut resolved.experiment, dialect == engine::Dialect::Shogitest);
        experiment.adjudication.most_plies = most_plies;
        experiment.adjudication.in_plies = is_shogitest;
        experiment.engines.iter_mut().for_each(|engine| engine.last_score = is_shogitest);
        if !cpus.is_empty() {
            pin(&mut resolved, cpus).context("-cpu-affinity")?;
        }
        resolved.notes.iter().for_each(|note| say(&format!("note: {note}")));

        let mut view = OpenBenchView {
            pgn: pgn.as_deref().map(crate::os::open_to_append).transpose()?,
            batch,
        };
        let (mut run, placement) = match out {
            Some(folder) => Run::create(&folder, resolved)?,
            None => in_memory(resolved)?,
        };
        // The worker counts forfeits itself, and waits for every game of its batch.
        run.keep_going = true;
        let lobby = crate::csa::Lobby::open(&run.experiment, &placement)?;
        let executor = LocalExecutor::new(run.experiment.clone(), placement, lobby);
        Ok(match run.play(executor, &mut view, &mut interrupts).await {
            Ok(Stop::Ended(_)) => {
                conclude(&Snapshot::take(&run.store)?.report(&pool::Options::default()))?;
                Exit::Done
            }
            Ok(Stop::Interrupted | Stop::Paused) => Exit::Interrupted,
            Err(error) => complain(&error, Exit::Failed),
        })
    })
}

fn pin(Resolved { experiment, placement, .. }: &mut Resolved, cpus: Vec<usize>) -> Result<()> {
    let allowed = crate::os::allowed_cpus()?;
    if let Some(cpu) = cpus.iter().find(|cpu| !allowed.contains(cpu)) {
        anyhow::bail!("CPU {cpu} is not one that this process may use");
    }
    let needed = placement.concurrency * experiment.threads_per_game();
    ensure!(
        needed <= cpus.len(),
        "the games need {needed} CPUs, and the list has {}\n  help: lower -concurrency",
        cpus.len()
    );
    placement.cpus = cpus;
    Ok(())
}

/// A worker keeps its own results, and ends a runner with SIGKILL, after which nothing can tidy up.
fn in_memory(Resolved { experiment, placement, book, .. }: Resolved) -> Result<(Run, Placement)> {
    let segment = identity::segment(&experiment.engines);
    let store = Store::in_memory(
        &experiment,
        Start { segment: &segment, placement: &placement, book: &book },
    )?;
    Ok((Run::load(store, experiment, book)?, placement))
}
