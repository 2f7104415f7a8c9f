//! The forms in which any report can be written.

use anyhow::{Result, bail};
use serde::Serialize;

use super::calibration::CalibrationReport;
use super::document::{self, Block};
use super::page::{Page, html};
use super::{Report, Sheet};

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

/// Serialised, it is its own JSON.
pub trait Printable: Serialize + Sized {
    fn blocks(&self) -> Vec<Block>;

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        bail!("this is not one table\n  help: use --format json")
    }

    fn page(self) -> Result<Page> {
        bail!(
            "this has no page of its own\n  help: choose another --format; `tachiai report --format html` draws a run"
        )
    }
}

impl ReportFormat {
    /// `color` applies to a table.
    pub fn write(self, report: impl Printable, sheet: Sheet, color: bool) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Table => document::for_terminal(&report.blocks(), color).into(),
            Self::Json => (serde_json::to_string_pretty(&report)? + "\n").into(),
            Self::Csv => report.csv(sheet)?,
            Self::Markdown => document::as_markdown(&report.blocks()).into(),
            Self::Html => html::write(&report.page()?)?.into(),
        })
    }
}

impl Printable for Report {
    fn blocks(&self) -> Vec<Block> {
        Report::blocks(self)
    }

    fn csv(&self, sheet: Sheet) -> Result<Vec<u8>> {
        self.as_csv(sheet)
    }

    fn page(self) -> Result<Page> {
        Ok(Page::of_report(self))
    }
}

impl Printable for CalibrationReport {
    fn blocks(&self) -> Vec<Block> {
        CalibrationReport::blocks(self)
    }
}

/// A report whose page shows more than the report holds, such as games.
#[derive(Serialize)]
#[serde(transparent, bound = "R: Serialize")]
pub struct WithPage<R, F>(pub R, #[serde(skip)] pub F);

impl<R: Printable, F: FnOnce(R) -> Result<Page>> Printable for WithPage<R, F> {
    fn blocks(&self) -> Vec<Block> {
        self.0.blocks()
    }

    fn csv(&self, sheet: Sheet) -> Result<Vec<u8>> {
        self.0.csv(sheet)
    }

    fn page(self) -> Result<Page> {
        self.1(self.0)
    }
}
