//! The flags of every command that starts a run.

use std::path::PathBuf;

use super::play::{PlayArgs, QueueFlag};
use crate::settings::Settings;

#[derive(clap::Args)]
pub struct NewRunArgs {
    #[command(flatten)]
    pub settings: Settings,

    /// The run's folder; it never overwrites a run [default: runs/FORMAT-DATE-TIME]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,

    /// Check everything, try each engine and show the plan, but play nothing
    #[arg(long, help_heading = "Output")]
    pub dry_run: bool,

    #[command(flatten)]
    pub queue: QueueFlag,

    #[command(flatten)]
    pub play: PlayArgs,
}
