//! Results on standard output.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Serialize;

use super::reading::ReadingFlags;
use super::terminal::say;
use super::wildcards;
use crate::lifecycle::Exit;
use crate::os::{self, aside::Aside, files::real_path};
use crate::report::document::{self, Block, Terminal};
pub use crate::report::format::ReportFormat;
use crate::report::format::{Printable, WithPage};
use crate::report::page::{Page, html};
use crate::report::{Report, Sheet};
use crate::store::Store;
use crate::text::printable;
use tachiai_core::language::Language;
use tachiai_core::stats::pool;

/// For a command with little to report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum PlainFormat {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ReportArgs {
    /// How to print the report
    #[arg(long = "format", id = "report_format", value_name = "FORMAT", default_value = "table")]
    pub format: ReportFormat,

    /// Which table --format csv prints
    #[arg(long, default_value = "players")]
    pub sheet: Sheet,

    #[command(flatten)]
    pub reading: ReadingFlags,
}

impl ReportArgs {
    pub fn warn_of_an_unused_sheet(self) {
        if matches!(self.sheet, Sheet::Pairings) && self.format != ReportFormat::Csv {
            crate::notice::warning("--sheet has no effect without --format csv");
        }
    }

    /// The language of what goes to the screen beside the report.
    pub fn language(self) -> Language {
        self.reading.language.resolve(true)
    }

    /// Returns the exit code of a command that does nothing else.
    pub fn print(self, mut report: impl Printable, out: &OutFlag) -> Result<Exit> {
        let is_for_the_screen = out.out.is_none() && self.format == ReportFormat::Table;
        let language = self.reading.language.resolve(is_for_the_screen);
        report.translate(language);
        // A table of figures has no place for them.
        for finding in report
            .findings()
            .iter()
            .filter(|_| matches!(self.format, ReportFormat::Csv | ReportFormat::Params))
        {
            let title = document::title_of(finding.level, language);
            say(&format!("{title}: {}", printable(&finding.text)));
        }
        let exit = self.reading.exit(report.is_in_doubt()).unwrap_or(Exit::Done);
        out.write(self.format.write(
            report,
            self.sheet,
            language,
            out.out.is_none() && has_color(),
        )?)?;
        Ok(exit)
    }

    /// `report` is the store's, by these `options`.
    pub fn print_run(
        self,
        report: Report,
        store: &Store,
        options: &pool::Options,
        out: &OutFlag,
    ) -> Result<Exit> {
        self.print(WithPage(report, |_| html::write(&Page::of_run(store, options)?)), out)
    }
}

impl From<ReportFormat> for ReportArgs {
    fn from(format: ReportFormat) -> Self {
        Self { format, ..Self::default() }
    }
}

/// By default, standard output.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct OutFlag {
    /// Write the report to this file, as UTF-8 [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

impl OutFlag {
    /// A slip of the hand must not replace the results that the report is made from.
    pub fn spare<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
        let Some(out) = self.out.as_ref().and_then(|out| real_path(out).ok()) else {
            return Ok(());
        };
        let is_input = wildcards::expand(inputs)?
            .iter()
            .any(|input| real_path(input).is_ok_and(|input| input == out));
        anyhow::ensure!(
            !is_input && !Store::is_run(&out),
            "--out would replace {}, which holds games\n  help: name another file",
            out.display()
        );
        Ok(())
    }

    /// A file is replaced whole, or not at all.
    pub fn write(&self, bytes: Vec<u8>) -> Result<()> {
        let Some(path) = &self.out else { return print(bytes) };
        let write = || {
            if std::fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
                return std::fs::write(path, &bytes);
            }
            let mut aside = Aside::new(path)?;
            aside.write_all(&bytes)?;
            aside.finish()
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}

fn has_color() -> bool {
    os::takes_escapes(std::io::stdout())
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut output = std::io::stdout().lock();
    output.write_all(bytes.as_ref())?;
    Ok(output.flush()?)
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(value)? + "\n")
}

pub fn print_blocks(blocks: &[Block]) -> Result<()> {
    print(document::for_terminal(blocks, Terminal { color: has_color(), fits: false }))
}

/// A new file, or standard output.
pub fn new_sink(path: Option<&Path>) -> Result<Box<dyn Write>> {
    let Some(path) = path else { return Ok(Box::new(std::io::stdout())) };
    let file = File::create_new(path);
    Ok(Box::new(file.with_context(|| format!("cannot make the new file {}", path.display()))?))
}
