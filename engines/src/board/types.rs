//! Colours, squares, pieces, hands and moves, numbered as the evaluation files number them.

use std::fmt;
use std::ops::Not;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Color {
    Black,
    White,
}

impl Color {
    pub const BOTH: [Self; 2] = [Self::Black, Self::White];

    pub const fn index(self) -> usize {
        self as usize
    }

    /// Turns a value for Black into a value for this side, and back.
    pub const fn sign(self) -> i32 {
        1 - 2 * self as i32
    }
}

impl Not for Color {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Black => Self::White,
            Self::White => Self::Black,
        }
    }
}

/// `9 * file + rank`, both counted from 0: 1a is 0 and 9i is 80.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Square(u8);

impl Square {
    pub const COUNT: usize = 81;

    #[inline]
    pub const fn new(index: usize) -> Self {
        assert!(index < Self::COUNT);
        Self(index as u8)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(Self::new)
    }

    #[inline]
    pub const fn index(self) -> usize {
        // SAFETY: `new` checks the range, and the other constructors map the board onto itself.
        unsafe { std::hint::assert_unchecked((self.0 as usize) < Self::COUNT) };
        self.0 as usize
    }

    #[inline]
    pub const fn file(self) -> usize {
        self.index() / 9
    }

    #[inline]
    pub const fn rank(self) -> usize {
        self.index() % 9
    }

    /// The square as `viewer` sees it: White turns the board by half a turn.
    #[inline]
    pub const fn seen_by(self, viewer: Color) -> Self {
        match viewer {
            Color::Black => self,
            Color::White => Self(80 - self.0),
        }
    }

    /// The square reflected left to right.
    pub const fn mirrored(self) -> Self {
        Self::new(9 * (8 - self.file()) + self.rank())
    }

    /// Where this square lies from `origin`, as an index below [`Self::OFFSETS`].
    #[inline]
    pub const fn offset_from(self, origin: Self) -> usize {
        (self.file() + 8 - origin.file()) * 17 + self.rank() + 8 - origin.rank()
    }

    pub const OFFSETS: usize = 17 * 17;
}

impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.file() + 1, char::from(b'a' + self.rank() as u8))
    }
}

/// A piece without its colour. Promotion adds 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind(u8);

impl Kind {
    pub const PAWN: Self = Self(1);
    pub const LANCE: Self = Self(2);
    pub const KNIGHT: Self = Self(3);
    pub const SILVER: Self = Self(4);
    pub const BISHOP: Self = Self(5);
    pub const ROOK: Self = Self(6);
    pub const GOLD: Self = Self(7);
    pub const KING: Self = Self(8);
    pub const HORSE: Self = Self(13);
    pub const DRAGON: Self = Self(14);
    pub const COUNT: usize = 16;
    pub const IN_HAND: [Self; 7] =
        [Self::PAWN, Self::LANCE, Self::KNIGHT, Self::SILVER, Self::BISHOP, Self::ROOK, Self::GOLD];

    #[inline]
    pub const fn new(index: usize) -> Self {
        Self((index % Self::COUNT) as u8)
    }

    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize % Self::COUNT
    }

    #[inline]
    pub const fn can_promote(self) -> bool {
        self.0 < Self::GOLD.0
    }

    /// What the piece becomes when it is captured.
    #[inline]
    pub const fn demoted(self) -> Self {
        Self(self.0 & 7)
    }

    /// How many pieces of this unpromoted kind a set holds.
    pub const fn in_a_set(self) -> usize {
        match self {
            Self::PAWN => 18,
            Self::BISHOP | Self::ROOK | Self::KING => 2,
            _ => 4,
        }
    }

    /// The number of values of [`Self::role`].
    pub const ROLES: usize = 10;

    /// Numbers the kinds, with those that move like a gold taken as one.
    #[inline]
    pub const fn role(self) -> usize {
        [0u8, 0, 1, 2, 3, 4, 5, 6, 7, 6, 6, 6, 6, 8, 9, 0][self.index()] as usize
    }

    /// The SFEN letter of the unpromoted piece.
    pub const fn letter(self) -> char {
        b"?PLNSBRGKPLNSBR?"[self.index()] as char
    }
}

/// A kind and a colour, or [`Piece::NONE`]. White adds 16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece(u8);

impl Piece {
    pub const NONE: Self = Self(0);
    pub const COUNT: usize = 32;

    #[inline]
    pub const fn new(color: Color, kind: Kind) -> Self {
        Self(kind.0 | (color as u8) << 4)
    }

    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize % Self::COUNT
    }

    #[inline]
    pub const fn is_some(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub const fn kind(self) -> Kind {
        Kind(self.0 & 15)
    }

    #[inline]
    pub const fn color(self) -> Color {
        if self.0 & 16 == 0 { Color::Black } else { Color::White }
    }

    #[inline]
    pub const fn promoted_if(self, promotes: bool) -> Self {
        Self(self.0 | (promotes as u8) << 3)
    }
}

/// The pieces in one hand: a byte for each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Zeroable)]
pub struct Hand(u64);

