//! `serve`

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;

use super::flags::rating::RatingArgs;
use super::flags::serve::{start, start_on_runs};
use crate::lab::site::FolderSite;
use crate::report::page::live::{ServerOptions, parse_address};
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
            let settings = ServerOptions {
                address: self.listen,
                hosts: self.allow_host,
                ..ServerOptions::default()
            };
            return start_on_runs(site, settings)?.wait();
        }
        let rating = self.rating.options_of_run(&Store::open(&self.dir)?.experiment()?)?;
        start(&self.dir, ServerOptions { address: self.listen, hosts: self.allow_host, rating })?
            .wait()
    }
}
