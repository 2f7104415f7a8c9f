//! What well-known engines need for a fair test, from `profiles.toml`.

use std::sync::LazyLock;

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;

use crate::settings::Seconds;
use crate::settings::toml_file::{pairs, parsed};
use crate::text;
use crate::usi::Handshake;
use tachiai_core::experiment::{Entrant, Location, PrivateHome};
use tachiai_core::game::time_control::TimeControl;

#[derive(Debug, Default, Deserialize)]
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
    pub options: Vec<(String, String)>,
    #[serde(deserialize_with = "pairs")]
    pub no_book: Vec<(String, String)>,
    /// Usual option names, and what this engine calls them.
    #[serde(deserialize_with = "pairs")]
    rename: Vec<(String, String)>,
    pub swap_clocks: bool,
    pub cannot_ponder: bool,
    /// Set for an engine that plays only byoyomi.
    #[serde(deserialize_with = "parsed")]
    least_byoyomi: Option<Seconds>,
    #[serde(deserialize_with = "parsed")]
    pub margin: Option<Seconds>,
}

#[derive(Deserialize)]
struct Profiles {
    profile: Vec<Profile>,
}

static PROFILES: LazyLock<Vec<Profile>> = LazyLock::new(|| {
    let file: Profiles =
        toml::from_str(include_str!("profiles.toml")).expect("the tests read this file");
    file.profile
});

/// The profile of every other engine.
pub static NONE: LazyLock<Profile> = LazyLock::new(Profile::default);

impl Profile {
    pub fn named(name: &str) -> Result<&'static Self> {
        let found = PROFILES.iter().find(|profile| profile.name == name);
        found.or((name == "none").then_some(&NONE)).ok_or_else(|| {
            let names = PROFILES.iter().map(|profile| profile.name.as_str()).chain(["none"]);
            anyhow!(
                "there is no profile `{}`\n  help: {}",
                text::excerpt(name),
                text::suggest(name, names)
            )
        })
    }

    pub fn for_program(path: &std::path::Path) -> Option<&'static Self> {
        let stem = path.file_stem()?.to_str()?;
        PROFILES.iter().find(|profile| profile.program.as_deref() == Some(stem))
    }

    pub fn for_handshake(handshake: &Handshake) -> Option<&'static Self> {
        let id = format!("{} ", handshake.name.as_deref().unwrap_or_default());
        PROFILES.iter().find(|profile| {
            let declared = |name: &String| handshake.option(name).is_some();
            profile.id.as_ref().is_some_and(|start| id.starts_with(start))
                || !profile.declares.is_empty() && profile.declares.iter().all(declared)
        })
    }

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
