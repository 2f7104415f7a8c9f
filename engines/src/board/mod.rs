//! The board that the searches play on.
//!
//! rsshogi reads, writes and referees positions, and leaves search state to its users. This board
//! is small enough to copy for each move, and is tested move for move against rsshogi.

pub mod attacks;
mod bitboard;
mod convert;
mod exchange;
mod game;
mod legality;
mod mate;
mod movegen;
#[cfg(test)]
pub mod tests;
mod types;

pub use bitboard::Bitboard;
pub use convert::PositionError;
pub use exchange::{PIECE_VALUES, capture_value};
pub use game::{EnteringKing, Game, Path, Repetition};
pub use legality::Checks;
pub use movegen::MAX_MOVES;
pub use types::{Color, Hand, Kind, Move, Piece, Square};

use crate::random::splitmix;
use attacks::table;

/// The initial position, a quiet middlegame, and a sharp one with many drops.
pub const BENCH_POSITIONS: [&str; 3] = [
    "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1",
    "ln1g3nl/1r1s1kg2/p2ppbspp/2p2pp2/1p5P1/2P1P1P2/PPSP1PN1P/1BG2S1R1/LN1K1G2L b - 27",
    "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1",
];

/// A position with one king a side, in which the side to move cannot capture the other.
#[derive(Clone, Debug)]
pub struct Board {
    by_color: [Bitboard; 2],
    /// Indexed by unpromoted kind, for the pieces that move like it; 0 for a king's steps.
    by_movement: [Bitboard; 8],
    checkers: Bitboard,
    /// Pieces of the side to move that shield their king from a slider.
    pinned: Bitboard,
    hands: [Hand; 2],
    /// Hashes the squares and the side to move.
    board_key: u64,
    hand_key: u64,
    /// Black's material less White's, in [`PIECE_VALUES`].
    material: i32,
    /// Moves played since the initial position.
    ply: u32,
    squares: [Piece; Square::COUNT],
    kings: [Square; 2],
    turn: Color,
}

const KING_STEPS: usize = 0;
/// Which of `by_movement` holds each kind. Horses and dragons are in `KING_STEPS` as well.
const MOVEMENT: [u8; Kind::COUNT] = [0, 1, 2, 3, 4, 5, 6, 7, 0, 7, 7, 7, 7, 5, 6, 0];
const TURN_KEY: u64 = splitmix(1, 0);
static SQUARE_KEYS: [[u64; 81]; Piece::COUNT] = table!(piece in 32, [0; 81] =>
    table!(square in 81, 0 => if piece == 0 { 0 } else { splitmix(2, (piece * 81 + square) as u64) }));
static HAND_KEYS: [u64; Piece::COUNT] = table!(piece in 32, 0 => splitmix(3, piece as u64));

impl Board {
    #[inline]
    pub fn turn(&self) -> Color {
        self.turn
    }

    #[inline]
    pub fn ply(&self) -> u32 {
        self.ply
    }

    #[inline]
    pub fn key(&self) -> u64 {
        self.board_key ^ self.hand_key
    }

    #[inline]
    pub fn material(&self) -> i32 {
        self.material
    }

    #[inline]
    pub fn at(&self, square: Square) -> Piece {
        self.squares[square.index()]
    }

    #[inline]
    pub fn squares(&self) -> &[Piece; Square::COUNT] {
        &self.squares
    }

    #[inline]
    pub fn hand(&self, color: Color) -> Hand {
        self.hands[color.index()]
    }

    #[inline]
    pub fn king(&self, color: Color) -> Square {
        self.kings[color.index()]
    }

    /// Whether this is a mate problem whose attacker has no king. [`Self::king`] then gives the
    /// defender's for both.
    #[inline]
    pub fn is_problem(&self) -> bool {
        self.kings[0] == self.kings[1]
    }

    #[inline]
    pub fn in_check(&self) -> bool {
        self.checkers.is_some()
    }

    #[inline]
    pub fn side(&self, color: Color) -> Bitboard {
        self.by_color[color.index()]
    }

    #[inline]
    pub fn occupied(&self) -> Bitboard {
        self.by_color[0] | self.by_color[1]
    }

    /// Both sides' pieces that have the moves of `kind`: a dragon has a rook's and a king's.
    #[inline]
    pub fn moving_like(&self, kind: Kind) -> Bitboard {
        self.by_movement[kind.demoted().index()]
    }

    #[inline]
    pub fn squares_of(&self, piece: Piece) -> impl Iterator<Item = Square> {
        let alike = self.by_movement[usize::from(MOVEMENT[piece.kind().index()]) % 8];
        (alike & self.side(piece.color())).filter(move |&square| self.at(square) == piece)
    }

