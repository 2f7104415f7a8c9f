//! Reading a run. Games stream past in order of id, so memory does not grow with them.

use anyhow::{Context, Result, ensure};
use rusqlite::Row;

use super::{Filter, Store, columns};
use crate::books;

use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Effort, Game, GameResult, Health, Reason, Summary, Trace, notation};

/// By name, so that a column that a later schema adds moves none of them.
pub(super) const SUMMARY: &str = "id, pair, round, black, white, opening, result, reason, plies, \
    fingerprint, started_ms, duration_ms, worker, black_moves, black_time_ms, black_nodes, \
    black_least_left_ms, white_moves, white_time_ms, white_nodes, white_least_left_ms";
/// Since version 2. They follow [`SUMMARY`].
pub(super) const HEALTH: &str = "first_search, black_cpu_ms, black_cpu_wait_ms, black_margin_moves, \
    black_excused_ms, black_ponder_hits, black_ponder_misses, black_rounding_ms, black_startup_ms, \
    black_margin_ms, black_crashed_off_turn, \
    white_cpu_ms, white_cpu_wait_ms, white_margin_moves, white_excused_ms, white_ponder_hits, \
    white_ponder_misses, white_rounding_ms, white_startup_ms, white_margin_ms, white_crashed_off_turn";
const NO_HEALTH: &str =
    "NULL, NULL, NULL, 0, 0, 0, 0, 0, NULL, 0, 0, NULL, NULL, 0, 0, 0, 0, 0, NULL, 0, 0";
/// Since version 3. They follow [`HEALTH`].
pub(super) const CONDUCT: &str = "black_conduct, white_conduct";
/// These follow [`CONDUCT`], from [`FIRST_OF_RECORD`].
pub(super) const RECORD: &str = "start, moves, times, scores, depths, nodes, detail, last_lines";
/// Since version 2, and the last two since version 3.
pub(super) const MORE_RECORD: &str = "seldepths, lines, notes, reproduction, candidates";
const FIRST_OF_RECORD: usize = 44;

/// Which games to read.
#[derive(Clone, Copy, Debug)]
pub enum Games {
    /// All but the surplus beyond a decision to stop.
    Counted,
    All,
    One(u64),
}

impl Games {
    fn condition(self) -> String {
        match self {
            Self::Counted => "NOT surplus".to_owned(),
            Self::All => "true".to_owned(),
            Self::One(id) => format!("id = {id}"),
        }
    }
}

impl Store {
    /// By their numbers in the book.
    pub fn openings(&self) -> Result<std::collections::BTreeMap<u32, Opening>> {
        let openings = self.rows("SELECT id, usi FROM openings", "the openings", |row| {
            Ok((row.get(0)?, books::parse_line(row.get_ref(1)?.as_str()?)?))
        });
        Ok(openings?.into_iter().collect())
    }

    pub(super) fn summary_columns(&self) -> Result<String> {
        Ok(match self.version()? {
            1 => format!("{SUMMARY}, {NO_HEALTH}, NULL, NULL"),
            2 => format!("{SUMMARY}, {HEALTH}, NULL, NULL"),
            _ => format!("{SUMMARY}, {HEALTH}, {CONDUCT}"),
        })
    }

    pub fn each_summary(
        &self,
        which: Games,
        visit: impl FnMut(Summary) -> Result<()>,
    ) -> Result<()> {
        let players = self.count("engines")?;
        let query = format!(
            "SELECT {} FROM games WHERE {} ORDER BY id",
            self.summary_columns()?,
            which.condition()
        );
        self.each_row(&query, "a game", |row| summary(row, players), visit)
    }

    pub fn each_game(&self, which: Games, visit: impl FnMut(Game) -> Result<()>) -> Result<()> {
        self.each_game_where(&which.condition(), visit)
    }

    pub fn each_match(&self, filter: &Filter, visit: impl FnMut(Game) -> Result<()>) -> Result<()> {
        self.each_game_where(&filter.condition(), visit)
    }

    fn each_game_where(
        &self,
        condition: &str,
        visit: impl FnMut(Game) -> Result<()>,
    ) -> Result<()> {
        let players = self.count("engines")?;
        let summary = self.summary_columns()?;
        let more = match self.version()? {
            1 => "NULL, NULL, NULL, NULL, NULL",
            2 => "seldepths, lines, notes, NULL, NULL",
            _ => MORE_RECORD,
        };
        let query = format!(
            "SELECT {summary}, {RECORD}, {more} FROM games JOIN records ON game = id WHERE {condition} ORDER BY id"
        );
        self.each_row(&query, "a game", |row| game(row, players), visit)
    }

    pub fn game(&self, id: u64) -> Result<Option<Game>> {
        let mut found = None;
        self.each_game(Games::One(id), |game| {
            found = Some(game);
            Ok(())
        })?;
        Ok(found)
    }

