//! What a screen, a sweep, a scaling, a bisection or a tune is asked, beside its engines.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde::Deserialize;
use tachiai_core::experiment::study::{MAX_VALUES, Resource};
use tachiai_core::stats::spsa::Pace;

use super::toml_file::{choice, parsed};
use crate::text::excerpt;

/// A range without a step gets at most this many values.
const USUAL_VALUES: f64 = 13.0;

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Question")]
pub struct StudySettings {
    /// An option and its values: Scale=16..40, Scale=16..40:4 or Scale=16/24/32
    #[arg(long, value_name = "NAME=VALUES", allow_hyphen_values = true)]
    #[serde(deserialize_with = "parsed")]
    pub vary: Option<Values>,

    /// Mix these two evaluations; --vary then gives the second's percentages [default: 0..100:10]
    #[arg(long, num_args = 2, value_names = ["DIR1", "DIR2"], action = clap::ArgAction::Set)]
    pub blend: Option<Vec<PathBuf>>,

    /// How many times to double [default: 3]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,

    /// What to double [default: the time or the nodes of --tc]
    #[arg(long, value_parser = choice::<Resource>(&["time", "nodes", "threads"]))]
    pub by: Option<Resource>,

    /// The least loss to look for, in Elo; half of it takes four times the games [default: 30]
    #[arg(long, value_name = "ELO")]
    pub loss: Option<f64>,

    /// Give every parameter the step and rate that suit 5,000 games (short) or 50,000 (long)
    #[arg(long, hide_possible_values = true, value_parser = choice::<Pace>(&["short", "long"]))]
    pub pace: Option<Pace>,

    /// A `.params` file to tune, in place of `parameter` tables.
    #[arg(skip)]
    pub params: Option<PathBuf>,

    /// Then test the outcome against the base by an SPRT, on other openings
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub confirm: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String"))]
pub struct Values {
    pub option: Option<String>,
    /// Rising.
    pub values: Vec<f64>,
}

impl FromStr for Values {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (option, list) =
            text.rsplit_once('=').map_or((None, text), |(name, list)| (Some(name), list));
        let mut values = match list.split_once("..") {
            Some((low, rest)) => {
                let (high, step) =
                    rest.split_once(':').map_or((rest, None), |(high, step)| (high, Some(step)));
                range(number(low)?, number(high)?, step.map(number).transpose()?)?
            }
            None => list.split('/').map(number).collect::<Result<_>>()?,
        };
        values.sort_by(f64::total_cmp);
        values.dedup();
        ensure!(
            values.len() > 1,
            "it has only one value\n  help: give a range such as 16..40, or a list such as 16/24/32"
        );
        ensure!(
            values.len() <= MAX_VALUES,
            "it has more than {MAX_VALUES} values\n  help: give fewer; the curve fills in between them"
        );
        Ok(Self { option: option.map(|name| name.trim().to_owned()), values })
    }
}

fn number(text: &str) -> Result<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.abs() < 1e15).with_context(|| {
        format!(
            "`{}` is not a number\n  help: write NAME=16..40, NAME=16..40:4 or NAME=16/24/32; to choose among words, use `roundrobin --pairing best`",
            excerpt(text)
        )
    })
}

/// Both ends are among the values. Whole ends give whole values, unless the step is a fraction.
fn range(low: f64, high: f64, step: Option<f64>) -> Result<Vec<f64>> {
    ensure!(
        low < high,
        "the range from {low} to {high} is empty\n  help: put the lower end first, and leave room for two values"
    );
    let even = (high - low) / (USUAL_VALUES - 1.0);
    let step =
        step.unwrap_or(if low.fract() == 0.0 && high.fract() == 0.0 { even.ceil() } else { even });
    ensure!(step > 0.0, "the step must be above 0\n  help: leave it out, as in 16..40");
    let inner = (0..=MAX_VALUES)
        .map(|at| low + at as f64 * step)
        .take_while(|value| *value < high - step / 1e6);
    // Rounded, so that 0.1 + 0.2 is sent as 0.3.
    let tidy = |value: f64| format!("{value:.9}").parse().unwrap_or(value);
    Ok(inner.chain([high]).map(tidy).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ranges_and_lists_are_read() {
        let values = |text: &str| text.parse::<Values>().unwrap().values;
        assert_eq!(values("Scale=16..40").len(), 13);
        assert_eq!(values("Scale=16..27:4"), [16.0, 20.0, 24.0, 27.0]);
        assert_eq!(values("Scale=32/16/24/16"), [16.0, 24.0, 32.0]);
        assert_eq!(values("A B=-1..2"), [-1.0, 0.0, 1.0, 2.0]);
        assert_eq!(values("0.1..0.4:0.1"), [0.1, 0.2, 0.3, 0.4]);
        for bad in ["X=40..16", "X=5..5", "X=5", "X=a/b", "X=0..99:1", "X=0..9:0", "X=0..inf"] {
            assert!(bad.parse::<Values>().unwrap_err().to_string().contains("help"), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn values_rise_and_are_few(text in "X=[-0-9.]{1,5}(\\.\\.|/)[-0-9.e]{1,5}(:[-0-9.]{1,4})?") {
            if let Ok(Values { values, .. }) = text.parse() {
                prop_assert!(values.is_sorted_by(|a, b| a < b) && (2..=MAX_VALUES).contains(&values.len()));
            }
        }
    }
}
