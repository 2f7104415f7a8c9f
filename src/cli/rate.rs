//! `rate`

use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use super::flags::rating::RatingArgs;
use super::inputs::{ColumnsFlag, NamesFlag};
use super::output::{OutFlag, ReportArgs};
use super::results::gather;
use crate::report::Report;

/// Make one rating list from run folders, game records and CSV files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai rate runs/monday runs/tuesday league.csv --anchor base=1500 --first-move"
)]
pub struct Args {
    /// Run folders, game records or PGN files, folders of these, or CSV files with the columns black,white,result. Players are matched by name
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    columns: ColumnsFlag,
    #[command(flatten)]
    names: NamesFlag,

    #[command(flatten)]
    rating: RatingArgs,

    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    out: OutFlag,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        self.out.spare(&self.inputs)?;
        let (digest, findings) = gather(&self.inputs, &self.columns.get(), self.names)?;
        let report = Report::of_games(&digest, &self.rating.options(&digest.names)?, findings)?;
        self.report.print(report, &self.out)
    }
}
