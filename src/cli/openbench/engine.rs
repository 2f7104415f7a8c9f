//! The settings that follow `-engine` and `-each`.

use anyhow::{Context, Result, anyhow, bail, ensure};
use tachiai_core::game::time_control::{ClockRule, TimeControl};

use crate::cli::say;
use crate::settings::engine_spec::{EngineSpec, Ponder};
use crate::text::excerpt;

/// Whose meaning the flags have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Shogitest,
    Fastchess,
}

pub fn parse(pairs: &[(&str, &str)], dialect: Dialect) -> Result<EngineSpec> {
    let mut spec = EngineSpec {
        verbatim: true,
        profile: Some("none".to_owned()),
        ponder: Some(Ponder::Off),
        ..EngineSpec::default()
    };
    let (mut margin, mut limits) = (None, Vec::new());
    for &(key, value) in pairs {
        match (key, value) {
            ("cmd", _) => spec.cmd = Some(value.to_owned()),
            ("proto", _) => ensure!(value == "usi", "only proto=usi is spoken"),
            ("timemargin", _) => margin = Some(milliseconds(value, 1.0)?),
            ("tc", "inf" | "infinite") => {}
            ("tc", _) => {
                limits.push(time_control(value).with_context(|| format!("tc={}", excerpt(value)))?)
            }
            ("nodes" | "depth", _) => limits.push(own(&format!("{key}={value}"))?),
            ("st", _) => {
                let in_seconds = dialect == Dialect::Fastchess || value.contains('.');
                limits
                    .push(move_time(milliseconds(value, if in_seconds { 1000.0 } else { 1.0 })?)?);
            }
            ("ponder" | "restart", "off") => spec.set(key, "false")?,
            ("ponder" | "restart", "on") | ("ponder", "standard") => spec.set(key, "true")?,
            _ => spec.set(key, value)?,
        }
    }
    spec.tc = limits.into_iter().reduce(|earlier, later| combine(earlier, later, dialect));
    if let (Some(TimeControl::Clock(rule)), Some(_)) = (&mut spec.tc, margin) {
        rule.margin = margin;
    }
    // The command is relative to the engine's folder.
    spec.base.clone_from(&spec.dir);
    if spec.cmd.as_deref().is_some_and(|cmd| spec.means_builtin(cmd)) {
        spec.builtin = spec.cmd.take();
    }
    Ok(spec)
}

/// fastchess sends a clock and a node limit together. shogitest keeps the last limit.
fn combine(earlier: TimeControl, later: TimeControl, dialect: Dialect) -> TimeControl {
    use TimeControl::{Clock, Nodes};
    match (earlier, later, dialect) {
        (Clock(rule), Nodes(nodes), Dialect::Fastchess)
        | (Nodes(nodes), Clock(rule), Dialect::Fastchess) => {
            Clock(ClockRule { nodes: Some(nodes), ..rule })
        }
        _ => {
            say(&format!(
                "warning: an engine has two limits, so {later} applies and {earlier} does not"
            ));
            later
        }
    }
}

/// `[MOVES/][MIN:]SEC[+INC]`, `[MIN:]SEC,BYOYOMI`, `movetime=SEC` or `N=NODES`, with or without units.
fn time_control(text: &str) -> Result<TimeControl> {
    let seconds = |text: &str| {
        milliseconds(text.trim_end_matches("未満").trim_end_matches(['s', '秒']), 1000.0)
    };
    if let Some(nodes) = text.strip_prefix("N=") {
        return own(&format!("nodes={nodes}"));
    }
    if let Some(time) = text.strip_prefix("movetime=") {
        return move_time(seconds(time)?);
    }
    let clock = || {
        let (period, times) = text.split_at(text.find('/').map_or(0, |at| at + 1));
        let (main, sign, extra) = match (times.split_once('+'), times.split_once([',', '、', ';']))
        {
            (Some((main, increment)), _) => (main, '+', increment),
            (_, Some((main, byoyomi))) => (main, 'b', byoyomi),
            _ if times.ends_with("未満") => ("", 'b', times),
            _ => (times, '+', "0"),
        };
        let (minutes, rest) = main.split_once([':', 'm', '分']).unwrap_or(("0", main));
        let main =
            milliseconds(minutes, 60_000.0)? + if rest.is_empty() { 0 } else { seconds(rest)? };
        anyhow::Ok(format!(
            "{period}{}{sign}{}",
            main as f64 / 1000.0,
            seconds(extra)? as f64 / 1000.0
        ))
    };
    // Our own forms, such as 600b10 and wcsc, are taken too.
    own(&clock().unwrap_or(text.to_owned()))
}

fn move_time(milliseconds: u64) -> Result<TimeControl> {
    own(&format!("0b{}", milliseconds as f64 / 1000.0))
}

fn own(text: &str) -> Result<TimeControl> {
    text.parse().map_err(|error| anyhow!("{error}"))
}

/// A number of `unit`s, cut to a whole millisecond: a worker's scaled clocks may be finer.
fn milliseconds(text: &str, unit: f64) -> Result<u64> {
    match text.parse::<f64>().map(|number| number * unit) {
        Ok(time) if (0.0..1e9).contains(&time) => Ok((time + 1e-6) as u64),
        _ => bail!("`{}` is not a time", excerpt(text)),
    }
}
