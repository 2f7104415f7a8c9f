//! `analyse`

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use tachiai_core::both;
use tachiai_core::game::time_control::TimeControl;

use super::cases::{Choice, Remainder};
use super::flags::search::{SearchFlags, StoredSearches, USUAL_LIMIT};
use super::inputs::{self, Input};
use super::output::{OutFlag, ReportArgs};
use super::{Exit, block_on, meter};
use crate::analysis::agreement::{Agreement, Opinion};
use crate::analysis::case::{Case, Key};
use crate::books;
use crate::os::aside::Aside;
use crate::report::analysis::AnalysisReport;
use crate::report::format::{NO_PARAMETERS, ReportFormat};
use crate::report::remarks;
use crate::searches::{Analyst, Mishaps, Pool};
use crate::settings::engine_spec::EngineSpec;
use crate::usi::Analysis;

/// Run engines on positions: problems, mates, and the moves of games
#[derive(clap::Args)]
#[command(
    alias = "analyze",
    after_help = "\
The same command goes on after a stop, and a second engine costs only its own searches.

Examples:
  tachiai analyse problems/ --engine ./new --engine ./base --tc nodes=1000000
  tachiai analyse floodgate/2025 --engine ./YaneuraOu --tc nodes=10000 --positions 20000"
)]
pub struct Args {
    /// Run folders, game records, problems, books, psv or hcpe files, or folders of records
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Any engine, named as for a match (repeatable)
    #[arg(long, required = true, num_args = 1.., value_name = "ENGINE")]
    engine: Vec<String>,

    /// The limit of each search: nodes=N, depth=N, or 0b2 for two seconds
    #[arg(long, default_value_t = USUAL_LIMIT)]
    tc: TimeControl,

    /// Write each position, with every engine's answer, to this file as JSON lines
    #[arg(long, value_name = "FILE")]
    details: Option<PathBuf>,

    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    stored: StoredSearches,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    out: OutFlag,
}

/// A line of `--details`.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Detail<'a> {
    place: &'a str,
    /// What follows `position` in USI.
    position: String,
    /// The move that was played, or a problem's answer.
    known: Option<String>,
    /// In the order of the report's `engines`.
    searches: Vec<Searched>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Searched {
    #[serde(flatten)]
    opinion: Opinion,
    depth: Option<u16>,
    nodes: Option<u64>,
    pv: Vec<String>,
}

impl<'a> Detail<'a> {
    fn new(case: &'a Case, answers: &[Option<&Analysis>]) -> Self {
        let known = match &case.key {
            Key::Unknown => None,
            Key::Played(mv) => Some(mv.to_usi()),
            Key::Problem(problem) => Some(problem.to_text()),
        };
        let searched = |&found: &Option<&Analysis>| Searched {
            opinion: Opinion::new(found),
            depth: found.and_then(|found| found.depth),
            nodes: found.and_then(|found| found.nodes),
            pv: found.iter().flat_map(|found| &found.line).map(|mv| mv.to_usi()).collect(),
        };
        let searches = answers.iter().map(searched).collect();
        Self { place: &case.place, position: case.position.to_usi(), known, searches }
    }
}

struct Work<'a> {
    analysts: &'a [Arc<Analyst>],
    pool: Pool,
    batch: Vec<Case>,
    agreement: Agreement,
    details: Option<BufWriter<Aside>>,
    progress: &'a mut dyn FnMut(),
}

impl Work<'_> {
    fn search_batch(&mut self, mishaps: &mut Mishaps) -> Result<()> {
        let positions: Vec<_> = self.batch.iter().map(|case| &case.position).collect();
        let search = |analyst: &Arc<Analyst>| {
            self.pool.search((analyst, analyst.limit), &positions, self.progress)
        };
        let answers = self.analysts.iter().map(search).collect::<Result<Vec<_>>>()?;
        for (at, case) in self.batch.drain(..).enumerate() {
            let mut own = Vec::new();
            for (analyst, answers) in self.analysts.iter().zip(&answers) {
                own.push(
                    answers[at]
                        .as_ref()
                        .inspect_err(|cause| mishaps.fail(analyst, &case.place, cause))
                        .ok(),
                );
            }
            self.agreement.add(&case, &own);
            if let Some(file) = &mut self.details {
                writeln!(file, "{}", serde_json::to_string(&Detail::new(&case, &own))?)?;
            }
        }
        Ok(())
    }
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        ensure!(self.report.format != ReportFormat::Params, NO_PARAMETERS);
        self.report.warn_of_an_unused_sheet();
        self.out.spare(&self.inputs)?;
        OutFlag { out: self.details.clone() }.spare(&self.inputs)?;
        let engines =
            self.engine.iter().map(|text| EngineSpec::parse(text)).collect::<Result<_>>()?;
        let (built_in, files): (Vec<_>, Vec<_>) =
            self.inputs.iter().cloned().partition(|path| books::is_built_in(path));
        let mut inputs = inputs::list(&files)?;
        inputs.extend(built_in.into_iter().map(Input::File));
        let counts = self.choice.count(&inputs)?;
        let cannot_write =
            || format!("cannot write {}", self.details.clone().unwrap_or_default().display());
        let details =
            self.details.as_deref().map(Aside::new).transpose().with_context(cannot_write)?;

        self.search.start_log()?;
        let analysts = block_on(self.search.analysts(engines, self.tc, None))?;
        let mut work = Work {
            analysts: &analysts,
            pool: self.search.pool(Some(&self.stored))?,
            batch: Vec::new(),
            agreement: Agreement::new(analysts.len()),
            details: details.map(BufWriter::new),
            progress: &mut meter::counter("searches", counts[1] * analysts.len() as u64),
        };
        let size = work.pool.batch_size();
        let Remainder { reader, mut mishaps, duplicates } =
            self.choice.each(&inputs, counts, &mut |case, mishaps| {
                work.batch.push(case);
                if work.batch.len() < size { Ok(()) } else { work.search_batch(mishaps) }
            })?;
        work.search_batch(&mut mishaps)?;
        let Work { pool, mut agreement, details, .. } = work;
        ensure!(
            agreement.positions > 0,
            "the input holds no position to search\n  help: mend what is named above, or check --from-ply and --player"
        );
        self.stored.close(pool);
        if let Some(file) = details {
            file.into_inner()
                .map_err(|error| error.into_error())
                .and_then(Aside::finish)
                .with_context(cannot_write)?;
        }

        agreement.end_game();
        let mut findings = mishaps.findings();
        findings.extend(reader.skips());
        findings.extend(remarks::left_out(
            duplicates,
            both!("with the moves of an earlier one", "先の対局と同じ手順の"),
        ));
        let entrants = analysts.iter().map(|analyst| analyst.entrant.clone()).collect();
        self.report
            .print(AnalysisReport::new(agreement, entrants, mishaps.skipped(), findings), &self.out)
    }
}
