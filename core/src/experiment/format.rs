//! Who plays whom, and when a run stops.

use serde::{Deserialize, Serialize};

use super::data::DataPlan;
use super::event::EventPlan;
use super::study::{BisectPlan, ScalePlan, ScreenPlan, SweepPlan};
use crate::stats::sprt::Hypotheses;
use crate::stats::spsa::Parameter;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Format {
    Match,
    RoundRobin,
    Gauntlet {
        heroes: usize,
    },
    Sprt,
    Tune {
        parameters: Vec<Parameter>,
        iterations: u64,
        /// Each pair takes its values from a fixed number of pairs before it, and not from the
        /// latest, so the result is the same at any concurrency.
        #[serde(default)]
        is_lagged: bool,
        /// The `.params` file that it came from, which is written back with the new values.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        file: Option<ParamsFile>,
    },
    Screen(ScreenPlan),
    Sweep(SweepPlan),
    Scale(ScalePlan),
    Bisect(BisectPlan),
    /// One engine plays itself, for teacher data.
    Generate(DataPlan),
    Swiss {
        event: EventPlan,
    },
    Wcsc {
        edition: u32,
        event: EventPlan,
    },
    Knockout {
        /// The most pairs that a level tie gets beyond its games.
        extra_pairs: u64,
    },
    /// Games that were played elsewhere.
    Imported,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct ParamsFile {
    /// One character for each byte, whatever the file's encoding.
    pub bytes: String,
}

impl Format {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::RoundRobin => "round-robin",
            Self::Gauntlet { .. } => "gauntlet",
            Self::Sprt => "sprt",
            Self::Tune { .. } => "tune",
            Self::Screen(_) => "screen",
            Self::Sweep(_) => "sweep",
            Self::Scale(_) => "scale",
            Self::Bisect(_) => "bisect",
            Self::Generate(_) => "generate",
            Self::Swiss { .. } => "swiss",
            Self::Wcsc { .. } => "wcsc",
            Self::Knockout { .. } => "knockout",
            Self::Imported => "imported",
        }
    }

    pub fn event(&self) -> Option<&EventPlan> {
        match self {
            Self::Swiss { event } | Self::Wcsc { event, .. } => Some(event),
            _ => None,
        }
    }

    pub fn data(&self) -> Option<&DataPlan> {
        if let Self::Generate(plan) = self { Some(plan) } else { None }
    }

    pub fn event_mut(&mut self) -> Option<&mut EventPlan> {
        match self {
            Self::Swiss { event } | Self::Wcsc { event, .. } => Some(event),
            _ => None,
        }
    }

    /// Whether its players are variants of one engine, which answer one question together.
    pub fn is_study(&self) -> bool {
        matches!(self, Self::Screen(_) | Self::Sweep(_) | Self::Scale(_) | Self::Bisect(_))
    }

    /// Whether it asks something other than how strong its players are.
    pub fn has_own_question(&self) -> bool {
        self.is_study() || matches!(self, Self::Tune { .. } | Self::Generate(_))
    }

    /// Whether earlier results decide who meets, so that the number of games cannot be raised.
    pub fn has_rounds(&self) -> bool {
        matches!(self, Self::Swiss { .. } | Self::Wcsc { .. } | Self::Knockout { .. })
    }
}

/// What may end a run before its games are used up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum StopRule {
    /// One test for each pairing.
    Sprt(Hypotheses),
    /// Half the width of a 95% interval, in Elo.
    Error(f64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum PairingOrder {
    /// Every pairing plays the same number of games.
    #[default]
    Even,
    /// The next games go to the pairing that tells the most.
    Adaptive,
    /// The same total of games goes, stage by stage, to those who may be the strongest.
    Best,
}
