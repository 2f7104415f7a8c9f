//! The state of an SPRT, and what qualifies its verdict.

use std::collections::HashSet;

use serde::Serialize;

use super::answer::{Answer, Lead};
use super::numbers::finite;
use tachiai_core::both;
use tachiai_core::experiment::Experiment;
use tachiai_core::fairness::Monitor;
use tachiai_core::finding::{Code, Finding, Level};
use tachiai_core::language::counted;
use tachiai_core::schedule::{Ending, Test};
use tachiai_core::stats::elo::Counts;
use tachiai_core::stats::sequential::estimate_of_test;
use tachiai_core::stats::sprt::{Hypotheses, Model, Verdict};

/// A verdict rests on forfeits if, without them, the ratio falls short of this share of its bound.
const FIRM: f64 = 0.75;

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
    pub qualifications: Qualifications,
    /// The verdict, and who is stronger.
    pub answer: Answer,
    /// Set if the verdict rests on forfeits.
    #[serde(skip)]
    pub doubt: Option<Finding>,
    /// The lines to paste into a pull request.
    #[serde(skip)]
    pub block: Vec<String>,
}

impl SprtReport {
    pub fn new(
        experiment: &Experiment,
        test: &Test,
        monitor: &Monitor,
        labels: &[String],
        run_is_over: bool,
    ) -> Self {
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
            qualifications: Qualifications::new(test, monitor),
            answer: Answer::default(),
            doubt: None,
            block: Vec::new(),
        };
        let engines = [test.a, test.b].map(|player| (experiment.name(player), &*labels[player]));
        report.answer = report.in_words(test, engines, run_is_over);
        report.doubt =
            report.rests_on_forfeits().map(|found| found.about(engines.map(|one| one.0)));
        report
    }

    fn in_words(&self, test: &Test, engines: [(&str, &str); 2], run_is_over: bool) -> Answer {
        let Hypotheses { elo0, elo1, model, .. } = self.hypotheses;
        let state = match (self.verdict, self.openings_needed) {
            (Some(Verdict::H1), _) => both!("SPRT passed", "SPRT 合格"),
            (Some(Verdict::H0), _) => both!("SPRT failed", "SPRT 不合格"),
            (None, Some(openings)) => both!(
                "SPRT undecided: it needs a book of about {openings} openings",
                "SPRT 判定不能（開始局面が約 {openings} 個必要です）"
            ),
            _ if run_is_over => {
                both!("SPRT undecided at its cap on games", "SPRT は対局数の上限までに決着せず")
            }
            _ => both!("SPRT undecided so far", "SPRT は未決着"),
        };
        let Some(los) = self.los else {
            return Answer::new(both!("No pair is complete.", "完了したペアがありません。"), None)
                .after(&state);
        };
        let [losses, _, wins] = test.results;
        let is_ahead = self.elo.map_or(wins >= losses, |elo| elo >= 0.0);
        let lead = Lead { elo: self.elo, low: self.elo_low, high: self.elo_high, is_ahead };
        // A verdict is a claim of its own, which a two-sided interval may just fail to repeat.
        let by_verdict = match self.verdict {
            Some(Verdict::H1) if elo0 >= 0.0 && is_ahead => Some(0),
            Some(Verdict::H0) if elo1 <= 0.0 && !is_ahead => Some(1),
            _ => None,
        };
        let stronger = lead.stronger().or(by_verdict);
        let (a, b, figure) = (engines[0].1, engines[1].1, lead.of_side(0));
        let (unit, loss) = (if model == Model::Normalized { "nElo" } else { "Elo" }, -elo0);
        let text = match (stronger, self.verdict) {
            (None, Some(Verdict::H1)) if elo0 < 0.0 => both!(
                "{a} is less than {loss} {unit} weaker than {b}, if at all: {figure}.",
                "{a} は {b} より {loss} {unit} 以上弱くはありません: {figure}"
            ),
            (None, Some(Verdict::H0)) if is_ahead => both!(
                "{a} is not {elo1} {unit} stronger than {b}: {figure}.",
                "{a} は {b} より {elo1} {unit} 以上強くはありません: {figure}"
            ),
            (None, Some(Verdict::H0)) => both!(
                "{b} is the stronger with a chance of {chance:.0}%: {figure} against {a}.",
                "{b} のほうが強い確率は {chance:.0}% です: {a} に対して {figure}",
                chance = 100.0 * (1.0 - los),
                figure = lead.of_side(1)
            ),
            (Some(side), _) if lead.stronger().is_none() => {
                let text = both!(
                    "{a} is stronger than {b}: {figure}. The test is one-sided, so this interval can hold 0.",
                    "{a} のほうが {b} より強い結果です: {figure}。片側検定のため、この区間は 0 を含むことがあります。",
                    a = engines[side].1,
                    b = engines[1 - side].1,
                    figure = lead.of_side(side)
                );
                return Answer::new(text, Some(engines[side].0)).after(&state);
            }
            _ => return Answer::of_two(engines, lead, stronger).after(&state),
        };
        Answer::new(text, None).after(&state)
    }

    fn rests_on_forfeits(&self) -> Option<Finding> {
        let Qualifications { llr_without_forfeits, forfeited_pairs, .. } = self.qualifications;
        let llr = llr_without_forfeits?;
        let bound = match self.verdict? {
            Verdict::H1 => self.corrected_upper,
            Verdict::H0 => self.corrected_lower,
        };
        let text = both!(
            "The verdict rests on forfeits: without the {pairs} that had one, the LLR is {llr:.2}, against a bound of {bound:.2}. \
             Mend their cause, and test again.",
            "この判定は、時間切れや異常終了などの反則負けに左右されています。反則負けのあった {pairs}を除くと LLR は {llr:.2} で、\
             境界の {bound:.2} に届きません。原因を直してから検定し直してください。",
            pairs = counted(forfeited_pairs, "pair", "ペア")
        );
        (llr / bound < FIRM).then(|| Finding::new(Code::RestsOnForfeits, text))
    }

    /// Takes in the findings that bear on this test.
    pub fn qualify<'a>(&mut self, findings: impl Iterator<Item = &'a Finding>) {
        // The test has its own count of forfeits and repeats.
        let is_counted = |code| matches!(code, Code::Forfeits | Code::Duplicates);
        for finding in
            findings.filter(|found| found.level != Level::Note && !is_counted(found.code))
        {
            self.qualifications.warnings.push(finding.texts.en.clone());
            self.qualifications.in_doubt |= finding.level == Level::Doubt;
        }
        self.answer.in_doubt = self.qualifications.in_doubt;
    }
}

