//! How a run is played and shown this time.

use anyhow::{Result, ensure};

use super::log::LogArgs;
use super::serve::ServeFlag;
use crate::cli::output::ReportArgs;
use crate::lifecycle::{HookOrder, Instructions, Mode, Workers};

const LONGEST_COMMAND: usize = 32 << 10;
/// In seconds: a year.
const LONGEST_HOOK: u64 = 365 * 86_400;

#[derive(clap::Args)]
pub struct PlayArgs {
    #[command(flatten)]
    pub report: ReportArgs,

    #[command(flatten)]
    pub serve: ServeFlag,

    /// A shell command for when the run ends; it reads the report's JSON
    #[arg(long, value_name = "COMMAND", value_parser = command, help_heading = "Output")]
    on_finish: Option<String>,

    /// Seconds after which that command is stopped; 0 for never [default: 3600]
    #[arg(long, value_name = "SECONDS", requires = "on_finish", help_heading = "Output", value_parser = clap::value_parser!(u64).range(..=LONGEST_HOOK))]
    hook_timeout: Option<u64>,

    #[command(flatten)]
    pub log: LogArgs,

    #[command(flatten)]
    workers: Workers,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct QueueFlag {
    /// Store the run, with a copy of its engines, for `tachiai queue` to play
    #[arg(long, conflicts_with = "serve")]
    queue: bool,
}

fn command(text: &str) -> Result<String> {
    ensure!(
        text.len() <= LONGEST_COMMAND,
        "it is over {LONGEST_COMMAND} bytes; put it in a script"
    );
    Ok(text.to_owned())
}

impl PlayArgs {
    pub fn instructions(&self, mode: Mode) -> Instructions {
        let hook =
            self.on_finish.clone().map(|command| HookOrder { command, limit: self.hook_timeout });
        Instructions { mode, hook, workers: self.workers.clone() }
    }
}

impl QueueFlag {
    pub fn mode(&self) -> Mode {
        if self.queue { Mode::Enqueue } else { Mode::Now }
    }
}
