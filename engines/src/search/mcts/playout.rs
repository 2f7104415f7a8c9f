//! The guide of `mcts`: one playout at a time. The policy leads it, and a short alpha-beta search
//! values its leaf.

use std::sync::Arc;

use super::Guide;
use super::leaf::Choices;
use super::round::Round;
use super::tree::{Edge, Leaf, NodeId, Outlook};
use crate::Error;
use crate::board::{Board, Move};
use crate::eval::policy::{Policy, Traits};
use crate::options::usi_options;
use crate::random::Random;
use crate::search::alphabeta::scout::{Scout, Walk};
use crate::search::score::{INFINITE, MATE_BOUND, MAX_PLY, MAX_STATIC};
use crate::search::{Limits, Request};

usi_options! {
    pub struct PlayoutOptions {
        /// Empty for the policy that is compiled in.
        policy_folder: "PolicyDir" = text(""),
        /// Policy moves to play from a leaf before evaluating it.
        plies: "PlayoutPlies" = spin(0, 0, 32),
        /// The most plies of the search at a leaf. With 0, only captures are played out.
        depth: "LeafDepth" = spin(8, 0, 16),
    }
}

/// A leaf's search first expects a value this near to that of its parent.
const WINDOW: i32 = 50;
/// A move that only proved no better than the best so far is taken to be this much worse.
const FALL: i32 = 100;
/// A leaf is searched a ply deeper for each doubling of the move's nodes beyond these.
const NODES_AT_DEPTH_0: u64 = 140;
/// About what a core makes, to plan a move on the clock.
const NODES_PER_MILLISECOND: u64 = 1000;

pub struct Playouts {
    policy: Arc<Policy>,
    options: PlayoutOptions,
    scout: Scout,
}

struct Playout<'a, 'r> {
    round: &'a Round<'r>,
    policy: &'a Policy,
    options: &'a PlayoutOptions,
    /// Of the search at a leaf.
    depth: i32,
    trail: Vec<NodeId>,
    moves: Vec<Move>,
}

impl Playouts {
    pub fn new(scouts: Vec<Scout>, options: &PlayoutOptions) -> Result<Vec<Self>, Error> {
        let policy = Arc::new(Policy::load(options.policy_folder.as_ref())?);
        let guide = |scout| Self { policy: Arc::clone(&policy), options: options.clone(), scout };
        Ok(scouts.into_iter().map(guide).collect())
    }
}

/// The depth at which a leaf leaves enough of the move's budget for the tree.
fn affordable_depth(limits: &Limits) -> i32 {
    let by_time = limits.time.map(|time| time.target.as_millis() as u64 * NODES_PER_MILLISECOND);
    let nodes = [limits.tree_nodes(), by_time].into_iter().flatten().min().unwrap_or(u64::MAX);
    (nodes / NODES_AT_DEPTH_0).max(1).ilog2() as i32
}

/// Puts the move that the leaf's search found best first, with the highest prior.
fn promote(edges: &mut [Edge], best: Move) {
    if let Some(index) = edges.iter().position(|edge| edge.mv == best) {
        edges[index].prior = edges[0].prior;
        edges[..=index].rotate_right(1);
    }
}

impl Playout<'_, '_> {
    /// Returns the depth of the leaf.
    fn play(&mut self, walk: &mut Walk) -> usize {
        let round = self.round;
        let (mut board, mut edges) = (round.request.game.board.clone(), Vec::new());
        self.trail.clear();
        let (value, is_exact) = loop {
            let (leaf, outlook) = {
                let mut tree = round.tree();
                if let Some(&unexpanded) = self.trail.last() {
                    tree.expand(unexpanded, &edges);
                }
                let leaf = tree.descend(&mut self.trail);
                self.moves.clear();
                self.moves.extend(self.trail[walk.ply() + 1..].iter().map(|&id| tree.move_to(id)));
                (leaf, tree.outlook(&self.trail))
            };
            self.moves.iter().for_each(|&mv| walk.play(&mut board, mv));
            match leaf {
                Leaf::Proven(value) => break (value, true),
                Leaf::New => break self.judge(walk, board, outlook),
                Leaf::Unexpanded => {
                    match Choices::of_leaf(round, &board, walk.path(), walk.ply()) {
                        Ok(choices) => {
                            let logits = self.logits(&board);
                            edges = choices.edges(round, logits);
                            promote(&mut edges, walk.best_move(&board));
                        }
                        Err(value) => break (value, true),
                    }
                }
            }
        };
        round.tree().back_up(&self.trail, value, is_exact);
        walk.return_to_root();
        self.trail.len() - 1
    }

