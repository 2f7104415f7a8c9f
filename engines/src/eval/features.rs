//! Which rows of a net's first layer a position selects.

use super::pieces::{FIRST_ON_BOARD, INDICES};
use crate::board::{Board, Color, Square};

/// Piece indices, the kings' included, rounded up so that a mask keeps them in bounds.
const TABLE_LEN: usize = 2048;
const OTHER_KING: usize = INDICES + Square::COUNT;
/// A king on this square or beyond is seen in a mirror, by the features that have one.
const FIRST_MIRRORED: usize = 45;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Features {
    /// A row for each piece, among those of the viewer's king square.
    HalfKp,
    /// A row for each piece and for each king.
    Kp,
    /// `HalfKp`, with the board mirrored when the king is on its left.
    HalfKpVm,
    /// `HalfKp`, in nine copies, by how many pieces of each side attack the piece.
    HalfKpe9,
    /// `HalfKp`, and a row for each king.
    HalfKa,
    /// `HalfKa`, mirrored as `HalfKpVm` is.
    HalfKaHm,
}

/// From one view's piece indices to rows.
#[derive(Clone, Copy)]
pub struct Lens {
    first: usize,
    table: &'static [u16; TABLE_LEN],
}

impl Lens {
    #[inline(always)]
    pub fn row(self, index: u16) -> usize {
        self.first + usize::from(self.table[usize::from(index) % TABLE_LEN])
    }
}

/// With `shares_kings`, the other king takes the rows of the viewer's own.
const fn table(shares_kings: bool, is_mirrored: bool) -> [u16; TABLE_LEN] {
    let (mut table, mut index) = ([0; TABLE_LEN], 0);
    while index < OTHER_KING + Square::COUNT {
        let mut row =
            if shares_kings && index >= OTHER_KING { index - Square::COUNT } else { index };
        if is_mirrored && row >= FIRST_ON_BOARD {
            let square = (row - FIRST_ON_BOARD) % Square::COUNT;
            row = row - square + Square::new(square).mirrored().index();
        }
        table[index] = row as u16;
        index += 1;
    }
    table
}

static APART: [u16; TABLE_LEN] = table(false, false);
static SHARED: [u16; TABLE_LEN] = table(true, false);
static MIRRORED: [u16; TABLE_LEN] = table(true, true);

impl Features {
    pub const fn rows(self) -> usize {
        match self {
            Self::HalfKp => Square::COUNT * INDICES,
            Self::Kp => INDICES + 2 * Square::COUNT,
            Self::HalfKpVm => FIRST_MIRRORED * INDICES,
            Self::HalfKpe9 => 9 * Square::COUNT * INDICES,
            Self::HalfKa => Square::COUNT * OTHER_KING,
            Self::HalfKaHm => FIRST_MIRRORED * OTHER_KING,
        }
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::HalfKp => "HalfKP",
            Self::Kp => "K-P",
            Self::HalfKpVm => "HalfKP_vm",
            Self::HalfKpe9 => "HalfKPE9",
            Self::HalfKa => "halfka2",
            Self::HalfKaHm => "halfkahm2",
        }
    }

    /// Whether a move of the viewer's king changes all its rows.
    #[inline(always)]
    pub fn follows_king(self) -> bool {
        self != Self::Kp
    }

    #[inline(always)]
    pub fn has_king_rows(self) -> bool {
        matches!(self, Self::Kp | Self::HalfKa | Self::HalfKaHm)
    }

    #[inline(always)]
    pub fn lens(self, board: &Board, view: Color) -> Lens {
        let king = board.king(view).seen_by(view);
        let stride = if self.has_king_rows() { OTHER_KING } else { INDICES };
        match self {
            Self::Kp => Lens { first: 0, table: &APART },
            Self::HalfKpVm | Self::HalfKaHm if king.index() >= FIRST_MIRRORED => {
                Lens { first: stride * king.mirrored().index(), table: &MIRRORED }
            }
            _ => Lens { first: stride * king.index(), table: &SHARED },
        }
    }
}
