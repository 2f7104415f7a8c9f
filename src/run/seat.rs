//! One side of a game: an engine of this machine, or a player over the network.

use rsshogi::types::Color;

use crate::csa::Remote;
use crate::game::play::{Fault, Player, Reply, Table};
use crate::game::{Outcome, Reason};
use crate::usi::Engine;

pub enum Seat<'a> {
    Engine(&'a mut Engine),
    Remote(Box<Remote<'a>>),
}

impl Seat<'_> {
    pub async fn end_game(&mut self, outcome: Outcome, color: Color) {
        let stalled = outcome.reason == Reason::Stall && outcome.result.winner() != Some(color);
        match self {
            Self::Engine(engine) if stalled => engine.condemn(),
            Self::Engine(engine) => engine.end_game(outcome.result, color).await,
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
    async fn think(&mut self, table: &Table) -> Result<Reply, Fault> {
        match self {
            Self::Engine(engine) => engine.think(table).await,
            Self::Remote(remote) => remote.think(table).await,
        }
    }

    async fn wait(&mut self) -> (Reason, String) {
        match self {
            Self::Engine(engine) => engine.wait().await,
            Self::Remote(remote) => remote.wait().await,
        }
    }

    async fn moved(&mut self, table: &Table, charged_ms: u64, over: bool) {
        match self {
            Self::Engine(engine) => engine.moved(table, charged_ms, over).await,
            Self::Remote(remote) => remote.moved(table, charged_ms, over).await,
        }
    }
}
