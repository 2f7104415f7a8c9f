//! `bisect`

use anyhow::Result;

use super::flags::git::BuildFlags;
use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::settings::Kind;

/// Find the commit, build or checkpoint that lost strength
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai bisect --git v1.0..main --build \"make -j\" --bin ./engine --tc nodes=20000
  tachiai bisect \"builds/*\" --loss 50")]
pub struct Args {
    /// The builds from the good one to the bad, or a wildcard that matches them in that order
    #[arg(value_name = "ENGINE", required_unless_present = "git", conflicts_with = "git")]
    engines: Vec<String>,

    /// Search these commits of the repository that you are in, building only those that play
    #[arg(long, value_name = "GOOD..BAD", requires_all = ["build", "bin"])]
    git: Option<String>,

    #[command(flatten)]
    build: BuildFlags,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let git = self.build.revisions(self.git, Vec::new());
        launch::start_with(self.new_run, Kind::Bisect, launch::parse_engines(&self.engines)?, git)
    }
}
