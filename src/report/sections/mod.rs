//! The parts of a report. A new one is a file here and a line in the list below, and then shows in
//! the terminal, in Markdown, in the JSON and on the page.

mod bisect;
mod books;
mod bracket;
mod data;
mod health;
mod pairings;
mod patches;
mod pick;
mod ranking;
mod readiness;
mod run;
mod scale;
mod series;
mod splits;
mod sprts;
pub mod standings;
mod sweep;
mod totals;
pub mod tuning;
mod workers;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::Finding;

use super::View;
use super::answer::Answer;
use super::document::Block;
use super::figures::Figures;
use super::own_books::OwnBook;
use super::source::Source;
use super::workers::WorkerRow;

pub trait Section: Sized {
    /// Computes its figures, once for every format, and adds what it finds.
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self>;

    /// None, where it does not apply.
    fn blocks(&self, view: View) -> Vec<Block>;

    /// The report's first sentence, in a format whose question is not who is rated highest.
    fn answer(&self, _: &Figures) -> Option<Answer> {
        None
    }
}

/// A section with no figures of its own, which shows some of those that all reports have.
pub trait Shown: Default {
    fn blocks(view: View) -> Vec<Block>;
}

impl<T: Shown> Section for T {
    fn of(_: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        Ok(Self::default())
    }

    fn blocks(&self, view: View) -> Vec<Block> {
        <T as Shown>::blocks(view)
    }
}

macro_rules! sections {
    ($($(#[$attribute:meta])* $name:ident: $section:ty,)*) => {
        #[derive(Debug, Serialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        pub struct Sections { $($(#[$attribute])* pub $name: $section,)* }

        impl Sections {
            pub fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
                Ok(Self { $($name: Section::of(source, findings)?,)* })
            }

            pub fn blocks(&self, view: View) -> Vec<(&'static str, Vec<Block>)> {
                vec![$((stringify!($name), Section::blocks(&self.$name, view)),)*]
            }

            pub fn answer(&self, figures: &Figures) -> Option<Answer> {
                None$(.or_else(|| self.$name.answer(figures)))*
            }
        }
    };
}

// In the order in which they are shown. A name is also the JSON field and the page's section.
sections! {
    run: Option<run::RunFacts>,
    tuning: Option<Vec<tuning::TunedParameter>>,
    /// The patches of a screen.
    patches: Option<Vec<patches::PatchRow>>,
    sweep: Option<sweep::SweepReport>,
    scale: Option<scale::ScaleReport>,
    bisect: Option<bisect::BisectReport>,
    /// What `train generate` has written.
    data: Option<data::DataReport>,
    /// The outcome of `--pairing best`.
    pick: Option<pick::Pick>,
    /// The ties of a knockout, round by round.
    bracket: Vec<bracket::TieRow>,
    /// The stages of a Swiss or WCSC run that have begun.
    stages: Vec<standings::StageReport>,
    #[serde(skip)] sprts: sprts::Sprts,
    #[serde(skip)] ranking: ranking::Ranking,
    #[serde(skip)] matrix: ranking::Matrix,
    #[serde(skip)] pairings: pairings::Pairings,
    /// One for each wildcard.
    series: Vec<series::Series>,
    #[serde(skip)] totals: totals::Totals,
    #[serde(flatten)] splits: splits::Splits,
    /// The players that played moves from a book of their own.
    own_books: Vec<OwnBook>,
    #[serde(skip)] health: health::Health,
    /// The machines of a cluster run.
    workers: Vec<WorkerRow>,
    /// In a WCSC run, one for each entrant on a clock.
    readiness: Vec<readiness::Readiness>,
}
