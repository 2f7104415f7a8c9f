//! NNUE: a network whose first layer is updated move by move.

mod dense;
pub mod file;
pub mod shape;

use std::sync::Arc;

pub use file::Network;
pub use shape::Shape;

use super::Evaluator;
use super::accumulator::{Accumulators, LANES};
use crate::board::{Board, Move};
use crate::simd::{Simd, body_is_one_vector};

/// What the output is divided by, unless the net's author says otherwise.
pub const DEFAULT_SCALE: i32 = 16;
const MAX_VALUE: i32 = 31_753;

#[derive(Clone)]
pub struct Nnue {
    network: Arc<Network>,
    scale: i32,
    simd: Simd,
    accumulators: Accumulators,
    input: Vec<[u8; LANES]>,
    hidden: [[u8; shape::MAX_HIDDEN]; 2],
}

impl Nnue {
    pub fn new(network: Arc<Network>, scale: i32, simd: Simd) -> Self {
        let input = vec![[0; LANES]; 2 * network.shape.width / LANES];
        let hidden = [[0; shape::MAX_HIDDEN]; 2];
        Self { network, scale, simd, accumulators: Accumulators::default(), input, hidden }
    }

    #[inline(always)]
    fn output(&mut self, board: &Board, simd: Simd) -> i32 {
        let Network { transformer, layers, .. } = &*self.network;
        let sums = self.accumulators.sums(transformer, board);
        let (own, other) = self.input.split_at_mut(sums[0].len());
        for (inputs, sums) in [(own, sums[0]), (other, sums[1])] {
            for (input, block) in inputs.iter_mut().zip(sums) {
                body_is_one_vector();
                let mut clipped = [0; LANES];
                for (byte, sum) in clipped.iter_mut().zip(block.0) {
                    *byte = sum.clamp(0, 127) as u8;
                }
                *input = clipped;
            }
        }
        let [first, second] = &mut self.hidden;
        layers[0].activate(simd, self.input.as_flattened(), first);
        layers[1].activate(simd, first, second);
        layers[2].first_output(second)
    }
}

impl Evaluator for Nnue {
    fn reset(&mut self, board: &Board) {
        self.accumulators.reset(&self.network.transformer, board);
    }

    #[inline(always)]
    fn push(&mut self, board: &Board, mv: Move) {
        self.accumulators.push(board, mv);
    }

    #[inline(always)]
    fn pop(&mut self) {
        self.accumulators.pop();
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        let output = self.simd.run(
            #[inline(always)]
            |simd| self.output(board, simd),
        );
        (output / self.scale).clamp(-MAX_VALUE, MAX_VALUE)
    }
}
