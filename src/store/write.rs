//! Writing a run's games.

use std::sync::LazyLock;

use anyhow::{Context, Result};
use rusqlite::types::Value;
use rusqlite::{params, params_from_iter};
use tachiai_core::game::{Game, Summary, notation};

use super::read::{CONDUCT, HEALTH, MORE_RECORD, RECORD, SUMMARY};
use super::{Store, columns};
use crate::os::now_ms;

fn marks(columns: &str) -> String {
    vec!["?"; columns.split(',').count()].join(", ")
}

static ADD_SUMMARY: LazyLock<String> = LazyLock::new(|| {
    let columns = format!("{SUMMARY}, {HEALTH}, {CONDUCT}");
    format!(
        "INSERT INTO games (segment, {columns}) VALUES ((SELECT max(id) FROM segments), {}) ON CONFLICT (id) DO NOTHING",
        marks(&columns)
    )
});

static ADD_RECORD: LazyLock<String> = LazyLock::new(|| {
    let columns = format!("game, {RECORD}, {MORE_RECORD}");
    format!("INSERT INTO records ({columns}) VALUES ({})", marks(&columns))
});

fn signed(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

/// In the order of [`SUMMARY`], [`HEALTH`] and [`CONDUCT`].
fn values(summary: &Summary) -> Vec<Value> {
    macro_rules! values {
        ($($value:expr),+ $(,)?) => { [$(Value::from($value)),+] };
    }
    let mut values = Vec::from(values![
        signed(summary.id),
        summary.pair.map(signed),
        signed(summary.round),
        summary.black as i64,
        summary.white as i64,
        summary.opening,
        summary.result.map(|result| result.name().to_owned()),
        summary.reason.name().to_owned(),
        summary.plies,
        summary.fingerprint,
        summary.started_ms,
        signed(summary.duration_ms),
        summary.worker.clone(),
    ]);
    for side in summary.effort {
        values.extend(values![
            side.moves,
            signed(side.time_ms),
            signed(side.nodes),
            side.least_left_ms.map(signed)
        ]);
    }
    values.push(summary.first_search.to_text().into());
    for health in summary.effort.map(|side| side.health) {
        values.extend(values![
            health.cpu_ms.map(signed),
            health.cpu_wait_ms.map(signed),
            health.margin_moves,
            signed(health.excused_ms),
            health.ponder_hits,
            health.ponder_misses,
            health.rounding_ms,
            health.startup_ms.map(signed),
            signed(health.margin_ms),
            health.crashed_off_turn,
        ]);
    }
    for conduct in summary.effort.map(|side| side.conduct) {
        values.push(serde_json::to_string(&conduct).ok().filter(|text| text != "{}").into());
    }
    values
}

impl Store {
    /// Commits a game to the last segment. Returns false, and changes nothing, if one with its id
    /// is there already.
    pub fn add_game(&self, game: &Game) -> Result<bool> {
        self.write(|store| {
            let mut insert = store.connection.prepare_cached(&ADD_SUMMARY)?;
            if insert.execute(params_from_iter(values(&game.summary)))? == 0 {
                return Ok(false);
            }
            let [times, scores, depths, nodes, seldepths] = columns::encode(&game.searches);
            let lines: Vec<String> =
                game.lines.iter().map(|line| notation::join_moves(line)).collect();
            store.connection.prepare_cached(&ADD_RECORD)?.execute(params![
                signed(game.summary.id),
                if game.start == notation::STARTPOS_SFEN { super::STARTPOS } else { &game.start },
                notation::join_moves(&game.moves),
                times,
                scores,
                depths,
                nodes,
                game.detail,
                game.last_lines,
                game.searches.iter().any(|search| search.seldepth.is_some()).then_some(seldepths),
                (!lines.is_empty()).then(|| serde_json::to_string(&lines)).transpose()?,
                (!game.notes.is_empty()).then(|| game.notes.join("\n")),
                game.reproduction,
                (!game.candidates.is_empty()).then(|| columns::encode_candidates(&game.candidates)),
            ])?;
            Ok(true)
        })
    }

    /// Makes these, and only these, the games that reports and exports leave out.
    pub fn set_surplus(&self, ids: &[u64]) -> Result<()> {
        self.write(|store| {
            store.connection.execute("UPDATE games SET surplus = 0 WHERE surplus", [])?;
            let mark = "UPDATE games SET surplus = 1 WHERE id IN (SELECT value FROM json_each(?))";
            store.connection.execute(mark, [serde_json::to_string(ids)?])?;
            Ok(())
        })
    }

    /// Replaces the list of games in progress.
    pub fn set_live(&self, games: &[Game]) -> Result<()> {
        self.write(|store| {
            store.connection.prepare_cached("DELETE FROM live")?.execute([])?;
            let mut insert = store
                .connection
                .prepare_cached("REPLACE INTO live (game, updated_ms, json) VALUES (?, ?, ?)")?;
            for game in games {
                insert.execute(params![
                    game.summary.id as i64,
                    now_ms(),
                    serde_json::to_string(game)?
                ])?;
            }
            Ok(())
        })
    }

    pub(super) fn write<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.in_transaction(work)
            .with_context(|| format!("cannot write to {}", self.path.display()))
    }
}
