//! Results on standard output.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::report::document::{self, Block};
use crate::report::page::{Page, html};
use crate::report::{Report, Sheet, Snapshot};
use crate::stats::pool;
use crate::store::Store;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ReportFormat {
    #[default]
    Table,
    Json,
    Csv,
    Markdown,
    /// One self-contained page
    Html,
}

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
}

impl ReportArgs {
    pub fn print(self, report: Report) -> Result<()> {
        match self.format {
            ReportFormat::Table => print_blocks(&report.blocks()),
            ReportFormat::Json => print_json(&report),
            ReportFormat::Csv => print(report.as_csv(self.sheet)?),
            ReportFormat::Markdown => print(document::as_markdown(&report.blocks())),
            ReportFormat::Html => print(html::write(&Page::of_report(report))?),
        }
    }

    pub fn print_run(self, store: &Store, options: &pool::Options) -> Result<()> {
        match self.format {
            ReportFormat::Html => print(html::write(&Page::of_run(store, options)?)?),
            _ => self.print(Snapshot::take(store)?.report(options)),
        }
    }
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
    let color = std::io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    print(document::for_terminal(blocks, color))
}

/// A new file, or standard output.
pub fn new_sink(path: Option<&Path>) -> Result<Box<dyn Write>> {
    let Some(path) = path else { return Ok(Box::new(std::io::stdout())) };
    let file = File::create_new(path);
    Ok(Box::new(file.with_context(|| format!("cannot make the new file {}", path.display()))?))
}
