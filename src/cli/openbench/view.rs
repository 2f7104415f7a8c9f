//! What an OpenBench worker reads: one ASCII line a game, never a blank one, and a PGN file.

use std::fs::File;
use std::io::Write;

use anyhow::{Context, Result};

use crate::cli::terminal::{complain, unless_the_pipe_closed};
use crate::lifecycle::{StageObserver, Started};
use crate::records::{Entry, pgn};
use crate::report::numbers::{elo_interval, percent, signed};
use crate::report::{Report, Snapshot};
use crate::run::{Observer, Run};
use crate::store::Store;
use tachiai_core::game::Game;
use tachiai_core::stats::pool;

pub struct OpenBenchView {
    pub pgn: Option<File>,
    pub batch: pgn::Batch,
}

fn say(line: &str) -> Result<()> {
    let mut output = std::io::stdout().lock();
    writeln!(output, "{}", pgn::ascii(&line.replace('∞', "inf")))?;
    Ok(output.flush()?)
}

impl Observer for OpenBenchView {
    fn game(&mut self, run: &Run, game: &Game) -> Result<()> {
        if let Some(file) = &mut self.pgn {
            let record = pgn::write(Entry { experiment: &run.experiment, game }, &self.batch)?;
            file.write_all(record.as_bytes()).context("cannot write the PGN file")?;
        }
        let summary = &game.summary;
        let (sente, gote) =
            (run.experiment.name(summary.black), run.experiment.name(summary.white));
        let result = summary.result.map_or("*", |result| result.as_score());
        say(&format!(
            "Finished game {} ({sente} vs {gote}): {result} {{{}}}",
            summary.id,
            pgn::workers_reason(summary)
        ))
    }

    fn notice(&mut self, text: &str) {
        crate::cli::say(&format!("warning: {}", pgn::ascii(text)));
    }
}

impl StageObserver for OpenBenchView {
    fn started(&mut self, _: Started) -> Result<()> {
        Ok(())
    }

    fn games(&mut self, _: &Run) -> Result<Box<dyn Observer + '_>> {
        Ok(Box::new(self))
    }

    fn ended(&mut self, store: &Store, _is_last: bool) -> Result<()> {
        unless_the_pipe_closed(conclude(
            &Snapshot::take(store)?.report(None, &pool::Options::default())?,
        ))
    }

    fn failed(&mut self, error: &anyhow::Error) {
        complain(error);
    }

    /// The worker never goes on with a batch.
    fn stopped(&mut self, _was_interrupted: bool, _command: &str) {}
}

fn conclude(report: &Report) -> Result<()> {
    for row in &report.figures.pairings {
        say(&format!(
            "Score of {} vs {}: {} - {} - {} [{:.3}]",
            row.a, row.b, row.wins, row.losses, row.draws, row.score
        ))?;
        match &row.sprt {
            Some(test) => test.block.iter().try_for_each(|line| say(line))?,
            None => {
                let (elo, range) = (signed(row.elo), elo_interval(row.elo_low, row.elo_high));
                let pairs = row.pentanomial.unwrap_or_default();
                say(&format!(
                    "Elo: {elo} {range}, LOS: {}, Ptnml(0-2): {pairs:?}",
                    percent(Some(row.los))
                ))?;
            }
        }
    }
    say("Finished match")
}
