//! A run on the terminal, from its first line to its report.

use anyhow::{Error, Result};
use tachiai_core::stats::pool;

use super::flags::log::LogArgs;
use super::flags::serve::ServeFlag;
use super::output::{ReportArgs, ReportFormat};
use super::progress::ProgressView;
use super::terminal::{complain, say, unless_the_pipe_closed};
use crate::lifecycle::{StageObserver, Started};
use crate::notice;
use crate::report::Snapshot;
use crate::report::document;
use crate::report::format::Printable;
use crate::report::page::live::Server;
use crate::run::{Observer, Run};
use crate::store::Store;

pub struct RunView {
    report: ReportArgs,
    serve: ServeFlag,
    /// The live page of the stage that is being played.
    server: Option<Server>,
    has_no_bar: bool,
}

impl RunView {
    pub fn new(report: ReportArgs, serve: ServeFlag, log: &LogArgs) -> Self {
        report.warn_of_an_unused_sheet();
        Self { report, serve, server: None, has_no_bar: log.fills_the_terminal() }
    }

    /// Standard output holds one document, so a run that is not the command's last reports aside.
    fn print_report(&self, store: &Store, is_last: bool) -> Result<()> {
        let options = pool::Options::default();
        if is_last || self.report.format == ReportFormat::Table {
            return self.report.print_run(store, &options, &Default::default());
        }
        let blocks = Printable::blocks(&Snapshot::take(store)?.report(&options));
        say(&document::for_terminal(&blocks, false));
        Ok(())
    }
}

impl StageObserver for RunView {
    fn started(&mut self, Started { folder, headline, server, warnings }: Started) -> Result<()> {
        say(&format!("{headline}; stored in {}", folder.display()));
        if let Some(server) = server {
            say(&format!("workers play the games, through {server}"));
        }
        warnings.into_iter().for_each(notice::warning);
        self.server = self.serve.start(folder)?;
        Ok(())
    }

    fn games(&mut self, run: &Run) -> Result<Box<dyn Observer + '_>> {
        Ok(Box::new(ProgressView::new(run, self.has_no_bar)?))
    }

    fn ended(&mut self, store: &Store, is_last: bool) -> Result<()> {
        let printed = self.print_report(store, is_last);
        self.server.take().into_iter().for_each(|server| server.linger());
        unless_the_pipe_closed(printed)
    }

    fn failed(&mut self, error: &Error) {
        self.server = None;
        complain(error);
    }

    fn stopped(&mut self, was_interrupted: bool, command: &str) {
        self.server = None;
        let cause = if was_interrupted { "Interrupted. " } else { "" };
        say(&format!("{cause}The finished games are stored. Go on with: {command}"));
    }
}
