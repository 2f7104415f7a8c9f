//! What the search has learnt about moves, for ordering and reducing them.

use bytemuck::Zeroable;

use crate::board::{Board, Color, Kind, Move, Square};

const PLACINGS: usize = Kind::ROLES * Square::COUNT;
/// Scores stay within this, so that three of them fit 16 bits.
const LIMIT: i32 = 8000;

/// A move as the kind of piece that it puts on a square.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placing(u16);

impl Placing {
    /// For a null move, and before the root.
    pub const NONE: Self = Self(PLACINGS as u16);
    pub const COUNT: usize = PLACINGS + 1;

    #[inline]
    pub fn new(kind: Kind, to: Square) -> Self {
        Self((kind.role() * Square::COUNT + to.index()) as u16)
    }

    #[inline]
    pub fn of(board: &Board, mv: Move) -> Self {
        Self::new(board.placed(mv).kind(), mv.to())
    }

    #[inline]
    pub fn index(self) -> usize {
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
    /// For each of the opponent's moves and then each of ours, the moves that may follow.
    continuations: [[[i16; PLACINGS]; Placing::COUNT]; 2],
}

#[derive(Zeroable)]
pub struct History([Scores; 2]);

/// The scores of quiet moves in one position.
pub struct QuietScores<'a> {
    by_squares: &'a [[i16; Square::COUNT]; Move::ORIGINS],
    continuations: [&'a [i16; PLACINGS]; 2],
}

impl QuietScores<'_> {
    #[inline(always)]
    pub fn get(&self, mv: Move, placing: Placing) -> i32 {
        i32::from(self.by_squares[mv.origin()][mv.to().index()])
            + i32::from(self.continuations[0][placing.index()])
            + i32::from(self.continuations[1][placing.index()])
    }

    /// By target, the parts of the score of a move like `model` that puts down `kind`.
    #[inline(always)]
    pub fn rows(&self, model: Move, kind: Kind) -> [&[i16; Square::COUNT]; 3] {
        let row = |back: usize| &self.continuations[back].as_chunks().0[kind.role()];
        [&self.by_squares[model.origin()], row(0), row(1)]
    }
}

impl History {
    #[inline(always)]
    pub fn quiets(&self, us: Color, context: Context) -> QuietScores<'_> {
        let scores = &self.0[us.index()];
        let row = |back: usize| &scores.continuations[back][context[back].index()];
        let continuations = [row(0), row(1)];
        QuietScores { by_squares: &scores.by_squares, continuations }
    }

    #[inline(always)]
    pub fn noisy(&self, board: &Board, mv: Move) -> i32 {
        let victim = board.at(mv.to()).kind().demoted().index();
        i32::from(self.0[board.turn().index()].captures[Placing::of(board, mv).index()][victim])
    }

    /// Rewards a move, or with a negative `bonus` blames it.
    #[inline]
    pub fn update(&mut self, board: &Board, context: Context, mv: Move, bonus: i32) {
        let (us, placing) = (board.turn(), Placing::of(board, mv));
        if board.is_noisy(mv) {
            let victim = board.at(mv.to()).kind().demoted().index();
            return nudge(&mut self.0[us.index()].captures[placing.index()][victim], bonus);
        }
        self.update_quiet(us, context, (mv, placing), bonus);
    }

    #[inline]
    pub fn update_quiet(&mut self, us: Color, context: Context, mv: (Move, Placing), bonus: i32) {
        self.update_squares(us, mv.0, bonus);
        for (table, earlier) in self.0[us.index()].continuations.iter_mut().zip(context) {
            nudge(&mut table[earlier.index()][mv.1.index()], bonus);
        }
    }

    /// Changes only the score that a quiet move has in any context.
    #[inline]
    pub fn update_squares(&mut self, us: Color, mv: Move, bonus: i32) {
        nudge(&mut self.0[us.index()].by_squares[mv.origin()][mv.to().index()], bonus);
    }
}

/// The nearer a score is to the limit, the less it moves towards it.
#[inline]
pub fn nudge(score: &mut i16, bonus: i32) {
    *score += (bonus - i32::from(*score) * bonus.abs() / LIMIT) as i16;
}
