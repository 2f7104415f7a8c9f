//! KPPT: a sum over triples of a king and two pieces, with a second weight for the side to move.

pub mod compact;
mod gather;
mod mapped;
pub mod tables;

use std::path::Path;

pub use compact::{Compact, CompactKppt};
pub use mapped::MappedKppt;

use crate::Error;
use crate::board::Board;
use crate::files;
use tables::{Part, Tables, Terms};

/// Weights are in this fraction of a point.
pub const SCALE: i32 = 32;

pub enum Weights {
    Mapped(Tables),
    Compact(Compact),
}

impl Weights {
    /// Loads the weights in `folder`, or with an empty path those that are compiled in.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        let [kk, kkp, kpp] = Part::ALL.map(Part::file_name);
        if folder.as_os_str().is_empty()
            || files::first_in(folder, &[kpp, kkp, kk, compact::FILE_NAME])?
                .ends_with(compact::FILE_NAME)
        {
            return Compact::load(folder).map(Self::Compact);
        }
        Tables::open(folder).map(Self::Mapped)
    }

    /// Fills `entries` with a row of the standard files.
    #[inline(always)]
    pub fn read_row(&self, part: Part, row: usize, entries: &mut [Terms]) {
        match self {
            Self::Mapped(tables) => tables.read_row(part, row, entries),
            Self::Compact(compact) => compact.read_row(part, row, entries),
        }
    }

    pub fn has_kpp_turn_term(&self) -> bool {
        !matches!(self, Self::Mapped(tables) if tables.kpp.encoding == tables::Encoding::BoardOnly)
    }
}

/// The value for the side to move, from the terms summed in each side's view.
#[inline(always)]
fn total(board: &Board, black: Terms, white: Terms) -> i32 {
    let for_black = black[0].wrapping_sub(white[0]).wrapping_add(SCALE * board.material());
    let for_mover = for_black.wrapping_mul(board.turn().sign());
    for_mover.wrapping_add(black[1]).wrapping_add(white[1]) / SCALE
}
