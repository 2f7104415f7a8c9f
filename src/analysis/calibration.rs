//! Evaluation against win rate, after Takeuchi, Hayashi, Kaneko and Kawai. A sound evaluation
//! gives one curve whichever positions are chosen. Where a condition gives another, it misjudges.

use anyhow::Result;
use serde::Serialize;

use super::curve::{Bin, Binning, Resamples};
use super::discover;
use super::expression::Expression;
pub use super::fit::Estimate;
use super::fit::{self, Method};
use super::positions::Positions;
use super::split::Split;
use super::variables::Variable;
use crate::os::threads;

/// The conditions that the paper found, and an entered king.
const USUAL_SPLITS: [&str; 5] = [
    "progress_diff >= 0.25",
    "sente.hand_rook >= 2",
    "sente.hand_bishop >= 2",
    "sente.hand_knight >= 3",
    "sente.entered",
];
/// GPS Shogi's correction, which stands in for the first of those.
const PROGRESS_TERMS: [&str; 2] =
    ["progress * progress_diff", "progress * (sente.defence - gote.defence)"];
const CURVE_RESAMPLES: usize = 400;
const DISCOVERY_RESAMPLES: usize = 999;
const SIGNIFICANCE: f64 = 0.05;
const MOST_FINDINGS: usize = 10;
/// With no split given, this many findings are drawn.
const FINDINGS_DRAWN: usize = 3;
const MOST_SCALES: usize = 32;
/// Fewer games than this are a small set, and get wider bins that need fewer positions.
const LARGE_SET: usize = 1000;

pub struct Study {
    splits: Vec<Expression>,
    /// Those beside the splits' own.
    terms: Vec<Expression>,
    /// How many of the first splits have no term of their own.
    without_term: usize,
    family: Vec<Vec<Expression>>,
}

