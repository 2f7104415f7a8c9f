//! `--log` and `--log-file`

use std::path::PathBuf;

use anyhow::Result;

use crate::os;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Topic {
    /// Every line to and from each engine, with its time
    Usi,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LogArgs {
    /// What to log, on standard error
    #[arg(long, value_name = "TOPIC")]
    log: Option<Topic>,

    /// Append the USI log to this file instead
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
}

impl LogArgs {
    /// Whether its lines would tear a progress bar.
    pub fn fills_the_terminal(&self) -> bool {
        self.log.is_some() && self.log_file.is_none()
    }

    pub fn start(&self) -> Result<()> {
        match &self.log_file {
            Some(path) => os::log::start(true, Box::new(os::open_to_append(path)?)),
            None => os::log::start(self.log.is_some(), Box::new(std::io::stderr())),
        }
    }
}
