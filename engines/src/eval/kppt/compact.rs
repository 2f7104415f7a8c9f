//! A KPPT evaluation of low rank, small enough to ship.
//!
//! Under each king square, each piece has a vector of small integers, and the KPP weight of two
//! pieces is the signed dot product of their vectors. The sum over all pairs then follows from the
//! sum of the vectors, which is kept like an NNUE accumulator. All of it is exact in integers, so
//! the exported standard files give the very same values.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::tables::{Part, Terms};
use super::total;
use crate::Error;
use crate::board::{Board, Color, Move, Square};
use crate::eval::accumulator::{Accumulators, Block, Features, Transformer};
use crate::eval::pieces::{self, INDICES};
use crate::eval::{Evaluator, factors};
use crate::files::{self, InFile};
use crate::simd::{Simd, body_is_one_vector};

pub const FILE_NAME: &str = "kppt.compact";
const TAG: [u8; 4] = *b"TKP1";
pub static SHIPPED: &[u8] = include_bytes!("../../../weights/kppt.compact");

pub const WIDTH: usize = 64;
/// The lanes of the vectors for the board term and the turn term. Odd lanes count negatively.
pub const PAIR_LANES: [Range<usize>; 2] = [0..48, 48..60];
/// Then come the king-piece weights for the two terms; the last two lanes of a file are unused.
pub const LINEAR_LANE: usize = 60;
/// A file holds the vectors' factors in this fraction of their unit.
pub const VECTOR_FRACTION: i32 = 256;
/// The largest element with which no dot product overflows a KPP entry.
pub const MAX_ELEMENT: i32 = 26;

/// By term, then lane: how the product of two elements counts.
pub const SIGNS: [[i16; WIDTH]; 2] = {
    let (mut signs, mut lane) = ([[0; WIDTH]; 2], 0);
    while lane < LINEAR_LANE {
        signs[(lane >= PAIR_LANES[1].start) as usize][lane] = 1 - 2 * (lane % 2) as i16;
        lane += 1;
    }
    signs
};

type Row = [i16; WIDTH];

pub struct Compact {
    /// As in the file: [`factors::ROWS`] rows.
    pub factors: Vec<i16>,
    /// Each row is a vector, then for each term twice the king-piece weight less the vector's
    /// product with itself, as a high and a low byte so that sums stay within 16 bits.
    transformer: Transformer,
}

#[inline(always)]
fn as_row(blocks: &[Block]) -> &Row {
    &bytemuck::cast_slice(blocks)[0]
}

#[inline(always)]
fn products(a: &Row, b: &Row) -> Terms {
    let mut terms = [0i32; 2];
    for (term, signs) in terms.iter_mut().zip(&SIGNS) {
        body_is_one_vector();
        for lane in 0..WIDTH {
            *term = term
                .wrapping_add(i32::from(a[lane].wrapping_mul(signs[lane])) * i32::from(b[lane]));
        }
    }
    terms
}

impl Compact {
    /// Loads the file in `folder`, or with an empty path the one that is compiled in.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        if folder.as_os_str().is_empty() {
            return Self::parse(SHIPPED).in_file(Path::new("the built-in KPPT"));
        }
        let path = files::first_in(folder, &[FILE_NAME])?;
        Self::parse(&files::map(&path)?).in_file(&path)
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let factors = files::parse_tagged(bytes, TAG, factors::ROWS * WIDTH)?;
        Self::from_factors(factors).map_err(|error| error.to_string())
    }

    pub fn from_factors(factors: Vec<i16>) -> Result<Self, Error> {
        let mut transformer = Transformer::zeroed(Features::HalfKp, WIDTH)?;
        let rows = bytemuck::cast_slice_mut::<_, Row>(&mut transformer.rows);
        // Index 0, a missing piece, weighs nothing.
        for (row, pair) in rows.iter_mut().zip(factors::pairs()).filter(|(_, pair)| pair[0] != 0) {
            let [alone, relative] = pair.map(|index| &factors.as_chunks::<WIDTH>().0[index]);
            let sum = |lane: usize| i32::from(alone[lane]) + i32::from(relative[lane]);
            *row = std::array::from_fn(|lane| {
                let rounded = (sum(lane) + VECTOR_FRACTION / 2).div_euclid(VECTOR_FRACTION);
                rounded.clamp(-MAX_ELEMENT, MAX_ELEMENT) as i16
            });
            for (term, square) in products(row, row).into_iter().enumerate() {
                let rest = 2 * sum(LINEAR_LANE + term) - square;
                row[LINEAR_LANE + 2 * term] = (rest >> 8) as i16;
                row[LINEAR_LANE + 2 * term + 1] = (rest & 255) as i16;
            }
        }
        Ok(Self { factors, transformer })
    }

    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        files::write_tagged(&folder.join(FILE_NAME), TAG, &self.factors)
    }

    /// The king-piece and king-piece-piece terms of the pieces whose rows add up to `sum`.
    #[inline(always)]
    fn terms(sum: &Row) -> Terms {
        let squares = products(sum, sum);
        let term = |term: usize| {
            let (high, low) = (sum[LINEAR_LANE + 2 * term], sum[LINEAR_LANE + 2 * term + 1]);
            (squares[term] + 256 * i32::from(high) + i32::from(low)) / 2
        };
        [term(0), term(1)]
    }

    /// A row of the standard files.
    #[inline(always)]
    pub fn read_row(&self, part: Part, row: usize, entries: &mut [Terms]) {
        static OPPOSITES: std::sync::LazyLock<Vec<usize>> =
            std::sync::LazyLock::new(|| (0..INDICES).map(pieces::opposite).collect());
        let vector = |king: usize, piece| as_row(self.transformer.row(king * INDICES + piece));
        match part {
            Part::Kk => entries.fill([0; 2]),
            Part::Kkp => {
                let white_king = Square::new(row % Square::COUNT).seen_by(Color::White).index();
                for (piece, entry) in entries.iter_mut().enumerate() {
                    let black = Self::terms(vector(row / Square::COUNT, piece));
                    let white = Self::terms(vector(white_king, OPPOSITES[piece]));
                    *entry = [black[0] - white[0], black[1] + white[1]];
                }
            }
            Part::Kpp => {
                let (king, first) = (row / INDICES, row % INDICES);
                let own = vector(king, first);
                for (second, entry) in entries.iter_mut().enumerate() {
                    *entry = products(own, vector(king, second));
                }
                entries[first] = [0; 2];
            }
        }
    }
}

#[derive(Clone)]
pub struct CompactKppt {
    weights: Arc<Compact>,
    simd: Simd,
    accumulators: Accumulators,
}

impl CompactKppt {
    pub fn new(weights: Arc<Compact>, simd: Simd) -> Self {
        Self { weights, simd, accumulators: Accumulators::default() }
    }
}

impl Evaluator for CompactKppt {
    fn reset(&mut self, board: &Board) {
        self.accumulators.reset(&self.weights.transformer, board);
    }

    #[inline(always)]
    fn push(&mut self, board: &Board, mv: Move) {
        self.accumulators.push(&self.weights.transformer, board, mv);
    }

    #[inline(always)]
    fn pop(&mut self) {
        self.accumulators.pop();
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        self.simd.run(
            #[inline(always)]
            |_| {
                let [own, other] = self.accumulators.sums(&self.weights.transformer, board);
                let (own, other) = (Compact::terms(as_row(own)), Compact::terms(as_row(other)));
                match board.turn() {
                    Color::Black => total(board, own, other),
                    Color::White => total(board, other, own),
                }
            },
        )
    }
}
