//! What well-known engines need for a fair test, from `profiles.toml` and the user's own file.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;

use crate::settings::Seconds;
use crate::settings::toml_file::{self, pairs, parsed};
use crate::text;
use crate::usi::Handshake;
use tachiai_core::experiment::{Entrant, Location, PrivateHome};
use tachiai_core::game::time_control::TimeControl;

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    pub name: String,
    pub about: String,
    /// Recognised by its file's name, the start of its `id name`, or the options it declares.
    program: Option<String>,
    id: Option<String>,
    declares: Vec<String>,
    args: Vec<String>,
    home: Option<PrivateHome>,
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub options: Vec<(String, String)>,
    /// For a test. In an event the engine keeps its own.
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub test_options: Vec<(String, String)>,
    /// For any clock but a real event's, for which the engine's defaults are made.
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub clock_options: Vec<(String, String)>,
    /// Options for the milliseconds that it keeps back. They are set along with `clock_options`.
    pub reserve: Vec<String>,
    /// The option for the milliseconds that it spends on a move at the least.
    pub least_time: Option<String>,
    /// Options that cut every search short unless they are 0.
    pub caps: Vec<String>,
    /// Options whose sum is its threads, if not `Threads`.
    pub threads: Vec<String>,
    /// The threads that no option counts.
    pub more_threads: usize,
    /// Options whose sum is its hash tables in MB, if not `USI_Hash`.
    pub hash: Vec<String>,
    /// Files that decide how it plays and that no option names: where it runs, or beside its program.
    pub files: Vec<String>,
    /// The same for its own book, while that is on.
    pub book: Option<String>,
    /// Files and folders that it writes.
    pub writes: Vec<String>,
    /// It needs a GPU.
    pub gpu: bool,
    /// It reads its net at its first `isready` only.
    pub loads_once: bool,
    /// It is sent no `isready` after `usinewgame`.
    pub instant_new_game: bool,
    pub warmup: bool,
    ignores_depth: bool,
    ignores_nodes: bool,
    pub reads_options_once: bool,
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub no_book: Vec<(String, String)>,
    /// Usual option names, and what this engine calls them.
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    rename: Vec<(String, String)>,
    pub swap_clocks: bool,
    pub cannot_ponder: bool,
    /// Set for an engine that plays only byoyomi.
    #[serde(deserialize_with = "parsed")]
    least_byoyomi: Option<Seconds>,
    #[serde(deserialize_with = "parsed")]
    pub margin: Option<Seconds>,
}

#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Profiles {
    profile: Vec<Profile>,
    /// How many of the first come from `--profiles`, and so are meant for this command's engines.
    #[serde(skip)]
    given: usize,
}

impl Profiles {
    /// Those of `file`, or else of the file that TACHIAI_PROFILES names, before our own.
    pub fn load(file: Option<&Path>) -> Result<Self> {
        let mut all: Self = toml::from_str(include_str!("profiles.toml"))?;
        let named =
            std::env::var_os("TACHIAI_PROFILES").filter(|path| !path.is_empty()).map(PathBuf::from);
        let is_given = file.is_some();
        if let Some(file) = file.or(named.as_deref()) {
            let own: Self = toml_file::read(file)?;
            all.given = if is_given { own.profile.len() } else { 0 };
            for profile in &own.profile {
                let is_named = !profile.name.is_empty() && profile.name != "none";
                ensure!(
                    is_named,
                    "{}: each [[profile]] needs a `name`, other than none",
                    file.display()
                );
            }
            all.profile.splice(..0, own.profile);
        }
        Ok(all)
    }

    /// A note for each profile of `--profiles` that none of the engines got.
    pub fn unmatched<'a>(&self, engines: impl Iterator<Item = &'a Entrant> + Clone) -> Vec<String> {
        let is_used = |name| engines.clone().any(|engine| engine.profile.as_ref() == Some(name));
        let ids: Vec<&str> =
            engines.clone().filter_map(|one| one.identity.id_name.as_deref()).collect();
        let note = |profile: &Profile| {
            format!(
                "the profile {} matched no engine; their `id name`s are: {}",
                text::excerpt(&profile.name),
                text::excerpt(&ids.join(", "))
            )
        };
        self.profile[..self.given]
            .iter()
            .filter(|profile| !is_used(&profile.name))
            .map(note)
            .collect()
    }

    /// `none` has no name, and does nothing.
    pub fn named(&self, name: &str) -> Result<Profile> {
        let found = self.profile.iter().find(|profile| profile.name == name).cloned();
        found.or((name == "none").then(Profile::default)).ok_or_else(|| {
            let names = self.profile.iter().map(|profile| profile.name.as_str()).chain(["none"]);
            anyhow!(
                "there is no profile `{}`\n  help: {}",
                text::excerpt(name),
                text::suggest(name, names)
            )
        })
    }

    pub fn for_program(&self, path: &Path) -> Option<Profile> {
        let stem = path.file_stem()?.to_str()?;
        self.profile.iter().find(|profile| profile.program.as_deref() == Some(stem)).cloned()
    }

    pub fn for_handshake(&self, handshake: &Handshake) -> Option<Profile> {
        let id = format!("{} ", handshake.name.as_deref().unwrap_or_default());
        let declared = |name: &String| handshake.option(name).is_some();
        let fits = |profile: &&Profile| {
            profile.id.as_ref().is_some_and(|start| id.starts_with(start))
                || !profile.declares.is_empty() && profile.declares.iter().all(declared)
        };
        self.profile.iter().find(fits).cloned()
    }
}

impl Profile {
    /// Applies what must be settled before the process starts. Returns whether anything changed.
    pub fn prepare(&self, engine: &mut Entrant, location: &mut Location) -> bool {
        let before = (engine.args.len(), location.home.is_some());
        if engine.args.is_empty() {
            engine.args.clone_from(&self.args);
        }
        location.home = self.home.clone().filter(|home| {
            !engine.env.contains_key(&home.variable)
                && home.links.values().all(|target| target.exists())
        });
        before != (engine.args.len(), location.home.is_some())
    }

    pub fn option_name<'a>(&'a self, usual: &'a str) -> &'a str {
        self.rename.iter().find(|pair| pair.0 == usual).map_or(usual, |pair| &pair.1)
    }

    pub fn check_clock(&self, engine: &Entrant) -> Result<()> {
        let by_nodes =
            matches!(engine.tc, Some(TimeControl::Nodes(_) | TimeControl::JitteredNodes { .. }));
        ensure!(
            !(self.ignores_nodes && by_nodes),
            "engine \"{}\" ignores `go nodes`\n  help: use a clock",
            engine.name
        );
        ensure!(
            !(self.ignores_depth && matches!(engine.tc, Some(TimeControl::Depth(_)))),
            "engine \"{}\" ignores `go depth`\n  help: use {}a clock",
            engine.name,
            if self.ignores_nodes { "" } else { "nodes=N or " }
        );
        let (Some(Seconds(least)), Some(control)) = (self.least_byoyomi, engine.tc) else {
            return Ok(());
        };
        let seconds = least as f64 / 1000.0;
        ensure!(
            matches!(control, TimeControl::Clock(rule) if rule.byoyomi >= least),
            "engine \"{}\" cannot play {control}: it needs a byoyomi of {seconds} s or more, and aborts on \
             other limits\n  help: give it a clock of its own with ,tc=0b{seconds}, or use --tc 0b{seconds}",
            engine.name
        );
        Ok(())
    }
}
