//! Where a run is played: paths, concurrency, pinning and addresses. None of it decides a result.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::entrant::Entrant;
use super::identity::{FileHash, Role};
use crate::game::time_control::TimeControl;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Placement {
    /// The run's own folder. Once it has moved, this tells how the other paths may have moved.
    pub folder: Option<PathBuf>,
    /// The book's file, unless it is built in.
    pub book: Option<PathBuf>,
    pub concurrency: usize,
    /// How many engines each slot keeps alive beside the two that play.
    pub idle_engines: usize,
    pub pin: bool,
    /// The CPUs to pin to, shared out evenly among the games. If empty, any that we may use.
    #[serde(skip)]
    pub cpus: Vec<usize>,
    /// Whether to play on when an engine forfeits game after game.
    pub keep_going: bool,
    /// Where remote players log in.
    pub listen: Option<String>,
    /// In the order of the experiment's engines.
    pub engines: Vec<Location>,
    /// Whether to keep running, and add each new match of `wildcards`.
    pub watch: bool,
    pub wildcards: Vec<Wildcard>,
    pub terms: Terms,
}

/// What the user asked of every engine, and so also of one that joins later.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Terms {
    /// As keys and values of the command line.
    pub each: Vec<(String, String)>,
    pub tc: Option<TimeControl>,
    pub time_scale: Option<f64>,
    /// `None` in a version 1 run, which did not record it.
    pub ponder: Option<bool>,
    pub own_books: bool,
    pub allow_hidden_options: bool,
    pub profiles: Option<PathBuf>,
}

/// An engine with a wildcard in its program or in an option.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wildcard {
    pub series: String,
    pub cmd: Option<String>,
    pub builtin: Option<String>,
    /// As keys and values of the command line.
    pub settings: Vec<(String, String)>,
    /// What relative paths start from.
    pub base: PathBuf,
    pub is_hero: bool,
}

/// Where one engine is on this machine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Location {
    /// For a built-in, tachiai itself.
    pub program: PathBuf,
    pub dir: PathBuf,
    pub home: Option<PrivateHome>,
    /// The program, then the other files that decide how it plays.
    pub files: Vec<Stamp>,
    /// Paths among its arguments, environment and options that have moved, and where to.
    pub moved: BTreeMap<String, String>,
    /// Evaluation options that are sent as the paths of copies, whether they were given or not.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub evaluations: BTreeMap<String, PathBuf>,
    pub origin: Option<Origin>,
    /// The file or folder that a wildcard matched.
    pub matched: Option<PathBuf>,
    /// A remote player's. It is never stored.
    #[serde(skip)]
    pub password: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Stamp {
    pub path: PathBuf,
    pub sha256: String,
    pub role: Role,
}

/// A fresh folder for each process, for an engine that would otherwise save its settings where
/// every other copy of it reads them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PrivateHome {
    /// The environment variable that names the folder.
    pub variable: String,
    /// Names in the folder, and the folders they lead to.
    pub links: BTreeMap<String, PathBuf>,
}

/// The TOML file that described an engine, and the options it gave then.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Origin {
    pub file: PathBuf,
    /// Which `[[engine]]` it is, from 0; `None` if the file describes one engine.
    pub index: Option<usize>,
    pub options: Vec<(String, String)>,
}

impl Stamp {
    pub fn without_folder(&self) -> FileHash {
        // The path may be another system's.
        let path = self.path.to_string_lossy();
        let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        FileHash { role: self.role.clone(), name, sha256: self.sha256.clone() }
    }
}

impl Location {
    /// An argument or a value of the experiment, as it reads here.
    pub fn here(&self, text: &str) -> String {
        self.moved.get(text).map_or(text, String::as_str).to_owned()
    }

    /// The options to send to `engine`.
    pub fn options(&self, engine: &Entrant) -> Vec<(String, String)> {
        let copy = |name: &String| Some(self.evaluations.get(name)?.to_string_lossy().into_owned());
        let given = engine
            .options
            .iter()
            .map(|(name, value)| (name.clone(), copy(name).unwrap_or_else(|| self.here(value))));
        let others = self.evaluations.keys().filter(|name| engine.option(name).is_none());
        given.chain(others.filter_map(|name| Some((name.clone(), copy(name)?)))).collect()
    }

    /// Sets the files and the arguments of the engine's identity from its stamps.
    pub fn identify(&self, engine: &mut Entrant) {
        let identity = &mut engine.identity;
        let is_own = |stamp: &&Stamp| stamp.role != Role::Program || identity.signature.is_none();
        identity.files = self.files.iter().filter(is_own).map(Stamp::without_folder).collect();
        let has_script = self.files.iter().any(|stamp| stamp.role == Role::Script);
        let arguments = engine.args.iter().skip(usize::from(has_script)).cloned();
        let variables = engine.env.iter().map(|(name, value)| format!("{name}={value}"));
        identity.arguments = arguments.chain(variables).collect();
    }
}
