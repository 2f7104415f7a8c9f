//! A move policy: the softmax of a sum of weights, one for each trait of a move.

mod quiets;

use std::path::Path;

pub use quiets::Breadth;

use crate::Error;
use crate::board::attacks::table;
use crate::board::{Bitboard, Board, Checks, Color, Kind, Move, Piece, Square, attacks};
use crate::files::{self, InFile};

pub const FILE_NAME: &str = "policy.bin";
const TAG: [u8; 4] = *b"TPO1";
pub static SHIPPED: &[u8] = include_bytes!("../../../weights/policy.bin");
/// A file holds weights in this fraction of a logit.
pub const FRACTION: f32 = 1024.0;

/// How many values each trait has, in the order of [`Traits::of`].
const TRAIT_SIZES: [usize; 11] = [
    Square::COUNT,
    Square::COUNT,
    Square::OFFSETS,
    Square::OFFSETS,
    Square::OFFSETS,
    Square::OFFSETS,
    Kind::COUNT * 4,
    1 << 7,
    Piece::COUNT,
    Piece::COUNT,
    (1 << 7) * 2,
];
pub const TRAITS: usize = TRAIT_SIZES.len();
/// Where each trait's weights start among a mover's, and where the last one's end.
const STARTS: [usize; TRAITS + 1] = {
    let (mut starts, mut index) = ([0; TRAITS + 1], 0);
    while index < TRAITS {
        starts[index + 1] = starts[index] + TRAIT_SIZES[index];
        index += 1;
    }
    starts
};
const WEIGHTS_PER_MOVER: usize = STARTS[TRAITS];
/// Each role has weights of its own, and others for when it is dropped.
pub const WEIGHTS: usize = (Kind::ROLES + Kind::IN_HAND.len()) * WEIGHTS_PER_MOVER;

/// By viewer: squares on a grid so wide that a difference tells both the files and the ranks.
static SPREAD: [[u8; Square::COUNT]; 2] = table!(viewer in 2, [0; 81] => table!(square in 81, 0 => {
    let seen = if viewer == 0 { square } else { 80 - square };
    (seen / 9 * 17 + seen % 9) as u8
}));
/// By colour, the square ahead of each; on the last rank, one that is off the board.
static AHEAD: [[u8; Square::COUNT]; 2] = [
    table!(square in 81, 0 => if square % 9 > 0 { square as u8 - 1 } else { 81 }),
    table!(square in 81, 0 => if square % 9 < 8 { square as u8 + 1 } else { 81 }),
];
/// A bit for each way of moving, by kind.
const THREATS: [u8; Kind::COUNT] = [0, 64, 32, 16, 8, 4, 2, 1, 0, 1, 1, 1, 1, 4, 2, 0];

/// Describes the moves of one position.
pub struct Traits<'a> {
    board: &'a Board,
    checks: Checks,
    /// Squares that we attack once and twice, and that they attack.
    ours: [Bitboard; 2],
    theirs: Bitboard,
    their_pawns: Bitboard,
    /// What stands on each square, and on none: its kind, plus [`Kind::COUNT`] if it is ours.
    occupants: [u8; Square::COUNT + 1],
}

#[inline(always)]
fn mover_number(mover: Piece, mv: Move) -> usize {
    mover.kind().role() + if mv.is_drop() { Kind::ROLES } else { 0 }
}

impl<'a> Traits<'a> {
    pub fn new(board: &'a Board) -> Self {
        Self::with_checks(board, Checks::new(board))
    }

    #[inline(always)]
    fn with_checks(board: &'a Board, checks: Checks) -> Self {
        let us = board.turn();
        let (ours, theirs) = (board.coverage(us), board.coverage(!us)[0]);
        let (mut occupants, flip) =
            ([0; Square::COUNT + 1], if us == Color::Black { Kind::COUNT as u8 } else { 0 });
        for (occupant, piece) in occupants.iter_mut().zip(board.squares()) {
            *occupant = if piece.is_some() { piece.index() as u8 ^ flip } else { 0 };
        }
        let their_pawns = (board.moving_like(Kind::PAWN) & board.side(!us)).advanced(!us);
        Self { board, checks, ours, theirs, their_pawns, occupants }
    }

