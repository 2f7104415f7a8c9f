//! What the coordinator and the workers say to each other, in JSON.

use std::time::Duration;

use rsshogi::types::Move;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::run::Assignment;
use crate::text::{excerpt, printable};
use tachiai_core::experiment::Experiment;
use tachiai_core::fleet::Ticket;
use tachiai_core::game::conduct::Conduct;
use tachiai_core::game::{
    Candidate, Game, GameResult, Health, Reason, Score, Search, Summary, Trace, notation,
};

/// Both sides must run the same release.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Far more than two games of the greatest length take.
pub const LARGEST_OBJECT: u64 = 32 << 20;

pub const BEACON_INTERVAL: Duration = Duration::from_millis(500);
/// A run without a beacon for this long has no coordinator.
pub const SILENCE: Duration = Duration::from_secs(3);
/// The subject of every run's beacon.
pub const BEACONS: &str = "tachiai.*.beacon";

/// A run, as workers see it. Every release must be able to read its `version`.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub version: String,
    /// Each engine's identity is that of the present segment.
    pub experiment: Experiment,
    pub idle_engines: usize,
    /// Makes each start's offer another one, since tickets begin again.
    pub since_ms: i64,
}

/// From a coordinator to all. Every release must be able to read it, and so refuse the run.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Beacon {
    pub version: String,
    /// A digest of the offer.
    pub offer: String,
    pub priority: i32,
    pub since_ms: i64,
    pub lease_ms: u64,
    pub is_over: bool,
}

impl Beacon {
    /// With its run.
    pub fn read(message: &async_nats::Message) -> Option<(String, Self)> {
        let run = message.subject.split('.').nth(1).filter(|run| is_digest(run))?;
        Some((run.to_owned(), serde_json::from_slice(&message.payload).ok()?))
    }
}

/// From a worker to a run, each second and whenever it has more room. Every release must be able to
/// read a refusal, which needs only the first three fields.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Hello {
    pub worker: String,
    /// How many more jobs it would take.
    pub slots: usize,
    pub state: WorkerState,
    /// Tells apart two workers of one name, and ends the subject of its orders.
    pub id: String,
    pub offer: String,
    /// The last ticket that has reached it, and those that it has not been told to drop.
    pub seen: Ticket,
    pub tickets: Vec<Ticket>,
    pub pace: Option<f64>,
    /// An error that the server has just given it.
    pub trouble: Option<String>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WorkerState {
    #[default]
    Preparing,
    WantsFiles,
    Playing,
    Refuses(String),
    Leaves,
}

/// From a run to one worker.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    Job {
        ticket: Ticket,
        /// Comes back with the result, to show that the job was really given.
        token: String,
        assignment: Assignment,
    },
    /// To each hello.
    Answer {
        /// Jobs whose results have come, or that were taken back.
        drop: Vec<Ticket>,
        has_jobs: bool,
        /// How many games in progress to send.
        show: usize,
        is_left_out: bool,
    },
}

/// A game in progress, for the live page.
#[derive(Serialize, Deserialize)]
pub struct Glimpse {
    pub id: String,
    pub ticket: Ticket,
    pub game: PlayedGame,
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
    pub offer: String,
    pub worker: String,
    pub id: String,
    pub ticket: Ticket,
    pub games: Vec<PlayedGame>,
}

type Searched = (Option<u32>, Option<Score>, Option<u16>, Option<u64>, Option<u16>);

/// Only what the coordinator cannot know from the job.
#[derive(Serialize, Deserialize)]
pub struct PlayedGame {
    pub id: u64,
    result: Option<GameResult>,
    reason: Reason,
    /// In self-play, where the worker varies the opening: its moves.
    #[serde(default, with = "notation::as_text", skip_serializing_if = "Vec::is_empty")]
    opening: Vec<Move>,
    /// After the opening.
    #[serde(with = "notation::as_text")]
    moves: Vec<Move>,
    /// Time, score, depth, nodes and selective depth.
    searches: Vec<Searched>,
    #[serde(with = "notation::as_lines")]
    lines: Vec<Vec<Move>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    candidates: Vec<Vec<Candidate>>,
    notes: Vec<String>,
    first_search: Option<String>,
    health: [Health; 2],
    #[serde(default)]
    conduct: [Conduct; 2],
    least_left_ms: [Option<u64>; 2],
    started_ms: i64,
    duration_ms: u64,
    detail: Option<String>,
    last_lines: Option<String>,
}

impl PlayedGame {
    pub fn new(game: Game) -> Self {
        let Summary { id, result, reason, started_ms, duration_ms, effort, .. } = game.summary;
        let (opening, moves) = game.moves.split_at(game.opening_plies());
        Self {
            id,
            result,
            reason,
            opening: if game.summary.black == game.summary.white {
                opening.to_vec()
            } else {
                Vec::new()
            },
            moves: moves.to_vec(),
            candidates: game.candidates,
            conduct: effort.map(|effort| effort.conduct),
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
        }
    }

    /// Completes `game`, which holds its opening. It is still to be refereed.
    pub fn fill(&self, mut game: Game) -> Game {
        if game.summary.black == game.summary.white && self.opening.starts_with(&game.moves) {
            game.moves.clone_from(&self.opening);
        }
        game.moves.extend(&self.moves);
        game.candidates.clone_from(&self.candidates);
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
        (summary.result, summary.reason) = (self.result, self.reason);
        (summary.started_ms, summary.duration_ms) = (self.started_ms.max(0), self.duration_ms);
        for (side, effort) in summary.effort.iter_mut().enumerate() {
            (effort.least_left_ms, effort.health, effort.conduct) =
                (self.least_left_ms[side], self.health[side], self.conduct[side]);
        }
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

/// Only such a text from the network may become part of a subject.
pub fn is_digest(text: &str) -> bool {
    text.len() == 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub fn other_release(theirs: &str) -> String {
    format!("the run is tachiai {}, and this worker {VERSION}", excerpt(theirs))
}
