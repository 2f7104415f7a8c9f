//! The parameters of an SPSA run, completed from the engine's declarations.

use anyhow::{Context, Result, ensure};

use super::probe::Probed;
use crate::settings::{ParameterSettings, Settings};
use crate::text;
use crate::usi::options::Kind;
use tachiai_core::stats::spsa::{Pace, Parameter};

const STEPS_IN_RANGE: f64 = 20.0;
/// Fishtest's usual rate, 0.002, suits runs of about this many games. Shorter ones must move faster.
const GAMES_AT_USUAL_RATE: f64 = 50_000.0;
const USUAL_RATE: f64 = 0.002;
const FASTEST_RATE: f64 = 0.1;

pub fn parameters(
    Settings { parameters: settings, study, allow_hidden_options, .. }: &Settings,
    engine: &Probed,
    games: u64,
) -> Result<Vec<Parameter>> {
    ensure!(
        !settings.is_empty(),
        "there is nothing to tune\n  help: add a [[parameter]] table with the name of a USI option"
    );
    let mut parameters: Vec<Parameter> = Vec::new();
    for given in settings {
        let name = text::excerpt(&given.name);
        ensure!(
            parameters.iter().all(|other| other.name != given.name),
            "parameter {name} is listed twice"
        );
        parameters.push(
            complete(given, engine, (games, study.pace), *allow_hidden_options).with_context(
                || match given.line.zip(study.params.as_ref()) {
                    Some(((line, _), file)) => {
                        format!("{}: line {line}: parameter {name}", file.display())
                    }
                    None => format!("parameter {name}"),
                },
            )?,
        );
    }
    Ok(parameters)
}

fn complete(
    given: &ParameterSettings,
    engine: &Probed,
    (games, pace): (u64, Option<Pace>),
    allow_hidden: bool,
) -> Result<Parameter> {
    ensure!(!given.name.contains(text::breaks_a_line), "its name holds a control character");
    if let Some(imposed) =
        engine.overrides.iter().find(|imposed| imposed.name.eq_ignore_ascii_case(&given.name))
    {
        anyhow::bail!(
            "it cannot be tuned, because {} sets it to {}\n  help: take it out of that file",
            imposed.source,
            text::excerpt(&imposed.value)
        );
    }
    let kind = engine.handshake.option(&given.name).map(|option| &option.kind);
    if kind.is_none() {
        engine.check_option(&given.name, "", allow_hidden)?;
    }
    let range = match kind {
        Some(&Kind::Spin { min, max }) => Some((min as f64, max as f64)),
        _ => None,
    };
    let min = given.min.or(range.map(|range| range.0)).context("it needs `min`")?;
    let max = given.max.or(range.map(|range| range.1)).context("it needs `max`")?;
    let current = engine.value_of(&given.name).and_then(|value| value.parse().ok());
    let start = given.start.or(current).context("it needs `start`")?;
    ensure!(
        min < max && max - min < 1e15,
        "min ({min}) must be below max ({max}), and both finite"
    );
    ensure!((min..=max).contains(&start), "start ({start}) must lie between {min} and {max}");

    let is_whole = [min, max, start].iter().all(|number| number.fract() == 0.0);
    let integer = range.is_some() || given.line.map_or(kind.is_none() && is_whole, |line| line.1);
    let whole = |step: f64| step.max(f64::from(integer));
    let (step, rate) = match pace.map(|pace| pace.step_and_rate()) {
        Some([share, rate]) => (Some(whole(share * (max - min))), Some(rate)),
        None => (given.step, given.rate),
    };
    let default_rate =
        (USUAL_RATE * GAMES_AT_USUAL_RATE / games as f64).clamp(USUAL_RATE, FASTEST_RATE);
    let parameter = Parameter {
        name: given.name.clone(),
        start,
        min,
        max,
        step: step.unwrap_or(whole((max - min) / STEPS_IN_RANGE)),
        rate: rate.unwrap_or(default_rate),
        integer,
    };
    ensure!(
        parameter.step > 0.0 && parameter.step <= max - min,
        "step must be above 0 and within the range"
    );
    ensure!(parameter.rate > 0.0 && parameter.rate <= 1.0, "rate must be above 0 and at most 1");
    for end in [min, max] {
        engine.check_option(&given.name, &parameter.format(end, 0.0), allow_hidden)?;
    }
    Ok(parameter)
}