    /// [`Square::offset_from`], as the side to move sees it.
    #[inline(always)]
    fn offset(&self, square: Square, origin: Square) -> usize {
        let spread = &SPREAD[self.board.turn().index()];
        Square::OFFSETS / 2 + usize::from(spread[square.index()])
            - usize::from(spread[origin.index()])
    }

    #[inline(always)]
    fn is_safe(&self, mv: Move) -> bool {
        let (board, to) = (self.board, mv.to());
        let is_plainly_lost = || {
            (mv.is_drop() && !self.ours[0].has(to))
                || (self.their_pawns.has(to)
                    && !board.at(to).is_some()
                    && board.mover(mv).kind() != Kind::PAWN)
        };
        !self.theirs.has(to) || (!is_plainly_lost() && board.exchange_gains(mv, 0))
    }

    #[inline(always)]
    fn neighbour(&self, square: Square, direction: Color) -> usize {
        self.occupants[usize::from(AHEAD[direction.index()][square.index()])].into()
    }

    #[inline(always)]
    fn threats(&self, piece: Piece, square: Square) -> usize {
        let board = self.board;
        let targets = attacks::of(piece, square, board.occupied()) & board.side(!board.turn());
        targets.fold(0, |bits, square| bits | THREATS[board.at(square).kind().index()]).into()
    }

    /// The indices of the weights of a legal move.
    pub fn of(&self, mv: Move) -> [u32; TRAITS] {
        let (board, us) = (self.board, self.board.turn());
        let (to, from) = (mv.to(), if mv.is_drop() { mv.to() } else { mv.from() });
        let is_safe = self.is_safe(mv);
        let circumstances = [
            is_safe,
            self.checks.given_by(board, mv),
            board.in_check(),
            self.theirs.has(to),
            self.ours[usize::from(!mv.is_drop())].has(to),
            self.theirs.has(from),
            self.ours[0].has(from),
        ];
        let values = [
            to.seen_by(us).index(),
            from.seen_by(us).index(),
            self.offset(to, board.king(!us)),
            self.offset(to, board.king(us)),
            self.offset(from, board.king(us)),
            self.offset(to, from),
            4 * board.at(to).kind().index() + 2 * usize::from(mv.promotes()) + usize::from(is_safe),
            circumstances.iter().fold(0, |bits, &flag| 2 * bits + usize::from(flag)),
            self.neighbour(to, us),
            self.neighbour(to, !us),
            2 * self.threats(board.placed(mv), to) + usize::from(is_safe),
        ];
        let base = mover_number(board.mover(mv), mv) * WEIGHTS_PER_MOVER;
        std::array::from_fn(|index| (base + STARTS[index] + values[index]) as u32)
    }
}

pub struct Policy(pub Vec<i16>);

impl Policy {
    /// Loads the policy in `folder`, or with an empty path the one that is compiled in.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        let parse = |bytes: &[u8]| files::parse_tagged(bytes, TAG, WEIGHTS).map(Self);
        if folder.as_os_str().is_empty() {
            return parse(SHIPPED).in_file(Path::new("the built-in policy"));
        }
        let path = files::first_in(folder, &[FILE_NAME])?;
        parse(&files::map(&path)?).in_file(&path)
    }

    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        files::write_tagged(&folder.join(FILE_NAME), TAG, &self.0)
    }

    /// The logit in [`FRACTION`]ths.
    pub fn score(&self, traits: &Traits, mv: Move) -> i32 {
        traits.of(mv).iter().map(|&index| i32::from(self.0[index as usize])).sum()
    }

    pub fn logit(&self, traits: &Traits, mv: Move) -> f32 {
        self.score(traits, mv) as f32 / FRACTION
    }
}

/// Turns logits into probabilities.
pub fn softmax(logits: &mut [f32]) {
    let highest = logits.iter().copied().fold(f32::MIN, f32::max);
    logits.iter_mut().for_each(|logit| *logit = (*logit - highest).exp());
    let total: f32 = logits.iter().sum();
    logits.iter_mut().for_each(|weight| *weight /= total);
}
