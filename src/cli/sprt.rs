//! `sprt`

use anyhow::Result;

use super::flags::git::BuildFlags;
use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::settings::Kind;

/// Play until the test decides whether NEW is stronger than BASE
#[derive(clap::Args)]
#[command(after_help = "\
Exit codes: 0 passed (H1), 3 failed (H0), 4 undecided, 5 in doubt (with --strict).

Examples:
  tachiai sprt ./new ./base --tc 10+0.1 --elo0 0 --elo1 5
  tachiai sprt --git main..my-patch --build \"make -j\" --bin ./engine")]
pub struct Args {
    /// NEW, then BASE: each a built-in's name, a program or a TOML file, then settings
    #[arg(value_name = "ENGINE", required_unless_present = "git", conflicts_with = "git")]
    engines: Vec<String>,

    /// Build and test two revisions of the repository that you are in
    #[arg(long, value_name = "BASE..NEW", requires_all = ["build", "bin"])]
    git: Option<String>,

    #[command(flatten)]
    build: BuildFlags,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let git = self.build.revisions(self.git, Vec::new());
        launch::start_with(self.new_run, Kind::Sprt, launch::parse_engines(&self.engines)?, git)
    }
}
