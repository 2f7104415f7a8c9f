//! What the search has learnt about moves, for ordering and reducing them.

use bytemuck::Zeroable;

use crate::board::{Board, Color, Kind, Move, Square};

const PLACINGS: usize = Kind::ROLES * Square::COUNT;
/// Scores stay within this, so that three of them fit 16 bits.
const LIMIT: i32 = 8192;

/// A move as the kind of piece that it puts on a square.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placing(u16);

impl Placing {
    /// For a null move, and before the root.
    pub const NONE: Self = Self(PLACINGS as u16);

    #[inline]
    pub fn new(kind: Kind, to: Square) -> Self {
        Self((kind.role() * Square::COUNT + to.index()) as u16)
    }

    #[inline]
    pub fn of(board: &Board, mv: Move) -> Self {
        Self::new(board.placed(mv).kind(), mv.to())
    }

    #[inline]
    fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// The last move and the one before it.
pub type Context = [Placing; 2];

/// One side's scores.
#[derive(Zeroable)]
struct Scores {
    by_squares: [[i16; Square::COUNT]; Move::ORIGINS],
    captures: [[i16; 8]; PLACINGS],
    /// For each move of the context, the replies to it.
    continuations: [[[i16; PLACINGS]; PLACINGS + 1]; 2],
}

#[derive(Zeroable)]
pub struct History([Scores; 2]);

/// The scores of quiet moves in one position.
pub struct QuietScores<'a> {
    by_squares: &'a [[i16; Square::COUNT]; Move::ORIGINS],
    continuations: [&'a [i16; PLACINGS]; 2],
}

impl QuietScores<'_> {
    #[inline]
    pub fn get(&self, mv: Move, placing: Placing) -> i32 {
        i32::from(self.by_squares[mv.origin()][mv.to().index()])
            + i32::from(self.continuations[0][placing.index()])
            + i32::from(self.continuations[1][placing.index()])
    }
}

impl History {
    #[inline]
    pub fn quiets(&self, us: Color, context: Context) -> QuietScores<'_> {
        let scores = &self.0[us.index()];
        let continuations = [0, 1].map(|back| &scores.continuations[back][context[back].index()]);
        QuietScores { by_squares: &scores.by_squares, continuations }
    }

    #[inline]
    pub fn noisy(&self, board: &Board, mv: Move) -> i32 {
        let victim = board.at(mv.to()).kind().demoted().index();
        i32::from(self.0[board.turn().index()].captures[Placing::of(board, mv).index()][victim])
    }

    /// Rewards a move, or with a negative `bonus` blames it.
    #[inline]
    pub fn update(&mut self, board: &Board, context: Context, mv: Move, bonus: i32) {
        let (scores, placing) = (&mut self.0[board.turn().index()], Placing::of(board, mv).index());
        if board.is_noisy(mv) {
            let victim = board.at(mv.to()).kind().demoted().index();
            return nudge(&mut scores.captures[placing][victim], bonus);
        }
        nudge(&mut scores.by_squares[mv.origin()][mv.to().index()], bonus);
        for (table, earlier) in scores.continuations.iter_mut().zip(context) {
            nudge(&mut table[earlier.index()][placing], bonus);
        }
    }
}

/// The nearer a score is to the limit, the less it moves towards it.
#[inline]
fn nudge(score: &mut i16, bonus: i32) {
    *score += (bonus - i32::from(*score) * bonus.abs() / LIMIT) as i16;
}

pub fn bonus(depth: i32) -> i32 {
    const PER_PLY: i32 = 220;
    const LARGEST: i32 = 1600;
    (PER_PLY * depth - PER_PLY / 2).min(LARGEST)
}
