//! What a player may spend on its moves, and how that is written.

mod typed;

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::text::excerpt;

/// Named clocks of real events.
const PRESETS: [(&str, &str); 3] = [
    ("wcsc", "900+5:unit=1:margin=0"),
    ("floodgate", "300+10:unit=1:margin=0"),
    ("denryu", "180+2:gote=600:unit=1:margin=0"),
];
/// Twenty days, so that every time fits a 32-bit count of milliseconds, as engines expect.
const LONGEST_MS: u64 = 20 * 24 * 3_600_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(try_from = "String", into = "String")]
pub enum TimeControl {
    Clock(ClockRule),
    Nodes(u64),
    /// Each move's limit varies by up to this share of `nodes`.
    JitteredNodes {
        nodes: u64,
        thousandths: u32,
    },
    Depth(u32),
}

/// A CSA clock. Times are in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockRule {
    pub main: u64,
    /// Gote's main time, where it differs from sente's.
    pub gote_main: Option<u64>,
    pub byoyomi: u64,
    pub increment: u64,
    /// The main time is given again after each run of this many moves.
    pub period: Option<u32>,
    pub unit: u64,
    /// Whether `unit=0.001` was written out, where a run with CSA players would take seconds.
    pub asks_for_ms: bool,
    pub round_up: bool,
    /// The least that a move is charged.
    pub least: u64,
    /// Taken off each move's time before it is charged.
    pub delay: u64,
    /// Grace before the flag falls, where the clock sets its own.
    pub margin: Option<u64>,
    /// A limit for each move, beside the time.
    pub nodes: Option<u64>,
}

impl ClockRule {
    pub const ZERO: Self = Self {
        main: 0,
        gote_main: None,
        byoyomi: 0,
        increment: 0,
        period: None,
        unit: 1,
        asks_for_ms: false,
        round_up: false,
        least: 0,
        delay: 0,
        margin: None,
        nodes: None,
    };

    fn parse(text: &str) -> Result<Self> {
        let mut parts = text.split(':');
        let mut times = parts.next().unwrap_or_default();
        let mut rule = Self::ZERO;
        if let Some((moves, rest)) = times.split_once('/') {
            rule.period = Some(positive(moves)?);
            times = rest;
        }
        if let Some((main, increment)) = times.split_once('+') {
            (rule.main, rule.increment) = (milliseconds(main)?, milliseconds(increment)?);
        } else if let Some((main, byoyomi)) = times.split_once('b') {
            (rule.main, rule.byoyomi) = (milliseconds(main)?, milliseconds(byoyomi)?);
        } else {
            rule.main = milliseconds(times)?;
        }
        for part in parts {
            match part.split_once('=') {
                Some(("gote", time)) => rule.gote_main = Some(milliseconds(time)?),
                Some(("unit", time)) => {
                    rule.unit = milliseconds(time)?;
                    rule.asks_for_ms = rule.unit == 1;
                }
                Some(("least", time)) => rule.least = milliseconds(time)?,
                Some(("delay", time)) => rule.delay = milliseconds(time)?,
                Some(("margin", time)) => rule.margin = Some(milliseconds(time)?),
                Some(("nodes", nodes)) => rule.nodes = Some(positive(nodes)?),
                None if part == "roundup" => rule.round_up = true,
                _ => bail!(
                    "`{}` is not unit=, least=, delay=, margin=, gote=, nodes= or roundup",
                    excerpt(part)
                ),
            }
        }
        rule.check()
    }

    fn check(self) -> Result<Self> {
        let gote_main = self.gote_main.unwrap_or(self.main);
        ensure!(self.unit > 0, "the unit must be at least 0.001");
        ensure!(
            self.main.min(gote_main) + self.byoyomi + self.increment > self.least,
            "it leaves no time for a move"
        );
        let times = [self.main, gote_main, self.byoyomi, self.increment, self.least, self.delay];
        ensure!(
            times.iter().all(|time| time % self.unit == 0),
            "every time must be a whole number of units"
        );
        Ok(self)
    }
}

