//! Where the difference between two engines lies: by strategy, colour, ranging rook and phase.

mod gather;
mod words;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::Finding;
use tachiai_core::game::strategy::Rook;
use tachiai_core::game::turning::Phase;
use tachiai_core::stats::split::{FALSE_ALARM, Split, z_for};

use super::Section;
use crate::report::View;
use crate::report::document::Block;
use crate::report::numbers::finite;
use crate::report::source::Source;

/// Each list has one entry for each pairing with games enough.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Splits {
    /// By the opening's rooks.
    pub strategies: Vec<SplitReport<ByStrategy>>,
    /// By the colour that `a` had.
    pub colors: Vec<SplitReport<ByColor>>,
    /// Games of static against ranging rook, by the rook that `a` had.
    pub rooks: Vec<SplitReport<ByRook>>,
    /// Decisive games, by when the scores turned for good.
    pub phases: Vec<SplitReport<ByPhase>>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Split{K}"))]
pub struct SplitReport<K> {
    pub a: String,
    pub b: String,
    /// The chance of rows this far apart, if the score were the same in all.
    pub p_value: Option<f64>,
    /// Whether the engines' difference depends on the row, allowing for all the report's splits.
    /// Never set for colours and rooks, whose gaps are the same for both engines.
    pub differs: bool,
    pub rows: Vec<Row<K>>,
    /// Whether the rows are apart, for whatever cause.
    #[serde(skip)]
    are_apart: bool,
}

/// From the side of `a`. The intervals of all the rows in a report hold together 95 times in 100.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "Row{K}"))]
pub struct Row<K> {
    #[serde(flatten)]
    pub key: K,
    pub games: u64,
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub score: f64,
    pub score_low: f64,
    pub score_high: f64,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ByStrategy {
    sente: Rook,
    gote: Rook,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ByColor {
    /// `black` or `white`.
    color: &'static str,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ByRook {
    rook: Rook,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ByPhase {
    phase: Phase,
}

const ROOKS: [Rook; 2] = [Rook::Static, Rook::Ranging];

/// What holds for all the splits of one report.
struct Standard {
    z: f64,
    /// The p-value below which rows are apart.
    threshold: f64,
}

impl Standard {
    fn report<K>(
        &self,
        [a, b]: [&String; 2],
        split: &Split,
        is_of_the_engines: bool,
        key: impl Fn(usize) -> K,
    ) -> Option<SplitReport<K>> {
        let row = |at: usize| {
            let ([losses, draws, wins], measured) = (split.results[at], split.measured(at)?);
            let [score_low, score_high] = measured.interval(self.z);
            let [elo_low, elo_high] = measured.elo_interval(self.z).map(finite);
            let (games, score, elo) =
                (wins + draws + losses, measured.score, finite(measured.elo()));
            Some(Row {
                key: key(at),
                games,
                wins,
                draws,
                losses,
                score,
                score_low,
                score_high,
                elo,
                elo_low,
                elo_high,
            })
        };
        split.is_telling().then(|| {
            let p_value = split.p_value();
            let are_apart = p_value.is_some_and(|p| p < self.threshold);
            let (a, b, rows) = (a.clone(), b.clone(), split.rows().filter_map(row).collect());
            SplitReport { a, b, p_value, differs: are_apart && is_of_the_engines, rows, are_apart }
        })
    }
}

impl Section for Splits {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let run = source.run.as_ref().filter(|run| !run.experiment.format.has_own_question());
        let Some(store) = run.and_then(|run| run.store) else { return Ok(Self::default()) };
        let pairings = gather::pairings(&source.digest.played, store)?;
        let telling =
            || pairings.iter().flat_map(gather::Pairing::all).filter(|one| one.is_telling());
        let standard = Standard {
            z: z_for(telling().map(|split| split.rows().count()).sum()),
            threshold: FALSE_ALARM / telling().count().max(1) as f64,
        };
        let mut all = Self::default();
        for pairing in &pairings {
            let names = pairing.players.map(|player| &source.digest.names[player as usize]);
            let strategy = |at: usize| ByStrategy { sente: ROOKS[at / 2], gote: ROOKS[at % 2] };
            all.strategies.extend(standard.report(names, &pairing.strategies, true, strategy));
            let color = |at: usize| ByColor { color: ["black", "white"][at] };
            all.colors.extend(standard.report(names, &pairing.colors, false, color));
            let rook = |at: usize| ByRook { rook: ROOKS[at] };
            all.rooks.extend(standard.report(names, &pairing.rooks, false, rook));
            let phase = |at: usize| ByPhase { phase: Phase::ALL[at] };
            all.phases.extend(standard.report(names, &pairing.phases, true, phase));
        }
        Ok(all)
    }

    fn blocks(&self, view: View) -> Vec<Block> {
        words::blocks(self, view)
    }
}
