//! The command line of ShogiBench's workers. Their results are pooled with shogitest's, so each flag
//! means what it means there; with `-rounds`, what it means in fastchess.

pub mod call;
mod engine;
mod view;

use anyhow::Result;

use self::call::Call;
use self::view::OpenBenchView;
use super::{Exit, block_on};
use crate::lifecycle::{self, Batch, Instructions, Intent, NewRun, Outcome, Place, Target};
use crate::os::{self, Interrupts};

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
    let is_shogitest = dialect == engine::Dialect::Shogitest;
    let new = NewRun {
        settings,
        // A worker keeps its own results, and ends a runner with SIGKILL, after which nothing can tidy up.
        place: out.map_or(Place::Memory, Place::Folder),
        batch: Some(Batch { book_plies, most_plies, is_shogitest, cpus }),
        ..NewRun::default()
    };
    let intent =
        Intent { target: Target::New(Box::new(new)), instructions: Instructions::default() };
    os::log::start(false, Box::new(std::io::stderr()))?;
    block_on(async {
        let mut interrupts = Interrupts::listen()?;
        let Some(plan) = interrupts.or(lifecycle::plan(intent)).await else {
            return Ok(Exit::Interrupted);
        };
        let checked = plan?.check()?;
        let pgn = pgn.as_deref().map(os::open_to_append).transpose()?;
        let mut view = OpenBenchView { pgn, batch };
        Ok(match checked.commit().await?.play(&mut view, &mut interrupts).await {
            // The worker takes any other code for a crash.
            Outcome::Rejected | Outcome::Undecided => Exit::Done,
            outcome => outcome.exit(),
        })
    })
}
