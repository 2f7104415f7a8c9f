//! One game: its data, its rules and its clocks.

pub mod adjudication;
pub mod audit;
pub mod clock;
pub mod conduct;
mod declaration;
pub mod detour;
mod health;
pub mod notation;
pub mod opening;
pub mod outcome;
pub mod player;
pub mod referee;
pub mod strategy;
pub mod time_control;
pub mod turning;

use anyhow::Context;
use rsshogi::board::Position;
use rsshogi::types::{Color, Move};
use serde::{Deserialize, Serialize};

pub use self::declaration::DeclarationRule;
pub use self::health::{Health, Trace};
pub use self::outcome::{DrawReason, GameResult, Outcome, Reason, WinReason};
use crate::random::mix;
use crate::text;

/// A player's place in the experiment's list of engines.
pub type PlayerId = usize;

pub fn find_player(name: &str, names: &[String]) -> anyhow::Result<PlayerId> {
    names.iter().position(|known| known == name).with_context(|| {
        let help = text::suggest(name, names.iter().map(String::as_str));
        format!("`{}` is not among the players\n  help: {help}", text::excerpt(name))
    })
}

/// An engine's opinion of a position, from its own side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Score {
    Cp(i32),
    /// Mates in this many plies; 0 if the engine did not say how many.
    Mates(u16),
    Mated(u16),
}

impl Score {
    /// On one scale, where a mate lies beyond every ordinary score.
    pub fn centipawns(self) -> i32 {
        match self {
            Self::Cp(value) => value.max(-i32::MAX),
            Self::Mates(_) => i32::MAX,
            Self::Mated(_) => -i32::MAX,
        }
    }

    /// The same opinion, from the other side.
    pub fn flipped(self) -> Self {
        match self {
            Self::Cp(value) => Self::Cp(value.saturating_neg()),
            Self::Mates(plies) => Self::Mated(plies),
            Self::Mated(plies) => Self::Mates(plies),
        }
    }
}

/// A move that a search weighed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "(String, Score)", try_from = "(String, Score)")]
pub struct Candidate {
    pub mv: Move,
    pub score: Score,
}

impl From<Candidate> for (String, Score) {
    fn from(Candidate { mv, score }: Candidate) -> Self {
        (mv.to_usi(), score)
    }
}

impl TryFrom<(String, Score)> for Candidate {
    type Error = &'static str;

    fn try_from((text, score): (String, Score)) -> Result<Self, Self::Error> {
        Ok(Self { mv: notation::parse_move(text.as_bytes()).ok_or("expected a move")?, score })
    }
}

/// What went into one move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Search {
    /// The time charged. Only an imported move can lack it.
    pub time_ms: Option<u32>,
    pub score: Option<Score>,
    pub depth: Option<u16>,
    pub seldepth: Option<u16>,
    pub nodes: Option<u64>,
}

/// One side's totals over a game.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Effort {
    pub moves: u32,
    pub time_ms: u64,
    pub nodes: u64,
    /// The closest call: the least time that was left before the flag when a move arrived.
    pub least_left_ms: Option<u64>,
    #[serde(default)]
    pub health: Health,
    #[serde(default)]
    pub conduct: conduct::Conduct,
}

impl Effort {
    /// The time that it really thought, where `time_ms` is what the clock charged.
    pub fn used_ms(&self) -> u64 {
        self.time_ms.saturating_add_signed(self.health.rounding_ms.saturating_neg())
    }

    /// For an engine of one thread that does not ponder. Its opponent may push it off the CPU just
    /// after `bestmove`, and that wait costs it nothing. So it has waited for no more than the
    /// part of its thinking time in which it did not run.
    pub fn drop_waits_off_turn(&mut self) {
        let (used, health) = (self.used_ms(), &mut self.health);
        // One that ran for far longer than it thought has more threads than it declares.
        if let Some(ran) = health.cpu_ms.filter(|&ran| ran / 5 <= used / 4) {
            health.cpu_wait_ms =
                health.cpu_wait_ms.map(|waited| waited.min(used.saturating_sub(ran)));
        }
    }
}

