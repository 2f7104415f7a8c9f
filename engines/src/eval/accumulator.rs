//! Sums of weight rows over the pieces, kept up to date along a line.

use bytemuck::{Pod, Zeroable};

pub use super::features::Features;
use super::features::Lens;
use super::pieces::{self, Change, Snapshot, Trail};
use crate::Error;
use crate::board::{Board, Color, Kind, Move, Piece, Square};
use crate::memory::{LargeArray, prefetch};
use crate::simd::body_is_one_vector;

pub const LANES: usize = 32;

/// A cache line of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [i16; LANES]);

impl Block {
    #[inline(always)]
    fn plus(mut self, other: &Self) -> Self {
        body_is_one_vector();
        for lane in 0..LANES {
            self.0[lane] = self.0[lane].wrapping_add(other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn minus(mut self, other: &Self) -> Self {
        body_is_one_vector();
        for lane in 0..LANES {
            self.0[lane] = self.0[lane].wrapping_sub(other.0[lane]);
        }
        self
    }
}

/// The rows, and what their sums start from.
pub struct Transformer {
    pub features: Features,
    pub bias: Vec<Block>,
    pub rows: LargeArray<Block>,
}

impl Transformer {
    /// `width` must be a multiple of [`LANES`].
    pub fn zeroed(features: Features, width: usize) -> Result<Self, Error> {
        let rows = LargeArray::zeroed(features.rows() * width / LANES, "the weights")?;
        Ok(Self { features, bias: vec![Block::zeroed(); width / LANES], rows })
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[Block] {
        &self.rows[index * self.bias.len()..][..self.bias.len()]
    }

    #[inline(always)]
    pub fn add(&self, sum: &mut [Block], row: usize) {
        for (sum, row) in sum.iter_mut().zip(self.row(row)) {
            *sum = sum.plus(row);
        }
    }

    #[inline(always)]
    pub fn subtract(&self, sum: &mut [Block], row: usize) {
        for (sum, row) in sum.iter_mut().zip(self.row(row)) {
            *sum = sum.minus(row);
        }
    }

    #[inline(always)]
    fn advance(&self, lens: Lens, view: Color, change: &Change, from: &[Block], to: &mut [Block]) {
        let width = to.len();
        let row = |index: u16| &self.rows[lens.row(index) * width..][..width];
        let moves_rows = self.features.has_king_rows() || change.moved_king.is_none();
        let moved = moves_rows.then_some(change.moved[view.index()]);
        let captured = change.captured.map(|swaps| swaps[view.index()]);
        let from = &from[..width];
        match (moved, captured) {
            (Some(a), Some(b)) => {
                let (a, b) = ((row(a.old), row(a.new)), (row(b.old), row(b.new)));
                for n in 0..width {
                    to[n] = from[n].minus(&a.0[n]).plus(&a.1[n]).minus(&b.0[n]).plus(&b.1[n]);
                }
            }
            (Some(swap), None) | (None, Some(swap)) => {
                let (old, new) = (row(swap.old), row(swap.new));
                for n in 0..width {
                    to[n] = from[n].minus(&old[n]).plus(&new[n]);
                }
            }
            (None, None) => to.copy_from_slice(from),
        }
    }
}

/// Both views' sums for each position of a line. They are computed only when asked for.
#[derive(Clone, Debug, Default)]
pub struct Accumulators {
    trail: Trail,
    /// By ply, then view.
    sums: Vec<Block>,
    /// By view, then king square: the last sum made there. After a king move, updating that is
    /// cheaper than summing all the pieces again.
    snapshots: Vec<Option<Snapshot>>,
    snapshot_sums: Vec<Block>,
    missing_pieces: usize,
}

impl Accumulators {
    pub fn reset(&mut self, transformer: &Transformer, board: &Board) {
        self.trail.reset();
        let missing = pieces::missing(board);
        if self.snapshots.is_empty() || missing != self.missing_pieces {
            self.snapshots = vec![None; 2 * Square::COUNT];
            self.snapshot_sums = transformer.bias.repeat(2 * Square::COUNT);
            self.missing_pieces = missing;
        }
    }

    #[inline(always)]
    pub fn push(&mut self, transformer: &Transformer, board: &Board, mv: Move) {
        /// In a wider row, the processor follows on by itself.
        const PREFETCHED_BLOCKS: usize = 8;
        let change = Change::of(board, mv);
        for view in Color::BOTH.into_iter().filter(|_| change.moved_king.is_none()) {
            let lens = transformer.features.lens(board, view);
            let row = transformer
                .rows
                .as_ptr()
                .wrapping_add(lens.row(change.moved[view.index()].new) * transformer.bias.len());
            (0..transformer.bias.len().min(PREFETCHED_BLOCKS))
                .for_each(|block| prefetch(row.wrapping_add(block)));
        }
        self.trail.push(change);
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.trail.pop();
    }

    /// The sums for the line's last position: the view of the side to move, then the other.
    #[inline(always)]
    pub fn sums(&mut self, transformer: &Transformer, board: &Board) -> [&[Block]; 2] {
        let (width, top) = (transformer.bias.len(), self.trail.top());
        let start = |ply: usize, view: Color| (2 * ply + view.index()) * width;
        if self.sums.len() < start(top + 1, Color::Black) {
            self.sums.resize(start(top + 1, Color::Black), Block::zeroed());
        }
        let follows_king = transformer.features.follows_king();
        for view in Color::BOTH {
            let is_barrier = |change: &Change| follows_king && change.moved_king == Some(view);
            let Some(known) = self.trail.claim(view, is_barrier) else {
                self.refresh(transformer, board, view, start(top, view));
                continue;
            };
            let lens = transformer.features.lens(board, view);
            for ply in known + 1..=top {
                let (before, after) = self.sums.split_at_mut(start(ply, view));
                let (from, to) = (&before[start(ply - 1, view)..][..width], &mut after[..width]);
                transformer.advance(lens, view, self.trail.change(ply), from, to);
            }
        }
        let of = |view| &self.sums[start(top, view)..][..width];
        [of(board.turn()), of(!board.turn())]
    }

    #[inline(always)]
    fn refresh(&mut self, transformer: &Transformer, board: &Board, view: Color, start: usize) {
        let (width, features) = (transformer.bias.len(), transformer.features);
        let lens = features.lens(board, view);
        let king = if features.follows_king() { board.king(view).index() } else { 0 };
        let slot = view.index() * Square::COUNT + king;
        let sum = &mut self.snapshot_sums[slot * width..][..width];
        let snapshot = self.snapshots[slot].get_or_insert_with(|| {
            (0..self.missing_pieces).for_each(|_| transformer.add(sum, lens.row(0)));
            Snapshot::EMPTY
        });
        let [gone, come] = &snapshot.update(board, view);
        // Pieces that moved come in pairs, which take one pass over the sum and not two.
        let pairs = gone.len().min(come.len());
        for (&old, &new) in gone.iter().zip(come) {
            let (old, new) = (transformer.row(lens.row(old)), transformer.row(lens.row(new)));
            for ((sum, old), new) in sum.iter_mut().zip(old).zip(new) {
                *sum = sum.minus(old).plus(new);
            }
        }
        for &index in &gone[pairs..] {
            transformer.subtract(sum, lens.row(index));
        }
        for &index in &come[pairs..] {
            transformer.add(sum, lens.row(index));
        }
        let target = &mut self.sums[start..][..width];
        target.copy_from_slice(sum);
        if features.has_king_rows() {
            for color in Color::BOTH {
                let king = pieces::on_board(Piece::new(color, Kind::KING), board.king(color), view);
                transformer.add(target, lens.row(king));
            }
        }
    }
}
