//! `--serve`, and starting the live page.

use std::net::SocketAddr;
use std::path::Path;

use anyhow::Result;

use crate::cli::say;
use crate::lab::site::FolderSite;
use crate::report::page::live::{Server, ServerOptions, parse_address};

#[derive(Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ServeFlag {
    /// Show the run as a live web page, at a port on loopback or at IP:PORT [default: 8370]
    #[arg(long, value_name = "ADDRESS", require_equals = true, value_parser = parse_address)]
    serve: Option<Option<SocketAddr>>,
}

impl ServeFlag {
    pub fn is_given(&self) -> bool {
        self.serve.is_some()
    }

    pub fn start(&self, folder: &Path) -> Result<Option<Server>> {
        self.serve
            .map(|address| start(folder, ServerOptions { address, ..ServerOptions::default() }))
            .transpose()
    }

    pub fn start_on_runs(&self, folder: &Path) -> Result<Option<Server>> {
        let start = |address| {
            start_on_runs(
                FolderSite::open(folder, |_| Ok(Default::default()))?,
                ServerOptions { address, ..ServerOptions::default() },
            )
        };
        self.serve.map(start).transpose()
    }
}

pub fn start_on_runs(mut site: FolderSite, settings: ServerOptions) -> Result<Server> {
    Server::answering(settings, move |uri, is_closing| site.get(uri, is_closing))
        .inspect(|server| say(&server.announcement()))
}

pub fn start(folder: &Path, settings: ServerOptions) -> Result<Server> {
    Server::start(folder, settings).inspect(|server| say(&server.announcement()))
}
