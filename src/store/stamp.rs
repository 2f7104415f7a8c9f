//! Telling, without reading it, whether a run's file has changed.

use std::path::Path;

use super::Store;

/// The length and the time of the run's file, and of its log.
pub type Stamp = [(u64, u64); 2];

pub fn stamp(database: &Path) -> Stamp {
    ["", "-wal"].map(|suffix| {
        let mut name = database.as_os_str().to_owned();
        name.push(suffix);
        // A reader makes an empty log, which changes nothing.
        let file = std::fs::metadata(name).ok().filter(|file| file.len() > 0);
        let time = |file: &std::fs::Metadata| {
            file.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()
        };
        file.map_or((0, 0), |file| (file.len(), time(&file).unwrap_or_default().as_nanos() as u64))
    })
}

impl Store {
    pub fn stamp(&self) -> Stamp {
        stamp(&self.path)
    }
}
