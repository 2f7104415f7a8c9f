//! Writing to a run.

use anyhow::{Context, Result};
use rusqlite::params;

use super::{Store, columns};
use crate::config::Plan;
use crate::game::opening::Opening;
use crate::game::{Game, notation, now_ms};

impl Store {
    pub(super) fn write_run(&self, plan: &Plan, openings: &[Opening]) -> Result<()> {
        self.connection.execute(
            "INSERT INTO run VALUES ('', ?, ?)",
            params![env!("CARGO_PKG_VERSION"), now_ms()],
        )?;
        let mut insert = self.connection.prepare("INSERT INTO openings (usi) VALUES (?)")?;
        for opening in openings {
            insert.execute([opening.to_usi()])?;
        }
        self.save_plan(plan)
    }

    pub fn save_plan(&self, plan: &Plan) -> Result<()> {
        self.write(|store| {
            store.connection.execute("UPDATE run SET plan = ?", [serde_json::to_string(plan)?])?;
            let mut insert = store
                .connection
                .prepare("REPLACE INTO engines VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
            for (id, engine) in plan.engines.iter().enumerate() {
                let program = engine.files.first();
                let options = engine
                    .options
                    .iter()
                    .map(|(name, value)| (name.clone(), value.as_str().into()));
                insert.execute(params![
                    id as i64,
                    engine.name,
                    engine.id_name,
                    engine.id_author,
                    program.map(|file| file.path.to_string_lossy()),
                    program.map(|file| &file.sha256),
                    engine.commit,
                    engine.tc.map(String::from),
                    serde_json::Value::Object(options.collect()).to_string(),
                ])?;
            }
            Ok(())
        })
    }

    /// Commits a game. Returns false, and changes nothing, if one with its id is there already.
    pub fn add_game(&self, game: &Game) -> Result<bool> {
        let summary = &game.summary;
        let [black, white] = summary.effort;
        let signed = |number: u64| i64::try_from(number).unwrap_or(i64::MAX);
        self.write(|store| {
            let mut insert = store.connection.prepare_cached(
                "INSERT INTO games VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)
                 ON CONFLICT (id) DO NOTHING",
            )?;
            let added = insert.execute(params![
                signed(summary.id),
                summary.pair.map(signed),
                signed(summary.round),
                summary.black as i64,
                summary.white as i64,
                summary.opening,
                summary.result.map(|result| result.name()),
                summary.reason.name(),
                summary.plies,
                summary.fingerprint,
                summary.started_ms,
                signed(summary.duration_ms),
                summary.worker,
                black.moves,
                signed(black.time_ms),
                signed(black.nodes),
                black.least_left_ms.map(signed),
                white.moves,
                signed(white.time_ms),
                signed(white.nodes),
                white.least_left_ms.map(signed),
            ])?;
            if added == 1 {
                let [times, scores, depths, nodes] = columns::encode(&game.searches);
                let moves = notation::join_moves(&game.moves);
let start = if game.start == notation::STARTPOS_SFEN { super::STARTPOS } else { &game.start };
                store.connection.prepare_cached("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?.execute(
                    params![signed(summary.id), start, moves, times, scores, depths, nodes, game.detail, game.last_lines],
                )?;
            }
            Ok(added == 1)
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
            let mut insert =
                store.connection.prepare_cached("REPLACE INTO live VALUES (?, ?, ?)")?;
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

    fn write<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.in_transaction(work)
            .with_context(|| format!("cannot write to {}", self.path.display()))
    }
}
