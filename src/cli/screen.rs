//! `screen`

use anyhow::Result;

use super::flags::git::BuildFlags;
use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::settings::Kind;

/// Test up to 16 patches in one set of games, each with its own verdict
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai screen ./engine --patch name=a,option.X=1 --patch name=b,option.Y=2 --confirm
  tachiai screen --git main --branch a --branch b --build \"make -j\" --bin ./engine")]
pub struct Args {
    /// The engine that the patches change: a built-in's name, a program or a TOML file, then settings
    #[arg(value_name = "BASE", required_unless_present = "git", conflicts_with = "git")]
    engine: Option<String>,

    /// Merge the branches into this revision of the repository that you are in, and build them
    #[arg(long, value_name = "BASE", requires_all = ["build", "bin", "branch"])]
    git: Option<String>,

    /// A branch to test (repeatable)
    #[arg(long, value_name = "BRANCH", requires = "git")]
    branch: Vec<String>,

    #[command(flatten)]
    build: BuildFlags,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let git = self.build.revisions(self.git, self.branch);
        let engines = launch::parse_engines(self.engine.as_slice())?;
        launch::start_with(self.new_run, Kind::Screen, engines, git)
    }
}
