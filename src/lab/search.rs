//! Finding the runs under a folder.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::os::files::real_path;
use crate::store::FILE_NAME;

const DEEPEST: usize = 8;
const MOST_FOLDERS: usize = 100_000;

/// The runs under `folder`, in order of path; or `folder` itself, if it is one. Hidden folders and
/// the insides of runs are not searched. Links are followed, and no run comes twice.
pub fn runs_under(folder: &Path) -> Result<Vec<PathBuf>> {
    ensure!(
        folder.is_dir(),
        "there is no folder {}\n  help: name the folder that holds your runs; new ones go to `runs` unless --out says otherwise",
        folder.display()
    );
    std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let top = real_path(folder)?;
    let (mut runs, mut seen) = (Vec::new(), HashSet::new());
    // Links wait until the end, so that a run goes by its own name and not by a link's.
    let (mut places, mut links) = (vec![(folder.to_owned(), top.clone(), 0)], Vec::new());
    while let Some((place, real, depth)) = places.pop().or_else(|| links.pop()) {
        if !seen.insert(real.clone()) {
            continue;
        }
        ensure!(
            seen.len() <= MOST_FOLDERS,
            "{} holds more than {MOST_FOLDERS} folders\n  help: name the one that holds your runs",
            folder.display()
        );
        if place.join(FILE_NAME).is_file() {
            runs.push(place);
            continue;
        }
        for entry in std::fs::read_dir(&place).into_iter().flatten().flatten() {
            let (name, Ok(kind)) = (entry.file_name(), entry.file_type()) else { continue };
            if depth == DEEPEST || name.as_encoded_bytes().starts_with(b".") {
                continue;
            }
            if kind.is_dir() {
                places.push((entry.path(), real.join(name), depth + 1));
            } else if kind.is_symlink()
                && let Ok(target) = real_path(&entry.path())
                && target.is_dir()
                && !top.starts_with(&target)
            {
                links.push((entry.path(), target, depth + 1));
            }
        }
    }
    runs.sort();
    Ok(runs)
}