/// A game without its moves: all that schedules and reports need.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub id: u64,
    /// Shared by the two colour-swapped games from one opening.
    pub pair: Option<u64>,
    pub round: u64,
    pub black: PlayerId,
    pub white: PlayerId,
    /// The opening's number in the run's book, from 1.
    pub opening: Option<u32>,
    /// Only an imported game can lack a result.
    pub result: Option<GameResult>,
    pub reason: Reason,
    pub plies: u32,
    /// Equal for games with the same start and moves.
    pub fingerprint: i64,
    /// Black's, then White's.
    pub effort: [Effort; 2],
    /// Unix time in milliseconds.
    pub started_ms: i64,
    pub duration_ms: u64,
    /// The machine that played it, in a cluster run.
    pub worker: Option<String>,
    /// The search of the first move after the opening.
    #[serde(default)]
    pub first_search: Trace,
}

impl Summary {
    pub fn player(&self, color: Color) -> PlayerId {
        [self.black, self.white][color.to_index()]
    }

    /// 0, 1 or 2 for a loss, a draw or a win by `player`.
    pub fn half_points(&self, player: PlayerId) -> Option<usize> {
        let color = if player == self.black { Color::Black } else { Color::White };
        self.result.map(|result| result.half_points(color))
    }

    /// Equal for games with the same players, colours, start and moves.
    pub fn duplicate_key(&self) -> u64 {
        mix((self.black as u64) << 32 | self.white as u64) ^ self.fingerprint as u64
    }

    /// The result, unless it was a forfeit, which says nothing of the position.
    pub fn result_on_the_board(&self) -> Option<GameResult> {
        self.result.filter(|_| !self.reason.is_forfeit())
    }

    pub fn loser(&self) -> Option<PlayerId> {
        Some(self.player(self.result?.winner()?.flip()))
    }

