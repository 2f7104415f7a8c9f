//! The files that teacher data streams into. Each has `.part` after its name until it is whole, and
//! even then holds whole records only.

use std::fs::{File, OpenOptions};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::os::files::{is_lack_of_room, rename};

/// `games.psv` and `json` give `games.psv.json`.
pub fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{ending}"));
    name.into()
}

/// `games.psv` and 1 give `games-0001.psv`.
pub fn numbered(path: &Path, number: u64) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number:04}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

pub fn refuse_existing(path: &Path) -> Result<()> {
    ensure!(
        std::fs::symlink_metadata(path).is_err(),
        "{} exists already\n  help: remove it, or choose another --out",
        path.display()
    );
    Ok(())
}

pub struct Part {
    file: File,
    place: PathBuf,
    pub bytes: u64,
}

impl Part {
    /// Goes on after the first `kept` bytes of what an earlier start left.
    pub fn open(place: &Path, kept: u64) -> Result<Self> {
        let path = beside(place, "part");
        let open = || {
            place.parent().map(std::fs::create_dir_all).transpose()?;
            // Windows can neither lock nor shorten a file that is open only to append.
            let mut file =
                OpenOptions::new().create(true).write(true).truncate(false).open(&path)?;
            // Some shared file systems have no locks.
            let is_taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
            ensure!(!is_taken, "another process is writing it");
            ensure!(
                file.metadata()?.len() >= kept,
                "it has been cut short; remove {}",
                beside(place, "json").display()
            );
            file.set_len(kept)?;
            file.seek(SeekFrom::End(0))?;
            Ok(file)
        };
        let file = open().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { file, place: place.to_owned(), bytes: kept })
    }

    /// Writes all of `records`, or none.
    pub fn add(&mut self, records: &[u8]) -> Result<()> {
        if let Err(error) = self.file.write_all(records) {
            let _ = self.file.set_len(self.bytes);
            let help = if is_lack_of_room(&error) {
                "\n  help: make room, and give the same command again"
            } else {
                ""
            };
            bail!("cannot write {}: {error}{help}", beside(&self.place, "part").display());
        }
        self.bytes += records.len() as u64;
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().with_context(|| format!("cannot write {}", self.place.display()))
    }

    /// Takes the place of any file that is there.
    pub fn finish(self) -> Result<()> {
        self.sync()?;
        drop(self.file);
        rename(&beside(&self.place, "part"), &self.place)
            .with_context(|| format!("cannot write {}", self.place.display()))
    }
}

/// One file, or numbered ones of a limited size. It is always given the data from its beginning.
pub struct Series {
    path: PathBuf,
    most_bytes: Option<u64>,
    /// So many files were filled before. They are not written again, so they may have been moved.
    pub full: u64,
    /// The present file, from 1, and its length.
    number: u64,
    bytes: u64,
    part: Option<Part>,
}

impl Series {
    pub fn new(path: &Path, most_bytes: Option<u64>, full: u64) -> Self {
        Self { path: path.to_owned(), most_bytes, full, number: 1, bytes: 0, part: None }
    }

    pub fn add(&mut self, records: &[u8]) -> Result<()> {
        let size = records.len() as u64;
        if size == 0 {
            return Ok(());
        }
        if self.bytes > 0 && self.most_bytes.is_some_and(|most| self.bytes + size > most) {
            self.finish()?;
            self.full = self.full.max(self.number);
            (self.number, self.bytes) = (self.number + 1, 0);
        }
        self.bytes += size;
        if self.number <= self.full {
            return Ok(());
        }
        let mut part = match self.part.take() {
            Some(part) => part,
            None if self.most_bytes.is_some() => Part::open(&numbered(&self.path, self.number), 0)?,
            None => Part::open(&self.path, 0)?,
        };
        part.add(records)?;
        self.part = Some(part);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.part.take().map_or(Ok(()), Part::finish)
    }
}
