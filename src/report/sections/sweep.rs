//! The curve of a sweep, and its best value.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::Finding;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::sweep::{Shape, Sweep};
use tachiai_core::{both, tr};

use super::Section;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::numbers::{chance, elo_interval, percent, signed};
use crate::report::source::Source;
use crate::report::{Figures, View};

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SweepReport {
    /// The option, or `mix` for the second evaluation's percentage.
    pub option: String,
    /// Null without games.
    pub shape: Option<Shape>,
    /// Null unless the values are shown to differ.
    pub best: Option<f64>,
    /// The best of the values played lies from here to `best_high`, at 95%.
    pub best_low: Option<f64>,
    pub best_high: Option<f64>,
    /// The top of the fitted curve, even if that may be chance.
    pub top: Option<f64>,
    pub points: Vec<Point>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Point {
    pub value: f64,
    pub games: u64,
    /// Against whichever values it met.
    pub score: Option<f64>,
    /// On the fitted curve, against its top.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    /// Null unless the values are shown to differ.
    pub p_best: Option<f64>,
}

impl SweepReport {
    fn new(sweep: &Sweep, figures: &Figures) -> Self {
        let (values, (curve, shape)) = (&sweep.plan.values, sweep.curve().unzip());
        let (curve, shown) = (curve.as_ref(), curve.as_ref().filter(|curve| curve.differs));
        // The values are the run's first players, in order.
        let point = |(at, &value): (usize, &f64)| {
            let [elo, elo_low, elo_high] =
                [0, 1, 2].map(|end| curve.map(|curve| curve.elos[at][end]));
            let (games, score) = figures.row(at).map_or((0, None), |row| (row.games, row.score));
            Point {
                value,
                games,
                score,
                elo,
                elo_low,
                elo_high,
                p_best: shown.map(|curve| curve.chances[at]),
            }
        };
        Self {
            option: sweep.plan.option.clone(),
            shape,
            best: shown.map(|curve| values[curve.top]),
            best_low: shown.map(|curve| values[curve.range[0]]),
            best_high: shown.map(|curve| values[curve.range[1]]),
            top: curve.map(|curve| values[curve.top]),
            points: values.iter().enumerate().map(point).collect(),
        }
    }
}

impl Section for Option<SweepReport> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let Some(Studied::Sweep(sweep)) = source.studied() else { return Ok(None) };
        Ok(Some(SweepReport::new(sweep, source.figures)))
    }

    fn answer(&self, _: &Figures) -> Option<Answer> {
        let SweepReport { option, shape, top, best_low, best_high, points, .. } = self.as_ref()?;
        let (top, [low, high]) =
            ((*top)?, [best_low, best_high].map(|end| end.unwrap_or_default()));
        let text = match (*shape)? {
            Shape::Peak if low == high => both!(
                "The best is {option}={top}. Its neighbours are weaker, at 95%.",
                "最良は {option}={top} です。両隣の値は、信頼度 95% でこれより弱い結果です。"
            ),
            Shape::Peak => both!(
                "The best is about {option}={top}. At 95%, it lies from {low} to {high}.",
                "最良は {option}={top} 付近です。95% 信頼区間は {low} 〜 {high} です。"
            ),
            Shape::LookFurther => both!(
                "Look further: {option} is best at the end of the range, {top}. Sweep again {side} that.",
                "範囲の端の {option}={top} が最良です。{side}範囲でもう一度探してください。",
                side = if top == points[0].value {
                    both!("below", "もっと小さい")
                } else {
                    both!("above", "もっと大きい")
                }
            ),
            Shape::NoDifference => both!(
                "No difference between the values of {option} is shown. One of up to {reach:.0} Elo could hide in so few games.",
                "{option} の値による差は認められません。この対局数では、最大 {reach:.0} Elo の差を見逃している可能性があります。",
                reach = points
                    .iter()
                    .flat_map(|point| [point.elo_low, point.elo_high])
                    .flatten()
                    .map(f64::abs)
                    .fold(0.0, f64::max)
            ),
        };
        Some(Answer::new(
            text,
            self.as_ref()?.best.map(|best| format!("{option}={best}")).as_deref(),
        ))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let Some(SweepReport { option, points, .. }) = self else { return Vec::new() };
        let mut table = Table::in_language(
            language,
            ["Value", "Elo", "95% interval", "P(best)", "Games", "Score"],
            ["値", "Elo", "95% 信頼区間", "最強確率", "対局数", "得点率"],
        );
        for point in points {
            table.rows.push(vec![
                point.value.to_string(),
                signed(point.elo),
                elo_interval(point.elo_low, point.elo_high),
                point.p_best.map_or("-".to_owned(), chance),
                point.games.to_string(),
                percent(point.score),
            ]);
        }
        let method = tr!(
            language,
            "Elo is on the fitted curve, against its top. Later games went to the values near the top, so the scores are against different opponents.",
            "Elo は、当てはめた曲線の頂点との差です。後半は頂点付近の値に対局を集めるため、得点率の相手は値ごとに異なります。"
        );
        let title = tr!(language, "The values of {option}", "{option} の値");
        [table.without_blanks().titled(title), vec![Block::Lines(vec![method])]].concat()
    }
}
