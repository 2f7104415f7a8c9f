//! The workers whose games a cluster run has refused.

use anyhow::Result;
use rusqlite::params;
use tachiai_core::fleet::LeftOut;

use super::Store;

impl Store {
    /// Replaces what was said of that worker before.
    pub fn add_left_out(&self, LeftOut { worker, reason }: &LeftOut) -> Result<()> {
        self.write(|_| {
            let insert = "REPLACE INTO left_out (worker, made_ms, reason) VALUES (?, ?, ?)";
            self.connection.execute(insert, params![worker, crate::os::now_ms(), reason])?;
            Ok(())
        })
    }

    pub fn left_out(&self) -> Result<Vec<LeftOut>> {
        if self.version()? == 1 {
            return Ok(Vec::new());
        }
        self.rows("SELECT worker, reason FROM left_out ORDER BY worker", "a worker", |row| {
            Ok(LeftOut { worker: row.get(0)?, reason: row.get(1)? })
        })
    }
}
