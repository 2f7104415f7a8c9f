//! A move policy: the softmax of a sum of weights, one for each trait of a move.

use std::path::Path;

use crate::Error;
use crate::board::{Bitboard, Board, Checks, Color, Kind, Move, Piece, Square, attacks};
use crate::files::{self, InFile};

pub const FILE_NAME: &str = "policy.bin";
const TAG: [u8; 4] = *b"TPO1";
pub static SHIPPED: &[u8] = include_bytes!("../../weights/policy.bin");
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
const WEIGHTS_PER_MOVER: usize = {
    let (mut sum, mut index) = (0, 0);
    while index < TRAITS {
        sum += TRAIT_SIZES[index];
        index += 1;
    }
    sum
};
/// Each role has weights of its own, and others for when it is dropped.
pub const WEIGHTS: usize = (Kind::ROLES + Kind::IN_HAND.len()) * WEIGHTS_PER_MOVER;

/// Describes the moves of one position.
pub struct Traits<'a> {
    board: &'a Board,
    checks: Checks,
    /// Squares that we attack once and twice, and that they attack.
    ours: [Bitboard; 2],
    theirs: Bitboard,
}

impl<'a> Traits<'a> {
    pub fn new(board: &'a Board) -> Self {
        let coverage = |side: Color| {
            board.side(side).fold([Bitboard::EMPTY; 2], |[once, twice], square| {
                let reach = attacks::of(board.at(square), square, board.occupied());
                [once | reach, twice | (once & reach)]
            })
        };
        let (ours, theirs) = (coverage(board.turn()), coverage(!board.turn())[0]);
        Self { board, checks: Checks::new(board), ours, theirs }
    }

    /// The indices of the weights of a legal move.
    pub fn of(&self, mv: Move) -> [u32; TRAITS] {
        let (board, us) = (self.board, self.board.turn());
        let (to, from) = (mv.to(), if mv.is_drop() { mv.to() } else { mv.from() });
        let offset =
            |square: Square, origin: Square| square.seen_by(us).offset_from(origin.seen_by(us));
        let is_safe = !self.theirs.has(to) || board.exchange_gains(mv, 0);
        let circumstances = [
            is_safe,
            self.checks.given_by(board, mv),
            board.in_check(),
            self.theirs.has(to),
            self.ours[usize::from(!mv.is_drop())].has(to),
            self.theirs.has(from),
            self.ours[0].has(from),
        ];
        let neighbour = |direction: Color| {
            let piece = attacks::steps(direction, Kind::PAWN, to)
                .next()
                .map_or(Piece::NONE, |s| board.at(s));
            piece.kind().index()
                + if piece.is_some() && piece.color() == us { Kind::COUNT } else { 0 }
        };
        let targets = attacks::of(board.placed(mv), to, board.occupied()) & board.side(!us);
        let threatened = Kind::IN_HAND.map(|kind| (targets & board.moving_like(kind)).is_some());
        let bits =
            |flags: [bool; 7]| flags.iter().fold(0, |bits, &flag| 2 * bits + usize::from(flag));
        let values = [
            to.seen_by(us).index(),
            from.seen_by(us).index(),
            offset(to, board.king(!us)),
            offset(to, board.king(us)),
            offset(from, board.king(us)),
            offset(to, from),
            4 * board.at(to).kind().index() + 2 * usize::from(mv.promotes()) + usize::from(is_safe),
            bits(circumstances),
            neighbour(us),
            neighbour(!us),
            2 * bits(threatened) + usize::from(is_safe),
        ];
        let mover = board.mover(mv).kind().role() + if mv.is_drop() { Kind::ROLES } else { 0 };
        let mut base = mover * WEIGHTS_PER_MOVER;
        std::array::from_fn(|index| {
            base += TRAIT_SIZES[index];
            (base - TRAIT_SIZES[index] + values[index]) as u32
        })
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

    pub fn logit(&self, traits: &Traits, mv: Move) -> f32 {
        traits.of(mv).iter().map(|&index| i32::from(self.0[index as usize])).sum::<i32>() as f32
            / FRACTION
    }
}

/// Turns logits into probabilities.
pub fn softmax(logits: &mut [f32]) {
    let highest = logits.iter().copied().fold(f32::MIN, f32::max);
    logits.iter_mut().for_each(|logit| *logit = (*logit - highest).exp());
    let total: f32 = logits.iter().sum();
    logits.iter_mut().for_each(|weight| *weight /= total);
}
