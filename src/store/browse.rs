//! Parts of a run: a page of games, the games in progress, some openings, one game's scores.

use anyhow::{Context, Result};

use super::read::summary;
use super::{Filter, Store, columns};
use crate::books;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, Score, Summary};

/// A runner rewrites its games in progress every second. Older rows are a dead runner's.
const STALE_AFTER_MS: i64 = 5000;

impl Store {
    pub fn count_matches(&self, filter: &Filter) -> Result<u64> {
        self.count(&format!("games WHERE {}", filter.condition()))
    }

    pub fn ids(&self, filter: &Filter) -> Result<Vec<u64>> {
        let query = format!("SELECT id FROM games WHERE {}", filter.condition());
        self.rows(&query, "a game", |row| Ok(row.get::<_, i64>(0)? as u64))
    }

    /// The highest ids first.
    pub fn newest(&self, filter: &Filter, skip: u64, most: u64) -> Result<Vec<Summary>> {
        let (players, condition) = (self.count("engines")?, filter.condition());
        let columns = self.summary_columns()?;
        let query = format!(
            "SELECT {columns} FROM games WHERE {condition} ORDER BY id DESC LIMIT {most} OFFSET {skip}"
        );
        self.rows(&query, "a game", |row| summary(row, players))
    }

    pub fn games_in_progress(&self, most: usize) -> Result<Vec<Game>> {
        let fresh = crate::os::now_ms() - STALE_AFTER_MS;
        let query =
            format!("SELECT json FROM live WHERE updated_ms > {fresh} ORDER BY game LIMIT {most}");
        self.rows(&query, "a game in progress", |row| {
            Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?)
        })
    }

    /// By its number in the run's book, from 1.
    pub fn opening(&self, number: u32) -> Result<Option<Opening>> {
        let query = format!("SELECT usi FROM openings WHERE id = {number}");
        Ok(self
            .rows(&query, "an opening", |row| books::parse_line(row.get_ref(0)?.as_str()?))?
            .pop())
    }

    /// Visits each of these openings once.
    pub fn each_opening(
        &self,
        numbers: impl Iterator<Item = u32>,
        mut visit: impl FnMut(u32, Opening),
    ) -> Result<()> {
        let mut numbers: Vec<u32> = numbers.collect();
        numbers.sort_unstable();
        numbers.dedup();
        let mut query = self.connection.prepare_cached("SELECT usi FROM openings WHERE id = ?")?;
        for number in numbers {
            if let Some(row) = query.query([number])?.next()? {
                let opening = books::parse_line(row.get_ref(0)?.as_str()?);
                visit(number, opening.with_context(|| self.cannot_read("an opening"))?);
            }
        }
        Ok(())
    }

    /// Lends a game's `start` column and its scores, the last first, without reading the rest of it.
    pub fn with_scores<T>(
        &self,
        game: u64,
        read: impl FnOnce(&str, &mut dyn Iterator<Item = Option<Score>>) -> Option<T>,
    ) -> Result<Option<T>> {
        let mut query =
            self.connection.prepare_cached("SELECT start, scores FROM records WHERE game = ?")?;
        let mut rows = query.query([game as i64])?;
        let Some(row) = rows.next().with_context(|| self.cannot_read("a game"))? else {
            return Ok(None);
        };
        let mut scores = columns::scores_backwards(row.get_ref(1)?.as_str()?);
        Ok(read(row.get_ref(0)?.as_str()?, &mut scores))
    }

    pub(super) fn rows<T>(
        &self,
        query: &str,
        what: &str,
        read: impl Fn(&rusqlite::Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.each_row(query, what, read, |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }
}
