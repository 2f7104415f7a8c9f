//! Which strategy an opening belongs to, told from where the pieces stand.

use std::fmt;

use rsshogi::types::{Color, Move};
use serde::Serialize;

use super::opening::Opening;

/// Before this many plies, a rook that is still at home may yet range.
const PLIES_TO_DECIDE: usize = 12;
/// A rook that crosses over later than this is a manoeuvre, not a strategy.
const LAST_PLY_TO_RANGE: usize = 40;
const PIECES_IN_A_SET: u32 = 40;
const SIDES: [Color; 2] = [Color::Black, Color::White];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Rook {
    Static,
    Ranging,
}

/// The file that a rook first ranged to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RookFile {
    Central,
    Fourth,
    Third,
    Opposing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strategy {
    Yagura,
    BishopExchange,
    DoubleWing,
    SidePawn,
    SnowRoof,
    OtherDoubleStatic,
    GoteRanges(RookFile),
    SenteRanges(RookFile),
    DoubleRanging,
}

impl Strategy {
    /// `None` for an opening that is too short to tell, or that lacks pieces, as in a handicap.
    pub fn of(opening: &Opening) -> Option<Self> {
        let (mut board, first_ply) = Board::read(opening.start())?;
        let mut files = SIDES.map(|side| board.ranged_file(side));
        for (at, &mv) in opening.moves.iter().enumerate() {
            let moved = board.play(mv)?;
            if moved.eq_ignore_ascii_case(&b'R') && at < LAST_PLY_TO_RANGE {
                let side = usize::from(moved == b'r');
                files[side] = files[side].or_else(|| board.ranged_file(SIDES[side]));
            }
        }
        // Many books number every position 1, so the board has a say too.
        let is_decided = first_ply.saturating_add(opening.moves.len()) >= PLIES_TO_DECIDE
            || board.pieces_moved() >= PLIES_TO_DECIDE;
        match files {
            [Some(_), Some(_)] => Some(Self::DoubleRanging),
            _ if !is_decided => None,
            [Some(file), None] => Some(Self::SenteRanges(file)),
            [None, Some(file)] => Some(Self::GoteRanges(file)),
            [None, None] => Some(board.double_static()),
        }
    }

    /// Sente's, then gote's.
    pub fn rooks(self) -> [Rook; 2] {
        match self {
            Self::DoubleRanging => [Rook::Ranging, Rook::Ranging],
            Self::SenteRanges(_) => [Rook::Ranging, Rook::Static],
            Self::GoteRanges(_) => [Rook::Static, Rook::Ranging],
            _ => [Rook::Static, Rook::Static],
        }
    }
}

impl Rook {
    pub fn name(self) -> &'static str {
        match self {
            Self::Static => "static",
            Self::Ranging => "ranging",
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rook = |file: &RookFile| match file {
            RookFile::Central => "central rook",
            RookFile::Fourth => "fourth-file rook",
            RookFile::Third => "third-file rook",
            RookFile::Opposing => "opposing rook",
        };
        match self {
            Self::Yagura => f.write_str("yagura"),
            Self::BishopExchange => f.write_str("bishop exchange"),
            Self::DoubleWing => f.write_str("double wing"),
            Self::SidePawn => f.write_str("side pawn"),
            Self::SnowRoof => f.write_str("snow roof"),
            Self::OtherDoubleStatic => f.write_str("other double static rook"),
            Self::GoteRanges(file) => write!(f, "gote's {}", rook(file)),
            Self::SenteRanges(file) => write!(f, "sente's {}", rook(file)),
            Self::DoubleRanging => f.write_str("double ranging rook"),
        }
    }
}

/// Each square's SFEN letter. A report classifies a whole book, so this checks no move's legality.
struct Board([u8; 81]);

const EMPTY: u8 = b'.';
/// A promoted or dropped piece, which is no part of any formation.
const OTHER: u8 = b'+';

