//! `serve`, and `--serve` on a run

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::rate::RatingArgs;
use super::say;
use crate::report::page::live::{Server, Settings, parse_address};
use crate::store::Store;

/// Show a run as a live web page, with the games in progress
#[derive(clap::Args)]
#[command(after_help = "\
The page is read-only, and open only to this machine unless --listen says otherwise.

Examples:
  tachiai serve runs/night
  tachiai serve runs/night --listen 0.0.0.0:8370 --allow-host lab.example")]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    /// A port on loopback, or IP:PORT [default: 8370, or any free port]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    listen: Option<SocketAddr>,

    /// A name, beside localhost, by which browsers may reach the page (repeatable)
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,

    #[command(flatten)]
    rating: RatingArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let rating = self.rating.options(&Store::open(&self.dir)?.experiment()?.names())?;
        start(&self.dir, Settings { address: self.listen, hosts: self.allow_host, rating })?.wait()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ServeFlag {
    /// Show the run as a live web page, at a port on loopback or at IP:PORT [default: 8370]
    #[arg(long, value_name = "ADDRESS", require_equals = true, value_parser = parse_address)]
    serve: Option<Option<SocketAddr>>,
}

impl ServeFlag {
    pub fn start(&self, folder: &Path) -> Result<Option<Server>> {
        self.serve
            .map(|address| start(folder, Settings { address, ..Settings::default() }))
            .transpose()
    }
}

fn start(folder: &Path, settings: Settings) -> Result<Server> {
    Server::start(folder, settings).inspect(|server| say(&server.announcement()))
}
