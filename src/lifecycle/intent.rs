//! What the user wants of a run, in no command's words.

use std::path::PathBuf;

use super::batch::Batch;
use super::workers::Workers;
use crate::prepare::git::Revisions;
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;

pub struct Intent {
    pub target: Target,
    pub instructions: Instructions,
}

#[expect(clippy::large_enum_variant, reason = "a command makes one")]
pub enum Target {
    New(Box<NewRun>),
    Stored { folder: PathBuf, changes: Changes },
}

#[derive(Default)]
pub struct NewRun {
    pub settings: Settings,
    pub place: Place,
    /// The engines, if they must be built first.
    pub git: Option<Revisions>,
    /// Set if ShogiBench's worker calls.
    pub batch: Option<Batch>,
    /// A dry run waits for nothing, and leaves nothing behind.
    pub is_dry: bool,
}

#[derive(Clone, Debug, Default)]
pub enum Place {
    Folder(PathBuf),
    /// A new folder under `runs`.
    #[default]
    Fresh,
    Memory,
}

/// Changes to a stored run. They reach every stage that remains.
#[derive(Clone, Default)]
pub struct Changes {
    pub games: Option<u64>,
    /// Where the book is now.
    pub openings: Option<PathBuf>,
    pub concurrency: Option<usize>,
    pub gpus: Option<String>,
    pub withdraw: Vec<String>,
    pub listen: Option<String>,
    /// Each as `NAME=WORD`.
    pub passwords: Vec<String>,
    pub keep_going: bool,
    pub watch: Option<bool>,
    /// Whether to go on though an engine has changed.
    pub force: bool,
    pub newcomers: Vec<EngineSpec>,
    pub newcomers_are_heroes: bool,
    /// `train generate`, given again. It must ask for the same data, and may ask for more.
    pub restart: Option<Box<Settings>>,
}

/// How the run is played this time.
#[derive(Clone, Default)]
pub struct Instructions {
    pub mode: Mode,
    pub hook: Option<HookOrder>,
    pub workers: Workers,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Now,
    Enqueue,
    /// The queue plays it, among others.
    FromQueue,
}

/// `--on-finish`
#[derive(Clone, Debug)]
pub struct HookOrder {
    /// An empty one removes the run's own.
    pub command: String,
    /// In seconds. 0 is no limit.
    pub limit: Option<u64>,
}

impl From<Option<PathBuf>> for Place {
    fn from(folder: Option<PathBuf>) -> Self {
        folder.map_or(Self::Fresh, Self::Folder)
    }
}

impl Changes {
    /// Whether a later stage must hear of them.
    pub(super) fn reach_later_stages(&self) -> bool {
        self.games.is_some()
            || self.openings.is_some()
            || self.concurrency.is_some()
            || self.gpus.is_some()
            || self.keep_going
            || self.force
    }
}
