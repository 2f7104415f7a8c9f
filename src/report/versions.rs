//! The versions that wildcards brought, in order, and the pick of `--pairing best`.

use std::collections::BTreeMap;

use serde::Serialize;
use tachiai_core::experiment::Experiment;
use tachiai_core::schedule::Selection;
use tachiai_core::stats::pool;

use super::digest::Digest;
use super::document::Block;
use super::numbers::{elo_interval, signed};
use crate::text::natural_key;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Series {
    pub name: String,
    /// The players' names, the oldest first.
    pub versions: Vec<String>,
}

pub fn series(experiment: &Experiment) -> Vec<Series> {
    let mut all: BTreeMap<&String, Vec<String>> = BTreeMap::new();
    for engine in &experiment.engines {
        if let Some(series) = &engine.series {
            all.entry(series).or_default().push(engine.name.clone());
        }
    }
    all.values_mut().for_each(|names| names.sort_by_cached_key(|name| natural_key(name)));
    all.into_iter().map(|(name, versions)| Series { name: name.clone(), versions }).collect()
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Pick {
    pub name: String,
    pub p_best: Option<f64>,
    pub candidates: usize,
    /// The Elo is over the mean of these: a gauntlet's other side, or else the runner-up.
    pub against: Vec<String>,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
}

impl Pick {
    pub fn new(
        selection: &Selection,
        digest: &Digest,
        p_best: impl Fn(&str) -> Option<f64>,
    ) -> Option<Self> {
        let (pick, candidates, references) =
            (selection.pick?, &selection.candidates, selection.yardstick());
        let names = &digest.names;
        let estimate = pool::rate_pick(names.len(), &digest.tally, pick, candidates, references);
        let [elo, elo_low, elo_high] = [0, 1, 2].map(|at| estimate.map(|figures| figures[at]));
        Some(Self {
            name: names[pick].clone(),
            p_best: p_best(&names[pick]),
            candidates: candidates.len(),
            against: references.iter().map(|&player| names[player].clone()).collect(),
            elo,
            elo_low,
            elo_high,
        })
    }

    pub fn blocks(&self) -> [Block; 2] {
        let against = match &self.against[..] {
            [one] => one.clone(),
            several => format!("the mean of {}", several.join(", ")),
        };
        let chance = self.p_best.map(|chance| {
            format!("Its chance of being the strongest in the run is {:.0}%.", 100.0 * chance)
        });
        let estimate = format!(
            "{} Elo {} (95%) over {against}. This allows for the luck of being picked; the ranking does not.",
            signed(self.elo),
            elo_interval(self.elo_low, self.elo_high)
        );
        [
            Block::Heading(format!("The pick of {}: {}", self.candidates, self.name)),
            Block::Lines([estimate].into_iter().chain(chance).collect()),
        ]
    }
}
