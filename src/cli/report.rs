//! `report`

use std::path::PathBuf;

use anyhow::Result;

use super::output::ReportArgs;
use super::rate::RatingArgs;
use crate::report::Snapshot;
use crate::store::Store;

/// Show a run's results, also while it goes on
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai report runs/night\n  tachiai report runs/night --format json --anchor base=0"
)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    #[command(flatten)]
    rating: RatingArgs,

    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut run = Snapshot::take(&Store::open(&self.dir)?)?;
        let options = self.rating.options(&run.digest.names)?;
        self.report.print(&run.report(&options))
    }
}
