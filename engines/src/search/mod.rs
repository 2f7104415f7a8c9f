//! The searches, behind one interface.

pub mod alphabeta;
mod limits;
pub mod score;

pub use limits::{Budget, Clock, Limits, Signals};

use crate::board::{Board, EnteringKing, Game, Move};

/// The rules that vary between events.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub entering_king: EnteringKing,
    /// The game is drawn once this many plies are played.
    pub max_plies: u32,
}

impl Default for Rules {
    fn default() -> Self {
        Self { entering_king: EnteringKing::default(), max_plies: u32::MAX }
    }
}

impl Rules {
    /// Whether the side to move wins at once by its entered king.
    #[inline]
    pub fn king_has_won(self, board: &Board) -> bool {
        board.can_declare(self.entering_king) || board.winning_try(self.entering_king).is_some()
    }
}

/// One question for a search.
#[derive(Clone, Debug)]
pub struct Request {
    pub game: Game,
    pub rules: Rules,
    pub limits: Limits,
    /// How many of the best moves get a line of their own.
    pub multi_pv: usize,
}

impl Request {
    pub fn new(game: Game, limits: Limits) -> Self {
        Self { game, rules: Rules::default(), limits, multi_pv: 1 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub value: i32,
    /// Never empty.
    pub moves: Vec<Move>,
}

/// What a search has found so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// Best first. Empty if there is no legal move.
    pub lines: Vec<Line>,
    pub depth: u32,
    pub selective_depth: u32,
    /// Moves made.
    pub nodes: u64,
}

pub trait Searcher: Send {
    /// Forgets all that earlier searches have taught.
    fn new_game(&mut self);

    /// Searches until a limit or a signal ends it, calling `progress` on the way.
    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report;

    /// Searches to the request's limits, unobserved.
    fn answer(&mut self, request: &Request) -> Report {
        self.search(request, &Signals::on_clock(), &mut |_| {})
    }
}

/// Enough for the deepest line: each ply holds a board and a move list.
const STACK_BYTES: usize = 8 << 20;

pub fn search_thread() -> std::thread::Builder {
    std::thread::Builder::new().name("search".into()).stack_size(STACK_BYTES)
}
