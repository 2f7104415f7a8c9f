//! Noticing that an engine is no longer the one that a run began with.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Settings;
use super::engine_spec::EngineSpec;
use super::plan::{EnginePlan, Origin, Source};
use crate::usi::Identity;

/// Options that name an evaluation's file or folder.
pub const EVALUATION_OPTIONS: [&str; 8] = [
    "EvalDir",
    "EvalFile",
    "DNN_Model",
    "PolicyDir",
    "EvalDir1",
    "EvalDir2",
    "EvalDir3",
    "EvalDir4",
];
const SCRIPT_EXTENSIONS: [&str; 8] = ["py", "sh", "rb", "js", "mjs", "pl", "lua", "exe"];
/// Files that override `setoption` in YaneuraOu's family.
const OPTION_FILES: [&str; 2] = ["engine_options.txt", "eval_options.txt"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub path: PathBuf,
    pub sha256: String,
    pub role: Role,
}

/// How an engine comes to a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Program,
    /// The first argument of an interpreter.
    Script,
    OptionFile,
    /// With the option that names the file, or its folder.
    EvaluationFile(String),
    InEvaluationFolder(String),
}

/// A file's SHA-256. It is read again only when its size or time has changed.
pub fn sha256(path: &Path) -> io::Result<String> {
    type Version = (PathBuf, u64, Option<SystemTime>);
    static KNOWN: Mutex<BTreeMap<Version, String>> = Mutex::new(BTreeMap::new());
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    let version = (path.to_owned(), metadata.len(), metadata.modified().ok());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(hash) = known.get(&version) {
        return Ok(hash.clone());
    }
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    let hash = crate::text::hex(&hasher.finalize());
    known.insert(version, hash.clone());
    Ok(hash)
}

/// The program, the script that it interprets, its evaluation and its option files.
pub fn stamp_files(engine: &EnginePlan, identity: &Identity) -> Result<Vec<Stamp>> {
    let mut files = vec![(engine.launch()?.program, Role::Program)];
    let is_script = |path: &PathBuf| {
        path.extension().is_some_and(|e| SCRIPT_EXTENSIONS.iter().any(|known| e == *known))
    };
    files.extend(
        engine
            .args
            .first()
            .map(|script| engine.dir.join(script))
            .filter(is_script)
            .map(|path| (path, Role::Script)),
    );
    files.push((engine.dir.join(OPTION_FILES[0]), Role::OptionFile));
    for name in EVALUATION_OPTIONS {
        let given = engine.options.iter().find(|option| option.0 == name).map(|option| &option.1);
        let value = given.or_else(|| identity.option(name)?.default.as_ref());
        let Some(path) =
            value.filter(|value| !value.is_empty()).map(|value| engine.dir.join(value))
        else {
            continue;
        };
        let entries = std::fs::read_dir(&path).into_iter().flatten().flatten();
        let mut inside: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        inside.retain(|path| {
            path.extension().is_some_and(|e| e == "bin" || e == "compact")
                || path.ends_with(OPTION_FILES[1])
        });
        inside.sort();
        files.push((path, Role::EvaluationFile(name.to_owned())));
        files.extend(
            inside.into_iter().map(|path| (path, Role::InEvaluationFolder(name.to_owned()))),
        );
    }
    let stamp = |(path, role): (PathBuf, Role)| {
        let sha256 = sha256(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Stamp { path, sha256, role })
    };
    files.into_iter().filter(|file| file.0.is_file()).map(stamp).collect()
}

/// Refuses to start an engine whose files are not the ones that the run began with.
pub fn verify(engine: &EnginePlan) -> Result<()> {
    for Stamp { path, sha256: expected, .. } in &engine.files {
        let subject = format!("engine \"{}\": {}", engine.name, path.display());
        ensure!(
            sha256(path).context(subject.clone())? == *expected,
            "{subject} has changed\n  help: a run cannot mix two versions of an engine; put the file back, or resume with --force"
        );
    }
    Ok(())
}

/// Stamps the files afresh, and says which of them differ.
pub fn refresh_files(engine: &mut EnginePlan) -> Vec<String> {
    if let (Source::Builtin(_), Ok(launch), Some(program)) =
        (&engine.source, engine.launch(), engine.files.first_mut())
    {
        program.path = launch.program;
    }
    let mut changes = Vec::new();
    engine.files.retain_mut(|stamp| {
        let (subject, found) =
            (format!("engine \"{}\": {}", engine.name, stamp.path.display()), sha256(&stamp.path));
        match &found {
            Ok(hash) if *hash == stamp.sha256 => {}
            Ok(hash) => {
                changes.push(format!(
                    "{subject} has changed (SHA-256 {:.12}, was {:.12})",
                    hash, stamp.sha256
                ));
                stamp.sha256.clone_from(hash);
            }
            Err(error) => changes.push(format!("{subject} cannot be read: {error}")),
        }
        found.is_ok()
    });
    changes
}

/// Says which options the engine's TOML file now gives differently, and takes note of them.
/// A file that is gone changes nothing: the run holds all that it needs.
pub fn refresh_origin(engine: &mut EnginePlan) -> Vec<String> {
    let described = engine.origin.as_ref().and_then(|origin| origin.reread()?.origin);
    let (Some(Origin { file, options, .. }), Some(described)) = (&mut engine.origin, described)
    else {
        return Vec::new();
    };
    let old: BTreeMap<_, _> = std::mem::replace(options, described.options).into_iter().collect();
    let new: BTreeMap<_, _> = options.iter().cloned().collect();
    let names = old.keys().chain(new.keys().filter(|name| !old.contains_key(*name)));
    let change = |name: &String| {
        let [was, is] =
            [&old, &new].map(|options| options.get(name).map_or("unset", String::as_str));
        let file = file.display();
        (was != is).then(|| {
            format!(
                "engine \"{}\": option {name} is now {is} in {file}, but the run uses {was}",
                engine.name
            )
        })
    };
    names.filter_map(change).collect()
}

impl Origin {
    /// The engine as its file describes it now.
    pub fn reread(&self) -> Option<EngineSpec> {
        match self.index {
            Some(index) => Settings::read(&self.file).ok()?.engines.into_iter().nth(index),
            None => EngineSpec::read(&self.file).ok(),
        }
    }
}
