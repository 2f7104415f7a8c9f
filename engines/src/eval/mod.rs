//! Static evaluations. Values are for the side to move, in units of which a pawn is 90.

pub mod accumulator;
mod any;
pub mod blend;
pub mod classic;
pub mod deep;
pub mod factors;
pub mod features;
pub mod kppt;
pub mod material;
pub mod mix;
pub mod nnue;
pub mod pieces;
pub mod policy;
pub mod progress;
pub mod test_weights;
#[cfg(test)]
mod tests;

pub use any::{AnyEvaluator, Dropout, NetOptions};

use crate::board::{Board, Move};

/// An evaluation that can follow a search down its tree and back.
///
/// A clone shares the weights, and has a line of its own.
pub trait Evaluator: Clone + Send + 'static {
    /// Starts a new line at `board`.
    fn reset(&mut self, _board: &Board) {}

    /// Follows `mv` from `board`, the line's last position. A null move needs no call.
    fn push(&mut self, _board: &Board, _mv: Move) {}

    /// Takes the last `push` back.
    fn pop(&mut self) {}

    /// The value of `board`, which must be the line's last position.
    fn evaluate(&mut self, board: &Board) -> i32;

    /// The value of a position on its own.
    fn evaluate_afresh(&mut self, board: &Board) -> i32 {
        self.reset(board);
        self.evaluate(board)
    }
}
