//! Small searches inside the calling process.

use rsshogi::board::Position;
use rsshogi::types::Move32;

use crate::board::{Board, Game};
use crate::search::score::centipawns;
use crate::search::{Limits, Request, Searcher};
use crate::{Builtin, Error};

/// A built-in engine that answers without USI. See [`quick_search`].
pub struct QuickSearch(pub(crate) Box<dyn Searcher>);

/// Loads one of [`KINDS`](crate::KINDS) for many small searches.
pub fn quick_search(kind: &str) -> Result<QuickSearch, Error> {
    QuickSearch::new(Builtin::new(kind)?)
}

impl QuickSearch {
    /// Like [`quick_search`], for an engine with options of its own.
    pub fn new(mut engine: Builtin) -> Result<Self, Error> {
        // The table is cleared for every search.
        engine.set_option("USI_Hash", "2")?;
        Ok(Self(engine.searcher()?))
    }

    /// Up to `multi_pv` moves, best first, with their values in centipawns for the side to move.
    ///
    /// The answer depends on the arguments alone, and not on how the position was reached. It is
    /// empty if there is no legal move or the position is impossible. Mates are beyond ±31,000.
    pub fn rank_moves(
        &mut self,
        position: &Position,
        nodes: u64,
        multi_pv: usize,
    ) -> Vec<(Move32, i32)> {
        let Ok(board) = Board::from_position(position) else { return Vec::new() };
        self.0.new_game();
        let request = Request { multi_pv, ..Request::new(Game::new(board), Limits::nodes(nodes)) };
        let ranked = self.0.answer(&request).lines.into_iter().take(multi_pv).map(|line| {
            let mv = rsshogi::types::Move::from_raw(line.moves[0].bits());
            (position.move32_from_move(mv), centipawns(line.value))
        });
        ranked.collect()
    }
}
