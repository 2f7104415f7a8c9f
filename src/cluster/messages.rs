//! What the coordinator and the workers say to each other, in JSON.

use rsshogi::types::Move;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::run::Assignment;
use crate::text::{excerpt, printable};
use tachiai_core::experiment::Experiment;
use tachiai_core::game::{
    Game, GameResult, Health, Reason, Score, Search, Summary, Trace, notation,
};

/// Both sides must run the same release.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Far more than two games of the greatest length take.
pub const LARGEST_OBJECT: u64 = 32 << 20;

/// A run, as workers see it.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub version: String,
    /// Each engine's identity is that of the present segment.
    pub experiment: Experiment,
    pub idle_engines: usize,
    pub lease_ms: u64,
}

#[derive(Serialize, Deserialize)]
pub struct JobMessage {
    /// A digest of the offer that it belongs to.
    pub offer: String,
    /// Comes back with the result, to show that the job was really taken.
    pub token: String,
    pub assignment: Assignment,
}

/// Sent every few seconds by each worker that has seen the run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hello {
    pub worker: String,
    pub slots: usize,
    pub state: WorkerState,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WorkerState {
    Playing,
    WantsFiles,
    Refuses(String),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ResultMessage {
    Games(JobResult),
    /// The name of an object that holds a [`JobResult`] too big for one message.
    Stored(String),
}

#[derive(Serialize, Deserialize)]
pub struct JobResult {
    pub token: String,
    pub worker: String,
    pub games: Vec<PlayedGame>,
}

type Searched = (Option<u32>, Option<Score>, Option<u16>, Option<u64>, Option<u16>);

/// Only what the coordinator cannot know from the job.
#[derive(Serialize, Deserialize)]
pub struct PlayedGame {
    pub id: u64,
    result: GameResult,
    reason: Reason,
    /// After the opening.
    #[serde(with = "notation::as_text")]
    moves: Vec<Move>,
    /// Time, score, depth, nodes and selective depth.
    searches: Vec<Searched>,
    #[serde(with = "notation::as_lines")]
    lines: Vec<Vec<Move>>,
    notes: Vec<String>,
    first_search: Option<String>,
    health: [Health; 2],
    least_left_ms: [Option<u64>; 2],
    started_ms: i64,
    duration_ms: u64,
    detail: Option<String>,
    last_lines: Option<String>,
}

impl PlayedGame {
    pub fn new(game: Game) -> Option<Self> {
        let Summary { id, result, reason, started_ms, duration_ms, effort, .. } = game.summary;
        Some(Self {
            id,
            result: result?,
            reason,
            moves: game.moves[game.opening_plies()..].to_vec(),
            searches: game
                .searches
                .iter()
                .map(|s| (s.time_ms, s.score, s.depth, s.nodes, s.seldepth))
                .collect(),
            lines: game.lines,
            notes: game.notes,
            first_search: game.summary.first_search.to_text(),
            health: effort.map(|effort| effort.health),
            least_left_ms: effort.map(|effort| effort.least_left_ms),
            started_ms,
            duration_ms,
            detail: game.detail,
            last_lines: game.last_lines,
        })
    }

    /// Completes `game`, which holds its opening. It is still to be refereed.
    pub fn fill(&self, mut game: Game) -> Game {
        game.moves.extend(&self.moves);
        let search = |&(time_ms, score, depth, nodes, seldepth): &Searched| Search {
            time_ms,
            score,
            depth,
            nodes,
            seldepth,
        };
        game.lines.clone_from(&self.lines);
        game.notes = self.notes.iter().take(10).map(|note| excerpt(note)).collect();
        game.searches = self.searches.iter().map(search).collect();
        game.detail = self.detail.as_deref().map(excerpt);
        game.last_lines = self.last_lines.as_ref().map(|text| {
            let lines = text
                .lines()
                .take(100)
                .map(|line| printable(&line.chars().take(500).collect::<String>()));
            lines.collect::<Vec<_>>().join("\n")
        });
        let summary = &mut game.summary;
        (summary.result, summary.reason) = (Some(self.result), self.reason);
        (summary.started_ms, summary.duration_ms) = (self.started_ms.max(0), self.duration_ms);
        summary
            .effort
            .iter_mut()
            .zip(self.least_left_ms)
            .for_each(|(effort, left)| effort.least_left_ms = left);
        summary
            .effort
            .iter_mut()
            .zip(self.health)
            .for_each(|(effort, health)| effort.health = health);
        summary.first_search = self
            .first_search
            .as_deref()
            .and_then(|text| Trace::from_text(&excerpt(text)))
            .unwrap_or_default();
        game.summarize();
        game
    }
}

/// Sixteen hexadecimal digits of a SHA-256.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    crate::text::hex(&Sha256::digest(bytes)[..8])
}