pub struct StudyOptions {
    pub bin_width: Option<u16>,
    pub least_positions: Option<u64>,
    pub limit: i16,
    pub seed: u64,
    pub threads: usize,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Calibration {
    pub games: usize,
    pub positions: usize,
    pub bins: Binning,
    /// Of all the values together.
    pub scale: Option<Estimate>,
    pub scales: Vec<Scale>,
    pub all: Curves,
    pub splits: Vec<SplitReport>,
    pub corrections: Vec<Correction>,
    pub discovery: Option<Discovery>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Scale {
    pub name: String,
    pub positions: u64,
    pub scale: Option<Estimate>,
}

/// Over the values as they are, and as each fit corrects them.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Curves {
    pub condition: String,
    pub positions: usize,
    pub before: Vec<Bin>,
    pub least_squares: Vec<Bin>,
    pub logistic: Vec<Bin>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SplitReport {
    pub holds: Curves,
    /// The same for gote; for a condition that takes no side, the other positions.
    pub opposite: Curves,
}

/// The corrected value is the value plus each term times its weight.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Correction {
    pub term: String,
    pub least_squares: Option<Estimate>,
    pub logistic: Option<Estimate>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Discovery {
    pub tested: usize,
    pub resamples: usize,
    pub findings: Vec<Distortion>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Distortion {
    pub condition: String,
    pub term: String,
    /// The term's logistic weight, fitted alone.
    pub size: Option<Estimate>,
    /// Whether the size is for each 1000 points of the value, as for a condition that takes no side.
    pub stretches: bool,
    pub z: f64,
    /// Corrected for all the conditions that were tested.
    pub p: f64,
    pub significant: bool,
}

impl Study {
    /// With nothing asked for, it is the paper's study.
    pub fn new(splits: Vec<Expression>, terms: Vec<Expression>, discover: bool) -> Result<Self> {
        let parse = |texts: &[&str]| texts.iter().map(|text| text.parse()).collect::<Result<_>>();
        let family = if discover { discover::family()? } else { Vec::new() };
        Ok(if splits.is_empty() && terms.is_empty() && !discover {
            Self {
                splits: parse(&USUAL_SPLITS)?,
                terms: parse(&PROGRESS_TERMS)?,
                without_term: 1,
                family,
            }
        } else {
            let without_term = if terms.is_empty() { 0 } else { usize::MAX };
            Self { splits, terms, without_term, family }
        })
    }

    /// All that must be measured in each position.
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        let expressions = self.splits.iter().chain(&self.terms).chain(self.family.iter().flatten());
        expressions
            .flat_map(|expression| [expression.variables(), expression.mirrored().variables()])
            .flatten()
    }

    /// `judges` names whoever gave the values.
    pub fn run(
        &self,
        positions: &Positions,
        judges: &[String],
        settings: &StudyOptions,
    ) -> Result<Calibration> {
        let games = positions.games.len();
        let values: Vec<f32> = positions.values().iter().map(|&value| f32::from(value)).collect();
        let (discovery, found) = self.discover(positions, &values, settings.seed).unzip();
        let found = found.into_iter().flatten().take(if self.splits.is_empty() {
            FINDINGS_DRAWN
        } else {
            0
        });
        let conditions: Vec<&Expression> = self.splits.iter().chain(found).collect();
        let splits = threads::map_on(settings.threads, &conditions, |condition| {
            Split::new(condition, positions)
        })?;

        let given = self.terms.iter().map(|term| (term.text.clone(), term.numbers(positions)));
        let implied =
            splits.iter().skip(self.without_term).map(|s| (s.term_text(), s.term(&values)));
        let (names, terms): (Vec<String>, Vec<Vec<f32>>) = given.chain(implied).unzip();
        let terms: Vec<&[f32]> = terms.iter().map(Vec::as_slice).collect();
        let fit = |&method: &Method| fit::corrections(positions, &values, &terms, method);
        let weights =
            threads::map_on(settings.threads, &[Method::LeastSquares, Method::Logistic], fit)?;
        let corrected = [0, 1].map(|method| correct(&values, &terms, &weights[method]));

        let (width, least_positions) = if games < LARGE_SET { (1000, 100) } else { (500, 1000) };
        let bins = Binning {
            width: settings.bin_width.unwrap_or(width),
            least_positions: settings.least_positions.unwrap_or(least_positions),
            limit: settings.limit,
        };
        let resamples = Resamples::draw(games, CURVE_RESAMPLES, settings.seed);
        let curves = |condition: String, holds: Option<&[bool]>| {
            let draw = |values: &Vec<f32>| bins.curve(positions, values, holds, &resamples);
            let [least_squares, logistic] =
                corrected.each_ref().map(|values| values.iter().flat_map(draw).collect());
            let count = holds.map_or(values.len(), |holds| holds.iter().filter(|&&x| x).count());
            Curves { condition, positions: count, before: draw(&values), least_squares, logistic }
        };
        let halves: Vec<_> = splits.iter().flat_map(Split::halves).collect();
        let everywhere = std::iter::once(("all", None));
        let wanted: Vec<_> = everywhere
            .chain(halves.iter().map(|(name, holds)| (&name[..], Some(&holds[..]))))
            .collect();
        let drawn = threads::map_on(settings.threads, &wanted, |&(name, holds)| {
            curves(name.to_owned(), holds)
        })?;
        let mut drawn = drawn.into_iter();
        let all = drawn.next().expect("it was asked for");
        let reports = std::iter::from_fn(|| {
            Some(SplitReport { holds: drawn.next()?, opposite: drawn.next()? })
        });
        let correction = |(at, term)| Correction {
            term,
            least_squares: weights[0][at],
            logistic: weights[1][at],
        };
        let scales = scales(positions, judges);
        Ok(Calibration {
            games,
            positions: positions.count(),
            bins,
            scale: if let [only] = &scales[..] {
                only.scale
            } else {
                fit::scale(positions, |_| true)
            },
            scales,
            all,
            splits: reports.collect(),
            corrections: names.into_iter().enumerate().map(correction).collect(),
            discovery,
        })
    }

    /// Also returns the conditions that are significant.
    fn discover(
        &self,
        positions: &Positions,
        values: &[f32],
        seed: u64,
    ) -> Option<(Discovery, Vec<&Expression>)> {
        self.family.first()?;
        let resamples = Resamples::draw(positions.games.len(), DISCOVERY_RESAMPLES, seed);
        let (mut ranked, tested) = discover::rank(positions, &self.family, &resamples);
        ranked.truncate(MOST_FINDINGS);
        let findings = ranked.iter().map(|&discover::Finding { condition, z, p }| {
            let split = Split::new(condition, positions);
            let size =
                fit::corrections(positions, values, &[&split.term(values)], Method::Logistic)[0];
            let (condition, term) = (condition.text.clone(), split.term_text());
            Distortion {
                condition,
                term,
                size,
                stretches: split.mirrored.is_none(),
                z,
                p,
                significant: p <= SIGNIFICANCE,
            }
        });
        let discovery =
            Discovery { tested, resamples: resamples.count, findings: findings.collect() };
        let significant = ranked.iter().filter(|finding| finding.p <= SIGNIFICANCE);
        Some((discovery, significant.map(|finding| finding.condition).collect()))
    }
}

/// `None` if no term has a weight.
fn correct(values: &[f32], terms: &[&[f32]], weights: &[Option<Estimate>]) -> Option<Vec<f32>> {
    let mut corrected = None;
    for (term, weight) in
        terms.iter().zip(weights).filter_map(|(term, weight)| Some((term, weight.as_ref()?)))
    {
        let corrected: &mut Vec<f32> = corrected.get_or_insert_with(|| values.to_vec());
        corrected.iter_mut().zip(*term).for_each(|(value, x)| *value += weight.points as f32 * x);
    }
    corrected
}

/// For the judges who gave the most values.
fn scales(positions: &Positions, judges: &[String]) -> Vec<Scale> {
    let mut counts = vec![0u64; judges.len()];
    positions.judges.iter().for_each(|&judge| counts[usize::from(judge)] += 1);
    let mut busiest: Vec<usize> = (0..judges.len()).filter(|&judge| counts[judge] > 0).collect();
    busiest.sort_by_key(|&judge| std::cmp::Reverse(counts[judge]));
    let scale = |judge: usize| {
        let scale = fit::scale(positions, |other| other == judge);
        Scale { name: judges[judge].clone(), positions: counts[judge], scale }
    };
    busiest.into_iter().take(MOST_SCALES).map(scale).collect()
}
