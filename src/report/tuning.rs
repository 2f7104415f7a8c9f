//! Where an SPSA run has taken each parameter.

use serde::Serialize;

use super::document::{Block, Table};
use tachiai_core::schedule::Tuning;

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
    pub fn list(tuning: &Tuning) -> Vec<Self> {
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

pub fn blocks(parameters: &[TunedParameter]) -> Vec<Block> {
    let mut table = Table::new(&["<Parameter", "Start", "Now", "Range", "<Path"]);
    for tuned in parameters {
        let range = format!("{} to {}", tuned.min, tuned.max);
        table.rows.push(vec![
            tuned.name.clone(),
            tuned.start.to_string(),
            format!("{:.2}", tuned.value),
            range,
            tuned.sparkline(),
        ]);
    }
    let options: Vec<String> =
        parameters.iter().map(|tuned| format!("option.{}={}", tuned.name, tuned.option)).collect();
    vec![
        Block::Heading("Tuned parameters".to_owned()),
        Block::Table(table),
        Block::Heading("Final options".to_owned()),
        Block::Verbatim(vec![options.join(",")]),
    ]
}
