//! SFNN: a first layer whose halves are multiplied, and a stack of small layers that is chosen by
//! the hands, the kings and the game's progress.

use super::dense::Dense;
use super::shape::MAX_HIDDEN;
use super::stacks::Rule;
use crate::board::{Board, Color};
use crate::eval::accumulator::{Block, LANES, Transformer};
use crate::eval::pieces::{self, INDICES};
use crate::simd::{Simd, body_is_one_vector};

pub struct Sfnn {
    pub transformer: Transformer,
    /// The first hidden layer. One that is 7 more than a multiple of 8 has one more output, which
    /// goes straight to the value.
    pub hidden: usize,
    pub stacks: Vec<[Dense; 3]>,
    pub rule: Rule,
    /// If the rule has stages, with where each begins.
    pub progress: Option<(Progress, Vec<i64>)>,
}

pub struct Progress {
    pub bias: i32,
    /// By the viewer's king, then by piece index.
    pub weights: Vec<i32>,
}

impl Sfnn {
    #[inline(always)]
    fn stage(&self, board: &Board) -> usize {
        let king = |view: Color| board.king(view).seen_by(view);
        let Some((Progress { bias, weights }, thresholds)) = &self.progress else { return 0 };
        let mut sum = i64::from(*bias);
        for view in Color::BOTH {
            let row = &weights[king(view).index() * INDICES..][..INDICES];
            sum += pieces::list(board, view)
                .iter()
                .map(|&index| i64::from(row[usize::from(index)]))
                .sum::<i64>();
        }
        thresholds.iter().filter(|&&threshold| threshold <= sum).count()
    }

    /// `input` and `hidden` are room to work in.
    #[inline(always)]
    pub fn output(
        &self,
        simd: Simd,
        board: &Board,
        sums: [&[Block]; 2],
        input: &mut [[u8; LANES]],
        hidden: &mut [[u8; MAX_HIDDEN]; 2],
    ) -> i32 {
        let half = sums[0].len() / 2;
        for (inputs, sums) in input.chunks_exact_mut(half).zip(sums) {
            for (input, (a, b)) in inputs.iter_mut().zip(sums.iter().zip(&sums[half..])) {
                body_is_one_vector();
                let active = |sum: i16| sum.wrapping_add(sum).clamp(0, 254) as u16;
                let mut products = [0; LANES];
                for (lane, product) in products.iter_mut().enumerate() {
                    *product = (active(a.0[lane]).wrapping_mul(active(b.0[lane])) >> 9) as u8;
                }
                *input = products;
            }
        }
        let layers = &self.stacks[self.rule.stack(board, self.stage(board))];
        let [first, second] = hidden;
        let mut shortcut = 0;
        layers[0].for_each_output(
            simd,
            input.as_flattened(),
            #[inline(always)]
            |at, sum| {
                if at < self.hidden {
                    first[at] = ((i64::from(sum) * i64::from(sum)) >> 19).min(127) as u8;
                    first[self.hidden + at] = (sum >> 6).clamp(0, 127) as u8;
                } else {
                    shortcut = sum;
                }
            },
        );
        layers[1].activate(simd, first, second);
        layers[2].first_output(second).wrapping_add(shortcut)
    }
}
