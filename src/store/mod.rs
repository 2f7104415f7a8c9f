//! A run's SQLite file: the only source of truth about it.

mod browse;
mod columns;
mod filter;
mod left_out;
pub mod lock;
pub mod plan;
mod provenance;
mod read;
pub mod searches;
mod stamp;
mod write;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rusqlite::{Connection, OpenFlags};

pub use self::filter::Filter;
pub use self::provenance::{Span, Start};
pub use self::read::Games;
pub use self::stamp::{Stamp, stamp};
use tachiai_core::experiment::Experiment;

pub const FILE_NAME: &str = "run.sqlite";
/// How `records.start` spells the initial position.
const STARTPOS: &str = "startpos";
const LOCK_NAME: &str = "run.lock";
/// The games in progress that are stored. Hundreds, each second, would disturb their own clocks.
pub const MOST_LIVE_GAMES: usize = 24;
/// "tach", in the file's header.
const APPLICATION_ID: i32 = 0x7461_6368;
/// Step `n` takes a file from schema version `n` to `n + 1`.
pub const MIGRATIONS: [&str; 3] =
    [include_str!("schema1.sql"), include_str!("schema2.sql"), include_str!("schema3.sql")];

/// The file is sound, but a later release wrote it.
#[derive(Debug)]
pub struct UnknownSchema {
    path: PathBuf,
    version: i64,
}

impl std::fmt::Display for UnknownSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} has schema version {}, and this tachiai reads up to {}\n  help: upgrade tachiai",
            self.path.display(),
            self.version,
            MIGRATIONS.len()
        )
    }
}

impl std::error::Error for UnknownSchema {}

pub struct Store {
    connection: Connection,
    path: PathBuf,
    /// Held by the one process that may write.
    _lock: Option<File>,
    /// The writer's view of the file, to notice its deletion. Closing it would drop SQLite's locks,
    /// so it comes after `connection`.
    file: Option<File>,
}

impl Store {
    /// Refuses a folder that holds a run. It says nothing of a run that is just being created.
    pub fn check_vacant(folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        ensure!(!folder.is_file(), "{} is a file\n  help: --out names a folder", folder.display());
        // A runner that was killed before its first commit leaves a file with nothing in it.
        let is_empty = || {
            let count = "SELECT count(*) FROM sqlite_schema";
            Connection::open(&path).and_then(|c| c.query_row(count, [], |row| row.get(0))) == Ok(0)
        };
        ensure!(
            !path.exists() || is_empty(),
            "{0} already holds a run\n  help: go on with `tachiai resume {0}`, or choose another --out",
            folder.display()
        );
        Ok(())
    }

    pub fn create(folder: &Path, experiment: &Experiment, start: Option<Start>) -> Result<Self> {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        let lock = lock(folder)?;
        Self::check_vacant(folder)?;
        let path = folder.join(FILE_NAME);
        let create = || -> Result<Self> {
            let connection = Connection::open(&path)?;
            // A game's record spans a few of these, with little room wasted.
            connection.pragma_update(None, "page_size", 1024)?;
            let store = Self {
                connection,
                path: path.clone(),
                _lock: Some(lock),
                file: Some(File::open(&path)?),
            };
            store.prepare_to_write()?;
            store.begin(experiment, start)
        };
        create().with_context(|| format!("cannot create {}", path.display()))
    }

    /// A run that leaves no file, even if the process is killed.
    pub fn in_memory(experiment: &Experiment, start: Start) -> Result<Self> {
        let connection = Connection::open_in_memory()?;
        Self { connection, path: "memory".into(), _lock: None, file: None }
            .begin(experiment, Some(start))
    }

    fn begin(self, experiment: &Experiment, start: Option<Start>) -> Result<Self> {
        self.in_transaction(|store| {
            store.connection.pragma_update(None, "application_id", APPLICATION_ID)?;
            store.build_schema(0)?;
            store.write_run(experiment, start)
        })?;
        Ok(self)
    }

    /// Opens a run for reading, which works while it is being played. Takes its folder or its file.
    pub fn open(place: &Path) -> Result<Self> {
        let path = database_path(place)?;
        let connection = connect(&path)?;
        connection.pragma_update(None, "query_only", true)?;
        Ok(Self { connection, path, _lock: None, file: None })
    }

    /// Refuses a damaged file. An older one is left as it is until [`Self::resume`].
    pub fn open_to_write(place: &Path) -> Result<Self> {
        let path = database_path(place)?;
        let folder = path.parent().unwrap_or(place);
        let lock = lock(folder)?;
        // SQLite would open the file for reading alone, and later blame that.
        if let Some(error) = crate::os::files::lack_of_room(&Path::new(".").join(folder)) {
            return Err(error)
                .context(format!("cannot write to {}: the disk is full", path.display()));
        }
        let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let store = Self { connection: connect(&path)?, path, _lock: Some(lock), file: Some(file) };
        store.check_integrity().map_err(|cause| {
            anyhow::anyhow!(
                "{} is damaged: {cause}\n  help: restore it from a copy; `tachiai export` may still read some of its games",
                store.path.display()
            )
        })?;
        store
            .prepare_to_write()
            .with_context(|| format!("cannot write to {}", store.path.display()))?;
        Ok(store)
    }

    pub fn is_being_written(folder: &Path) -> bool {
        lock::is_held(&folder.join(LOCK_NAME))
    }

    /// SQLite reads a page that is cut short as if it ended in zeros.
    pub fn check_length(&self) -> Result<()> {
        let page: u32 = self.connection.pragma_query_value(None, "page_size", |row| row.get(0))?;
        ensure!(std::fs::metadata(&self.path)?.len() % u64::from(page) == 0, "it is cut short");
        Ok(())
    }