impl TimeControl {
    /// A limit for one search that is about `factor` times what this one gives a move.
    pub fn for_one_move(self, factor: f64) -> Self {
        /// The moves over which an engine spreads its main time.
        const MOVES: u64 = 50;
        let times = |amount: u64| ((amount as f64 * factor) as u64).max(1);
        match self {
            Self::Nodes(nodes) | Self::JitteredNodes { nodes, .. } => Self::Nodes(times(nodes)),
            // A ply about doubles a search.
            Self::Depth(depth) => {
                Self::Depth(depth.saturating_add_signed(factor.log2().round() as i32).max(1))
            }
            Self::Clock(rule) => Self::Clock(ClockRule {
                byoyomi: times(rule.main / MOVES + rule.increment + rule.byoyomi).min(LONGEST_MS),
                nodes: rule.nodes.map(times),
                ..ClockRule::ZERO
            }),
        }
    }

    /// The same clock, counting the same number of shorter or longer units.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        let Self::Clock(rule) = self else { return Ok(self) };
        ensure!(factor > 0.0 && factor <= 1000.0, "a time scale must lie between 0 and 1000");
        let unit = ((rule.unit as f64 * factor).round() as u64).max(1);
        // A unit that cannot shrink as far as asked leaves the times to do it.
        let per_old_unit = if rule.unit == 1 || rule.unit as f64 * factor < 1.0 {
            rule.unit as f64 * factor / unit as f64
        } else {
            1.0
        };
        let scale = |time: u64| {
            let units = (time as f64 / rule.unit as f64 * per_old_unit).round() as u64;
            (units.max(u64::from(time > 0)) * unit).min(LONGEST_MS / unit * unit)
        };
        let scaled = ClockRule {
            main: scale(rule.main),
            gote_main: rule.gote_main.map(scale),
            byoyomi: scale(rule.byoyomi),
            increment: scale(rule.increment),
            least: scale(rule.least),
            delay: scale(rule.delay),
            unit,
            asks_for_ms: rule.asks_for_ms && unit == 1,
            ..rule
        };
        Ok(Self::Clock(scaled.check()?))
    }
}

fn positive<T: FromStr + Default + PartialOrd>(text: &str) -> Result<T> {
    let number = text.trim().parse().ok().filter(|number| *number > T::default());
    number.with_context(|| format!("`{}` is not a whole number above 0", excerpt(text)))
}

/// Reads seconds, or a time with its unit.
pub fn milliseconds(text: &str) -> Result<u64> {
    let exact = 1000.0 * typed::seconds(text)?;
    ensure!(exact <= LONGEST_MS as f64, "`{}` is longer than twenty days", excerpt(text));
    ensure!(
        (exact - exact.round()).abs() < 1e-4,
        "`{}` is finer than a millisecond",
        excerpt(text)
    );
    Ok(exact.round() as u64)
}

impl TimeControl {
    fn parse(text: &str) -> Result<Self> {
        let (head, tail) = text.split_at(text.find(':').unwrap_or(text.len()));
        if let Some(nodes) = text.strip_prefix("nodes=") {
            let Some((nodes, share)) = nodes.split_once(":jitter=") else {
                return positive(nodes).map(Self::Nodes);
            };
            let (nodes, share) = (positive(nodes)?, share.parse::<f64>().unwrap_or(f64::NAN));
            ensure!(
                share == 0.0 || (0.001..=0.9).contains(&share),
                "jitter is a share from 0.001 to 0.9"
            );
            Ok(match (1000.0 * share).round() as u32 {
                0 => Self::Nodes(nodes),
                thousandths => Self::JitteredNodes { nodes, thousandths },
            })
        } else if let Some(depth) = text.strip_prefix("depth=") {
            positive(depth).map(Self::Depth)
        } else {
            let head =
                PRESETS.iter().find(|preset| preset.0 == head).map_or(head, |preset| preset.1);
            ClockRule::parse(&format!("{head}{tail}")).map(Self::Clock)
        }
    }
}

