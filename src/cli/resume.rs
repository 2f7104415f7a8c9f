//! `resume`

use anyhow::Result;

use super::flags::stored_run::StoredRunArgs;
use super::{Exit, launch};

/// Go on with a stopped run, or extend a finished one
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai resume runs/night\n  tachiai resume runs/night --games 2000"
)]
pub struct Args {
    #[command(flatten)]
    run: StoredRunArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        launch::go_on(self.run, Vec::new(), false)
    }
}
