//! Piece names, handicaps, and positions that a record gives piece by piece.

use anyhow::{Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, HandPiece, Move, PieceType, Square};

use tachiai_core::game::notation::{self, STARTPOS_SFEN};

/// An index into the tables of names: rsshogi's piece type, less one.
pub type Kind = usize;

pub const CSA_NAMES: [&str; 14] =
    ["FU", "KY", "KE", "GI", "KA", "HI", "KI", "OU", "TO", "NY", "NK", "NG", "UM", "RY"];
pub const KANJI: [&str; 14] =
    ["歩", "香", "桂", "銀", "角", "飛", "金", "玉", "と", "成香", "成桂", "成銀", "馬", "龍"];
/// The kinds below it are those that a hand can hold.
pub const KING: Kind = 7;
/// What promotion adds to a kind.
pub const PROMOTED: Kind = 8;
const SFEN_LETTERS: [char; 8] = ['P', 'L', 'N', 'S', 'B', 'R', 'G', 'K'];
const FULL_SET: [u32; KING] = [18, 4, 4, 4, 2, 2, 4];

pub struct Handicap {
    pub name: &'static str,
    pub preset: &'static str,
    /// The giver's first two ranks.
    ranks: &'static str,
}

const fn handicap(name: &'static str, preset: &'static str, ranks: &'static str) -> Handicap {
    Handicap { name, preset, ranks }
}

pub const HANDICAPS: [Handicap; 15] = [
    handicap("香落ち", "KY", "lnsgkgsn1/1r5b1"),
    handicap("右香落ち", "KY_R", "1nsgkgsnl/1r5b1"),
    handicap("角落ち", "KA", "lnsgkgsnl/1r7"),
    handicap("飛車落ち", "HI", "lnsgkgsnl/7b1"),
    handicap("飛香落ち", "HIKY", "lnsgkgsn1/7b1"),
    handicap("二枚落ち", "2", "lnsgkgsnl/9"),
    handicap("三枚落ち", "3", "lnsgkgsn1/9"),
    handicap("四枚落ち", "4", "1nsgkgsn1/9"),
    handicap("五枚落ち", "5", "2sgkgsn1/9"),
    handicap("左五枚落ち", "5_L", "1nsgkgs2/9"),
    handicap("六枚落ち", "6", "2sgkgs2/9"),
    handicap("左七枚落ち", "7_L", "2sgkg3/9"),
    handicap("右七枚落ち", "7_R", "3gkgs2/9"),
    handicap("八枚落ち", "8", "3gkg3/9"),
    handicap("十枚落ち", "10", "4k4/9"),
];

impl Handicap {
    const OTHER_RANKS: &str = "/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1";

    pub fn sfen(&self) -> String {
        format!("{}{}", self.ranks, Self::OTHER_RANKS)
    }

    pub fn of(sfen: &str) -> Option<&'static Self> {
        let ranks = sfen.strip_suffix(Self::OTHER_RANKS)?;
        HANDICAPS.iter().find(|handicap| handicap.ranks == ranks)
    }
}

/// Files and ranks count from 1.
pub fn square(file: usize, rank: usize) -> Option<Square> {
    ((1..=9).contains(&file) && (1..=9).contains(&rank))
        .then(|| Square::from_index(9 * (file - 1) + rank - 1))
}

pub fn file_and_rank(square: Square) -> (usize, usize) {
    (square.to_index() / 9 + 1, square.to_index() % 9 + 1)
}

pub fn piece_on(position: &Position, square: Square) -> Option<(Color, Kind)> {
    let piece = position.piece_on(square);
    Some((piece.color(), piece.piece_type().to_index().checked_sub(1)?))
}

/// The move that leaves the mover's piece of kind `after` on `to`.
pub fn move_leaving(
    position: &Position,
    after: Kind,
    from: Option<Square>,
    to: Square,
) -> Option<Move> {
    let Some(from) = from else {
        return (after < KING).then(|| Move::drop(PieceType::new(after as i8 + 1), to));
    };
    match piece_on(position, from)?.1 {
        _ if from == to => None,
        before if before == after => Some(Move::normal(from, to)),
        before if before + PROMOTED == after => Some(Move::promotion(from, to)),
        _ => None,
    }
}

/// A position that is being set up, and may not yet be a possible one.
#[derive(Clone)]
pub struct Diagram {
    /// By rsshogi's square index.
    pub board: [Option<(Color, Kind)>; 81],
    pub hands: [[u32; KING]; 2],
    pub turn: Color,
}

impl Diagram {
    pub const EMPTY: Self = Self { board: [None; 81], hands: [[0; KING]; 2], turn: Color::Black };

    pub fn of(position: &Position) -> Self {
        let mut hands = [[0; KING]; 2];
        for color in Color::iter() {
            for piece in HandPiece::iter() {
                hands[color.to_index()][piece.to_index()] = position.hand(color).count(piece);
            }
        }
        let board = std::array::from_fn(|index| piece_on(position, Square::from_index(index)));
        Self { board, hands, turn: position.turn() }
    }

    pub fn initial() -> Result<Self> {
        Ok(Self::of(&notation::parse_diagram(STARTPOS_SFEN)?))
    }

    pub fn hold(&mut self, color: Color, kind: Kind, count: u32) -> Result<()> {
        ensure!(kind < KING, "a hand cannot hold {}", KANJI[kind]);
        let held = &mut self.hands[color.to_index()][kind];
        *held = held.saturating_add(count);
        ensure!(*held <= FULL_SET[kind], "a hand cannot hold {held} of {}", KANJI[kind]);
        Ok(())
    }

    /// The pieces of a set, kings aside, that are neither on the board nor in a hand.
    pub fn unused(&self) -> [u32; KING] {
        std::array::from_fn(|kind| {
            let placed = self.board.iter().flatten().filter(|piece| piece.1 % PROMOTED == kind);
            let used = placed.count() as u32 + self.hands[0][kind] + self.hands[1][kind];
            FULL_SET[kind].saturating_sub(used)
        })
    }

    pub fn position(&self) -> Result<Position> {
        let letter = |color: Color, kind: Kind| {
            let letter = SFEN_LETTERS[kind % PROMOTED];
            if color == Color::Black { letter } else { letter.to_ascii_lowercase() }
        };
        let mut sfen = String::new();
        for rank in 0..9 {
            let mut gap = 0;
            for file in (0..9).rev() {
                let Some((color, kind)) = self.board[9 * file + rank] else {
                    gap += 1;
                    continue;
                };
                sfen.extend(char::from_digit(std::mem::take(&mut gap), 10).filter(|&c| c != '0'));
                sfen.extend((kind >= PROMOTED).then_some('+'));
                sfen.push(letter(color, kind));
            }
            sfen.extend(char::from_digit(gap, 10).filter(|&c| c != '0'));
            sfen.push(if rank < 8 { '/' } else { ' ' });
        }
        sfen += ["b ", "w "][self.turn.to_index()];
        for color in Color::iter() {
            for (kind, &count) in self.hands[color.to_index()].iter().enumerate() {
                match count {
                    0 => {}
                    1 => sfen.push(letter(color, kind)),
                    _ => sfen += &format!("{count}{}", letter(color, kind)),
                }
            }
        }
        sfen += if sfen.ends_with(' ') { "- 1" } else { " 1" };
        notation::parse_diagram(&sfen)
    }
}
