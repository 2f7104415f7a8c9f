//! An engine's part in an experiment.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use crate::game::time_control::TimeControl;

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
    /// The wildcard that it matched. The engines of a series are versions of one another.
    pub series: Option<String>,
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

    pub fn is_remote(&self) -> bool {
        matches!(self.source, Source::Remote { .. })
    }

    /// Whether the runner starts it as a process.
    pub fn is_local(&self) -> bool {
        matches!(self.source, Source::Builtin(_) | Source::Program)
    }

    /// The value that is sent for an option.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|option| option.0 == name).map(|option| option.1.as_str())
    }
}
