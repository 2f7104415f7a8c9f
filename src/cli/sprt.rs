//! `sprt`

use std::path::PathBuf;

use anyhow::Result;

use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::prepare::git::Revisions;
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

    /// The shell command that builds a revision
    #[arg(long, value_name = "COMMAND", requires = "git")]
    build: Option<String>,

    /// The program that the build makes
    #[arg(long, value_name = "PATH", requires = "git")]
    bin: Option<PathBuf>,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let Self { git: Some(range), build: Some(build), bin: Some(binary), mut new_run, .. } =
            self
        else {
            return launch::start_with(
                self.new_run,
                Kind::Sprt,
                launch::parse_engines(&self.engines)?,
            );
        };
        new_run.settings.format = Some(Kind::Sprt);
        launch::start(new_run, Some(Revisions { range, build, binary }))
    }
}
