//! One side of a game: an engine of this machine, or a player over the network.

use rsshogi::types::{Color, Move};

use crate::csa::Remote;
use crate::usi::Engine;
use tachiai_core::game::player::{Fault, GameState, Player, Reply};
use tachiai_core::game::{Candidate, Outcome, Reason, Trace, WinReason};

pub enum Seat<'a> {
    Engine(&'a mut Engine),
    Remote(Box<Remote<'a>>),
}

impl Seat<'_> {
    pub async fn end_game(&mut self, outcome: Outcome, color: Color) {
        let stalled = outcome.reason() == Reason::Stall && outcome.winner() != Some(color);
        match self {
            Self::Engine(engine) if stalled => engine.condemn(),
            Self::Engine(engine) => engine.end_game(outcome.result(), color).await,
            Self::Remote(remote) => remote.end_game(outcome),
        }
    }

    pub fn last_lines(&self) -> Vec<String> {
        match self {
            Self::Engine(engine) => engine.last_lines(),
            Self::Remote(remote) => remote.last_lines(),
        }
    }
}

impl Player for Seat<'_> {
    fn main_line(&self) -> Vec<Move> {
        match self {
            Self::Engine(engine) => engine.main_line(),
            Self::Remote(remote) => remote.main_line(),
        }
    }

    fn others(&self, played: Move) -> Vec<Candidate> {
        if let Self::Engine(engine) = self { engine.others(played) } else { Vec::new() }
    }

    fn searchers(&self) -> u64 {
        if let Self::Engine(engine) = self { engine.searchers() } else { 1 }
    }

    fn lacked_a_member(&self) -> bool {
        matches!(self, Self::Engine(engine) if engine.lacked_a_member())
    }

    fn trace(&self) -> Trace {
        match self {
            Self::Engine(engine) => engine.trace(),
            Self::Remote(remote) => remote.trace(),
        }
    }
    async fn think(&mut self, state: &GameState) -> Result<Reply, Fault> {
        match self {
            Self::Engine(engine) => engine.think(state).await,
            Self::Remote(remote) => remote.think(state).await,
        }
    }

    async fn wait(&mut self) -> (WinReason, String) {
        match self {
            Self::Engine(engine) => engine.wait().await,
            Self::Remote(remote) => remote.wait().await,
        }
    }

    async fn moved(&mut self, state: &GameState, charged_ms: u64, over: bool) {
        match self {
            Self::Engine(engine) => engine.moved(state, charged_ms, over).await,
            Self::Remote(remote) => remote.moved(state, charged_ms, over).await,
        }
    }
}
