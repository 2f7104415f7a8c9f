//! The guide of `mcts`: one playout at a time, with the move policy and any evaluation.

use std::sync::Arc;

use super::Guide;
use super::leaf::Choices;
use super::round::Round;
use super::tree::{Leaf, NodeId};
use crate::Error;
use crate::board::{Board, Move, Path};
use crate::eval::policy::{Policy, Traits};
use crate::eval::{AnyEvaluator, Evaluator};
use crate::options::usi_options;
use crate::random::Random;
use crate::search::score::{INFINITE, MAX_STATIC};
use crate::search::settle::Settler;

usi_options! {
    pub struct PlayoutOptions {
        /// Empty for the policy that is compiled in.
        policy_folder: "PolicyDir" = text(""),
        /// Policy moves to play from a leaf before evaluating it.
        plies: "PlayoutPlies" = spin(0, 0, 32),
    }
}

pub struct Playouts {
    policy: Arc<Policy>,
    plies: i32,
    settler: Settler<AnyEvaluator>,
    trail: Vec<NodeId>,
    moves: Vec<Move>,
}

impl Playouts {
    /// One for each of `threads`.
    pub fn new(
        evaluator: &AnyEvaluator,
        options: &PlayoutOptions,
        threads: usize,
    ) -> Result<Vec<Self>, Error> {
        let policy = Arc::new(Policy::load(options.policy_folder.as_ref())?);
        let guide = |_| Self {
            policy: Arc::clone(&policy),
            plies: options.plies,
            settler: Settler::new(evaluator.clone()),
            trail: Vec::new(),
            moves: Vec::new(),
        };
        Ok((0..threads).map(guide).collect())
    }

    /// Returns the moves made, and the depth of the leaf.
    fn play_out(&mut self, round: &Round, path: &mut Path) -> (u64, usize) {
        let (mut board, mut ply, mut edges) = (round.request.game.board.clone(), 0, Vec::new());
        self.trail.clear();
        let (value, is_exact) = loop {
            let leaf = {
                let mut tree = round.tree();
                if let Some(&unexpanded) = self.trail.last() {
                    tree.expand(unexpanded, &edges);
                }
                let leaf = tree.descend(&mut self.trail, round.exploration);
                self.moves.clear();
                self.moves.extend(self.trail[ply + 1..].iter().map(|&id| tree.move_to(id)));
                leaf
            };
            for &mv in &self.moves {
                self.settler.evaluator.push(&board, mv);
                board.play(mv);
                path.push(&board);
                ply += 1;
            }
            match leaf {
                Leaf::Proven(value) => break (value, true),
                Leaf::New => break self.judge(round, &board, path, ply),
                Leaf::Unexpanded => match Choices::of_leaf(round, &board, path, ply) {
                    Ok(choices) => edges = choices.edges(round, self.logits(&board)),
                    Err(value) => break (value, true),
                },
            }
        };
        round.tree().back_up(&self.trail, value, is_exact);
        for _ in 0..ply {
            self.settler.evaluator.pop();
            path.pop();
        }
        (ply as u64 + std::mem::take(&mut self.settler.nodes), ply)
    }

    fn logits(&self, board: &Board) -> impl Fn(Move) -> f32 {
        let traits = Traits::new(board);
        move |mv| self.policy.logit(&traits, mv)
    }

    /// The value of a new leaf, and whether it is proven.
    fn judge(&mut self, round: &Round, board: &Board, path: &Path, ply: usize) -> (i32, bool) {
        match round.request.rules.leaf_verdict(board, path, ply) {
            Some(value) => (value, true),
            None => (self.roll_out(round, board, self.plies).clamp(-MAX_STATIC, MAX_STATIC), false),
        }
    }

    /// Plays `plies` moves drawn from the policy, and then evaluates.
    fn roll_out(&mut self, round: &Round, board: &Board, plies: i32) -> i32 {
        if plies > 0 {
            let choices = Choices::all(board);
            let chances = choices.chances(round, self.logits(board));
            if let Some(mv) = choices.get(Random::new(board.key()).weighted(&chances)) {
                self.settler.nodes += 1;
                self.settler.evaluator.push(board, mv);
                let value = -self.roll_out(round, &board.after(mv), plies - 1);
                self.settler.evaluator.pop();
                return value;
            }
        }
        self.settler.settle(board, (-INFINITE, INFINITE)).0
    }
}

impl Guide for Playouts {
    fn width(&self) -> usize {
        1
    }

    fn explore(&mut self, round: &Round) -> Result<(), Error> {
        let mut path = round.request.game.path.clone();
        self.settler.evaluator.reset(&round.request.game.board);
        loop {
            let (nodes, depth) = self.play_out(round, &mut path);
            if !round.goes_on(nodes, depth) {
                return Ok(());
            }
        }
    }
}
