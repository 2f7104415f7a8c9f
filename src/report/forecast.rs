//! How long an SPRT will take, and how likely it is to pass.

use serde::Serialize;
use tachiai_core::stats::sequential::{Forecast, forecast};
use tachiai_core::stats::sprt::Hypotheses;

use super::document::{Block, Table};

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ForecastRow {
    elo: f64,
    #[serde(flatten)]
    forecast: Forecast,
}

/// For the given true differences, or else for a range around the bounds.
pub fn forecasts(test: &Hypotheses, truths: &[f64], draw_rate: f64) -> Vec<ForecastRow> {
    let range = [-1.0, 0.0, 0.5, 1.0, 2.0].map(|share| test.elo0 + share * (test.elo1 - test.elo0));
    let row = |&elo: &f64| ForecastRow {
        elo,
        forecast: forecast(test, elo, 0.0, 0.5 * (1.0 - draw_rate).sqrt()),
    };
    if truths.is_empty() { &range } else { truths }.iter().map(row).collect()
}

pub fn forecast_table(test: &Hypotheses, forecasts: &[ForecastRow]) -> [Block; 2] {
    let mut table = Table::new(&["True Elo", "Chance of passing", "Expected games"]);
    for ForecastRow { elo, forecast } in forecasts {
        let chance = format!("{:.1}%", 100.0 * forecast.pass_probability);
        table.rows.push(vec![
            format!("{elo:+.1}"),
            chance,
            format!("{:.0}", forecast.expected_games),
        ]);
    }
    let Hypotheses { elo0, elo1, alpha, beta, model } = test;
    [
        Block::Heading(format!(
            "SPRT [{elo0}, {elo1}] {}, alpha {alpha}, beta {beta}",
            model.name()
        )),
        Block::Table(table),
    ]
}
