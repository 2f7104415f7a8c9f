//! `report`

use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use super::flags::rating::RatingArgs;
use super::output::{OutFlag, ReportArgs};
use crate::report::Report;
use crate::store::Store;

/// Show a run's results, also while it goes on
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai report runs/night\n  tachiai report runs/night --format json --anchor base=0\n  tachiai report runs/night --format html --out night.html"
)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    #[command(flatten)]
    rating: RatingArgs,

    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    out: OutFlag,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let store = Store::open(&self.dir)?;
        let options = self.rating.options_of_run(&store.experiment()?)?;
        self.out.spare([&self.dir])?;
        self.report.print_run(Report::of_run(&store, &options)?, &store, &options, &self.out)
    }
}
