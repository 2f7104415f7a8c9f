//! `sprt`

use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use super::tournament::{NewRunArgs, fresh_folder, parse_engines};
use crate::prepare::git::{BUILDS_FOLDER, build_both};
use crate::settings::Kind;
use crate::store::Store;

/// Play until the test decides whether NEW is stronger than BASE
#[derive(clap::Args)]
#[command(after_help = "\
Exit codes: 0 passed (H1), 3 failed (H0), 4 undecided.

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
            return self.new_run.start_with(Kind::Sprt, parse_engines(&self.engines)?);
        };
        // Bad bounds should not wait for two builds.
        new_run.settings.sprt.clone().unwrap_or_default().hypotheses()?;
        let scratch = new_run.dry_run.then(tempfile::tempdir).transpose()?;
        let folder = match (&scratch, &new_run.out) {
            (Some(scratch), _) => scratch.path().to_owned(),
            (None, Some(folder)) => folder.clone(),
            (None, None) => new_run.out.insert(fresh_folder("sprt")?).clone(),
        };
        Store::check_vacant(&folder)?;
        let builds = folder.join(BUILDS_FOLDER);
        anyhow::ensure!(
            !builds.exists(),
            "{} is in the way\n  help: remove it, or choose another --out",
            builds.display()
        );
        let outcome = build_both(&range, &build, &binary, &builds)
            .and_then(|engines| new_run.start_with(Kind::Sprt, engines.into()));
        if !Store::is_run(&folder) {
            let _ = std::fs::remove_dir_all(&builds).and_then(|()| std::fs::remove_dir(&folder));
        }
        outcome
    }
}
