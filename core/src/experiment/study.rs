//! The formats that answer one question with many variants of an engine.

use serde::{Deserialize, Serialize};

/// Which of a study's engines an entrant is: a set of patches as bits, the place of a value or of a
/// build, or [`ScalePlan::variant`].
pub type Variant = usize;

pub const MAX_PATCHES: usize = 16;
pub const MAX_VALUES: usize = 33;
pub const MAX_DOUBLINGS: usize = 10;

/// A patch, or one build of a history.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Revision {
    pub name: String,
    /// Set if tachiai builds it.
    pub commit: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct ScreenPlan {
    pub patches: Vec<Revision>,
    /// The commit that the branches are merged into.
    pub base: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct SweepPlan {
    /// The option, or `mix` for the second evaluation's percentage.
    pub option: String,
    /// Rising.
    pub values: Vec<f64>,
    /// Whether there are values below the first, and above the last.
    pub is_open: [bool; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Resource {
    Time,
    Nodes,
    Threads,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct ScalePlan {
    pub by: Resource,
    /// What the engines have at each step, such as `20+0.2`. There is one more than doublings.
    pub levels: Vec<String>,
    /// The engine's name, or the new one's and the base's.
    pub names: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct BisectPlan {
    /// From the good one to the bad one.
    pub builds: Vec<Revision>,
    /// The least loss that is looked for, in Elo.
    pub loss: f64,
}

impl ScreenPlan {
    /// The patches that a variant has.
    pub fn patches_of(&self, variant: Variant) -> impl Iterator<Item = (usize, &Revision)> {
        self.patches.iter().enumerate().filter(move |(at, _)| variant >> at & 1 == 1)
    }
}

impl ScalePlan {
    pub fn variant(&self, engine: usize, step: usize) -> Variant {
        step * self.names.len() + engine
    }
}
