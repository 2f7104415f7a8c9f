//! The mate search, for callers that hold rsshogi positions.

use rsshogi::board::Position;
use rsshogi::types::Move;

use crate::board::Board;
use crate::search::dfpn::{Dfpn, Solution};
use crate::{Error, PositionError};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MateAnswer {
    /// A line that ends in checkmate. A shorter one may exist.
    Mate(Vec<Move>),
    NoMate,
    /// The nodes ran out.
    Unknown,
}

/// Finds out whether the side to move can force mate by consecutive checks.
pub struct MateSolver(Dfpn);

impl MateSolver {
    /// With a table of `megabytes`; 16 is plenty for 100,000 nodes.
    pub fn new(megabytes: usize) -> Result<Self, Error> {
        Dfpn::new(megabytes).map(Self)
    }

    /// Searches `nodes` for a proof, and up to as many again for its line. The attacker may lack
    /// a king. The answer does not depend on earlier calls.
    pub fn solve(&mut self, position: &Position, nodes: u64) -> Result<MateAnswer, PositionError> {
        Ok(match self.0.solve(&Board::problem_from_position(position)?, nodes, &|| false) {
            Solution::Mate(line) => {
                MateAnswer::Mate(line.iter().map(|mv| Move::from_raw(mv.bits())).collect())
            }
            Solution::NoMate => MateAnswer::NoMate,
            Solution::Unknown => MateAnswer::Unknown,
        })
    }
}
