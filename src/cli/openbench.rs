//! The fastchess-style command line of OpenBench and ShogiBench workers. It only translates to
//! the usual settings, and adds a reporter.

mod call;

use anyhow::Result;

use self::call::Call;
use super::{Exit, block_on, complain, say};
use crate::os::Interrupts;
use crate::prepare::resolve;
use crate::report::Snapshot;
use crate::report::openbench::{OpenBenchView, conclude};
use crate::run::{LocalExecutor, Run, Stop};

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
    let Call { settings, pgn, out } = Call::parse(&words)?;
    block_on(async {
        let mut interrupts = Interrupts::listen()?;
        crate::os::log::start(false, Box::new(std::io::stderr()))?;
        let resolved = tokio::select! {
            () = interrupts.next() => return Ok(Exit::Interrupted),
            resolved = resolve(settings) => resolved?,
        };
        resolved.notes.iter().for_each(|note| say(&format!("note: {note}")));

        let mut view =
            OpenBenchView { pgn: pgn.as_deref().map(crate::os::open_to_append).transpose()? };
        // A worker plays batch after batch, and keeps its own results.
        let scratch = tempfile::tempdir()?;
        let (mut run, placement) = Run::create(out.as_deref().unwrap_or(scratch.path()), resolved)?;
        // The worker counts forfeits itself, and waits for every game of its batch.
        run.keep_going = true;
        let lobby = crate::csa::Lobby::open(&run.experiment, &placement)?;
        let executor = LocalExecutor::new(run.experiment.clone(), placement, lobby);
        Ok(match run.play(executor, &mut view, &mut interrupts).await {
            Ok(Stop::Ended(_)) => {
                conclude(&Snapshot::take(&run.store)?.report(&pool::Options::default()))?;
                Exit::Done
            }
            Ok(Stop::Interrupted) => Exit::Interrupted,
            Err(error) => complain(&error, Exit::Failed),
        })
    })
}
