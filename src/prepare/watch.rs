//! Noticing the new matches of wildcards, once they have been written.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use tachiai_core::experiment::Wildcard;

use super::newcomers::passed_over;
use crate::notice;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::wildcard;

pub const INTERVAL: Duration = Duration::from_secs(1);
const REST: Duration = Duration::from_secs(2);
const MOST_FILES_IN_A_FOLDER: usize = 1000;

/// The sizes and times of a match's files.
type State = Vec<(PathBuf, u64, Option<SystemTime>)>;

pub struct Watcher {
    wildcards: Vec<Wildcard>,
    each: Option<EngineSpec>,
    /// By series and path. The time is that of the last change, until the match has been reported.
    seen: HashMap<(String, PathBuf), (State, Option<Instant>)>,
    /// Whether the last look found a match that is still being written.
    pub is_settling: bool,
    /// How long a file must stand still to be taken as written.
    pub rest: Duration,
}

impl Watcher {
    pub fn new(wildcards: Vec<Wildcard>, each: Option<EngineSpec>) -> Self {
        Self { wildcards, each, seen: HashMap::new(), is_settling: false, rest: REST }
    }

    /// The matches that have come to rest since the last look. One that changes is reported again.
    pub fn look(&mut self) -> Result<Vec<EngineSpec>> {
        let mut rested = Vec::new();
        self.is_settling = false;
        for wildcard in &self.wildcards {
            for (path, spec) in wildcard::matches(wildcard, self.each.as_ref())?.engines {
                let now = state(&path);
                let (was, since) =
                    self.seen.entry((wildcard.series.clone(), path.clone())).or_default();
                if now != *was {
                    *since = (!now.is_empty()).then(Instant::now);
                    *was = now;
                }
                if since.take_if(|since| since.elapsed() >= self.rest).is_some() {
                    match spec {
                        Ok(spec) => rested.push(spec),
                        Err(error) => notice::warning(passed_over(Some(&path), &error)),
                    }
                }
                self.is_settling |= since.is_some();
            }
        }
        Ok(rested)
    }
}

/// In a folder that holds weights, a log that is still growing does not count.
fn state(path: &Path) -> State {
    let inside = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> = inside.take(MOST_FILES_IN_A_FOLDER).collect();
    if files.iter().any(|file| super::file_kinds::is_evaluation(file)) {
        files.retain(|file| super::file_kinds::is_evaluation(file));
    }
    files.push(path.to_owned());
    files.sort();
    let stat = |file: PathBuf| {
        let metadata = file.metadata().ok().filter(std::fs::Metadata::is_file)?;
        Some((file, metadata.len(), metadata.modified().ok()))
    };
    files.into_iter().filter_map(stat).collect()
}
