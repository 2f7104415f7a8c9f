//! A king-piece table as the sum of two small ones.
//!
//! The weight of a piece, given a king, is that of the piece alone plus that of its place relative
//! to the king (for a piece in hand: of the king's square). Nine times fewer rows need that much
//! less data to train, and fit in a binary.

use super::pieces::{FIRST_ON_BOARD, INDICES};
use crate::board::Square;

const HAND_ROWS: usize = Square::COUNT * FIRST_ON_BOARD;
const BOARD_CLASSES: usize = (INDICES - FIRST_ON_BOARD) / Square::COUNT;
/// The first [`INDICES`] rows are the pieces alone.
pub const ROWS: usize = INDICES + HAND_ROWS + BOARD_CLASSES * Square::OFFSETS;

/// The second row of piece index `piece`, for a king on `king`.
#[inline(always)]
pub fn relative_row(king: Square, piece: usize) -> usize {
    let Some(on_board) = piece.checked_sub(FIRST_ON_BOARD) else {
        return INDICES + king.index() * FIRST_ON_BOARD + piece;
    };
    let (class, square) = (on_board / Square::COUNT, Square::new(on_board % Square::COUNT));
    INDICES + HAND_ROWS + class * Square::OFFSETS + square.offset_from(king)
}

/// The two rows for each row of the full table, in its order.
pub fn pairs() -> impl Iterator<Item = [usize; 2]> {
    Square::all().flat_map(|king| (0..INDICES).map(move |p| [p, relative_row(king, p)]))
}
