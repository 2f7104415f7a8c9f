//! What each doubling of a scaling was worth, and the trend through them.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::study::Resource;
use tachiai_core::finding::Finding;
use tachiai_core::language::Text;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::scale::Scale;
use tachiai_core::stats::trend::Figure;
use tachiai_core::{both, tr};

use super::Section;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::margin::Margin;
use crate::report::numbers::{elo_with_interval, signed};
use crate::report::source::Source;
use crate::report::{Figures, View};

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ScaleReport {
    pub by: Resource,
    /// The engine, or the new one and the base.
    pub engines: Vec<String>,
    /// In Elo a doubling. With one engine it is what a doubling is worth; with two, what one adds to
    /// the new engine's gain. Null until every step has a pair.
    pub slope: Option<f64>,
    pub slope_low: Option<f64>,
    pub slope_high: Option<f64>,
    /// With two engines: what the first doubling is worth to the base.
    pub doubling: Option<f64>,
    /// The multiple of its time, nodes or threads that the base would need for the first step's gain.
    /// Null unless a doubling is shown to gain.
    pub multiple: Option<f64>,
    pub multiple_low: Option<f64>,
    pub multiple_high: Option<f64>,
    pub steps: Vec<Step>,
}

/// With one engine, a level against the one before it. With two, the new against the base.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Step {
    /// The time control, or the threads.
    pub level: String,
    #[serde(flatten)]
    pub margin: Margin,
    #[serde(skip)]
    title: String,
}

fn apart(figure: Option<[f64; 3]>) -> [Option<f64>; 3] {
    [0, 1, 2].map(|at| figure.map(|all| all[at]).filter(|figure| figure.is_finite()))
}

impl ScaleReport {
    fn new(scale: &Scale) -> Self {
        let (plan, shift) = (&scale.plan, 2 - scale.plan.names.len());
        let step = |(at, games): (usize, &Option<_>)| {
            let level = plan.levels[at + shift].clone();
            let title =
                if shift == 0 { level.clone() } else { format!("{level} vs {}", plan.levels[at]) };
            Step { level, margin: games.as_ref().and_then(Margin::of).unwrap_or_default(), title }
        };
        let [slope, slope_low, slope_high] = apart(scale.slope().map(Figure::with_interval));
        let [multiple, multiple_low, multiple_high] = apart(scale.multiple());
        Self {
            by: plan.by,
            engines: plan.names.clone(),
            slope,
            slope_low,
            slope_high,
            doubling: scale.doubling().map(|figure| figure.elo),
            multiple,
            multiple_low,
            multiple_high,
            steps: scale.steps().iter().enumerate().map(step).collect(),
        }
    }

    fn resource(&self) -> Text {
        match self.by {
            Resource::Time => both!("time", "持ち時間"),
            Resource::Nodes => both!("nodes", "ノード数"),
            Resource::Threads => both!("threads", "スレッド数"),
        }
    }
}

impl Section for Option<ScaleReport> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let Some(Studied::Scale(scale)) = source.studied() else { return Ok(None) };
        Ok(Some(ScaleReport::new(scale)))
    }

    fn answer(&self, _: &Figures) -> Option<Answer> {
        let found = self.as_ref()?;
        let slope = elo_with_interval([found.slope, found.slope_low, found.slope_high]);
        let text = match (
            &found.engines[..],
            &found.steps[..],
            found.slope_low.zip(found.slope_high),
        ) {
            ([new, base], [first, .., last], Some((low, high))) => {
                both!(
                    "The lead of {new} over {base} {trend} with more {what}: {slope} a doubling. It is {first} at {from}, and {last} at {to}.",
                    "{new} と {base} の差（{new} 側から）は、{what}を増やすと{trend}: 2 倍ごとに {slope}。{from} で {first}、{to} で {last} です。",
                    trend = match (low > 0.0, high < 0.0) {
                        (true, _) => both!("rises", "上がります"),
                        (_, true) => both!("falls", "下がります"),
                        _ => both!("is not shown to change", "変わるとは言えません"),
                    },
                    what = found.resource(),
                    from = first.level,
                    to = last.level,
                    first = first.margin.text(),
                    last = last.margin.text()
                )
            }
            ([engine], _, Some(_)) => both!(
                "A doubling of the {what} is worth {slope} to {engine}, on average over the steps played.",
                "{engine} は、{what}が 2 倍になるごとに平均 {slope} です。",
                what = found.resource()
            ),
            _ => both!(
                "There is no trend yet: some steps have no games.",
                "対局のない段階があるため、傾向はまだ分かりません。"
            ),
        };
        Some(Answer::new(text, None))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let Some(found) = self else { return Vec::new() };
        let mut table = Table::in_language(
            language,
            ["<Step", "W-L-D", "Elo", "95% interval"],
            ["<段階", "勝-敗-分", "Elo", "95% 信頼区間"],
        );
        table.rows.extend(found.steps.iter().map(|step| step.margin.row(step.title.clone())));
        let mut lines = Vec::new();
        if let (Some(times), Some(low), Some(high), [first, ..], [_, base]) = (
            found.multiple,
            found.multiple_low,
            found.multiple_high,
            &found.steps[..],
            &found.engines[..],
        ) {
            lines.push(tr!(
                language,
                "At {level}, that is as much as {base} gets from {times:.2} [{low:.2}, {high:.2}] times the {what}, since a doubling gives it {doubling} Elo.",
                "{level} での差は、{base} の{what} {times:.2} [{low:.2}, {high:.2}] 倍に相当します（2 倍で {doubling} Elo）。",
                level = first.level,
                what = found.resource(),
                doubling = signed(found.doubling)
            ));
        } else if let (Some(_), [_, base]) = (found.doubling, &found.engines[..]) {
            lines.push(tr!(
                language,
                "In the other games, a doubling gave {base} {doubling} Elo. That is not yet sure enough to put the lead as a multiple.",
                "残りの対局では、{base} は 2 倍で {doubling} Elo でした。倍率に換算できるほど確かではありません。",
                doubling = signed(found.doubling)
            ));
        }
        lines.push(tr!(
            language,
            "Beyond the range played, the trend is only a guess.",
            "対局した範囲の外については、推測にすぎません。"
        ));
        [table.titled(tr!(language, "Steps", "段階ごとの成績")), vec![Block::Lines(lines)]].concat()
    }
}
