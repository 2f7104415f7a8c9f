//! `match`, `roundrobin`, `gauntlet`, `swiss`, `knockout`, `sweep`, `scale` and `run`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::flags::new_run::NewRunArgs;
use super::{Exit, launch};
use crate::settings::{Kind, Settings};

#[derive(clap::Args)]
pub struct FromEngines {
    /// A built-in's name, a program or a TOML file, then settings: ./YaneuraOu,name=dev,option.Threads=2
    #[arg(required = true, value_name = "ENGINE")]
    engines: Vec<String>,

    #[command(flatten)]
    new_run: NewRunArgs,
}

#[derive(clap::Args)]
pub struct FromFile {
    /// A tournament file
    file: PathBuf,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl FromEngines {
    pub fn run(self, kind: Kind) -> Result<Exit> {
        launch::start_with(self.new_run, kind, launch::parse_engines(&self.engines)?, None)
    }
}

impl FromFile {
    pub fn run(mut self) -> Result<Exit> {
        let file = Settings::read(&self.file)?;
        let name = self.file.display();
        ensure!(
            !file.engines.is_empty(),
            "{name} lists no engines\n  help: add an [[engine]] table for each"
        );
        self.new_run.settings = self.new_run.settings.with_preset()?.or(file);
        launch::start(self.new_run, None)
    }
}
