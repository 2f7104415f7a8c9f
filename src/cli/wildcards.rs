//! Wildcards in the paths of inputs, which no Windows shell expands.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::settings::typed_path;

/// Replaces each path that has `*` or `?`, and names no file as it stands, by its matches.
pub fn expand<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for typed in paths {
        let path = typed_path::join(Path::new(""), typed);
        let Some(pattern) = pattern(&path).filter(|_| !path.exists()) else {
            all.push(path);
            continue;
        };
        let options = glob::MatchOptions { case_sensitive: !cfg!(windows), ..Default::default() };
        let found = glob::glob_with(&pattern, options)
            .with_context(|| format!("{} is not a pattern", typed.display()))?;
        let before = all.len();
        for found in found {
            let found = found?;
            // As in a Unix shell, a wildcard passes over hidden files.
            if !is_hidden(&found) || is_hidden(&path) {
                all.push(found);
            }
        }
        ensure!(all.len() > before, "nothing matches {}", typed.display());
    }
    Ok(all)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Brackets are common in the names of game records, so they stand for themselves.
fn pattern(path: &Path) -> Option<String> {
    let is_wild = |part| matches!(part, Component::Normal(name) if name.to_string_lossy().contains(['*', '?']));
    path.components().any(is_wild).then_some(path.to_str()?.replace('[', "[[]"))
}
