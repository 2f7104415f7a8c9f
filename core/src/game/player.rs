//! What a game asks of a player, whether that is a process or a connection.

use std::time::Duration;

use rsshogi::types::{Color, Move};

use super::clock::Clock;
use super::opening::Opening;
use super::referee::Referee;
use super::{Candidate, Outcome, Reason, Search, Trace, WinReason, notation};

/// Forgetting costs about as much as searching this many plies for a repetition, move after move.
const PLIES_REMEMBERED: u32 = 32;

/// The game as the players see it.
pub struct GameState {
    pub referee: Referee,
    /// Black's, then White's.
    pub clocks: [Clock; 2],
    /// USI's `position` command, which grows by a move at a time.
    position_command: String,
    pub opening: Opening,
    last_move: Option<Move>,
}

impl GameState {
    pub fn new(referee: Referee, opening: &Opening, clocks: [Clock; 2]) -> Self {
        let mut position_command = String::with_capacity(2048);
        position_command.push_str("position ");
        position_command.push_str(&opening.to_usi());
        let last_move = opening.moves.last().copied();
        Self { referee, clocks, position_command, opening: opening.clone(), last_move }
    }

    pub fn position_command(&self) -> &str {
        &self.position_command
    }

    pub fn last_move(&self) -> Option<Move> {
        self.last_move
    }

    pub fn clock(&self, color: Color) -> &Clock {
        &self.clocks[color.to_index()]
    }

    /// Puts a move before the referee.
    pub fn play(&mut self, mv: Move) -> Option<Outcome> {
        if self.referee.plies().is_multiple_of(PLIES_REMEMBERED) {
            self.referee.forget_the_positions_past();
        }
        let ruling = self.referee.play(mv);
        if ruling.is_none_or(|outcome| outcome.reason() != Reason::IllegalMove) {
            self.position_command.push_str(if self.last_move.is_some() { " " } else { " moves " });
            notation::push_move(&mut self.position_command, mv);
            self.last_move = Some(mv);
        }
        ruling
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Move),
    Resign,
    Declare,
    /// Something that is not a move at all.
    Garbled(String),
}

impl Action {
    pub fn ends_the_game(&self) -> bool {
        matches!(self, Self::Resign | Self::Declare)
    }
}

pub struct Reply {
    pub action: Action,
    pub search: Search,
    pub elapsed: Duration,
}

/// Why a player gave no reply.
#[derive(Debug)]
pub enum Fault {
    /// Its clock's allowance passed.
    Overrun,
    /// It is gone; the text says how.
    Gone(String),
    /// It did not answer something that is off the clock; the text says what.
    Stalled(String),
}

#[expect(async_fn_in_trait, reason = "a game stays on one thread, so no future need be Send")]
pub trait Player {
    /// Asks for a move, and waits no longer than the mover's clock allows.
    async fn think(&mut self, state: &GameState) -> Result<Reply, Fault>;

    /// Attends to the player while the other side thinks. It returns only if the player breaks a
    /// rule by speaking out of turn, with what it did.
    async fn wait(&mut self) -> (WinReason, String);

    /// Tells the player of a move by either side. `over` if that move ended the game.
    async fn moved(&mut self, state: &GameState, charged_ms: u64, over: bool);

    /// The main line of its last reply, which may hold illegal moves.
    fn main_line(&self) -> Vec<Move> {
        Vec::new()
    }

    /// The moves that its last search weighed beside `played`.
    fn others(&self, _played: Move) -> Vec<Candidate> {
        Vec::new()
    }

    /// How many threads or members may each search up to its limit.
    fn searchers(&self) -> u64 {
        1
    }

    /// Whether its last reply came without one of its members.
    fn lacked_a_member(&self) -> bool {
        false
    }

    /// How its last search went, depth by depth.
    fn trace(&self) -> Trace {
        Trace::default()
    }
}
