//! The state of an SPRT, and the block to paste into a pull request.

use serde::Serialize;

use super::numbers::{elo_interval, finite, signed};
use crate::text::count;
use tachiai_core::experiment::Experiment;
use tachiai_core::schedule::{Ending, Test};
use tachiai_core::stats::elo::Counts;
use tachiai_core::stats::sequential::estimate_of_test;
use tachiai_core::stats::sprt::{Hypotheses, Verdict};

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SprtReport {
    pub llr: f64,
    /// Wald's bounds.
    pub lower: f64,
    pub upper: f64,
    pub verdict: Option<Verdict>,
    /// The bounds that decide: Wald's, drawn in by the expected overshoot.
    pub corrected_lower: f64,
    pub corrected_upper: f64,
    #[serde(flatten)]
    pub hypotheses: Hypotheses,
    /// The pairs that count.
    pub pairs: u64,
    pub pentanomial: [u64; 5],
    pub repeated_pairs: u64,
    /// How many of the pairs tell as much as one from a new opening.
    pub design_effect: f64,
    /// If the book was too small: one with which nine such tests in ten decide.
    pub openings_needed: Option<u64>,
    /// Logistic Elo, valid after a sequential stop.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    pub los: Option<f64>,
    /// The verdict in words.
    pub conclusion: String,
    #[serde(flatten)]
    pub qualifications: super::health::Qualifications,
    #[serde(skip)]
    pub block: Vec<String>,
}

impl SprtReport {
    pub fn new(experiment: &Experiment, test: &Test, run_is_over: bool) -> Self {
        let sprt = test.sprt;
        let (hypotheses, counts) = (sprt.hypotheses, Counts::Pairs(sprt.pairs()));
        let estimate = estimate_of_test(&hypotheses, counts, test.design_effect);
        let ((lower, upper), (corrected_lower, corrected_upper)) =
            (hypotheses.bounds(), sprt.corrected_bounds());
        let conclusion = match test.ending {
            Some(Ending::Decided(Verdict::H1)) => "H1 accepted: passed",
            Some(Ending::Decided(Verdict::H0)) => "H0 accepted: failed",
            Some(Ending::NoNewPairs) => {
                "undecided: the book gives no new pairs, only duplicates of games already played"
            }
            Some(Ending::BookTooSmall) => {
                "undecided: the book is too small, and more games from it are unlikely to decide"
            }
            _ if run_is_over => "undecided at the cap; `resume --games N` goes on",
            _ => "undecided so far",
        };
        let openings_needed = test.openings_needed();
        let cure = openings_needed
            .map(|openings| format!("; the test needs a book of about {openings} openings"));
        let mut report = Self {
            llr: sprt.llr(),
            lower,
            upper,
            verdict: sprt.verdict(),
            corrected_lower,
            corrected_upper,
            hypotheses,
            pairs: sprt.pairs().iter().sum(),
            pentanomial: sprt.pairs(),
            repeated_pairs: test.repeated_pairs,
            design_effect: test.design_effect,
            openings_needed,
            elo: estimate.and_then(|found| finite(found.elo)),
            elo_low: estimate.and_then(|found| finite(found.elo_low)),
            elo_high: estimate.and_then(|found| finite(found.elo_high)),
            los: estimate.map(|found| found.los),
            conclusion: format!("{conclusion}{}", cure.unwrap_or_default()),
            qualifications: Default::default(),
            block: Vec::new(),
        };
        report.block = report.write_block(experiment, test);
        report
    }

    fn write_block(&self, experiment: &Experiment, test: &Test) -> Vec<String> {
        let Hypotheses { elo0, elo1, alpha, beta, model } = self.hypotheses;
        let [losses, draws, wins] = test.results;
        let elo = self.los.map_or("unknown: no pair is complete".to_owned(), |los| {
            let elo = self.elo.map_or("unbounded".to_owned(), |elo| signed(Some(elo)));
            let range = elo_interval(self.elo_low, self.elo_high);
            format!("{elo} {range} (95%, valid after a sequential stop), LOS {:.1}%", 100.0 * los)
        });
        let reused = match (self.design_effect, experiment.version) {
            (..1.005, _) => String::new(),
            (effect, 1) => format!(
                "; not divided by {effect:.2} for reused openings, as a new test's would be"
            ),
            (effect, _) => format!("; divided by {effect:.2} for reused openings"),
        };
        let repeated = match self.repeated_pairs {
            0 => String::new(),
            pairs => format!("; {} left out", count(pairs, "repeated pair")),
        };
        let book = std::path::Path::new(&experiment.book.source)
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        vec![
            format!("Test   | {} vs {}", experiment.name(test.a), experiment.name(test.b)),
            format!(
                "Conf   | tc {}, book {book} ({}), seed {}",
                experiment.clocks_text(),
                count(experiment.book.size as u64, "opening"),
                experiment.seed
            ),
            format!(
                "Games  | {}: {wins}-{losses}-{draws} (W-L-D), pentanomial {:?}{repeated}",
                2 * self.pairs,
                self.pentanomial
            ),
            format!("Elo    | {elo}"),
            format!(
                "LLR    | {:.2} ({:.2}, {:.2}; less overshoot {:.2}, {:.2}) [{elo0}, {elo1}] {}, alpha {alpha}, beta {beta}{reused}",
                self.llr,
                self.lower,
                self.upper,
                self.corrected_lower,
                self.corrected_upper,
                model.name()
            ),
            format!("Result | {}", self.conclusion),
        ]
    }
}
