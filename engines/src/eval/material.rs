//! The count of material and nothing else: the weakest opponent worth having.

use super::Evaluator;
use crate::board::Board;

#[derive(Clone, Copy, Debug)]
pub struct Material;

impl Evaluator for Material {
    #[inline]
    fn evaluate(&mut self, board: &Board) -> i32 {
        board.turn().sign() * board.material()
    }
}