    fn check_integrity(&self) -> Result<()> {
        self.check_length()?;
        let verdict: String =
            self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        ensure!(verdict == "ok", "{}", crate::text::excerpt(&verdict));
        Ok(())
    }

    pub fn is_deleted(&self) -> bool {
        self.file.as_ref().is_some_and(crate::os::is_deleted)
    }

    /// If the file was deleted under us, saves the run again, and fails with what happened.
    pub fn rescue(&self) -> Result<()> {
        if !self.is_deleted() {
            return Ok(());
        }
        let save = || -> Result<()> {
            std::fs::create_dir_all(self.folder())?;
            Self::check_vacant(self.folder())?;
            // A log that outlived its file would be taken for the new file's.
            for suffix in ["-wal", "-shm"] {
                let _ = std::fs::remove_file(format!("{}{suffix}", self.path.display()));
            }
            self.connection.execute("VACUUM INTO ?", [self.path.to_string_lossy()])?;
            Ok(())
        };
        let deleted = format!("{} was deleted during the run", self.path.display());
        save().with_context(|| format!("{deleted}, and cannot be saved again"))?;
        bail!("{deleted}; it has been saved there again")
    }

    /// Moves the log's games into the file itself, as far as readers allow.
    pub fn checkpoint(&self) -> Result<()> {
        let done = self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
        done.with_context(|| format!("cannot write to {}", self.path.display()))
    }

    /// Asked each time, since another process may migrate the file while it is being read.
    fn version(&self) -> Result<u32> {
        let version = self
            .connection
            .prepare_cached("PRAGMA user_version")
            .and_then(|mut query| query.query_row([], |row| row.get(0)));
        version.with_context(|| self.cannot_read("the version"))
    }

    /// Whether `place` is a run's folder or its file.
    pub fn is_run(place: &Path) -> bool {
        place.join(FILE_NAME).is_file()
            || place.extension().is_some_and(|extension| extension == "sqlite")
    }

    /// Whether a store makes a file of this name in its folder.
    pub fn is_own_file(name: &str) -> bool {
        name.starts_with(FILE_NAME) || name == LOCK_NAME
    }

    /// `None` for a run in memory.
    pub fn folder_on_disk(&self) -> Option<&Path> {
        self.file.as_ref().map(|_| self.folder())
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }

    /// All of `work` is committed, or none. Its reads see the run as it stood at one moment.
    pub fn in_transaction<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if !self.connection.is_autocommit() {
            return work(self);
        }
        let transaction = self.connection.unchecked_transaction()?;
        let value = work(self)?;
        transaction.commit()?;
        Ok(value)
    }

    /// Leaves the whole run in its one file, which may then be moved.
    pub fn close(self) -> Result<()> {
        self.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?;
        Ok(self.connection.close().map_err(|(_, error)| error)?)
    }

    fn prepare_to_write(&self) -> Result<()> {
        self.connection.busy_timeout(Duration::from_secs(60))?;
        self.connection.pragma_update(None, "journal_mode", "WAL")?;
        // A commit survives the death of the process. A power cut can take back the last few,
        // which `resume` plays again, but never damages the file.
        self.connection.pragma_update(None, "synchronous", "NORMAL")?;
        self.connection.pragma_update(None, "wal_autocheckpoint", 4000)?;
        Ok(())
    }

    fn build_schema(&self, from: usize) -> Result<()> {
        for (version, step) in MIGRATIONS.iter().enumerate().skip(from) {
            self.connection.execute_batch(step)?;
            self.connection.pragma_update(None, "user_version", version as i64 + 1)?;
        }
        Ok(())
    }
}

fn database_path(place: &Path) -> Result<PathBuf> {
    let path = if place.is_file() { place.to_owned() } else { place.join(FILE_NAME) };
    ensure!(
        path.is_file(),
        "{} holds no run: there is no {FILE_NAME} in it\n  help: give the folder that --out named",
        place.display()
    );
    Ok(path)
}

fn connect(path: &Path) -> Result<Connection> {
    let open = |name: &Path, flags| -> rusqlite::Result<(Connection, i32, i64)> {
        let connection = Connection::open_with_flags(name, flags)?;
        connection.busy_timeout(Duration::from_secs(10))?;
        let application =
            connection.pragma_query_value(None, "application_id", |row| row.get(0))?;
        let version = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        Ok((connection, application, version))
    };
    // On a read-only or full disk the log's index cannot be made. With no log, none is needed.
    let open_as_archive = |error| {
        let log = std::fs::metadata(format!("{}-wal", path.display()));
        if log.is_ok_and(|log| log.len() > 0) {
            return Err(error);
        }
        let escaped =
            path.to_string_lossy().replace('%', "%25").replace('?', "%3f").replace('#', "%23");
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        open(Path::new(&format!("file:{escaped}?immutable=1")), flags)
    };
    let (connection, application, version) = open(path, OpenFlags::SQLITE_OPEN_READ_WRITE)
        .or_else(open_as_archive)
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(application == APPLICATION_ID, "{} holds no tachiai run", path.display());
    match usize::try_from(version) {
        Ok(version) if (1..=MIGRATIONS.len()).contains(&version) => Ok(connection),
        _ => Err(UnknownSchema { path: path.to_owned(), version }.into()),
    }
}

fn lock(folder: &Path) -> Result<File> {
    lock::take(&folder.join(LOCK_NAME))?.with_context(|| {
        format!(
            "another tachiai is running in {0}\n  help: stop it first; `tachiai report {0}` works meanwhile",
            folder.display()
        )
    })
}
