//! What a report's sections are made from.

use tachiai_core::experiment::Experiment;
use tachiai_core::fleet::LeftOut;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::{Conclusions, Ending};
use tachiai_core::stats::pool::PickEstimate;

use super::digest::Digest;
use super::figures::Figures;
use super::own_books::OwnBook;
use crate::store::Store;

pub struct Source<'a> {
    pub digest: &'a Digest,
    /// By player, as the digest's names are.
    pub labels: &'a [String],
    pub figures: &'a Figures,
    /// `None` for games that were gathered from anywhere.
    pub run: Option<RunSource<'a>>,
}

impl<'a> Source<'a> {
    pub fn studied(&self) -> Option<Studied<'a>> {
        self.run.as_ref()?.conclusions.study
    }
}

pub struct RunSource<'a> {
    pub experiment: &'a Experiment,
    pub conclusions: Conclusions<'a>,
    pub ending: Option<Ending>,
    pub surplus: u64,
    pub left_out: &'a [LeftOut],
    pub pick: Option<PickEstimate>,
    pub books: Vec<OwnBook>,
    /// `None` in a brief report, which leaves out the sections that read games' moves.
    pub store: Option<&'a Store>,
}
