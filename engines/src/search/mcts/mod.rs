//! Monte Carlo tree search (PUCT). A guide gives its leaves their priors and values.

pub mod batches;
mod leaf;
pub mod options;
pub mod playout;
mod round;
mod tree;

use super::{Report, Request, Searcher, Signals, search_thread};
use crate::Error;
use crate::board::Game;
use options::Settings;
use round::{Counts, Round};
use tree::{ROOT, Tree};

/// What one thread plays out with.
pub trait Guide: Send {
    /// The most playouts that it has under way.
    fn width(&self) -> usize;

    fn new_game(&mut self) {}

    /// Only the first thread's guide is told.
    fn new_search(&mut self) {}

    /// Plays out for as long as the round goes on.
    fn explore(&mut self, round: &Round) -> Result<(), Error>;
}

pub struct Mcts<G> {
    settings: Settings,
    /// One for each thread.
    guides: Vec<G>,
    /// The most playouts that all of them have under way.
    width: usize,
    tree: Tree,
    /// What is worth keeping of the tree is copied here, and the two change places.
    spare: Tree,
    /// The game at the tree's root, if the tree is of use to a later search.
    game: Option<Game>,
}

impl<G: Guide> Mcts<G> {
    pub fn new(guides: Vec<G>, settings: Settings, megabytes: usize) -> Result<Self, Error> {
        let width = guides.iter().map(G::width).sum();
        // Node numbers are 32 bits, and every playout needs room for a node's moves.
        let bytes = (megabytes.min(1 << 15) << 19).max(width << 14);
        let (tree, spare) = (Tree::new(bytes, settings.style)?, Tree::new(bytes, settings.style)?);
        Ok(Self { settings, guides, width, tree, spare, game: None })
    }

    fn keep_below(&mut self, root: tree::NodeId) {
        self.spare.copy_from(&self.tree, root);
        std::mem::swap(&mut self.tree, &mut self.spare);
    }

    fn run_round(
        &mut self,
        request: &Request,
        signals: &Signals,
        counts: &Counts,
    ) -> Result<(), Error> {
        let round =
            Round::new(request, &self.settings, signals, counts, &mut self.tree, self.width);
        let work = |guide: &mut G| guide.explore(&round).unwrap_or_else(|fault| round.fail(fault));
        let (own, others) = self.guides.split_first_mut().expect("there is a thread");
        std::thread::scope(|scope| {
            for guide in others {
                // If the system refuses a thread, the search goes on with those it has.
                let _ = search_thread().spawn_scoped(scope, || work(guide));
            }
            work(own);
        });
        round.outcome()
    }
}

impl<G: Guide> Searcher for Mcts<G> {
    fn new_game(&mut self) {
        self.game = None;
        self.guides.iter_mut().for_each(G::new_game);
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        // A root with only some of its moves neither comes from an earlier tree nor serves a later.
        let whole = request.excluded.is_empty().then(|| request.game.clone());
        let earlier = std::mem::replace(&mut self.game, whole).filter(|_| self.game.is_some());
        match earlier.and_then(|earlier| self.tree.find(request.game.moves_since(&earlier)?)) {
            Some(root) => self.keep_below(root),
            None => self.tree.clear(),
        }
        self.guides[0].new_search();
        let counts = Counts::default();
        loop {
            if let Err(fault) = self.run_round(request, signals, &counts) {
                self.game = None;
                return Report::of_fault(&fault);
            }
            let lines = self.tree.lines(request.multi_pv);
            let report = Report::of_tree(lines, counts.deepest(), counts.nodes());
            if self.tree.is_finished() || signals.tree_search_is_over(&request.limits, report.nodes)
            {
                return report;
            }
            progress(&report);
            if !self.tree.has_room(self.width) {
                self.keep_below(ROOT);
            }
        }
    }
}
