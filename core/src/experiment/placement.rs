//! Where a run is played: paths, concurrency, pinning and addresses. None of it decides a result.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::entrant::{Entrant, GPU_MARK};
use super::identity::{FileHash, Role};
use super::mention::{Mention, split_argument};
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
    /// Each game at a time gets one of these, in turn.
    pub gpus: Vec<String>,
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
    /// Where a study's builds come from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workshop: Option<Workshop>,
}

/// A repository, and how to build an engine from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Workshop {
    pub repository: String,
    /// Where in the repository the command runs.
    pub subfolder: String,
    pub build: String,
    pub binary: PathBuf,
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
    /// Copies of its files, by the [`Mention`] that is to name them, whether that was given or not.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub evaluations: BTreeMap<String, PathBuf>,
    /// What `{gpu}` stands for, if not 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<String>,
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
        let text = self.moved.get(text).map_or(text, String::as_str);
        text.replace(GPU_MARK, self.gpu.as_deref().unwrap_or("0"))
    }

    fn copy(&self, mention: Mention) -> Option<String> {
        Some(self.evaluations.get(&mention.to_string())?.to_string_lossy().into_owned())
    }

    /// The options to send to `engine`.
    pub fn options(&self, engine: &Entrant) -> Vec<(String, String)> {
        let given = engine.options.iter().map(|(name, value)| (name.clone(), self.here(value)));
        let mut options: Vec<_> = given.collect();
        for (mention, copy) in &self.evaluations {
            let name = match Mention::parse(mention) {
                Mention::Option(name) => name.to_owned(),
                Mention::OfMember(_, seat) => format!("Options{seat}"),
                Mention::Argument(_) | Mention::Variable(_) => continue,
            };
            let at = options.iter().position(|option| option.0 == name).unwrap_or_else(|| {
                options.push((name, String::new()));
                options.len() - 1
            });
            options[at].1 = match Mention::parse(mention) {
                // Of two values for one option, a member keeps the later.
                Mention::OfMember(option, _) => {
                    format!("{};{option}={}", options[at].1, copy.display())
                }
                _ => copy.to_string_lossy().into_owned(),
            };
        }
        options
    }

    /// The arguments to start `engine` with.
    pub fn arguments(&self, engine: &Entrant) -> Vec<String> {
        let argument = |(text, number): (&String, usize)| {
            let (flag, path) = split_argument(text);
            let path = self.copy(Mention::Argument(number)).unwrap_or_else(|| self.here(path));
            format!("{flag}{path}")
        };
        engine.args.iter().zip(1..).map(argument).collect()
    }

    /// The variables to start `engine` with. One that cannot be told its GPU is shown no other.
    pub fn variables(&self, engine: &Entrant) -> BTreeMap<String, String> {
        let gpu = self.gpu.clone().filter(|_| engine.uses_gpu && !engine.names_its_gpu());
        let own = engine.env.iter().map(|(name, value)| {
            (name.clone(), self.copy(Mention::Variable(name)).unwrap_or_else(|| self.here(value)))
        });
        gpu.map(|gpu| ("CUDA_VISIBLE_DEVICES".to_owned(), gpu)).into_iter().chain(own).collect()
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
