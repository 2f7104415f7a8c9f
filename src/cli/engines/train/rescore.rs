//! `train rescore`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;
use tachiai_core::game::time_control::TimeControl;
use tachiai_engines::tools::Progress;

use super::super::output::Output;
use crate::cli::block_on;
use crate::cli::flags::search::SearchFlags;
use crate::cli::meter::progress_meter;
use crate::notice;
use crate::records::training::files::refuse_existing;
use crate::records::training::{DataFormat, ScoreUnit};
use crate::searches::rescore::{Rescoring, Shard};
use crate::settings::engine_spec::EngineSpec;

/// Give the positions of teacher data another engine's scores and moves
#[derive(clap::Args)]
#[command(after_help = "\
The same command goes on with work that was stopped.

Examples:
  tachiai train rescore games.psv --engine ./YaneuraOu --tc depth=9 --out deeper.psv
  tachiai train rescore games.hcpe --engine ./dlshogi --tc nodes=1 --shard 3/40 --out part3.hcpe")]
pub struct Args {
    /// Teacher data in psv or hcpe
    file: PathBuf,
    /// The engine that searches
    #[arg(long, value_name = "ENGINE")]
    engine: String,
    /// The limit of each search: nodes=5000, depth=9, or a byoyomi such as 0b0.1
    #[arg(long)]
    tc: TimeControl,
    /// A new file, in the same format
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Do only the Kth of N equal parts, counted from 1
    #[arg(long, value_name = "K/N", default_value = "1/1")]
    shard: Shard,
    /// Keep the moves, and replace only the scores
    #[arg(long)]
    keep_moves: bool,
    /// Do not clear the engine between positions: far faster for short searches, but not repeatable
    #[arg(long)]
    no_clear: bool,
    /// The unit of the scores [default: value for psv, cp for hcpe]
    #[arg(long, value_name = "UNIT")]
    score_unit: Option<ScoreUnit>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    searches: SearchFlags,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Rescored<'a> {
    positions: u64,
    /// Records that are damaged, are over, or that the engine gave no score for.
    left_out: u64,
    file: &'a str,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let format = DataFormat::of(&self.file)?;
        let DataFormat::Fixed(layout) = format else {
            anyhow::bail!(
                "only psv and hcpe can be rescored\n  help: if tachiai made the data, `tachiai export {}.run --format psv` gives its positions",
                self.file.display()
            );
        };
        ensure!(
            DataFormat::of(&self.out)? == format,
            "--out must be {}, as {} is",
            format.name(),
            self.file.display()
        );
        refuse_existing(&self.out)?;
        let records = self.shard.of(layout.count(&self.file)?);
        ensure!(
            !records.is_empty(),
            "{} has no record for the shard {}",
            self.file.display(),
            self.shard
        );
        self.searches.start_log()?;
        let mut analyst = block_on(async {
            let analyst =
                self.searches.analyst(EngineSpec::parse(&self.engine)?, self.tc, None).await?;
            analyst.check_scores("rescore").await.map(|()| analyst)
        })?;
        if self.no_clear {
            analyst = analyst.continuous();
        } else if analyst.is_slow_to_clear || analyst.entrant.restart {
            notice::note(
                "this engine is slow to clear; for short searches, --no-clear is many times faster",
            );
        }
        let unit = self.score_unit.unwrap_or(format.usual_unit());
        let (total, mut meter) = (records.end - records.start, progress_meter("positions"));
        let work = Rescoring {
            input: &self.file,
            out: &self.out,
            layout,
            records,
            unit,
            keeps_moves: self.keep_moves,
        };
        let mut progress = |done| meter(Progress { done, total, milestone: None });
        let positions = work.run(&analyst, self.searches.pool(None)?, &mut progress)?;
        let (left_out, file) = (total - positions, self.out.to_string_lossy());
        let rest = if left_out > 0 { format!(", and left out {left_out}") } else { String::new() };
        let text = format_args!("wrote {positions} positions to {file}{rest}");
        Ok(self.output.print(text, &Rescored { positions, left_out, file: &file })?)
    }
}
