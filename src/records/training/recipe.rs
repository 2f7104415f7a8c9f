//! The small file beside data or a book, which says what made it. Work goes on only under the same.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tachiai_core::experiment::Entrant;
use tachiai_core::game::opening::Opening;

use super::files::beside;
use crate::os::aside::Aside;
use crate::text::{self, excerpt, hex};

const VERSION: u32 = 1;
const MOST_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipe {
    version: u32,
    tachiai: String,
    /// What the engine was called, which need not stay the same.
    engine: String,
    /// All that decides the contents.
    settings: BTreeMap<String, String>,
    /// How far the work has come.
    pub counts: BTreeMap<String, u64>,
}

impl Recipe {
    pub fn new(command: &str, engine: &str) -> Self {
        let (tachiai, engine) = (env!("CARGO_PKG_VERSION").to_owned(), engine.to_owned());
        let (settings, counts) = Default::default();
        Self { version: VERSION, tachiai, engine, settings, counts }.with("command", command)
    }

    pub fn of_engine(command: &str, engine: &Entrant) -> Self {
        let identity = &engine.identity;
        let mut recipe = Self::new(command, &engine.name)
            .with("engine", identity.digest())
            .with_some("engine's id name", identity.id_name.as_ref())
            .with_some("--tc", engine.tc);
        for (name, value) in identity.options_but_paths() {
            recipe = recipe.with(&format!("option {name}"), value);
        }
        let mut hashes: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for file in &identity.files {
            hashes.entry(file.purpose()).or_default().push(&file.sha256);
        }
        for (purpose, hashes) in hashes {
            recipe = recipe.with(&format!("SHA-256 of {purpose}"), hashes.join(" "));
        }
        recipe
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.insert(name.to_owned(), value.to_string());
        self
    }

    pub fn with_some(self, name: &str, value: Option<impl ToString>) -> Self {
        value.into_iter().fold(self, |recipe, value| recipe.with(name, value))
    }

    /// A book counts by its lines, wherever it lies.
    pub fn with_book<'a>(
        self,
        name: &str,
        openings: impl IntoIterator<Item = &'a Opening>,
    ) -> Self {
        let (mut hash, mut lines) = (Sha256::new(), 0);
        for opening in openings {
            hash.update(opening.to_usi() + "\n");
            lines += 1;
        }
        self.with(
            name,
            format!("{}, SHA-256 {}", text::count(lines, "line"), hex(&hash.finalize()[..8])),
        )
    }

    pub fn count(&self, name: &str) -> u64 {
        self.counts.get(name).copied().unwrap_or(0)
    }

    pub fn set_count(&mut self, name: &str, count: u64) {
        self.counts.insert(name.to_owned(), count);
    }

    /// The one beside `data`, if there is one.
    pub fn read(data: &Path) -> Result<Option<Self>> {
        let path = beside(data, "json");
        if !path.exists() {
            return Ok(None);
        }
        let recipe: Self = serde_json::from_str(&text::read_at_most(&path, MOST_BYTES)?).map_err(|cause| {
            anyhow!("{} is damaged, or not tachiai's: {cause}\n  help: remove it, or choose another --out", path.display())
        })?;
        ensure!(
            recipe.version <= VERSION,
            "{} has version {}\n  help: upgrade tachiai",
            path.display(),
            recipe.version
        );
        Ok(Some(recipe))
    }

    pub fn write(&self, data: &Path) -> Result<()> {
        let path = beside(data, "json");
        let write = || -> Result<()> {
            path.parent().map(std::fs::create_dir_all).transpose()?;
            let mut file = Aside::new(&path)?;
            file.write_all((serde_json::to_string_pretty(self)? + "\n").as_bytes())?;
            Ok(file.finish()?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Fails if `data` was begun under other settings.
    pub fn check_against(&self, begun: &Self, data: &Path) -> Result<()> {
        let names: BTreeSet<&String> = begun.settings.keys().chain(self.settings.keys()).collect();
        let change = |name: &&String| {
            let [was, is] = [begun, self].map(|recipe| recipe.settings.get(*name));
            let shown =
                |value: Option<&String>| value.map_or("not set".to_owned(), |value| excerpt(value));
            (was != is).then(|| {
                format!("\n  {} was {}, and is now {}", excerpt(name), shown(was), shown(is))
            })
        };
        let changes: String = names.iter().filter_map(change).collect();
        ensure!(
            changes.is_empty(),
            "{} was begun with other settings, and must not mix two kinds of data{changes}\n  help: give the settings that {} lists, or choose another --out",
            data.display(),
            beside(data, "json").display()
        );
        Ok(())
    }

    /// Takes over the counts of the work that was begun on `data`, which must have these settings.
    /// Returns whether there is any. `left` is the file that such work leaves.
    pub fn go_on(&mut self, data: &Path, left: &Path) -> Result<bool> {
        let Some(begun) = Self::read(data)?.filter(|_| left.exists()) else { return Ok(false) };
        self.check_against(&begun, data)?;
        self.counts = begun.counts;
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_is_read_and_each_change_is_named() {
        let data = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/recipe-v1.psv"));
        let begun = Recipe::read(data).unwrap().unwrap();
        let same = Recipe::new("train rescore", "another name").with("--tc", "depth=3");
        assert!(same.check_against(&begun, data).is_ok() && begun.count("read") == 2048);
        let error =
            same.with("--tc", "depth=4").with("--seed", 2).check_against(&begun, data).unwrap_err();
        assert!(
            error.to_string().contains(
                "--seed was not set, and is now 2\n  --tc was depth=3, and is now depth=4"
            )
        );
    }
}