    fn logits(&self, board: &Board) -> impl Fn(Move) -> f32 {
        let traits = Traits::new(board);
        move |mv| self.policy.logit(&traits, mv)
    }

    /// The value of a new leaf, and whether it is proven.
    fn judge(&self, walk: &mut Walk, board: Board, outlook: Outlook) -> (i32, bool) {
        if let Some(value) = self.round.request.rules.leaf_verdict(&board, walk.path(), walk.ply())
        {
            return (value, true);
        }
        let value = if self.options.plies > 0 {
            self.roll_out(walk, board)
        } else {
            // A move that there was no time to search must not be played.
            self.search(walk, &board, outlook).unwrap_or_else(|| match outlook.is_first {
                true => walk.evaluate(&board),
                false => outlook.expected + WINDOW,
            })
        };
        let is_mate = value.abs() >= MATE_BOUND;
        (if is_mate { value } else { value.clamp(-MAX_STATIC, MAX_STATIC) }, is_mate)
    }

    fn search(&self, walk: &mut Walk, board: &Board, outlook: Outlook) -> Option<i32> {
        let expected = outlook.expected;
        // Most moves are no better than an earlier one, which a null window shows far sooner.
        if !outlook.is_first {
            let value = walk.search(board, (expected - 1, expected), self.depth)?;
            if value >= expected {
                let fallen = (value + FALL).min(MAX_STATIC);
                return Some(if value >= MATE_BOUND { value } else { fallen });
            }
        }
        let (alpha, beta) = (expected - WINDOW, expected + WINDOW);
        match walk.search(board, (alpha, beta), self.depth)? {
            value if value <= alpha => walk.search(board, (-INFINITE, beta), self.depth),
            value if value >= beta => walk.search(board, (alpha, INFINITE), self.depth),
            value => Some(value),
        }
    }

    /// Plays moves drawn from the policy, and then searches. That proves nothing about the leaf.
    fn roll_out(&self, walk: &mut Walk, mut board: Board) -> i32 {
        let mut sign = 1;
        for _ in 0..(self.options.plies as usize).min(MAX_PLY - walk.ply()) {
            let choices = Choices::all(&board);
            let chances = choices.chances(self.round, self.logits(&board));
            let Some(mv) = choices.get(Random::new(board.key()).weighted(&chances)) else { break };
            walk.play(&mut board, mv);
            sign = -sign;
        }
        let value = walk.search(&board, (-INFINITE, INFINITE), self.depth);
        sign * value.unwrap_or_else(|| walk.evaluate(&board)).clamp(-MAX_STATIC, MAX_STATIC)
    }
}

impl Guide for Playouts {
    fn width(&self) -> usize {
        1
    }

    fn new_game(&mut self) {
        self.scout.new_game();
    }

    fn new_search(&mut self) {
        self.scout.new_search();
    }

    fn explore(&mut self, round: &Round) -> Result<(), Error> {
        let (Self { policy, options, scout }, limits) = (self, round.request.limits);
        let depth = options.depth.min(affordable_depth(&limits));
        let nodes = limits.tree_nodes().map(|nodes| nodes.saturating_sub(round.counts.nodes()));
        let rest = Request { limits: Limits { nodes, ..limits }, ..round.request.clone() };
        let mut playout =
            Playout { round, policy, options, depth, trail: Vec::new(), moves: Vec::new() };
        scout.walk((&rest, round.signals), policy, |walk| {
            loop {
                let depth = playout.play(walk);
                if !round.goes_on(walk.take_nodes(), depth) {
                    break;
                }
            }
        });
        Ok(())
    }
}
