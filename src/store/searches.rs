//! Searches of single positions, kept so that none is made twice. Several processes may share the file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior};
use sha2::{Digest, Sha256};
use tachiai_core::game::opening::Opening;

use crate::usi::Analysis;

/// "tacs", in the file's header.
const APPLICATION_ID: i32 = 0x7461_6373;
const VERSION: i32 = 1;
const SCHEMA: &str =
    "CREATE TABLE searches (key BLOB PRIMARY KEY, analysis TEXT NOT NULL) WITHOUT ROWID";

/// A hash of the engine's identity, the limit, and the position with the moves that led there.
pub type Key = [u8; 16];

pub fn key(engine_and_limit: &str, position: &Opening) -> Key {
    let hash = Sha256::digest(format!("{engine_and_limit}\n{}", position.to_usi()));
    std::array::from_fn(|at| hash[at])
}

pub struct Searches {
    connection: Connection,
    path: PathBuf,
}

impl Searches {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || -> Result<Connection> {
            path.parent().map(std::fs::create_dir_all).transpose()?;
            let mut connection = Connection::open(path)?;
            connection.busy_timeout(Duration::from_secs(60))?;
            let setup = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if setup.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0))? {
                setup.pragma_update(None, "application_id", APPLICATION_ID)?;
                setup.pragma_update(None, "user_version", VERSION)?;
                setup.execute_batch(SCHEMA)?;
            }
            let number = |name| setup.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
            ensure!(number("application_id")? == APPLICATION_ID, "it holds something else");
            ensure!(number("user_version")? == VERSION, "a later tachiai wrote it");
            setup.commit()?;
            // SQLite's log needs memory that all the file's users share.
            if crate::os::files::network_system(path).is_none() {
                connection.pragma_update(None, "journal_mode", "WAL")?;
                connection.pragma_update(None, "synchronous", "NORMAL")?;
            }
            Ok(connection)
        };
        let connection = open().with_context(|| trouble(path))?;
        Ok(Self { connection, path: path.to_owned() })
    }

    pub fn find(&self, keys: &[Key]) -> Result<Vec<Option<Analysis>>> {
        let find = || -> Result<_> {
            let reading = self.connection.unchecked_transaction()?;
            let mut query =
                reading.prepare_cached("SELECT analysis FROM searches WHERE key = ?")?;
            let one = |key: &Key| {
                let text: Option<String> = query.query_row([key], |row| row.get(0)).optional()?;
                Ok(text.map(|text| serde_json::from_str(&text)).transpose()?)
            };
            keys.iter().map(one).collect()
        };
        find().with_context(|| trouble(&self.path))
    }

    pub fn add<'a>(&mut self, found: impl Iterator<Item = (Key, &'a Analysis)>) -> Result<()> {
        let add = || -> Result<()> {
            let writing =
                self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for (key, analysis) in found {
                let mut insert = writing.prepare_cached("REPLACE INTO searches VALUES (?, ?)")?;
                insert.execute((key, serde_json::to_string(analysis)?))?;
            }
            Ok(writing.commit()?)
        };
        add().with_context(|| trouble(&self.path))
    }
}

fn trouble(path: &Path) -> String {
    format!("cannot keep searches in {} (--searches names another file)", path.display())
}

#[cfg(test)]
mod tests {
    use tachiai_core::game::{Score, notation};

    use super::*;

    #[test]
    fn a_file_of_version_1_is_read_and_any_other_file_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("searches");
        let fixture = include_str!("../../tests/fixtures/searches-v1.sql");
        Connection::open(&path).unwrap().execute_batch(fixture).unwrap();
        let keys = ["e nodes=1", "e nodes=2"].map(|label| key(label, &Opening::startpos()));
        let expected = Analysis {
            line: notation::parse_moves("7g7f 3c3d").unwrap(),
            score: Some(Score::Cp(40)),
            depth: Some(3),
            nodes: Some(500),
            settled: Some(30),
            ..Analysis::default()
        };
        assert_eq!(Searches::open(&path).unwrap().find(&keys).unwrap(), [Some(expected), None]);

        let other = folder.path().join("book.db");
        std::fs::write(&other, "#YANEURAOU-DB2016 1.00\n").unwrap();
        assert!(Searches::open(&other).is_err());
        assert_eq!(std::fs::read(&other).unwrap().len(), 23);
    }
}