    /// A finished game of which only the players and the result are known.
    pub fn bare(id: u64, black: PlayerId, white: PlayerId, result: Option<GameResult>) -> Self {
        Self {
            id,
            pair: None,
            round: 1,
            black,
            white,
            opening: None,
            result,
            reason: Reason::Other,
            plies: 0,
            fingerprint: id as i64,
            effort: Default::default(),
            started_ms: 0,
            duration_ms: 0,
            worker: None,
            first_search: Trace::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Game {
    pub summary: Summary,
    /// An SFEN.
    pub start: String,
    /// Every legal move from `start`, the opening's included.
    #[serde(with = "notation::as_text")]
    pub moves: Vec<Move>,
    /// One for each move after the opening.
    pub searches: Vec<Search>,
    /// The main line of each search, from its move on. Empty unless the run keeps them.
    #[serde(default, with = "notation::as_lines")]
    pub lines: Vec<Vec<Move>>,
    /// The other moves of each search, which may be illegal. Empty unless the run keeps them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub candidates: Vec<Vec<Candidate>>,
    /// What else is worth knowing of the game, a sentence each.
    #[serde(default)]
    pub notes: Vec<String>,
    /// What went wrong, after a forfeit.
    pub detail: Option<String>,
    /// What the engines printed last, after a forfeit.
    pub last_lines: Option<String>,
    /// The USI lines that led an engine to its forfeit.
    #[serde(default)]
    pub reproduction: Option<String>,
}

impl Game {
    /// A game that has not left its opening.
    pub fn begin(summary: Summary, opening: &opening::Opening) -> Self {
        Self {
            summary,
            start: opening.start().to_owned(),
            moves: opening.moves.clone(),
            searches: Vec::with_capacity(256),
            lines: Vec::new(),
            candidates: Vec::new(),
            notes: Vec::new(),
            detail: None,
            last_lines: None,
            reproduction: None,
        }
    }

    /// Completes the summary of a game that ended at the Unix time `ended_ms`.
    pub fn finish(&mut self, clocks: &[clock::Clock; 2], ended_ms: i64) {
        self.summary.duration_ms = (ended_ms - self.summary.started_ms).max(0).unsigned_abs();
        for (effort, clock) in self.summary.effort.iter_mut().zip(clocks) {
            effort.least_left_ms = clock.least_left_ms();
            clock.report(&mut effort.health);
        }
        self.summarize();
    }

    pub fn opening_plies(&self) -> usize {
        self.moves.len().saturating_sub(self.searches.len())
    }

    /// Equal for games with the same start and opening moves. `None` if the players chose every move,
    /// or if nothing shows where the opening ends.
    pub fn opening_key(&self) -> Option<u32> {
        let moves = &self.moves[..self.opening_plies()];
        let words =
            self.start.bytes().map(u64::from).chain(moves.iter().map(|mv| u64::from(mv.raw())));
        let is_given = !moves.is_empty() || self.start != notation::STARTPOS_SFEN;
        (is_given && !self.searches.is_empty())
            .then(|| words.fold(1, |hash, word| mix(hash ^ word)) as u32)
    }

    /// Each move, with its search unless it is the opening's.
    pub fn searched_moves(&self) -> impl Iterator<Item = (Move, Option<&Search>)> {
        let searches = std::iter::repeat_n(None, self.opening_plies());
        self.moves.iter().copied().zip(searches.chain(self.searches.iter().map(Some)))
    }

    /// The position after so many plies, with the moves that led there.
    pub fn after(&self, plies: usize) -> opening::Opening {
        opening::Opening::new(&self.start, self.moves[..plies].to_vec())
    }

    /// Whose turn it is after so many plies.
    pub fn turn_after(&self, plies: usize) -> Color {
        let is_sentes = self.start.contains(" w ") != plies.is_multiple_of(2);
        if is_sentes { Color::Black } else { Color::White }
    }

    /// The complaint about a stored move that cannot be played.
    pub fn illegal_move(&self, ply: usize) -> String {
        format!("move {} of game {}, {}, is illegal", ply + 1, self.summary.id, self.moves[ply])
    }

    /// Visits each move with the position before it, and returns the final position.
    pub fn replay(
        &self,
        mut visit: impl FnMut(&Position, Move, Option<&Search>),
    ) -> anyhow::Result<Position> {
        let mut position = notation::parse_diagram(&self.start)?;
        for (ply, (mv, search)) in self.searched_moves().enumerate() {
            anyhow::ensure!(position.is_legal_move(mv), self.illegal_move(ply));
            visit(&position, mv, search);
            position.apply_move(mv);
        }
        Ok(position)
    }

    /// Brings the summary's length, fingerprint and totals in line with the moves.
    pub fn summarize(&mut self) {
        let mut fields = self.start.split(' ');
        let position = fields.by_ref().take(3).flat_map(str::bytes).map(u64::from);
        let words = position.chain(self.moves.iter().map(|mv| u64::from(mv.raw())));
        self.summary.fingerprint = words.fold(1, |hash, word| mix(hash ^ word)) as i64;
        self.summary.plies = self.moves.len() as u32;

        let first = usize::from(self.start.contains(" w ")) + self.opening_plies();
        let efforts = &mut self.summary.effort;
        *efforts = efforts.map(|old| Effort { moves: 0, time_ms: 0, nodes: 0, ..old });
        for (at, search) in self.searches.iter().enumerate() {
            let effort = &mut efforts[(first + at) % 2];
            effort.moves += 1;
            effort.time_ms += u64::from(search.time_ms.unwrap_or(0));
            // SQLite's integers are signed.
            effort.nodes =
                effort.nodes.saturating_add(search.nodes.unwrap_or(0)).min(i64::MAX as u64);
        }
    }
}
