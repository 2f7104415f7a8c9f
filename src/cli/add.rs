//! `add`

use anyhow::Result;

use super::flags::stored_run::StoredRunArgs;
use super::{Exit, launch};

/// Add engines to a round robin or gauntlet, and play only the missing games
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai add runs/night ./v5\n  tachiai add runs/night \"nnue,option.EvalDir=nets/*\" --watch"
)]
pub struct Args {
    #[command(flatten)]
    run: StoredRunArgs,

    /// The newcomers. They take the run's clock and its --each, unless they have their own
    #[arg(required = true, value_name = "ENGINE", help_heading = None)]
    engines: Vec<String>,

    /// In a gauntlet, let them join the heroes and not the opponents
    #[arg(long, help_heading = None)]
    hero: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        launch::go_on(self.run, launch::parse_engines(&self.engines)?, self.hero)
    }
}