    pub fn surplus_count(&self) -> Result<u64> {
        self.count("games WHERE surplus")
    }

    pub(super) fn count(&self, rows: &str) -> Result<u64> {
        let count = self
            .connection
            .query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0));
        count.map(i64::unsigned_abs).with_context(|| self.cannot_read("a table"))
    }

    /// An error of `visit` is passed on as it is.
    pub(super) fn each_row<T>(
        &self,
        query: &str,
        what: &str,
        read: impl Fn(&Row) -> Result<T>,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let cannot_read = || self.cannot_read(what);
        let mut statement = self.connection.prepare(query).with_context(cannot_read)?;
        let mut rows = statement.query([]).with_context(cannot_read)?;
        while let Some(row) = rows.next().with_context(cannot_read)? {
            visit(read(row).with_context(cannot_read)?)?;
        }
        Ok(())
    }

    pub(super) fn cannot_read(&self, what: &str) -> String {
        format!("cannot read {what} in {}", self.path.display())
    }
}

pub(super) fn summary(row: &Row, players: u64) -> Result<Summary> {
    let optional = |column| -> Result<Option<u64>> {
        Ok(row.get::<_, Option<i64>>(column)?.map(u64::try_from).transpose()?)
    };
    let number = |column| optional(column)?.context("a number is missing");
    let effort = |first, second: usize, third: usize| -> Result<Effort> {
        let (time_ms, nodes) = (number(first + 1)?, number(first + 2)?);
        let health = Health {
            cpu_ms: optional(second)?,
            cpu_wait_ms: optional(second + 1)?,
            margin_moves: row.get(second + 2)?,
            excused_ms: number(second + 3)?,
            ponder_hits: row.get(second + 4)?,
            ponder_misses: row.get(second + 5)?,
            rounding_ms: row.get(second + 6)?,
            startup_ms: optional(second + 7)?,
            margin_ms: number(second + 8)?,
            crashed_off_turn: row.get(second + 9)?,
        };
        Ok(Effort {
            moves: row.get(first)?,
            time_ms,
            nodes,
            health,
            conduct: row
                .get_ref(third)?
                .as_str_or_null()?
                .map(serde_json::from_str)
                .transpose()?
                .unwrap_or_default(),
            least_left_ms: optional(first + 3)?,
        })
    };
    let (id, black, white) = (number(0)?, number(3)?, number(4)?);
    ensure!(black.max(white) < players, "game {id} names an engine that the run does not have");
    Ok(Summary {
        id,
        pair: optional(1)?,
        round: number(2)?,
        black: black as usize,
        white: white as usize,
        opening: row.get(5)?,
        result: row.get_ref(6)?.as_str_or_null()?.and_then(GameResult::from_name),
        reason: Reason::from_name(row.get_ref(7)?.as_str()?).unwrap_or(Reason::Other),
        plies: row.get(8)?,
        fingerprint: row.get(9)?,
        started_ms: row.get(10)?,
        duration_ms: number(11)?,
        worker: row.get(12)?,
        effort: [effort(13, 22, 42)?, effort(17, 32, 43)?],
        first_search: row
            .get_ref(21)?
            .as_str_or_null()?
            .and_then(Trace::from_text)
            .unwrap_or_default(),
    })
}

fn game(row: &Row, players: u64) -> Result<Game> {
    let summary = summary(row, players)?;
    let text =
        |column: usize| -> Result<&str> { Ok(row.get_ref(FIRST_OF_RECORD + column)?.as_str()?) };
    let optional = |column: usize| {
        row.get_ref(FIRST_OF_RECORD + column)?.as_str_or_null().map_err(anyhow::Error::from)
    };
    let searches =
        columns::decode([text(2)?, text(3)?, text(4)?, text(5)?, optional(8)?.unwrap_or_default()]);
    let lines: Vec<String> = serde_json::from_str(optional(9)?.unwrap_or("[]"))?;
    let start = text(0)?;
    Ok(Game {
        start: if start == super::STARTPOS { notation::STARTPOS_SFEN } else { start }.to_owned(),
        moves: notation::parse_moves(text(1)?)?,
        searches: searches.with_context(|| format!("game {}", summary.id))?,
        lines: lines.iter().map(|line| notation::parse_moves(line)).collect::<Result<_>>()?,
        candidates: optional(12)?.map(columns::decode_candidates).transpose()?.unwrap_or_default(),
        notes: optional(10)?.unwrap_or_default().lines().map(str::to_owned).collect(),
        detail: row.get(FIRST_OF_RECORD + 6)?,
        last_lines: row.get(FIRST_OF_RECORD + 7)?,
        reproduction: row.get(FIRST_OF_RECORD + 11)?,
        summary,
    })
}