impl Hand {
    pub const EMPTY: Self = Self(0);

    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    const fn shift(kind: Kind) -> u32 {
        8 * kind.demoted().0 as u32
    }

    #[inline]
    pub const fn count(self, kind: Kind) -> usize {
        (self.0 >> Self::shift(kind)) as u8 as usize
    }

    #[inline]
    pub const fn has(self, kind: Kind) -> bool {
        self.count(kind) != 0
    }

    #[inline]
    pub fn add(&mut self, kind: Kind) {
        self.0 += 1 << Self::shift(kind);
    }

    #[inline]
    pub fn remove(&mut self, kind: Kind) {
        self.0 -= 1 << Self::shift(kind);
    }

    /// The kinds of which the two hands hold different numbers.
    #[inline]
    pub fn kinds_unlike(self, other: Self) -> impl Iterator<Item = Kind> {
        let mut bytes = self.0 ^ other.0;
        std::iter::from_fn(move || {
            let kind = (bytes != 0).then(|| Kind(bytes.trailing_zeros() as u8 / 8))?;
            bytes &= !(0xFF << Self::shift(kind));
            Some(kind)
        })
    }

    /// Whether this hand has at least as many of every kind as `other`.
    #[inline]
    pub const fn covers(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0) & 0x8080_8080_8080_8080 == 0
    }
}

/// A move in the 16 bits of a psv record: to, from (or the dropped kind), drop, promotion.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Move(u16);

impl Move {
    pub const NONE: Self = Self(0);
    const DROP: u16 = 1 << 14;
    const PROMOTION: u16 = 1 << 15;
    /// The number of values of [`Self::origin`].
    pub const ORIGINS: usize = Square::COUNT + 8;

    #[inline]
    pub const fn step(from: Square, to: Square, promotes: bool) -> Self {
        Self(to.0 as u16 | (from.0 as u16) << 7 | (promotes as u16) << 15)
    }

    #[inline]
    pub const fn drop(kind: Kind, to: Square) -> Self {
        Self(to.0 as u16 | (kind.0 as u16) << 7 | Self::DROP)
    }

    /// For bits that [`Self::bits`] gave. Compare anything else with the legal moves first.
    #[inline]
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits)
    }

    #[inline]
    pub const fn bits(self) -> u16 {
        self.0
    }

    #[inline]
    pub const fn is_some(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub const fn to(self) -> Square {
        Square::new(self.0 as usize & 127)
    }

    #[inline]
    pub const fn from(self) -> Square {
        Square::new((self.0 as usize >> 7) & 127)
    }

    #[inline]
    pub const fn dropped(self) -> Kind {
        Kind((self.0 >> 7) as u8 & 7)
    }

    /// The square left, or a number past the board for each dropped kind.
    #[inline]
    pub const fn origin(self) -> usize {
        ((self.0 as usize >> 7) & 127) + if self.is_drop() { Square::COUNT } else { 0 }
    }

    #[inline]
    pub const fn is_drop(self) -> bool {
        self.0 & Self::DROP != 0
    }

    #[inline]
    pub const fn promotes(self) -> bool {
        self.0 & Self::PROMOTION != 0
    }

    /// Reads bits from a file, if they are a well-formed move. It may still be illegal.
    pub fn from_foreign_bits(bits: u16) -> Option<Self> {
        let (mv, to, from) = (Self(bits), bits & 127, (bits >> 7) & 127);
        let origin_fits =
            if mv.is_drop() { (1..=7).contains(&from) && !mv.promotes() } else { from < 81 };
        (to < 81 && origin_fits).then_some(mv)
    }

    /// The same move, but to another square.
    #[inline]
    pub const fn onto(self, to: Square) -> Self {
        Self(self.0 & !127 | to.0 as u16)
    }

    /// The move reflected left to right.
    pub fn mirrored(self) -> Self {
        if self.is_drop() {
            Self::drop(self.dropped(), self.to().mirrored())
        } else {
            Self::step(self.from().mirrored(), self.to().mirrored(), self.promotes())
        }
    }

    /// Reads USI notation. The move may still be illegal.
    pub fn from_usi(text: &str) -> Option<Self> {
        let square = |file: u8, rank: u8| {
            let (file, rank) = (file.wrapping_sub(b'1'), rank.wrapping_sub(b'a'));
            (file < 9 && rank < 9).then(|| Square::new(usize::from(9 * file + rank)))
        };
        match *text.as_bytes() {
            [letter, b'*', file, rank] => {
                let kind = Kind::IN_HAND.into_iter().find(|k| k.letter() == char::from(letter))?;
                Some(Self::drop(kind, square(file, rank)?))
            }
            [a, b, c, d] => Some(Self::step(square(a, b)?, square(c, d)?, false)),
            [a, b, c, d, b'+'] => Some(Self::step(square(a, b)?, square(c, d)?, true)),
            _ => None,
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_drop() {
            write!(f, "{}*{}", self.dropped().letter(), self.to())
        } else {
            write!(f, "{}{}{}", self.from(), self.to(), if self.promotes() { "+" } else { "" })
        }
    }
}

impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
