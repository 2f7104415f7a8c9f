//! Where an SPSA run has taken each parameter.

use serde::Serialize;

use anyhow::Result;
use tachiai_core::finding::Finding;

use super::Section;
use crate::report::Figures;
use crate::report::View;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::source::Source;
use tachiai_core::language::games;
use tachiai_core::schedule::Tuning;
use tachiai_core::{both, tr};

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const SPARKLINE_WIDTH: usize = 32;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct TunedParameter {
    pub name: String,
    pub start: f64,
    pub value: f64,
    /// The value as it would be sent to the engine.
    pub option: String,
    pub min: f64,
    pub max: f64,
    /// Games played, and the value then.
    pub path: Vec<(u64, f64)>,
}

impl TunedParameter {
    fn list(tuning: &Tuning) -> Vec<Self> {
        let parameters = tuning.spsa.parameters().iter().zip(tuning.spsa.values()).enumerate();
        let tuned = parameters.map(|(index, (parameter, &value))| Self {
            name: parameter.name.clone(),
            start: parameter.start,
            value,
            option: parameter.format(value, 0.5),
            min: parameter.min,
            max: parameter.max,
            path: tuning.path.iter().map(|(games, values)| (*games, values[index])).collect(),
        });
        tuned.collect()
    }

    /// Scaled to the path's own lowest and highest value.
    fn sparkline(&self) -> String {
        let values = self.path.iter().map(|point| point.1);
        let (low, high) =
            (values.clone().fold(f64::MAX, f64::min), values.clone().fold(f64::MIN, f64::max));
        let bar =
            |value: f64| BARS[(7.0 * (value - low) / (high - low).max(1e-12)).round() as usize];
        values.step_by(self.path.len().div_ceil(SPARKLINE_WIDTH).max(1)).map(bar).collect()
    }
}

impl Section for Option<Vec<TunedParameter>> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        Ok(source.run.as_ref().and_then(|run| run.conclusions.tuning).map(TunedParameter::list))
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let text = both!(
            "The values after {games} are below. Only a test against the starting values shows whether they gain.",
            "{games}で調整した値を示します。強くなったかどうかは、初期値との対局で確かめてください。",
            games = games(figures.games)
        );
        self.as_ref().map(|_| Answer::new(text, None))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let Some(parameters) = self else { return Vec::new() };
        let mut table = Table::in_language(
            language,
            ["<Parameter", "Start", "Now", "Range", "<Path"],
            ["<パラメータ", "初期値", "現在値", "範囲", "<推移"],
        );
        for tuned @ TunedParameter { name, start, value, min, max, .. } in parameters {
            let range = tr!(language, "{min} to {max}", "{min} 〜 {max}");
            table.rows.push(vec![
                name.clone(),
                start.to_string(),
                format!("{value:.2}"),
                range,
                tuned.sparkline(),
            ]);
        }
        let options: Vec<String> = parameters
            .iter()
            .map(|tuned| format!("option.{}={}", tuned.name, tuned.option))
            .collect();
        vec![
            Block::Heading(tr!(language, "Tuned parameters", "調整したパラメータ")),
            Block::Table(table),
            Block::Heading(tr!(language, "Final options", "最終的なオプション")),
            Block::Verbatim(vec![options.join(",")]),
        ]
    }
}