    /// The squares whose piece is not the one in `other`.
    #[inline(always)]
    pub fn squares_unlike(&self, other: &[Piece; Square::COUNT]) -> Bitboard {
        const LOW_BITS: u64 = 0x0101_0101_0101_0101;
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let word =
            |pieces: &[Piece; 8]| u64::from_le_bytes(pieces.map(|piece| piece.index() as u8));
        let mut bits = u128::from(self.squares[80] != other[80]) << 80;
        for (n, (a, b)) in self.squares.as_chunks().0.iter().zip(other.as_chunks().0).enumerate() {
            // Pieces are below 32, so adding 31 carries into bit 5 unless two are the same.
            let unlike = (((word(a) ^ word(b)) + 31 * LOW_BITS) >> 5) & LOW_BITS;
            bits |= u128::from(unlike.wrapping_mul(GATHER) >> 56) << (8 * n);
        }
        Bitboard(bits)
    }

    /// The piece that `mv` moves or drops, before any promotion.
    #[inline]
    pub fn mover(&self, mv: Move) -> Piece {
        if mv.is_drop() { Piece::new(self.turn, mv.dropped()) } else { self.at(mv.from()) }
    }

    /// The piece that `mv` leaves on its target.
    #[inline]
    pub fn placed(&self, mv: Move) -> Piece {
        self.mover(mv).promoted_if(mv.promotes())
    }

    /// Captures and pawn promotions: the moves that change the material enough to search first.
    #[inline]
    pub fn is_noisy(&self, mv: Move) -> bool {
        self.at(mv.to()).is_some() || (mv.promotes() && self.at(mv.from()).kind() == Kind::PAWN)
    }

    /// The position after a legal move.
    #[inline(always)]
    pub fn after(&self, mv: Move) -> Self {
        let mut next = self.clone();
        next.play(mv);
        next
    }

    /// Plays a legal move.
    #[inline(always)]
    pub fn play(&mut self, mv: Move) {
        let (us, to, piece) = (self.turn, mv.to(), self.placed(mv));
        if mv.is_drop() {
            self.hands[us.index()].remove(piece.kind());
            self.hand_key = self.hand_key.wrapping_sub(HAND_KEYS[piece.index()]);
        } else {
            let (mover, captured) = (self.at(mv.from()), self.at(to));
            self.toggle(mover, mv.from());
            self.squares[mv.from().index()] = Piece::NONE;
            let mut gain = PIECE_VALUES[piece.kind().index()] - PIECE_VALUES[mover.kind().index()];
            if captured.is_some() {
                self.toggle(captured, to);
                self.add_to_hand(us, captured.kind().demoted());
                gain += capture_value(captured.kind());
            }
            self.material += us.sign() * gain;
        }
        if piece.kind() == Kind::KING && self.is_problem() {
            self.kings = [to; 2];
        }
        self.put(piece, to);
        self.pass();
    }

    /// The key of [`Self::after`], early enough to prefetch by.
    #[inline(always)]
    pub fn key_after(&self, mv: Move) -> u64 {
        let captured = self.at(mv.to());
        let hand_key = if mv.is_drop() {
            self.hand_key.wrapping_sub(HAND_KEYS[self.mover(mv).index()])
        } else if captured.is_some() {
            let gained = Piece::new(self.turn, captured.kind().demoted());
            self.hand_key.wrapping_add(HAND_KEYS[gained.index()])
        } else {
            self.hand_key
        };
        self.board_key_after(mv) ^ hand_key
    }

    /// A key that leaves the hands out.
    #[inline]
    pub fn board_key(&self) -> u64 {
        self.board_key
    }

    #[inline(always)]
    pub fn board_key_after(&self, mv: Move) -> u64 {
        let key_of = |piece: Piece, square: Square| SQUARE_KEYS[piece.index()][square.index()];
        let placed = self.board_key ^ TURN_KEY ^ key_of(self.placed(mv), mv.to());
        if mv.is_drop() {
            return placed;
        }
        placed ^ key_of(self.mover(mv), mv.from()) ^ key_of(self.at(mv.to()), mv.to())
    }

    /// The mover's hand after `mv`.
    #[inline]
    pub fn hand_after(&self, mv: Move) -> Hand {
        let mut hand = self.hand(self.turn);
        if mv.is_drop() {
            hand.remove(mv.dropped());
        } else if self.at(mv.to()).is_some() {
            hand.add(self.at(mv.to()).kind());
        }
        hand
    }