impl FromStr for TimeControl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        typed::respell(text).and_then(|text| Self::parse(&text)).map_err(|cause| {
            format!(
                "`{}` is not a time control: {cause}\n  help: write 10+0.1 (Fischer), 600b10 \
                 (byoyomi), 600, nodes=20000, depth=6, wcsc, floodgate or denryu",
                excerpt(text)
            )
        })
    }
}

impl fmt::Display for TimeControl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = match self {
            Self::Nodes(nodes) => return write!(f, "nodes={nodes}"),
            Self::JitteredNodes { nodes, thousandths } => {
                return write!(f, "nodes={nodes}:jitter={}", f64::from(*thousandths) / 1000.0);
            }
            Self::Depth(depth) => return write!(f, "depth={depth}"),
            Self::Clock(rule) => rule,
        };
        let seconds = |time: u64| time as f64 / 1000.0;
        let above = |time: u64, floor| (time > floor).then_some(time);
        if let Some(moves) = rule.period {
            write!(f, "{moves}/")?;
        }
        for (label, time) in [
            ("", Some(rule.main)),
            ("+", above(rule.increment, 0)),
            ("b", above(rule.byoyomi, 0)),
            (":gote=", rule.gote_main),
            (":unit=", above(rule.unit, u64::from(!rule.asks_for_ms))),
            (":least=", above(rule.least, 0)),
            (":delay=", above(rule.delay, 0)),
            (":margin=", rule.margin),
        ] {
            if let Some(time) = time {
                write!(f, "{label}{}", seconds(time))?;
            }
        }
        if let Some(nodes) = rule.nodes {
            write!(f, ":nodes={nodes}")?;
        }
        f.write_str(if rule.round_up { ":roundup" } else { "" })
    }
}

impl TryFrom<String> for TimeControl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<TimeControl> for String {
    fn from(control: TimeControl) -> Self {
        control.to_string()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(text: &str) -> TimeControl {
        text.parse().unwrap()
    }

    #[test]
    fn each_kind_of_clock_reads() {
        let zero = ClockRule::ZERO;
        let clock = TimeControl::Clock;
        assert_eq!(parse("10+0.1"), clock(ClockRule { main: 10_000, increment: 100, ..zero }));
        assert_eq!(parse("0b0.1"), clock(ClockRule { byoyomi: 100, ..zero }));
        assert_eq!(parse("600"), clock(ClockRule { main: 600_000, ..zero }));
        assert_eq!(parse("nodes=20000"), TimeControl::Nodes(20_000));
        assert_eq!(parse("wcsc:margin=1").to_string(), "900+5:unit=1:margin=1");
    }

    #[test]
    fn clocks_that_cannot_be_played_are_refused() {
        for text in [
            "",
            "0",
            "0+0",
            "-1",
            "nan",
            "inf",
            "1e99",
            "10+",
            "1+0.0001",
            "nodes=0",
            "depth=x",
            "10+1b1",
            "1.5:unit=1",
            "1:unit=0",
            "1:least=1",
            "1:fast",
        ] {
            assert!(text.parse::<TimeControl>().is_err(), "{text}");
        }
    }

    #[test]
    fn scaling_shrinks_the_unit_with_the_clock() {
        let scaled = |text, factor| parse(text).scaled(factor).unwrap().to_string();
        assert_eq!(scaled("wcsc", 0.01), "9+0.05:unit=0.01:margin=0");
        assert_eq!(scaled("wcsc", 0.0004), "0.36+0.002:margin=0");
        assert_eq!(scaled("10+0.1", 0.5), "5+0.05");
        assert_eq!(scaled("10+0.1", 1.3), "13+0.13");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn what_reads_is_written_back_the_same(
            text in "([0-9]/)?[0-9]{1,4}(\\.[0-9]{1,3})?([+b][0-9](\\.[0-9]{1,4})?)?(:(unit|least|delay|gote|margin)=[0-2](\\.[15])?|:roundup){0,3}"
        ) {
            if let Ok(control) = text.parse::<TimeControl>() {
                prop_assert_eq!(control.to_string().parse(), Ok(control));
            }
        }
    }
}
