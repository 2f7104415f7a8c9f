//! What the coordinator and the workers say to each other, in JSON.

use rsshogi::types::Move;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::config::Plan;
use crate::game::{Game, GameResult, Reason, Score, Search, Summary, notation};
use crate::run::Assignment;
use crate::text::{excerpt, printable};

/// Both sides must run the same release.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Far more than two games of the greatest length take.
pub const LARGEST_OBJECT: u64 = 32 << 20;

/// A run, as workers see it.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub version: String,
    pub plan: Plan,
    /// For each engine that is built in, a digest of how it plays.
    pub signatures: Vec<Option<String>>,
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

type Searched = (Option<u32>, Option<Score>, Option<u16>, Option<u64>);

/// Only what the coordinator cannot know from the job.
#[derive(Serialize, Deserialize)]
pub struct PlayedGame {
    pub id: u64,
    result: GameResult,
    reason: Reason,
    /// After the opening.
    #[serde(with = "notation::as_text")]
    moves: Vec<Move>,
    /// Time, score, depth and nodes.
    searches: Vec<Searched>,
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
                .map(|s| (s.time_ms, s.score, s.depth, s.nodes))
                .collect(),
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
        let search = |&(time_ms, score, depth, nodes): &Searched| Search {
            time_ms,
            score,
            depth,
            nodes,
            seldepth: None,
        };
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
        game.summarize();
        game
    }
}

/// Sixteen hexadecimal digits of a SHA-256.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    crate::text::hex(&Sha256::digest(bytes)[..8])
}
