//! The sums of a HalfKPE9 net. A move changes the rows of pieces that it never touches, so each
//! position's rows are listed afresh, and set against those of the last one evaluated.

use arrayvec::ArrayVec;

use crate::board::{Board, Color, Kind};
use crate::eval::accumulator::{Block, Features, Transformer};
use crate::eval::pieces::{self, LIST_LEN};

const MOST_ATTACKERS: usize = 2;

/// For each view, the rows in rising order, and their sum.
#[derive(Clone, Default)]
pub struct EffectSums([(ArrayVec<usize, LIST_LEN>, Vec<Block>); 2]);

impl EffectSums {
    /// The view of the side to move, then the other.
    #[inline(always)]
    pub fn sums(&mut self, transformer: &Transformer, board: &Board) -> [&[Block]; 2] {
        // `pieces::list` has the pieces on the board first, in this order.
        let mut attackers = [[0; 2]; LIST_LEN];
        let squares = board.occupied().filter(|&square| board.at(square).kind() != Kind::KING);
        for (counts, square) in attackers.iter_mut().zip(squares) {
            *counts = Color::BOTH.map(|color| {
                board.attackers(color, square, board.occupied()).take(MOST_ATTACKERS).count()
            });
        }
        for view in Color::BOTH {
            let lens = transformer.features.lens(board, view);
            let row = |(index, counts): (u16, [usize; 2])| {
                lens.row(index)
                    + Features::HalfKp.rows() * (3 * counts[view.index()] + counts[(!view).index()])
            };
            let mut rows: ArrayVec<usize, LIST_LEN> =
                pieces::list(board, view).into_iter().zip(attackers).map(row).collect();
            rows.sort_unstable();
            let (before, sum) = &mut self.0[view.index()];
            if sum.is_empty() {
                sum.clone_from(&transformer.bias);
            }
            let mut old = before.iter().copied().peekable();
            for &row in &rows {
                while let Some(gone) = old.next_if(|&old| old < row) {
                    transformer.subtract(sum, gone);
                }
                if old.next_if_eq(&row).is_none() {
                    transformer.add(sum, row);
                }
            }
            old.for_each(|gone| transformer.subtract(sum, gone));
            *before = rows;
        }
        [board.turn(), !board.turn()].map(|view| &self.0[view.index()].1[..])
    }
}
