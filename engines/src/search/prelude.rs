//! What an engine tries before it searches: its opening book, and a proof of mate.

use super::book::Book;
use super::dfpn::{Dfpn, Solution};
use super::score::{MAX_PLY, mate_in};
use super::{Line, Report, Request, Searcher, Signals};
use crate::Error;
use crate::options::usi_options;

usi_options! {
    pub struct PreludeOptions {
        /// A YaneuraOu .db book; empty for none.
        book_file: "BookFile" = text(""),
        /// The last ply that is played from the book.
        book_plies: "BookMoves" = spin(32, 0, 10_000),
        /// The effort for a df-pn search before each move; 0 for none.
        mate_nodes: "RootMateNodes" = spin(0, 0, 100_000_000),
    }
}

const MATE_TABLE_MEGABYTES: usize = 16;

pub struct Prelude {
    options: PreludeOptions,
    book: Option<Book>,
    solver: Dfpn,
    searcher: Box<dyn Searcher>,
}

impl Prelude {
    /// Puts whatever the options ask for in front of `searcher`.
    pub fn wrap(
        searcher: Box<dyn Searcher>,
        options: PreludeOptions,
    ) -> Result<Box<dyn Searcher>, Error> {
        let has_book = !["", "no_book"].contains(&options.book_file.as_str());
        if !has_book && options.mate_nodes == 0 {
            return Ok(searcher);
        }
        let book = has_book.then(|| Book::load(options.book_file.as_ref())).transpose()?;
        Ok(Box::new(Self { options, book, solver: Dfpn::new(MATE_TABLE_MEGABYTES)?, searcher }))
    }

    fn book_line(&self, request: &Request) -> Option<Line> {
        let board = &request.game.board;
        self.book.as_ref().filter(|_| board.ply() < self.options.book_plies as u32)?.line(board)
    }

    fn mating_line(&mut self, request: &Request, signals: &Signals) -> Option<Line> {
        let Request { game, limits, rules, .. } = request;
        let is_late = || {
            limits
                .time
                .zip(signals.time_used())
                .is_some_and(|(budget, used)| used >= budget.target / 4)
        };
        let must_stop = || signals.is_stopped() || is_late();
        let Solution::Mate(moves) =
            self.solver.solve(&game.board, self.options.mate_nodes as u64, &must_stop)
        else {
            return None;
        };
        // The proof knows nothing of the game so far, nor of its move limit.
        let mut next = game.clone();
        next.play(moves[0]);
        let is_in_time = game.board.ply() as usize + moves.len() <= rules.max_plies as usize;
        let value = mate_in(moves.len().min(MAX_PLY - 1));
        (is_in_time && next.path.repetition(1).is_none()).then_some(Line { value, moves })
    }
}

impl Searcher for Prelude {
    fn prepare(&mut self) {
        self.searcher.prepare();
    }

    fn new_game(&mut self) {
        self.searcher.new_game();
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        if let Some(line) = self.book_line(request) {
            return Report {
                lines: vec![line],
                note: Some("book move".into()),
                ..Report::default()
            };
        }
        let mate = self.mating_line(request, signals);
        let nodes = self.solver.nodes;
        if let Some(line) = mate {
            return Report::of_tree(vec![line], 0, nodes);
        }
        let mut request = request.clone();
        request.limits.nodes = request.limits.nodes.map(|limit| limit.saturating_sub(nodes));
        let report = self.searcher.search(&request, signals, progress);
        Report { nodes: report.nodes + nodes, ..report }
    }
}