impl Board {
    /// The board of a full set, and the plies played before it.
    fn read(sfen: &str) -> Option<(Self, usize)> {
        let mut fields = sfen.split(' ');
        let (mut squares, mut pieces) = ([EMPTY; 81], 0);
        for (rank, row) in fields.next()?.split('/').enumerate() {
            let (mut file, mut promoted) = (9_usize, false);
            for letter in row.bytes() {
                match letter {
                    b'+' => promoted = true,
                    b'1'..=b'9' => file = file.checked_sub(usize::from(letter - b'0'))?,
                    _ if !letter.is_ascii_alphabetic() => return None,
                    _ => {
                        file = file.checked_sub(1)?;
                        *squares.get_mut(file * 9 + rank)? = if promoted { OTHER } else { letter };
                        (pieces, promoted) = (pieces + 1, false);
                    }
                }
            }
        }
        for held in fields.nth(1)?.split_inclusive(char::is_alphabetic).filter(|&held| held != "-")
        {
            pieces += u32::from(held.trim_end_matches(char::is_alphabetic).parse().unwrap_or(1_u8));
        }
        let number = fields.next().and_then(|number| number.parse().ok()).unwrap_or(1_usize);
        (pieces == PIECES_IN_A_SET).then_some((Self(squares), number.saturating_sub(1)))
    }

    /// Returns what now stands on the move's last square.
    fn play(&mut self, mv: Move) -> Option<u8> {
        let mut piece = OTHER;
        if mv.dropped_piece().is_none() {
            piece = std::mem::replace(self.0.get_mut(mv.from_sq().to_index())?, EMPTY);
        }
        let to = self.0.get_mut(mv.to_sq().to_index())?;
        *to = if mv.is_promotion() { OTHER } else { piece };
        Some(*to)
    }

    /// Whether `side` has `piece` on a square that is numbered as sente sees its own camp.
    fn has(&self, side: Color, piece: u8, file: usize, rank: usize) -> bool {
        let index = (file - 1) * 9 + rank - 1;
        match side {
            Color::Black => self.0[index] == piece,
            Color::White => self.0[80 - index] == piece.to_ascii_lowercase(),
        }
    }

    /// The file of such a piece on the side's own four ranks.
    fn home_file(&self, side: Color, piece: u8) -> Option<usize> {
        (1..=9).find(|&file| (6..=9).any(|rank| self.has(side, piece, file, rank)))
    }

    fn pawn_rank(&self, side: Color, file: usize) -> Option<usize> {
        (1..=9).find(|&rank| self.has(side, b'P', file, rank))
    }

    fn pieces_moved(&self) -> usize {
        let Some((start, _)) = Self::read(super::notation::STARTPOS_SFEN) else { return 0 };
        start.0.iter().zip(self.0).filter(|&(&was, is)| was != EMPTY && was != is).count()
    }

    /// A static rook also crosses the board, but after its pawn has gone ahead, or with the king
    /// on its left.
    fn ranged_file(&self, side: Color) -> Option<RookFile> {
        let (rook, king) = (self.home_file(side, b'R')?, self.home_file(side, b'K')?);
        let file = match rook {
            5 => RookFile::Central,
            6 => RookFile::Fourth,
            7 => RookFile::Third,
            8 | 9 => RookFile::Opposing,
            _ => return None,
        };
        (king <= 5 && self.pawn_rank(side, 2) >= Some(6)).then_some(file)
    }

