//! `tune`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::settings::{Kind, Settings};

/// Tune USI options by SPSA, from a .params file or a tournament file
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai tune search.params --engine ./engine --pace short --confirm --out runs/tune
  tachiai report runs/tune --format params --out tuned.params
  tachiai tune examples/tune.toml --games 20000")]
pub struct Args {
    /// A .params file, or a tournament file with [[parameter]] tables
    file: PathBuf,

    /// The engine to tune [default: the tournament file's]
    #[arg(long, value_name = "ENGINE")]
    engine: Option<String>,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(mut self) -> Result<Exit> {
        let mut file = Settings::default();
        if self.file.extension().is_some_and(|end| end.eq_ignore_ascii_case("params")) {
            file.study.params = Some(self.file.clone());
        } else {
            file = Settings::read(&self.file)?;
        }
        if self.engine.is_some() {
            file.engines = launch::parse_engines(self.engine.as_slice())?;
        }
        ensure!(
            !file.engines.is_empty(),
            "{} lists no engines\n  help: name one with --engine, or add an [[engine]] table to a tournament file",
            self.file.display()
        );
        self.new_run.settings =
            Settings { format: Some(Kind::Tune), ..self.new_run.settings }.with_preset()?.or(file);
        launch::start(self.new_run, None)
    }
}
