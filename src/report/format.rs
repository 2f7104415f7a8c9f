//! The forms in which any report can be written.

use anyhow::{Result, bail};
use serde::Serialize;

use tachiai_core::finding::{Finding, Level};
use tachiai_core::language::Language;

use super::document::{self, Block, Terminal};
use super::sheet::Sheet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ReportFormat {
    #[default]
    Table,
    Json,
    Csv,
    Markdown,
    /// One self-contained page
    Html,
    /// A tune's values, as a .params file
    Params,
}

pub const NO_PARAMETERS: &str = "only a tune has parameters\n  help: choose another --format";

/// Serialised, it is its own JSON.
pub trait Printable: Serialize + Sized {
    /// Whether its lines and tables are broken at 100 columns.
    const FITS_THE_TERMINAL: bool = false;

    fn blocks(&self, language: Language) -> Vec<Block>;

    /// Puts the JSON's `text` fields into this language.
    fn translate(&mut self, _: Language) {}

    fn findings(&self) -> &[Finding] {
        &[]
    }

    fn is_in_doubt(&self) -> bool {
        self.findings().iter().any(|finding| finding.level == Level::Doubt)
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        bail!("this is not one table\n  help: use --format json")
    }

    fn params(&self) -> Result<Vec<u8>> {
        bail!(NO_PARAMETERS)
    }

    fn page(self) -> Result<String> {
        bail!(
            "this has no page of its own\n  help: choose another --format; `tachiai report --format html` draws a run"
        )
    }
}

impl ReportFormat {
    /// `color` applies to a table.
    pub fn write<R: Printable>(
        self,
        report: R,
        sheet: Sheet,
        language: Language,
        color: bool,
    ) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Table => document::for_terminal(
                &report.blocks(language),
                Terminal { color, fits: R::FITS_THE_TERMINAL },
            )
            .into(),
            Self::Json => (serde_json::to_string_pretty(&report)? + "\n").into(),
            Self::Csv => report.csv(sheet)?,
            Self::Markdown => document::as_markdown(&report.blocks(language)).into(),
            Self::Html => report.page()?.into(),
            Self::Params => report.params()?,
        })
    }
}

/// A report whose page shows more than the report holds, such as games.
#[derive(Serialize)]
#[serde(transparent, bound = "R: Serialize")]
pub struct WithPage<R, F>(pub R, #[serde(skip)] pub F);

impl<R: Printable, F: FnOnce(R) -> Result<String>> Printable for WithPage<R, F> {
    const FITS_THE_TERMINAL: bool = R::FITS_THE_TERMINAL;

    fn translate(&mut self, language: Language) {
        self.0.translate(language);
    }

    fn findings(&self) -> &[Finding] {
        self.0.findings()
    }

    fn blocks(&self, language: Language) -> Vec<Block> {
        self.0.blocks(language)
    }

    fn csv(&self, sheet: Sheet) -> Result<Vec<u8>> {
        self.0.csv(sheet)
    }

    fn params(&self) -> Result<Vec<u8>> {
        self.0.params()
    }

    fn page(self) -> Result<String> {
        self.1(self.0)
    }
}
