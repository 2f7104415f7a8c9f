//! Evaluation by full KPPT tables, updated move by move.

use std::sync::Arc;

use super::gather::{PADDED_LEN, Padded, column_change, minus, plus, row_sum};
use super::tables::{Table, Tables, Terms};
use super::total;
use crate::board::{Board, Color, Move, Square};
use crate::eval::Evaluator;
use crate::eval::pieces::{self, Change, INDICES, LIST_LEN, List, Snapshot, Swap, Trail};
use crate::memory::prefetch;
use crate::simd::Simd;

/// Replacing a piece reads two columns, and summing all pairs reads as much as nineteen.
const MOST_SWAPS_WORTH_MAKING: usize = 8;

/// One view's pieces, and the sum over their pairs.
#[derive(Clone, Copy)]
struct Pairs {
    list: Padded,
    sum: Terms,
}

const NO_PAIRS: Pairs = Pairs { list: [0; PADDED_LEN], sum: [0; 2] };

#[derive(Clone)]
pub struct MappedKppt {
    tables: Arc<Tables>,
    simd: Simd,
    trail: Trail,
    /// By ply, then view.
    sums: Vec<[Pairs; 2]>,
    /// By ply, for the positions that were evaluated.
    kings: Vec<Option<Terms>>,
    /// By view, then king square: the last sum made there.
    snapshots: Vec<(Snapshot, Pairs)>,
}

impl Pairs {
    /// `first_row` is that of piece index 0 under the view's king.
    #[inline(always)]
    fn sum_all(simd: Simd, kpp: &Table, first_row: usize, list: List) -> Self {
        let mut pairs = Self { list: [0; PADDED_LEN], sum: [0; 2] };
        pairs.list[..LIST_LEN].copy_from_slice(&list);
        for (count, &piece) in list.iter().enumerate() {
            let row = first_row + usize::from(piece);
            pairs.sum = plus(pairs.sum, row_sum(simd, kpp, row, &pairs.list, count));
        }
        pairs
    }

    /// Relies on the table being symmetric in its two pieces.
    #[inline(always)]
    fn replace(&mut self, simd: Simd, kpp: &Table, first_row: usize, swap: Swap) {
        let with_all = column_change(simd, kpp, first_row, &self.list, swap);
        let with_itself = entry_change(kpp, first_row + usize::from(swap.old), swap);
        self.sum = plus(self.sum, minus(with_all, with_itself));
        for index in &mut self.list {
            *index = if *index == swap.old { swap.new } else { *index };
        }
    }
}

#[inline(always)]
fn entry_change(table: &Table, row: usize, Swap { old, new }: Swap) -> Terms {
    minus(table.get(row * INDICES + usize::from(new)), table.get(row * INDICES + usize::from(old)))
}

#[inline(always)]
fn row_of_kings(board: &Board) -> usize {
    board.king(Color::Black).index() * Square::COUNT + board.king(Color::White).index()
}

impl MappedKppt {
    pub fn new(tables: Arc<Tables>, simd: Simd) -> Self {
        let snapshots = vec![(Snapshot::EMPTY, NO_PAIRS); 2 * Square::COUNT];
        Self {
            tables,
            simd,
            trail: Trail::default(),
            sums: Vec::new(),
            kings: Vec::new(),
            snapshots,
        }
    }

    /// Starts loading the entries of a piece's new place, which are the least likely to be cached.
    /// The lists are stale after a position that was not evaluated, and then most of them still fit.
    #[inline(always)]
    fn prefetch_columns(&self, board: &Board, change: &Change) {
        let (Some(sums), None) = (self.sums.get(self.trail.top()), change.moved_king) else {
            return;
        };

        let Tables { kkp, kpp, .. } = &*self.tables;
        prefetch(kkp.address(row_of_kings(board) * INDICES + usize::from(change.moved[0].new)));

        for view in Color::BOTH {
            let first = board.king(view).seen_by(view).index() * INDICES * INDICES
                + usize::from(change.moved[view.index()].new);
            for &index in &sums[view.index()].list[..LIST_LEN] {
                prefetch(kpp.address(first + usize::from(index) * INDICES));
            }
        }
    }

    /// The terms of the two kings, alone and with each piece of Black's view.
    #[inline(always)]
    fn king_terms(&self, simd: Simd, board: &Board) -> Terms {
        let (Tables { kk, kkp, .. }, top, row) =
            (&*self.tables, self.trail.top(), row_of_kings(board));
        let change = self.trail.change(top);
        match top.checked_sub(1).and_then(|parent| self.kings[parent]) {
            Some(before) if change.moved_king.is_none() => {
                let moved = plus(before, entry_change(kkp, row, change.moved[0]));
                change.captured.map_or(moved, |swaps| plus(moved, entry_change(kkp, row, swaps[0])))
            }
            _ => plus(kk.get(row), row_sum(simd, kkp, row, &self.sums[top][0].list, LIST_LEN)),
        }
    }

    /// Brings a view's pairs up to date.
    #[inline(always)]
    fn update_pairs(&mut self, simd: Simd, board: &Board, view: Color) {
        let (kpp, top, side) = (&self.tables.kpp, self.trail.top(), view.index());
        let king = board.king(view).seen_by(view).index();
        let known = self.trail.claim(view, |change| change.moved_king == Some(view));
        let Some(known) = known else {
            let (snapshot, pairs) = &mut self.snapshots[side * Square::COUNT + king];
            let is_first = pairs.list[0] == 0;
            let [gone, come] = &snapshot.update(board, view);
            if gone.len() == come.len() && gone.len() <= MOST_SWAPS_WORTH_MAKING && !is_first {
                for (&old, &new) in gone.iter().zip(come) {
                    pairs.replace(simd, kpp, king * INDICES, Swap { old, new });
                }
            } else {
                *pairs = Pairs::sum_all(simd, kpp, king * INDICES, pieces::list(board, view));
            }
            self.sums[top][side] = *pairs;
            return;
        };
        for ply in known + 1..=top {
            let (change, mut pairs) = (self.trail.change(ply), self.sums[ply - 1][side]);
            if let Some(captured) = change.captured {
                pairs.replace(simd, kpp, king * INDICES, captured[side]);
            }
            if change.moved_king.is_none() {
                pairs.replace(simd, kpp, king * INDICES, change.moved[side]);
            }
            self.sums[ply][side] = pairs;
        }
    }

    #[inline(always)]
    fn value(&mut self, simd: Simd, board: &Board) -> i32 {
        let top = self.trail.top();
        if self.sums.len() <= top {
            self.sums.resize(top + 1, [NO_PAIRS; 2]);
        }
        self.update_pairs(simd, board, Color::Black);
        self.update_pairs(simd, board, Color::White);
        let kings = self.king_terms(simd, board);
        self.kings[top] = Some(kings);
        let [black, white] = &self.sums[top];
        total(board, plus(kings, black.sum), white.sum)
    }
}

impl Evaluator for MappedKppt {
    fn reset(&mut self, _board: &Board) {
        self.trail.reset();
        self.kings.clear();
        self.kings.push(None);
    }

    #[inline(always)]
    fn push(&mut self, board: &Board, mv: Move) {
        let change = Change::of(board, mv);
        self.prefetch_columns(board, &change);
        self.trail.push(change);
        self.kings.push(None);
    }

    #[inline(always)]
    fn pop(&mut self) {
        self.trail.pop();
        self.kings.pop();
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        self.simd.run(
            #[inline(always)]
            |simd| self.value(simd, board),
        )
    }
}
