//! The facts about a position that conditions are written in.

use rsshogi::types::{Color, PieceType};
use tachiai_engines::tools::{KingProgress, Replay};

/// In the order of rsshogi's piece types, from 1.
pub const PIECES: [&str; 7] = ["pawn", "lance", "knight", "silver", "bishop", "rook", "gold"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Value,
    Ply,
    Side(Color, Fact),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    /// GPS Shogi's progress of this side's attack on the other king.
    Attack,
    /// Its own attacks on the squares around its king.
    Defence,
    /// By the index into `PIECES`.
    Hand(usize),
    /// On the board and unpromoted.
    Board(usize),
    Promoted(usize),
    /// Pieces in the three far ranks, the king aside.
    Invaders,
    /// Its golds and silvers within two steps of its king.
    Guards,
    /// From its own side: 1 is the home rank, and the file at its right hand.
    KingRank,
    KingFile,
    ToMove,
    InCheck,
}

impl Fact {
    pub fn all() -> impl Iterator<Item = Self> {
        use Fact::*;
        let pieces = (0..7).map(Hand).chain((0..7).map(Board)).chain((0..6).map(Promoted));
        [Attack, Defence, Invaders, Guards, KingRank, KingFile, ToMove, InCheck]
            .into_iter()
            .chain(pieces)
    }

    pub fn name(self) -> String {
        match self {
            Self::Attack => "attack".to_owned(),
            Self::Defence => "defence".to_owned(),
            Self::Hand(piece) => format!("hand_{}", PIECES[piece]),
            Self::Board(piece) => format!("board_{}", PIECES[piece]),
            Self::Promoted(piece) => format!("promoted_{}", PIECES[piece]),
            Self::Invaders => "invaders".to_owned(),
            Self::Guards => "guards".to_owned(),
            Self::KingRank => "king_rank".to_owned(),
            Self::KingFile => "king_file".to_owned(),
            Self::ToMove => "to_move".to_owned(),
            Self::InCheck => "in_check".to_owned(),
        }
    }

    #[inline]
    fn measure(self, position: &Replay, side: Color, progress: &KingProgress) -> u32 {
        let kind = |piece: usize| PieceType::new(piece as i8 + 1);
        match self {
            Self::Attack => progress.attack[side.flip().to_index()] as u32,
            Self::Defence => progress.defence[side.to_index()] as u32,
            Self::Hand(piece) => position.in_hand(side, kind(piece)),
            Self::Board(piece) => position.on_board(side, kind(piece)),
            Self::Promoted(piece) => position.on_board(side, kind(piece).promote()),
            Self::Invaders => position.invaders(side),
            Self::Guards => position.guards(side),
            Self::KingFile => position.king(side).0,
            Self::KingRank => position.king(side).1,
            Self::ToMove => u32::from(position.turn() == side),
            Self::InCheck => u32::from(position.turn() == side && position.in_check()),
        }
    }
}

impl Variable {
    pub fn all() -> impl Iterator<Item = Self> {
        let sides =
            Color::iter().flat_map(|side| Fact::all().map(move |fact| Self::Side(side, fact)));
        [Self::Value, Self::Ply].into_iter().chain(sides)
    }

    pub fn name(self) -> String {
        match self {
            Self::Value => "value".to_owned(),
            Self::Ply => "ply".to_owned(),
            Self::Side(side, fact) => {
                format!("{}.{}", tachiai_core::game::notation::side_name(side), fact.name())
            }
        }
    }

    pub fn is_progress(self) -> bool {
        matches!(self, Self::Side(_, Fact::Attack | Fact::Defence))
    }

    /// What one step of the stored number is worth.
    pub fn unit(self) -> f32 {
        if self.is_progress() { 1.0 / KingProgress::STEPS as f32 } else { 1.0 }
    }

    /// `value` is sente's.
    #[inline]
    pub fn measure(self, position: &Replay, value: i16, progress: &KingProgress) -> i16 {
        match self {
            Self::Value => value,
            Self::Ply => position.ply().min(i16::MAX as u32) as i16,
            Self::Side(side, fact) => fact.measure(position, side, progress) as i16,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_is_measured_from_its_own_seat() {
        let position =
            rsshogi::board::Position::from_sfen("4ks3/2K2g3/7+R1/9/9/9/9/1+b7/4L4 w 2N3p 41")
                .unwrap();
        let position = Replay::new(&position).unwrap();
        let progress = position.progress();
        for (name, expected) in [
            ("ply", 40.0),
            ("sente.king_rank", 8.0),
            ("sente.king_file", 7.0),
            ("gote.king_rank", 1.0),
            ("sente.invaders", 1.0),
            ("gote.invaders", 1.0),
            ("gote.guards", 2.0),
            ("sente.hand_knight", 2.0),
            ("gote.hand_pawn", 3.0),
            ("sente.promoted_rook", 1.0),
            ("sente.board_rook", 0.0),
            ("gote.board_gold", 1.0),
            ("gote.in_check", 1.0),
            ("sente.to_move", 0.0),
            ("sente.attack", progress.attack[1] as f32 / 128.0),
        ] {
            let variable = Variable::all().find(|variable| variable.name() == name).unwrap();
            let measured = f32::from(variable.measure(&position, 0, &progress));
            assert_eq!(measured * variable.unit(), expected, "{name}");
        }
    }
}
