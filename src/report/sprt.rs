//! The state of an SPRT, and the block to paste into a pull request.

use serde::Serialize;

use crate::text::count;
use tachiai_core::experiment::Experiment;
use tachiai_core::schedule::{Ending, Test};
use tachiai_core::stats::elo::Counts;
use tachiai_core::stats::sequential::{ELO_LIMIT, estimate_after_stop};
use tachiai_core::stats::sprt::{Hypotheses, Verdict};

#[derive(Clone, Debug, Serialize)]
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
    /// Logistic Elo, valid after a sequential stop.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    pub los: Option<f64>,
    /// The verdict in words.
    pub conclusion: String,
    #[serde(skip)]
    pub block: Vec<String>,
}

impl SprtReport {
    pub fn new(experiment: &Experiment, test: &Test, run_is_over: bool) -> Self {
        let sprt = test.sprt;
        let (hypotheses, counts) = (sprt.hypotheses, Counts::Pairs(sprt.pairs()));
        let estimate = counts.vary().then(|| estimate_after_stop(&hypotheses, counts));
        let bounded = |figure: &f64| figure.abs() < ELO_LIMIT - 1e-6;
        let ((lower, upper), (corrected_lower, corrected_upper)) =
            (hypotheses.bounds(), sprt.corrected_bounds());
        let conclusion = match test.ending {
            Some(Ending::Decided(Verdict::H1)) => "H1 accepted: passed",
            Some(Ending::Decided(Verdict::H0)) => "H0 accepted: failed",
            Some(Ending::NoNewPairs) => {
                "undecided: the book gives no new pairs, only duplicates of games already played; use more openings"
            }
            _ if run_is_over => "undecided at the cap; `resume --games N` goes on",
            _ => "undecided so far",
        };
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
            elo: estimate.map(|found| found.elo).filter(bounded),
            elo_low: estimate.map(|found| found.elo_low).filter(bounded),
            elo_high: estimate.map(|found| found.elo_high).filter(bounded),
            los: estimate.map(|found| found.los),
            conclusion: conclusion.to_owned(),
            block: Vec::new(),
        };
        report.block = report.write_block(experiment, test);
        report
    }

    fn write_block(&self, experiment: &Experiment, test: &Test) -> Vec<String> {
        let Hypotheses { elo0, elo1, alpha, beta, model } = self.hypotheses;
        let [losses, draws, wins] = test.results;
        let figure =
            |elo: Option<f64>| elo.map_or("unbounded".to_owned(), |elo| format!("{elo:+.1}"));
        let elo = match self.los {
            Some(los) => format!(
                "{} [{}, {}] (95%, valid after a sequential stop), LOS {:.1}%",
                figure(self.elo),
                figure(self.elo_low),
                figure(self.elo_high),
                100.0 * los
            ),
            None => "unknown: every pair has ended alike".to_owned(),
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
                "LLR    | {:.2} ({:.2}, {:.2}; less overshoot {:.2}, {:.2}) [{elo0}, {elo1}] {}, alpha {alpha}, beta {beta}",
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