/// What qualifies the verdict of one SPRT.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Qualifications {
    /// The games of this test that each engine forfeited, the first engine's first.
    pub forfeits: [u64; 2],
    pub forfeited_pairs: u64,
    /// `None` without a forfeit.
    pub llr_without_forfeits: Option<f64>,
    pub warnings: Vec<String>,
    /// Whether a finding of the level `doubt` bears on this test.
    pub in_doubt: bool,
}

impl Qualifications {
    fn new(test: &Test, monitor: &Monitor) -> Self {
        let mut found = Self::default();
        let (all, mut seen) = (test.sprt.pairs(), HashSet::new());
        let (mut rest, settled) = (all, all.iter().sum::<u64>() + test.repeated_pairs);
        for pair in monitor
            .forfeited_pairs
            .get(&(test.a, test.b))
            .into_iter()
            .flatten()
            .filter(|pair| pair.round <= settled)
        {
            found.forfeits = [0, 1].map(|side| found.forfeits[side] + pair.forfeits[side]);
            // The test counts a repeated pair once.
            if seen.insert(pair.fingerprint) && rest[pair.half_points] > 0 {
                rest[pair.half_points] -= 1;
                found.forfeited_pairs += 1;
            }
        }
        if found.forfeited_pairs > 0 {
            let llr = |pairs: [u64; 5]| {
                if pairs == [0; 5] { 0.0 } else { test.sprt.hypotheses.llr(Counts::Pairs(pairs)) }
            };
            // A book that has come round weakens the evidence, of these pairs as of all.
            let weight =
                Some(test.sprt.llr() / llr(all)).filter(|weight| (0.0..=1.0).contains(weight));
            found.llr_without_forfeits = Some(weight.unwrap_or(1.0) * llr(rest));
        }
        found
    }
}
