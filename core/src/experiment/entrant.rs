//! An engine's part in an experiment.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::identity::{Identity, Role};
use crate::game::time_control::TimeControl;

pub const GPU_MARK: &str = "{gpu}";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Builtin(String),
    Program,
    /// Logs in over the CSA protocol.
    Remote {
        login: String,
        has_password: bool,
    },
    /// Known only from game records.
    #[default]
    Recorded,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Entrant {
    /// A label. `identity` says which engine it is.
    pub name: String,
    pub source: Source,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    /// All that is sent with `setoption`, in order, with the values that its own files impose.
    pub options: Vec<(String, String)>,
    /// More files that decide how it plays, from the folder where it runs. Some may not exist.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub listed_files: Vec<String>,
    /// Files and folders that it writes, which are never part of its identity.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub writes: Vec<String>,
    /// It may read its files again on any `isready`, so they are checked before every game.
    pub reloads_files: bool,
    /// Its profile says so, or one of its settings has `{gpu}`.
    pub uses_gpu: bool,
    /// Its hash tables, as far as its options tell.
    pub memory_mb: u64,
    /// The options for its use of time that its profile has set, in place of its own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub replaced_time_options: Vec<String>,
    /// `None` only for a recorded player.
    pub tc: Option<TimeControl>,
    /// The least grace that this engine needs on its clock.
    pub margin_ms: u64,
    pub ponder: bool,
    /// `go ponder` goes bare, and the clocks come with `ponderhit`.
    pub early_ponder: bool,
    /// A new process for each game.
    pub restart: bool,
    /// One search off the clock after each start.
    pub warmup: bool,
    /// It does no work on `usinewgame`, so no `isready` need follow that.
    pub instant_new_game: bool,
    /// What it complained of, or was found unfit for, before the run. Every report repeats these.
    pub cautions: Vec<String>,
    pub swap_clocks: bool,
    /// A move's score is the last that it printed, even a bound or another move's, as in shogitest.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub last_score: bool,
    pub threads: usize,
    pub profile: Option<String>,
    pub commit: Option<String>,
    /// The first engine that was given with the same program and settings, for self-play.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub same_as: Option<usize>,
    /// The wildcard that it matched. The engines of a series are versions of one another.
    pub series: Option<String>,
    /// Which of a study's engines it is: its patches as bits, or the place of its value or build.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<super::study::Variant>,
    /// A gauntlet's first heroes are counted in its format.
    pub joined_as_hero: bool,
    /// Its files are gone. It keeps its games, and plays no more.
    pub is_retired: bool,
    /// As it was when it entered the run. Each segment says what it was then.
    pub identity: Identity,
}

impl Entrant {
    pub fn recorded(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    /// Whether a file of this role is the engine's own. A built-in's program is tachiai itself.
    pub fn owns(&self, role: &Role) -> bool {
        *role != Role::Program || self.source == Source::Program
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.source, Source::Remote { .. })
    }

    /// Whether the runner starts it as a process.
    pub fn is_local(&self) -> bool {
        matches!(self.source, Source::Builtin(_) | Source::Program)
    }

    /// Whether it is one of the built-ins that are made of other engines.
    pub fn is_ensemble(&self) -> bool {
        matches!(&self.source, Source::Builtin(kind) if ["council", "relay", "split"].contains(&kind.as_str()))
    }

    /// Whether an option, an argument or a variable takes the number of its game's GPU.
    pub fn names_its_gpu(&self) -> bool {
        let values = self.options.iter().map(|option| &option.1);
        values.chain(&self.args).chain(self.env.values()).any(|text| text.contains(GPU_MARK))
    }

    /// The value that is sent for an option.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|option| option.0 == name).map(|option| option.1.as_str())
    }
}
