//! `serve`, and `--serve` on a run

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::rate::RatingArgs;
use super::say;
use crate::lab::site::FolderSite;
use crate::report::page::live::{Server, Settings, parse_address};
use crate::store::Store;

/// Show a run, or a folder of runs, as a live web page
#[derive(clap::Args)]
#[command(after_help = "\
The page is read-only, and open only to this machine unless --listen says otherwise.

Examples:
  tachiai serve runs/night
  tachiai serve runs --listen 0.0.0.0:8370 --allow-host lab.example")]
pub struct Args {
    /// A run's folder, or a folder of runs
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
        if self.dir.is_dir() && !Store::is_run(&self.dir) {
            let site = FolderSite::open(&self.dir, |names| self.rating.options(names))?;
            let settings =
                Settings { address: self.listen, hosts: self.allow_host, ..Settings::default() };
            return start_on_runs(site, settings)?.wait();
        }
        let rating = self.rating.options(&Store::open(&self.dir)?.experiment()?.names())?;
        start(&self.dir, Settings { address: self.listen, hosts: self.allow_host, rating })?.wait()
    }
}

#[derive(Default, clap::Args)]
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

    pub fn start_on_runs(&self, folder: &Path) -> Result<Option<Server>> {
        let start = |address| {
            start_on_runs(
                FolderSite::open(folder, |_| Ok(Default::default()))?,
                Settings { address, ..Settings::default() },
            )
        };
        self.serve.map(start).transpose()
    }
}

fn start_on_runs(mut site: FolderSite, settings: Settings) -> Result<Server> {
    Server::answering(settings, move |uri| site.get(uri))
        .inspect(|server| say(&server.announcement()))
}

fn start(folder: &Path, settings: Settings) -> Result<Server> {
    Server::start(folder, settings).inspect(|server| say(&server.announcement()))
}
