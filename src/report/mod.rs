//! Reports. Each is computed from the store, whether the run is live or long over.

pub mod analysis;
mod answer;
mod block;
pub mod calibration;
pub mod chances;
mod digest;
pub mod document;
mod figures;
pub mod forecast;
pub mod format;
pub mod labels;
mod margin;
pub mod numbers;
pub mod outlook;
mod own_books;
pub mod page;
mod provenance;
pub mod remarks;
pub mod review;
mod sections;
pub mod sheet;
mod snapshot;
mod source;
mod sprt;
mod width;
pub mod words;
mod workers;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::Format;
use tachiai_core::finding::{self, Finding, Level};
use tachiai_core::language::Language;
use tachiai_core::stats::pool;

use self::answer::Answer;
pub use self::digest::Digest;
use self::document::Block;
pub use self::figures::{Figures, PairingRow, PlayerRow};
use self::remarks::remarks;
use self::sections::Sections;
pub use self::sections::standings::{StageReport, StandingRow};
pub use self::sheet::Sheet;
pub use self::snapshot::Snapshot;
use self::source::Source;
use self::sprt::SprtReport;

/// Serialised, this is the JSON report. A figure that does not exist is `None`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Report {
    pub answer: Answer,
    #[serde(flatten)]
    pub figures: Figures,
    /// The test of a run with one pairing. Each pairing also carries its own.
    pub sprt: Option<SprtReport>,
    #[serde(flatten)]
    pub sections: Sections,
    /// One for each start or resume.
    pub segments: Vec<provenance::SegmentRow>,
    /// What a reader must know before acting on the figures, the gravest first.
    pub findings: Vec<Finding>,
    /// The doubts and warnings among the findings, always in English.
    pub warnings: Vec<String>,
    /// The other findings, always in English.
    pub notes: Vec<String>,
    /// The format of a tune, with the file that it began from.
    #[serde(skip)]
    tune: Option<Format>,
}

/// A report, as one reader sees it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub report: &'a Report,
    pub language: Language,
}

impl<'a> View<'a> {
    pub fn label(self, name: &'a str) -> &'a str {
        self.report.figures.label(name)
    }
}

impl Report {
    /// For games that belong to no one run. `findings` are what their reader has found.
    pub fn of_games(
        digest: &Digest,
        options: &pool::Options,
        mut findings: Vec<Finding>,
    ) -> Result<Self> {
        let labels = labels::shortened(digest.names.clone());
        let figures = Figures::new(digest, options, &labels);
        findings.splice(..0, remarks(&figures, digest, options));
        findings.extend(remarks::lucky_leader(&figures));
        let source = Source { digest, labels: &labels, figures: &figures, run: None };
        let sections = Sections::of(&source, &mut findings)?;
        Ok(Self::new(figures, None, sections, findings))
    }

    fn new(
        figures: Figures,
        sprt: Option<SprtReport>,
        sections: Sections,
        mut findings: Vec<Finding>,
    ) -> Self {
        findings.sort_by_key(|finding| finding.level);
        let answer = match &sprt {
            Some(test) => test.answer.clone(),
            None => sections.answer(&figures).unwrap_or_else(|| figures.answer()),
        };
        let in_doubt = findings.iter().any(|finding| finding.level == Level::Doubt);
        Self {
            answer: Answer { in_doubt, ..answer },
            figures,
            sprt,
            sections,
            segments: Vec::new(),
            tune: None,
            warnings: finding::sentences(&findings, false),
            notes: finding::sentences(&findings, true),
            findings,
        }
    }

    /// Whether the run asks something other than how strong its players are.
    pub fn has_own_question(&self) -> bool {
        self.sections.run.as_ref().is_some_and(|run| run.has_own_question)
    }

    /// Each section's name, and its blocks. Those with nothing to say are left out.
    pub fn sections_in(&self, language: Language) -> Vec<(&'static str, Vec<Block>)> {
        let mut sections = self.sections.blocks(View { report: self, language });
        sections.retain(|section| !section.1.is_empty());
        sections
    }
}

impl format::Printable for Report {
    const FITS_THE_TERMINAL: bool = true;

    fn blocks(&self, language: Language) -> Vec<Block> {
        self.answer.above(self.sections_in(language), &self.findings, language)
    }

    fn translate(&mut self, language: Language) {
        self.findings.iter_mut().for_each(|finding| finding.translate(language));
        let tests = self.figures.pairings.iter_mut().filter_map(|row| row.sprt.as_deref_mut());
        let answers = tests.chain(&mut self.sprt).map(|test| &mut test.answer);
        answers.chain([&mut self.answer]).for_each(|answer| answer.translate(language));
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn csv(&self, sheet: Sheet) -> Result<Vec<u8>> {
        self.as_csv(sheet)
    }

    fn params(&self) -> Result<Vec<u8>> {
        sections::tuning::as_params(
            self.tune.as_ref(),
            self.sections.tuning.as_deref().unwrap_or_default(),
        )
    }

    fn page(self) -> Result<String> {
        page::html::write(&page::Page::of_report(self))
    }
}