    /// Hands the turn over. The side to move must not be in check.
    #[inline]
    pub fn pass(&mut self) {
        self.turn = !self.turn;
        self.board_key ^= TURN_KEY;
        self.ply += 1;
        self.find_checks_and_pins();
    }

    #[inline]
    fn put(&mut self, piece: Piece, square: Square) {
        self.toggle(piece, square);
        self.squares[square.index()] = piece;
        if piece.kind() == Kind::KING {
            self.kings[piece.color().index()] = square;
        }
    }

    #[inline]
    fn add_to_hand(&mut self, color: Color, kind: Kind) {
        self.hands[color.index()].add(kind);
        self.hand_key = self.hand_key.wrapping_add(HAND_KEYS[Piece::new(color, kind).index()]);
    }

    #[inline]
    fn toggle(&mut self, piece: Piece, square: Square) {
        let (bit, kind) = (Bitboard::of(square), piece.kind().index());
        self.by_color[piece.color().index()] ^= bit;
        self.by_movement[usize::from(MOVEMENT[kind]) % 8] ^= bit;
        if kind >= Kind::HORSE.index() {
            self.by_movement[KING_STEPS] ^= bit;
        }
        self.board_key ^= SQUARE_KEYS[piece.index()][square.index()];
    }

    #[inline(always)]
    fn find_checks_and_pins(&mut self) {
        let (king, them) = (self.king(self.turn), !self.turn);
        if self.is_problem() && self.side(them).has(king) {
            (self.checkers, self.pinned) = (Bitboard::EMPTY, Bitboard::EMPTY);
            return;
        }
        let mut checkers = self.step_attackers(them, king);
        let mut shields = Bitboard::EMPTY;
        for slider in self.sliders_aimed_at(them, king) {
            let blockers = attacks::between(king, slider) & self.occupied();
            if blockers.is_empty() {
                checkers |= Bitboard::of(slider);
            } else if !blockers.several() {
                shields |= blockers;
            }
        }
        self.checkers = checkers;
        self.pinned = shields & self.side(self.turn);
    }

    /// The sliders of `color` that would attack `target` on an empty board.
    #[inline]
    fn sliders_aimed_at(&self, color: Color, target: Square) -> Bitboard {
        let origins = attacks::origins(color, target);
        let by = |kind: Kind| origins[kind.index()] & self.moving_like(kind);
        (by(Kind::ROOK) | by(Kind::BISHOP) | by(Kind::LANCE)) & self.side(color)
    }

    #[inline]
    fn step_attackers(&self, color: Color, target: Square) -> Bitboard {
        let origins = attacks::origins(color, target);
        let by = |kind: Kind| origins[kind.demoted().index()] & self.moving_like(kind);
        (by(Kind::PAWN) | by(Kind::KNIGHT) | by(Kind::SILVER) | by(Kind::GOLD) | by(Kind::KING))
            & self.side(color)
    }

    #[inline]
    fn slider_attackers(&self, color: Color, target: Square, occupied: Bitboard) -> Bitboard {
        let straight = self.moving_like(Kind::ROOK)
            | (attacks::ahead(!color, target) & self.moving_like(Kind::LANCE));
        ((attacks::rook(target, occupied) & straight)
            | (attacks::bishop(target, occupied) & self.moving_like(Kind::BISHOP)))
            & self.side(color)
    }

    /// The squares that `side` attacks, and those that it attacks twice.
    #[inline(always)]
    pub fn coverage(&self, side: Color) -> [Bitboard; 2] {
        let (own, occupied) = (self.side(side), self.occupied());
        let of = |kind| own & self.moving_like(kind);
        let (mut once, mut twice) = (of(Kind::PAWN).advanced(side), Bitboard::EMPTY);
        let mut add = |reach| (once, twice) = (once | reach, twice | (once & reach));
        let steps = |from| attacks::steps(side, self.at(from).kind(), from);
        for from in own & !(of(Kind::PAWN) | of(Kind::LANCE) | of(Kind::BISHOP) | of(Kind::ROOK)) {
            add(steps(from));
        }
        for from in of(Kind::LANCE) {
            add(attacks::lance(side, from, occupied));
        }
        for from in of(Kind::BISHOP) {
            add(steps(from) | attacks::bishop(from, occupied));
        }
        for from in of(Kind::ROOK) {
            add(steps(from) | attacks::rook(from, occupied));
        }
        [once, twice]
    }

    /// The pieces of `color` that attack `target` when only `occupied` blocks them.
    #[inline]
    pub fn attackers(&self, color: Color, target: Square, occupied: Bitboard) -> Bitboard {
        self.step_attackers(color, target) | self.slider_attackers(color, target, occupied)
    }
}
