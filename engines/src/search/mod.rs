//! The searches, behind one interface.

pub mod alphabeta;
pub mod book;
pub mod dfpn;
mod limits;
pub mod mcts;
pub mod prelude;
pub mod score;
pub mod settle;
pub mod softmax;

pub use limits::{Budget, Clock, Limits, Signals};

use std::time::Duration;

use crate::Error;
use crate::board::{Board, EnteringKing, Game, Move, Path, Repetition};
use score::{MAX_PLY, REPETITION_WIN, mate_in};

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
    /// The value of a position, `ply` moves into a search, that the rules or the lack of room
    /// decide. Mates are counted from the position.
    #[inline(always)]
    pub fn verdict(self, board: &Board, path: &Path, ply: usize) -> Option<i32> {
        if let Some(repetition) = path.repetition(ply) {
            return Some(match repetition {
                Repetition::Draw => 0,
                Repetition::Win => REPETITION_WIN,
                Repetition::Loss => -REPETITION_WIN,
            });
        }
        if board.ply() >= self.max_plies || ply >= MAX_PLY {
            return Some(if board.is_mated() { -mate_in(0) } else { 0 });
        }
        self.king_has_won(board).then_some(mate_in(1))
    }

    /// Like [`Self::verdict`], and also sees checkmate and mate in one.
    pub fn leaf_verdict(self, board: &Board, path: &Path, ply: usize) -> Option<i32> {
        self.verdict(board, path, ply).or_else(|| match board.in_check() {
            true => board.is_mated().then_some(-mate_in(0)),
            false => board.mate_in_one().map(|_| mate_in(1)),
        })
    }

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
    /// Moves that are not to be searched.
    pub excluded: Vec<Move>,
    /// If set, another program thinks until it is stopped at the target, and is awaited until this
    /// time. Given a byoyomi it would keep back a margin, which on a short clock is most of it.
    pub awaited_until: Option<Duration>,
}

impl Request {
    pub fn new(game: Game, limits: Limits) -> Self {
        Self {
            game,
            rules: Rules::default(),
            limits,
            multi_pv: 1,
            excluded: Vec::new(),
            awaited_until: None,
        }
    }

    /// The moves to choose from: all, if `excluded` would leave none.
    pub fn moves(&self) -> Vec<Move> {
        let all = self.game.board.sensible_legal_moves();
        let wanted: Vec<_> = all.iter().copied().filter(|mv| !self.excluded.contains(mv)).collect();
        if wanted.is_empty() { all.to_vec() } else { wanted }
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
    /// Moves made; for `deep`, playouts.
    pub nodes: u64,
    /// Something for an `info string`.
    pub note: Option<String>,
    /// The search broke down, and the note says why.
    pub has_failed: bool,
}

impl Report {
    /// For a search without iterations, whose depth is the length of its best line.
    pub fn of_tree(lines: Vec<Line>, deepest: u32, nodes: u64) -> Self {
        let depth = lines.first().map_or(0, |line| line.moves.len() as u32);
        Self { lines, depth, selective_depth: deepest.max(depth), nodes, ..Self::default() }
    }

    pub fn of_fault(fault: &Error) -> Self {
        Self { note: Some(format!("error: {fault}")), has_failed: true, ..Self::default() }
    }
}

pub trait Searcher: Send {
    /// Does whatever is too slow to do on the clock.
    fn prepare(&mut self) {}

    /// Whether it could search now. Another program may have died, or still owe a move.
    fn is_free(&mut self) -> bool {
        true
    }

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
