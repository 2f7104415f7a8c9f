//! Monte Carlo tree search (PUCT), with a move policy and any evaluation as its value.

mod playout;
mod tree;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::settle::Settler;
use super::{Report, Request, Searcher, Signals, search_thread};
use crate::Error;
use crate::board::Game;
use crate::eval::AnyEvaluator;
use crate::eval::policy::Policy;
use crate::options::usi_options;
use playout::{Walker, lock};
use tree::{ROOT, Tree};

usi_options! {
    pub struct MctsOptions {
        /// Empty for the policy that is compiled in.
        policy_folder: "PolicyDir" = text(""),
        /// PUCT's constant, in hundredths.
        exploration: "CPuct" = spin(80, 1, 1000),
        /// How much worse than its position an untried move is taken to be, in percent.
        first_play_penalty: "FirstPlayPenalty" = spin(10, 0, 100),
        /// In percent; above 100 the policy is flattened.
        temperature: "PolicyTemperature" = spin(110, 10, 1000),
        /// Policy moves to play from a leaf before evaluating it.
        playout_plies: "PlayoutPlies" = spin(0, 0, 32),
        mate_in_three: "UseMateInThree" = check(true),
    }
}

/// Nodes between two progress reports.
const ROUND_NODES: u64 = 500_000;

pub struct Mcts {
    options: MctsOptions,
    policy: Policy,
    /// One for each thread.
    settlers: Vec<Settler<AnyEvaluator>>,
    tree: Tree,
    /// What is worth keeping of the tree is copied here, and the two change places.
    spare: Tree,
    /// The game at the tree's root.
    game: Option<Game>,
}

#[derive(Default)]
struct Counts {
    nodes: AtomicU64,
    deepest: AtomicU32,
}

impl Mcts {
    pub fn new(
        evaluator: &AnyEvaluator,
        options: MctsOptions,
        megabytes: usize,
        threads: usize,
    ) -> Result<Self, Error> {
        // Node numbers are 32 bits, and every thread needs room for a node's moves.
        let bytes = (megabytes.min(1 << 15) << 19).max(threads << 14);
        Ok(Self {
            policy: Policy::load(options.policy_folder.as_ref())?,
            options,
            settlers: (0..threads).map(|_| Settler::new(evaluator.clone())).collect(),
            tree: Tree::new(bytes)?,
            spare: Tree::new(bytes)?,
            game: None,
        })
    }

    fn keep_below(&mut self, root: tree::NodeId) {
        self.spare.copy_from(&self.tree, root);
        std::mem::swap(&mut self.tree, &mut self.spare);
    }

    /// Plays out until the tree is full or `is_over`, which is given the nodes so far.
    fn run_round(
        &mut self,
        request: &Request,
        counts: &Counts,
        is_over: impl Fn(u64) -> bool + Sync,
    ) {
        let (threads, tree) = (self.settlers.len(), Mutex::new(&mut self.tree));
        let work = |settler: &mut Settler<AnyEvaluator>| {
            let mut walker = Walker::new(request, &self.options, &self.policy, settler);
            loop {
                let (nodes, depth) = walker.play_out(&tree);
                counts.deepest.fetch_max(depth as u32, Relaxed);
                let is_over = is_over(counts.nodes.fetch_add(nodes, Relaxed) + nodes);
                let tree = lock(&tree);
                if tree.is_finished()
                    || !tree.has_room(threads)
                    || (is_over && !tree.needs_another_move())
                {
                    break;
                }
            }
        };
        let (own, others) = self.settlers.split_first_mut().expect("there is a thread");
        std::thread::scope(|scope| {
            for settler in others {
                // If the system refuses a thread, the search goes on with those it has.
                let _ = search_thread().spawn_scoped(scope, || work(settler));
            }
            work(own);
        });
    }
}

impl Searcher for Mcts {
    fn new_game(&mut self) {
        self.game = None;
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        progress: &mut dyn FnMut(&Report),
    ) -> Report {
        let earlier = self.game.replace(request.game.clone());
        match earlier.and_then(|earlier| self.tree.find(request.game.moves_since(&earlier)?)) {
            Some(root) => self.keep_below(root),
            None => self.tree.clear(),
        }
        let counts = Counts::default();
        loop {
            let round_ends = counts.nodes.load(Relaxed) + ROUND_NODES;
            let is_over = |nodes| signals.tree_search_is_over(&request.limits, nodes);
            self.run_round(request, &counts, |nodes| nodes >= round_ends || is_over(nodes));
            let (lines, nodes) = (self.tree.lines(request.multi_pv), counts.nodes.load(Relaxed));
            let report = Report::of_tree(lines, counts.deepest.load(Relaxed), nodes);
            if self.tree.is_finished() || is_over(nodes) {
                return report;
            }
            progress(&report);
            if !self.tree.has_room(self.settlers.len()) {
                self.keep_below(ROOT);
            }
        }
    }
}
