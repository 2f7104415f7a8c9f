//! Sets of squares.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

use super::{Color, Square};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bitboard(pub(super) u128);

const FAR_RANK: u128 = 0x0100_8040_2010_0804_0201;

static SQUARES: [Bitboard; Square::COUNT] = {
    let mut squares = [Bitboard::EMPTY; Square::COUNT];
    let mut index = 0;
    while index < Square::COUNT {
        squares[index] = Bitboard(1 << index);
        index += 1;
    }
    squares
};

impl Bitboard {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self((1 << Square::COUNT) - 1);

    #[inline]
    pub fn of(square: Square) -> Self {
        SQUARES[square.index()]
    }

    /// The `count` ranks farthest from `color`.
    #[inline]
    pub const fn far_ranks(color: Color, count: u32) -> Self {
        let black = FAR_RANK * ((1 << count) - 1);
        Self(match color {
            Color::Black => black,
            Color::White => black << (9 - count),
        })
    }

    #[inline]
    pub const fn promotion_zone(color: Color) -> Self {
        Self::far_ranks(color, 3)
    }

    #[inline]
    pub fn has(self, square: Square) -> bool {
        (self & Self::of(square)).is_some()
    }

    #[inline]
    pub const fn is_some(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub const fn several(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }

    #[inline]
    pub const fn len(self) -> i32 {
        self.0.count_ones() as i32
    }

    /// A number that seldom is the same for two sets.
    #[inline]
    pub const fn digest(self) -> u64 {
        let mixed = (self.0 as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 32) ^ (self.0 >> 64) as u64
    }

    /// The lowest square of a set that is not empty.
    #[inline]
    pub const fn first(self) -> Square {
        Square::new(self.0.trailing_zeros() as usize)
    }

    /// Every square one step ahead for `color`. None may be on that side's last rank.
    #[inline]
    pub const fn advanced(self, color: Color) -> Self {
        Self(match color {
            Color::Black => self.0 >> 1,
            Color::White => self.0 << 1,
        })
    }

    /// The whole files that hold a square of this set, which has at most one on each.
    #[inline]
    pub const fn files(self) -> Self {
        // Adding 255 to a file's nine bits carries into the top one unless they are all clear.
        let tops = (self.0 + FAR_RANK * 255) & (FAR_RANK << 8);
        Self((tops << 1) - (tops >> 8))
    }
}

impl Iterator for Bitboard {
    type Item = Square;

    #[inline]
    fn next(&mut self) -> Option<Square> {
        if self.is_empty() {
            return None;
        }
        let square = self.first();
        self.0 &= self.0 - 1;
        Some(square)
    }
}

impl Not for Bitboard {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ Self::ALL.0)
    }
}

macro_rules! set_operator {
    ($trait:ident $method:ident $assign_trait:ident $assign:ident) => {
        impl $trait for Bitboard {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl $assign_trait for Bitboard {
            #[inline]
            fn $assign(&mut self, other: Self) {
                self.0.$assign(other.0);
            }
        }
    };
}

set_operator!(BitAnd bitand BitAndAssign bitand_assign);
set_operator!(BitOr bitor BitOrAssign bitor_assign);
set_operator!(BitXor bitxor BitXorAssign bitxor_assign);
