//! A run on the terminal, from its first line to its report.

use anyhow::{Error, Result};
use tachiai_core::stats::pool;

use super::flags::log::LogArgs;
use super::flags::serve::ServeFlag;
use super::output::{ReportArgs, ReportFormat};
use super::progress::ProgressView;
use super::terminal::{complain, say, unless_the_pipe_closed};
use crate::lifecycle::{Exit, Outcome, StageObserver, Started};
use crate::notice;
use crate::report::Report;
use crate::report::document::{self, Terminal};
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
    has_seen_a_doubt: bool,
}

impl RunView {
    pub fn new(report: ReportArgs, serve: ServeFlag, log: &LogArgs) -> Self {
        report.warn_of_an_unused_sheet();
        Self {
            report,
            serve,
            server: None,
            has_no_bar: log.fills_the_terminal(),
            has_seen_a_doubt: false,
        }
    }

    /// Standard output holds one document, so a run that is not the command's last reports aside.
    fn print_report(&mut self, store: &Store, is_last: bool) -> Result<()> {
        let options = pool::Options::default();
        let report = Report::of_run(store, &options)?;
        self.has_seen_a_doubt |= report.is_in_doubt();
        if is_last || self.report.format == ReportFormat::Table {
            return self.report.print_run(report, store, &options, &Default::default()).map(drop);
        }
        say(&document::for_terminal(
            &report.blocks(self.report.language()),
            Terminal { color: false, fits: true },
        ));
        Ok(())
    }

    /// The command's exit code. A doubt about any of its runs counts.
    pub fn exit(&self, outcome: Outcome) -> Exit {
        let has_a_result =
            !matches!(outcome, Outcome::Interrupted | Outcome::Failed | Outcome::Refused);
        self.report.reading.exit(self.has_seen_a_doubt && has_a_result).unwrap_or(outcome.exit())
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
        Ok(Box::new(ProgressView::new(run, self.has_no_bar, self.report.language())?))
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