    fn double_static(&self) -> Strategy {
        let either = |holds: &dyn Fn(Color) -> bool| SIDES.into_iter().any(holds);
        let rook_pawns = SIDES.map(|side| self.pawn_rank(side, 2));
        let silver_guards = either(&|side| self.has(side, b'S', 7, 7));
        let bishops_are_off = !self.0.iter().any(|piece| piece.eq_ignore_ascii_case(&b'B'));
        if rook_pawns == [None, None] && either(&|side| self.pawn_rank(side, 7).is_none()) {
            Strategy::SidePawn
        } else if bishops_are_off && (silver_guards || !rook_pawns.contains(&None)) {
            Strategy::BishopExchange
        } else if either(&|side| self.has(side, b'S', 6, 7) && self.has(side, b'P', 6, 6)) {
            Strategy::SnowRoof
        } else if silver_guards {
            Strategy::Yagura
        } else if rook_pawns.iter().all(|&rank| rank <= Some(5)) {
            Strategy::DoubleWing
        } else {
            Strategy::OtherDoubleStatic
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prop_assert, proptest};

    use super::*;
    use crate::game::notation::{STARTPOS_SFEN, parse_moves};
    use crate::game::referee::{Referee, Rules};

    const WINGS: &str = "2g2f 8c8d 2f2e 8d8e 6i7h 4a3b 2e2d 2c2d 2h2d P*2c 2d2f 7a7b";

    fn opening(moves: &str) -> Opening {
        Opening::new(STARTPOS_SFEN, parse_moves(moves).unwrap())
    }

    #[test]
    fn each_strategy_is_told_from_its_moves_and_from_its_position_alone() {
        for (name, moves) in [
            ("yagura", "7g7f 8c8d 7i6h 3c3d 6h7g 7a6b 2g2f 3a4b 2f2e 4b3c 6i7h 4a3b"),
            ("bishop exchange", "7g7f 8c8d 2g2f 8d8e 8h7g 3c3d 7i8h 4a3b 6i7h 2b7g+ 8h7g 3a4b"),
            ("double wing", WINGS),
            // A twisting rook ends on the third file, and is a static rook all the same.
            ("double wing", &format!("{WINGS} 7g7f 6c6d 7f7e 7b6c 2f7f")),
            (
                "side pawn",
                "7g7f 3c3d 2g2f 8c8d 2f2e 8d8e 6i7h 4a3b 2e2d 2c2d 2h2d 8e8f 8g8f 8b8f 2d3d",
            ),
            ("snow roof", "7g7f 3c3d 2g2f 4c4d 2f2e 2b3c 3i4h 3a3b 5g5f 3b4c 5i6h 4a3b"),
            // So is a rook on the right fourth file.
            (
                "gote's fourth-file rook",
                "7g7f 3c3d 4g4f 4c4d 3i3h 8b4b 3h4g 5a6b 4g5f 6b7b 2h4h 7b8b",
            ),
            ("gote's central rook", "7g7f 3c3d 2g2f 5c5d 2f2e 8b5b 3i4h 5d5e 5i6h 2b3c 6h7h 5a6b"),
            (
                "sente's third-file rook",
                "7g7f 3c3d 7f7e 8c8d 2h7h 8d8e 5i4h 7a6b 6g6f 5a4b 7h7f 4b3b",
            ),
            (
                "sente's opposing rook",
                "7g7f 8c8d 6g6f 8d8e 8h7g 3c3d 2h8h 7a6b 5i4h 5a4b 4h3h 4b3b",
            ),
            ("double ranging rook", "7g7f 3c3d 6g6f 8b3b 2h7h"),
        ] {
            let played = opening(moves);
            let sfen = Referee::new(&played, Rules::UNLIMITED).unwrap().position().to_sfen(None);
            for opening in [played, Opening::new(&sfen, Vec::new())] {
                let found = Strategy::of(&opening).map(|strategy| strategy.to_string());
                assert_eq!(found.as_deref(), Some(name), "{}", opening.to_usi());
            }
        }
    }

    #[test]
    fn a_short_opening_or_a_handicap_has_no_strategy() {
        assert_eq!(Strategy::of(&Opening::startpos()), None);
        assert_eq!(Strategy::of(&opening("7g7f 3c3d 6g6f 8c8d 2h6h")), None);
        let handicap = "lnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 30";
        assert_eq!(Strategy::of(&Opening::new(handicap, Vec::new())), None);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_damaged_board_is_read_without_a_panic_and_never_with_pieces_missing(
            at in 0..57usize, filler in "[0-9/+ 歩]{0,4}"
        ) {
            let mut sfen = STARTPOS_SFEN.replace(" 1", " 50");
            let lost_a_piece = sfen.as_bytes()[at].is_ascii_alphabetic();
            sfen.replace_range(at..=at, &filler);
            let found = Strategy::of(&Opening::new(&sfen, parse_moves("7g7f P*5e").unwrap()));
            prop_assert!(!lost_a_piece || found.is_none());
        }
    }
}
