//! What any guide does to open a leaf: it looks for a short mate, and lists the moves by prior.

use super::round::Round;
use super::tree::Edge;
use crate::board::{Board, Move, Path};
use crate::eval::policy::softmax;
use crate::search::score::mate_in;

/// Outweighs every logit, for a move that is known to mate.
const CERTAINTY: f32 = 1e6;

/// The moves of a position that is not yet decided.
pub struct Choices {
    moves: Vec<Move>,
    mate: Option<Move>,
}

impl Choices {
    pub fn all(board: &Board) -> Self {
        Self { moves: board.sensible_legal_moves().to_vec(), mate: None }
    }

    /// The moves of a leaf, or else its proven value. The root must name a move even if it mates.
    pub fn of_leaf(round: &Round, board: &Board, path: &Path, ply: usize) -> Result<Self, i32> {
        if ply > 0
            && let Some(value) = round.request.rules.leaf_verdict(board, path, ply)
        {
            return Err(value);
        }
        let mate = if round.settings.mate_in_three { board.mate_in_three() } else { None };
        let choices = match (ply, mate) {
            (0, _) => Self { moves: round.request.moves(), mate },
            (_, None) => Self::all(board),
            (_, Some(_)) => return Err(mate_in(3)),
        };
        if choices.moves.is_empty() { Err(-mate_in(0)) } else { Ok(choices) }
    }

    pub fn get(&self, index: usize) -> Option<Move> {
        self.moves.get(index).copied()
    }

    /// Each move's probability.
    pub fn chances(&self, round: &Round, logit: impl Fn(Move) -> f32) -> Vec<f32> {
        let sharpness = round.settings.temperature.recip();
        let weight = |&mv| if Some(mv) == self.mate { CERTAINTY } else { sharpness * logit(mv) };
        let mut chances: Vec<_> = self.moves.iter().map(weight).collect();
        softmax(&mut chances);
        chances
    }

    /// Best prior first.
    pub fn edges(&self, round: &Round, logit: impl Fn(Move) -> f32) -> Vec<Edge> {
        let edge = |(&mv, chance): (_, f32)| Edge {
            mv,
            prior: ((chance * f32::from(u16::MAX)) as u16).max(1),
        };
        let mut edges: Vec<_> =
            self.moves.iter().zip(self.chances(round, logit)).map(edge).collect();
        edges.sort_by_key(|edge| std::cmp::Reverse(edge.prior));
        edges
    }
}
