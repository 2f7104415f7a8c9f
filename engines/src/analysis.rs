//! Values and progress of single positions, for studies of many games.

use rsshogi::board::Position;

use crate::board::Board;
use crate::eval::progress::{FULL, KingPressure};
use crate::eval::{AnyEvaluator, Evaluator};
use crate::search::score::INFINITE;
use crate::search::settle::Settler;
use crate::{Builtin, Error, PositionError};

/// A built-in engine's evaluation, without its search.
///
/// Values are for the side to move, in the units of evaluation files, where a pawn is 90. They
/// come fastest for positions in the order of their games.
pub struct Evaluation(Settler<AnyEvaluator>);

impl Evaluation {
    /// Loads the weights that the engine's options name.
    pub fn new(engine: &Builtin) -> Result<Self, Error> {
        Ok(Self(Settler::new(engine.evaluator()?)))
    }

    pub fn static_value(&mut self, position: &Position) -> Result<i32, PositionError> {
        Ok(self.0.evaluator.evaluate_afresh(&Board::from_position(position)?))
    }

    /// The value once captures and check evasions are played out. Mates are beyond ±31,000.
    pub fn quiet_value(&mut self, position: &Position) -> Result<i32, PositionError> {
        let board = Board::from_position(position)?;
        self.0.evaluator.reset(&board);
        Ok(self.0.settle(&board, (-INFINITE, INFINITE)).0)
    }
}

/// GPS Shogi's measures of progress, each from 0 to 1. Arrays hold Black's king, then White's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KingProgress {
    /// Enemy attacks on the five files and three ranks around the king, and the enemy's hand.
    pub attack: [f64; 2],
    /// Friendly attacks on that zone, the king's own aside.
    pub defence: [f64; 2],
    /// The mean of the attack terms.
    pub overall: f64,
}

impl KingProgress {
    pub fn of(position: &Position) -> Result<Self, PositionError> {
        let terms = KingPressure::of(&Board::from_position(position)?);
        let share = |term: i32| f64::from(term) / f64::from(FULL);
        let (attack, defence) = (terms.map(|t| share(t.attack)), terms.map(|t| share(t.defence)));
        Ok(Self { attack, defence, overall: (attack[0] + attack[1]) / 2.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hanging_piece_counts_only_after_quiescence() {
        let position = Position::from_sfen("4k4/9/9/4r4/4P4/9/9/9/K8 b - 1").unwrap();
        let mut material = Evaluation::new(&Builtin::new("material").unwrap()).unwrap();
        assert_eq!(material.static_value(&position).unwrap(), 90 - 990);
        assert_eq!(material.quiet_value(&position).unwrap(), 90 + 990);
    }

    #[test]
    fn progress_counts_attacks_on_the_zone_and_the_attackers_hand() {
        // The lance attacks 5b and the king on 5a. The gold guards 4a, 3b and 5b.
        let position = Position::from_sfen("4k4/5g3/9/9/9/9/9/9/K3L4 w RP 1").unwrap();
        let progress = KingProgress::of(&position).unwrap();
        assert_eq!(progress.attack, [0.0, 2.0 / 8.0 + 3.0 / 16.0 + 1.0 / 64.0]);
        assert_eq!(progress.defence, [0.0, 3.0 / 8.0]);
    }
}
