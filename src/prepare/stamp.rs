//! The hashes of the files that decide how an engine plays.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tachiai_core::experiment::{EVALUATION_OPTIONS, Entrant, Location, Role, Stamp};

use super::overrides::{self, ENGINE_FILE, EVALUATION_FILE, Override};
use crate::os::hash::sha256;
use crate::usi::Handshake;

const SCRIPT_EXTENSIONS: [&str; 8] = ["py", "sh", "rb", "js", "mjs", "pl", "lua", "exe"];

/// Windows loads `NN.BIN` for `nn.bin`.
fn has_extension(path: &Path, known: &[&str]) -> bool {
    let Some(own) = path.extension() else { return false };
    known.iter().any(|&known| own == known || cfg!(windows) && own.eq_ignore_ascii_case(known))
}

/// Whether a file in an evaluation's folder is part of the evaluation.
pub fn is_evaluation(path: &Path) -> bool {
    has_extension(path, &["bin", "compact"]) || path.ends_with(EVALUATION_FILE)
}

/// The program, the script that it interprets, its evaluation and its option files.
pub fn stamp_files(
    engine: &Entrant,
    location: &Location,
    handshake: &Handshake,
    overrides: &[Override],
) -> Result<Vec<Stamp>> {
    let mut files = vec![(location.program.clone(), Role::Program)];
    let is_script = |path: &PathBuf| has_extension(path, &SCRIPT_EXTENSIONS);
    files.extend(
        engine
            .args
            .first()
            .map(|script| location.dir.join(location.here(script)))
            .filter(is_script)
            .map(|path| (path, Role::Script)),
    );
    files.push((location.dir.join(ENGINE_FILE), Role::OptionFile));
    for name in EVALUATION_OPTIONS {
        let Some(path) = overrides::evaluation_path(name, engine, location, handshake, overrides)
        else {
            continue;
        };
        let entries = std::fs::read_dir(&path).into_iter().flatten().flatten();
        let mut inside: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        inside.retain(|path| is_evaluation(path));
        inside.sort();
        let settings = path.with_added_extension("ini");
        files.push((path, Role::EvaluationFile(name.to_owned())));
        files.push((settings, Role::ModelSettings(name.to_owned())));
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
