//! `stats`: calculators.

pub(super) mod savings;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::output::{PlainFormat, print, print_blocks, print_json};
use crate::report::forecast::{ForecastRow, forecast_table, forecasts};
use crate::report::numbers::{elo_interval, finite};
use crate::settings::SprtSettings;
use tachiai_core::experiment::MAX_GAMES;
use tachiai_core::stats::Z95;
use tachiai_core::stats::binomial::binomial;
use tachiai_core::stats::elo::{self, Counts, Estimate};
use tachiai_core::stats::interval::Measured;
use tachiai_core::stats::sequential::{StoppedEstimate, estimate_after_stop};

/// Calculators for Elo, SPRTs, win rates and adjudication
#[derive(clap::Subcommand)]
#[command(
    after_help = "Examples:\n  tachiai stats elo --counts 9,40,51\n  tachiai stats plan --elo0 0 --elo1 5"
)]
pub enum Command {
    /// The log-likelihood ratio of some results
    #[command(
        after_help = "Example:\n  tachiai stats llr --counts 21,0,49,0,30 --elo0 0 --elo1 10"
    )]
    Llr {
        #[command(flatten)]
        counts: CountArgs,
        #[command(flatten)]
        test: SprtSettings,
    },
    /// Elo and its interval; with SPRT flags, those that are valid after that test has stopped
    #[command(after_help = "Example:\n  tachiai stats elo --counts 9,40,51")]
    Elo {
        #[command(flatten)]
        counts: CountArgs,
        #[command(flatten)]
        test: Option<SprtSettings>,
    },
    /// Intervals for a win rate
    #[command(after_help = "Example:\n  tachiai stats binomial --wins 58 --games 100")]
    Binomial {
        #[arg(long, value_name = "N")]
        wins: u64,
        /// Decisive games: leave the draws out
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_GAMES))]
        games: u64,
        #[arg(long, default_value = "table")]
        format: PlainFormat,
    },
    /// How long an SPRT will take, and how likely it is to pass
    #[command(after_help = "Example:\n  tachiai stats plan --elo0 0 --elo1 5 --elo 3")]
    Plan {
        /// The true gain, in the units of the bounds [default: a range around them]
        #[arg(long, alias = "true-elo", allow_negative_numbers = true, value_name = "ELO")]
        elo: Option<f64>,
        /// The share of games drawn, which matters for logistic bounds
        #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
        draw_rate: f64,
        #[arg(long, default_value = "table")]
        format: PlainFormat,
        #[command(flatten)]
        test: SprtSettings,
    },
    Savings(savings::Args),
}

#[derive(clap::Args)]
pub struct CountArgs {
    /// Losses,draws,wins; or five counts of pairs, from worst to best
    #[arg(long)]
    counts: Counts,

    #[arg(long, default_value = "table")]
    format: PlainFormat,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Llr {
    llr: f64,
    /// Wald's bounds.
    lower: f64,
    upper: f64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Elo {
    #[serde(flatten)]
    fixed: Estimate,
    /// With SPRT flags, the figures that hold after that test has stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    after_stop: Option<StoppedEstimate>,
    /// A report's interval, which also holds after few games.
    #[serde(skip_serializing_if = "Option::is_none")]
    adjusted: Option<Adjusted>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Adjusted {
    elo_low: Option<f64>,
    elo_high: Option<f64>,
    los: f64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum Plan<'a> {
    /// With `--elo`.
    One(&'a ForecastRow),
    Range {
        forecast: &'a [ForecastRow],
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Llr { counts: CountArgs { counts, format }, test } => {
                let test = test.hypotheses()?;
                let (llr, (lower, upper)) = (test.llr(counts), test.bounds());
                let text = format!(
                    "LLR {llr:.4} ({lower:.4}, {upper:.4}) [{}, {}] {}",
                    test.elo0,
                    test.elo1,
                    test.model.name()
                );
                answer(format, &Llr { llr, lower, upper }, &text)
            }
            Self::Savings(args) => args.run(),
            Self::Elo { counts, test } => estimate(&counts, test),
            Self::Binomial { wins, games, format } => {
                ensure!(wins <= games, "--wins ({wins}) cannot be above --games ({games})");
                let found = binomial(wins, games);
                let text = format!(
                    "win rate {:.4}\n95% Wilson [{:.4}, {:.4}]\n95% Clopper-Pearson [{:.4}, {:.4}]\none-sided p {:.4}",
                    wins as f64 / games as f64,
                    found.wilson_low,
                    found.wilson_high,
                    found.cp_low,
                    found.cp_high,
                    found.p_one_sided
                );
                answer(format, &found, &text)
            }
            Self::Plan { elo, draw_rate, format, test } => {
                ensure!(
                    (0.0..1.0).contains(&draw_rate),
                    "--draw-rate must be from 0 up to, but not including, 1"
                );
                ensure!(elo.is_none_or(f64::is_finite), "--elo must be a number");
                let test = test.hypotheses()?;
                let found = forecasts(&test, elo.as_slice(), draw_rate);
                match (format, elo) {
                    (PlainFormat::Table, _) => print_blocks(&forecast_table(&test, &found)),
                    (PlainFormat::Json, Some(_)) => print_json(&Plan::One(&found[0])),
                    (PlainFormat::Json, None) => print_json(&Plan::Range { forecast: &found }),
                }
            }
        }
    }
}

fn answer(format: PlainFormat, figures: &impl Serialize, text: &str) -> Result<()> {
    if format == PlainFormat::Json { print_json(figures) } else { print(format!("{text}\n")) }
}

fn estimate(&CountArgs { counts, format }: &CountArgs, test: Option<SprtSettings>) -> Result<()> {
    let fixed = elo::estimate(counts);
    let stopped = test
        .map(|test| test.hypotheses())
        .transpose()?
        .map(|test| estimate_after_stop(&test, counts));
    let Estimate { elo, elo_low, elo_high, los, nelo } = fixed;
    let mut text = format!(
        "Elo {elo:+.2} [{elo_low:+.2}, {elo_high:+.2}] (95%), LOS {:.2}%, nElo {nelo:+.2}",
        100.0 * los
    );
    let mut figures = Elo { fixed, after_stop: stopped, adjusted: None };
    if let Some(found) = stopped {
        text += &format!(
            "\nafter the stop: {:+.2} [{:+.2}, {:+.2}], LOS {:.2}%",
            found.elo,
            found.elo_low,
            found.elo_high,
            100.0 * found.los
        );
    }
    if let Some(measured) = Measured::new(counts, 1.0) {
        let ([low, high], los) = (measured.elo_interval(Z95).map(finite), measured.los());
        figures.adjusted = Some(Adjusted { elo_low: low, elo_high: high, los });
        let width = low.zip(high).map_or(f64::INFINITY, |(low, high)| high - low);
        if (width / (elo_high - elo_low) - 1.0).abs() > 0.02 {
            text += &format!(
                "\nThat is fishtest's interval, which needs more results. One that holds for these: {}, LOS {:.1}%",
                elo_interval(low, high),
                100.0 * los
            );
        }
    }
    answer(format, &figures, &text)
}
