//! `list`

use std::path::PathBuf;

use anyhow::Result;

use super::flags::rating::RatingArgs;
use super::output::{OutFlag, ReportArgs, ReportFormat};
use super::reading::ReadingFlags;
use super::{Exit, say};
use crate::lab::catalog::{Catalog, State};
use crate::lab::listing::Listing;
use crate::lab::ratings::Pool;

/// Show the runs under a folder, or one rating list over them all
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai list\n  tachiai list runs --ratings --anchor base=0",
    mut_arg("anchor", |flag| flag.requires("ratings")),
    mut_arg("first_move", |flag| flag.requires("ratings"))
)]
pub struct Args {
    /// The folder that holds the runs
    #[arg(default_value = "runs")]
    folder: PathBuf,

    /// Rate the engines of all the runs, each by its identity and time control
    #[arg(long)]
    ratings: bool,

    #[command(flatten)]
    rating: RatingArgs,

    /// How to print the list; html is for `tachiai serve`
    #[arg(long, default_value = "table")]
    format: ReportFormat,

    #[command(flatten)]
    out: OutFlag,

    #[command(flatten)]
    reading: ReadingFlags,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        anyhow::ensure!(
            self.format != ReportFormat::Html,
            "a folder's page is a live one\n  help: use `tachiai serve {}`",
            self.folder.display()
        );
        self.out.spare([&self.folder])?;
        let mut catalog = Catalog::open(&self.folder);
        let runs = catalog.scan()?;
        catalog.save();
        for entry in &runs {
            let what = if entry.state == State::Damaged { "cannot be read" } else { "failed" };
            let lines =
                entry.error.iter().flat_map(|error| error.lines()).map(crate::text::printable);
            if entry.error.is_some() {
                say(&format!(
                    "warning: {} {what}: {}",
                    entry.folder,
                    lines.collect::<Vec<_>>().join("\n")
                ));
            }
        }
        let report = ReportArgs { reading: self.reading, ..self.format.into() };
        if !self.ratings {
            return report.print(Listing { runs }, &self.out);
        }
        let pool = Pool::new(&runs);
        report.print(pool.rate(&self.rating.options(&pool.digest.names)?), &self.out)
    }
}
