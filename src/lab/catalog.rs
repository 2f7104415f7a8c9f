//! The runs under a folder as they stand now. A run is read again only when its file has changed.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::summary::{Facts, RunOverview};
use super::{queue, search};
use crate::lifecycle::hook;
use crate::lifecycle::orders::{Orders, Ticket};
use crate::os::aside::Aside;
use crate::store::{FILE_NAME, Stamp, Store, stamp};

const CACHE_NAME: &str = ".tachiai-list.json";
/// A cache of any other version is thrown away, since another release may reckon otherwise.
const CACHE_VERSION: &str = concat!("4 ", env!("CARGO_PKG_VERSION"));

/// In the order in which they are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum State {
    Running,
    Queued,
    Failed,
    Damaged,
    Stopped,
    Finished,
}

/// Serialised, it is one of the `runs` of `list --format json`.
#[derive(Clone, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Entry {
    pub folder: String,
    /// Its path within the listed folder.
    pub name: String,
    pub state: State,
    #[serde(flatten)]
    pub facts: Facts,
    pub priority: Option<i32>,
    /// The name of the run whose second stage it is.
    pub after: Option<String>,
    /// When its `--on-finish` command began, while that runs.
    pub hook_started_ms: Option<i64>,
    /// Why it failed, or cannot be read.
    pub error: Option<String>,
    #[serde(skip)]
    pub path: PathBuf,
    #[serde(skip)]
    pub summary: Option<Arc<RunOverview>>,
    #[serde(skip)]
    ticket: Option<Ticket>,
}

#[derive(Default, Serialize, Deserialize)]
struct Cache {
    version: String,
    runs: BTreeMap<String, (Stamp, Arc<RunOverview>)>,
}

pub struct Catalog {
    folder: PathBuf,
    cache: Cache,
    /// Rises whenever a summary is new or gone.
    pub revision: u64,
}

impl Catalog {
    pub fn open(folder: &Path) -> Self {
        let text = crate::text::read(&folder.join(CACHE_NAME)).unwrap_or_default();
        let cache =
            serde_json::from_str(&text).ok().filter(|cache: &Cache| cache.version == CACHE_VERSION);
        Self { folder: folder.to_owned(), cache: cache.unwrap_or_default(), revision: 0 }
    }

    /// The running first, then the queue in its order, then the rest, the newest first.
    pub fn scan(&mut self) -> Result<Vec<Entry>> {
        let places = search::runs_under(&self.folder)?;
        let mut known = std::mem::take(&mut self.cache.runs);
        let mut entries: Vec<Entry> =
            places.into_iter().filter_map(|path| self.entry(path, &mut known)).collect();
        self.revision += u64::from(!known.is_empty());
        entries.sort_by_key(|entry| {
            let turn = entry.ticket.filter(|_| entry.state == State::Queued).map(queue::turn);
            (entry.state.min(State::Failed), turn, std::cmp::Reverse(entry.facts.started_ms))
        });
        Ok(entries)
    }

    /// Keeps what was read for the next command. A folder that cannot be written is only slower.
    pub fn save(mut self) {
        if self.revision > 0 && !Store::is_run(&self.folder) {
            self.cache.version = CACHE_VERSION.to_owned();
            let _ = Aside::new(&self.folder.join(CACHE_NAME)).and_then(|mut file| {
                file.write_all(&serde_json::to_vec(&self.cache)?)?;
                file.finish()
            });
        }
    }

    /// `None` for a run that is just being made.
    fn entry(
        &mut self,
        path: PathBuf,
        known: &mut BTreeMap<String, (Stamp, Arc<RunOverview>)>,
    ) -> Option<Entry> {
        let inner = path.strip_prefix(&self.folder).ok().filter(|inner| *inner != Path::new(""));
        let name = spelled_out(inner.unwrap_or(&path));
        // Taken first, so that a game that comes during the reading makes it stale.
        let version = stamp(&path.join(FILE_NAME));
        let summary = match known.remove(&name) {
            Some((seen, summary)) if seen == version => Ok(summary),
            stale => {
                let summary = RunOverview::read(&path).map(Arc::new);
                self.revision += u64::from(summary.is_ok() || stale.is_some());
                summary
            }
        };
        if let Ok(summary) = &summary {
            self.cache.runs.insert(name.clone(), (version, summary.clone()));
        }
        let orders = Orders::read(&path);
        let damage =
            summary.as_ref().err().or(orders.as_ref().err()).map(|error| format!("{error:#}"));
        let (summary, orders) = (summary.ok(), orders.unwrap_or_default());
        let call = hook::call_under_way(&path, &orders);
        let state = match &summary {
            None if Store::is_being_written(&path) => return None,
            _ if damage.is_some() => State::Damaged,
            Some(summary) if summary.finished && !(summary.watches && queue::is_running(&path)) => {
                State::Finished
            }
            _ if queue::is_running(&path) => State::Running,
            _ if orders.ticket.is_some() => State::Queued,
            _ if orders.failure.is_some() => State::Failed,
            _ => State::Stopped,
        };
        Some(Entry {
            folder: path.to_string_lossy().into_owned(),
            name,
            state,
            facts: summary.as_ref().map(|summary| summary.facts.clone()).unwrap_or_default(),
            priority: orders.ticket.map(|ticket| ticket.priority),
            hook_started_ms: call.map(|call| call.started_ms),
            after: orders.after,
            error: damage.or(orders.failure.filter(|_| state == State::Failed)),
            path,
            summary,
            ticket: orders.ticket,
        })
    }
}

/// Bytes that are not UTF-8 are written as `\xNN`, so that two folders do not come to share a name.
fn spelled_out(path: &Path) -> String {
    let mut name = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        name += chunk.valid();
        name.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    name
}
