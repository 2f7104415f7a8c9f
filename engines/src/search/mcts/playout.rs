//! One walk from the root to a leaf, and the work at that leaf. Only the tree itself is locked.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::MctsOptions;
use super::tree::{Edge, Exploration, Leaf, NodeId, Tree};
use crate::board::{Board, Move, Path};
use crate::eval::policy::{Policy, Traits, softmax};
use crate::eval::{AnyEvaluator, Evaluator};
use crate::random::Random;
use crate::search::Request;
use crate::search::score::{INFINITE, MAX_STATIC, mate_in};
use crate::search::settle::Settler;

/// Outweighs every logit, for a move that is known to mate.
const CERTAINTY: f32 = 100.0;

pub fn lock<'a, 'b>(tree: &'a Mutex<&'b mut Tree>) -> MutexGuard<'a, &'b mut Tree> {
    tree.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What one thread needs for its playouts.
pub struct Walker<'a> {
    request: &'a Request,
    options: &'a MctsOptions,
    policy: &'a Policy,
    settler: &'a mut Settler<AnyEvaluator>,
    path: Path,
    trail: Vec<NodeId>,
    moves: Vec<Move>,
    chances: Vec<f32>,
    edges: Vec<Edge>,
}

impl<'a> Walker<'a> {
    pub fn new(
        request: &'a Request,
        options: &'a MctsOptions,
        policy: &'a Policy,
        settler: &'a mut Settler<AnyEvaluator>,
    ) -> Self {
        settler.evaluator.reset(&request.game.board);
        let (trail, moves, chances, edges) = Default::default();
        Self {
            request,
            options,
            policy,
            settler,
            path: request.game.path.clone(),
            trail,
            moves,
            chances,
            edges,
        }
    }

    /// Returns the moves made, and the depth of the leaf.
    pub fn play_out(&mut self, tree: &Mutex<&mut Tree>) -> (u64, usize) {
        let exploration = Exploration {
            weight: self.options.exploration as f32 / 100.0,
            first_play_penalty: self.options.first_play_penalty as f32 / 100.0,
        };
        let (mut board, mut ply) = (self.request.game.board.clone(), 0);
        self.trail.clear();
        self.edges.clear();
        let (value, is_exact) = loop {
            let leaf = {
                let mut tree = lock(tree);
                if let Some(&unexpanded) = self.trail.last() {
                    tree.expand(unexpanded, &self.edges);
                }
                let leaf = tree.descend(&mut self.trail, exploration);
                self.moves.clear();
                self.moves.extend(self.trail[ply + 1..].iter().map(|&id| tree.move_to(id)));
                leaf
            };
            for &mv in &self.moves {
                self.settler.evaluator.push(&board, mv);
                board.play(mv);
                self.path.push(&board);
                ply += 1;
            }
            match leaf {
                Leaf::Proven(value) => break (value, true),
                Leaf::New => break self.judge(&board, ply),
                Leaf::Unexpanded => {
                    if let Some(value) = self.list_edges(&board, ply) {
                        break (value, true);
                    }
                }
            }
        };
        lock(tree).back_up(&self.trail, value, is_exact);
        for _ in 0..ply {
            self.settler.evaluator.pop();
            self.path.pop();
        }
        (ply as u64 + std::mem::take(&mut self.settler.nodes), ply)
    }

    /// The value of a new leaf, and whether it is proven.
    fn judge(&mut self, board: &Board, ply: usize) -> (i32, bool) {
        match self.request.rules.leaf_verdict(board, &self.path, ply) {
            Some(value) => (value, true),
            None => (
                self.roll_out(board, self.options.playout_plies).clamp(-MAX_STATIC, MAX_STATIC),
                false,
            ),
        }
    }

    /// Plays `plies` moves drawn from the policy, and then evaluates.
    fn roll_out(&mut self, board: &Board, plies: i32) -> i32 {
        if plies > 0 {
            self.weigh_moves(board, None);
            if let Some(&mv) = self.moves.get(Random::new(board.key()).weighted(&self.chances)) {
                self.settler.nodes += 1;
                self.settler.evaluator.push(board, mv);
                let value = -self.roll_out(&board.after(mv), plies - 1);
                self.settler.evaluator.pop();
                return value;
            }
        }
        self.settler.settle(board, (-INFINITE, INFINITE)).0
    }

    fn weigh_moves(&mut self, board: &Board, mate: Option<Move>) {
        let (traits, sharpness) = (Traits::new(board), 100.0 / self.options.temperature as f32);
        self.moves.clear();
        self.moves.extend(board.sensible_legal_moves());
        let logit = |&mv| {
            if Some(mv) == mate { CERTAINTY } else { sharpness * self.policy.logit(&traits, mv) }
        };
        self.chances.clear();
        self.chances.extend(self.moves.iter().map(logit));
        softmax(&mut self.chances);
    }

    /// Fills `edges`, unless the position turns out to be decided.
    fn list_edges(&mut self, board: &Board, ply: usize) -> Option<i32> {
        // With several threads, a leaf can be back before its first visit has ended.
        if ply > 0
            && let Some(value) = self.request.rules.leaf_verdict(board, &self.path, ply)
        {
            return Some(value);
        }
        let mate = if self.options.mate_in_three { board.mate_in_three() } else { None };
        if mate.is_some() && ply > 0 {
            return Some(mate_in(3));
        }
        self.weigh_moves(board, mate);
        let edge = |(&mv, chance): (_, &f32)| Edge {
            mv,
            prior: ((chance * f32::from(u16::MAX)) as u16).max(1),
        };
        self.edges.clear();
        self.edges.extend(self.moves.iter().zip(&self.chances).map(edge));
        self.edges.sort_by_key(|edge| std::cmp::Reverse(edge.prior));
        self.edges.is_empty().then_some(-mate_in(0))
    }
}
