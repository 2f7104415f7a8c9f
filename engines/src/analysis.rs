//! Values and facts of the positions of games, for studies of many of them.

use rsshogi::board::Position;
use rsshogi::types as rs;

use crate::board::{Bitboard, Board, Color, Kind, Move, Piece, attacks};
use crate::eval::progress::{FULL, KingPressure};
use crate::eval::{AnyEvaluator, Evaluator};
use crate::search::score::INFINITE;
use crate::search::settle::Settler;
use crate::simd::Simd;
use crate::{Builtin, Error, PositionError};

static WITHIN_TWO_STEPS: [Bitboard; 81] = attacks::boxes(2, 2);

/// A game, followed move by move. It is several times quicker than converting each position.
#[derive(Clone)]
pub struct Replay {
    board: Board,
    simd: Simd,
}

/// GPS Shogi's measures of progress, in [`Self::STEPS`]ths. Arrays hold Black's king, then White's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KingProgress {
    /// Enemy attacks on the five files and three ranks around the king, and the enemy's hand.
    pub attack: [i32; 2],
    /// Friendly attacks on that zone, the king's own aside.
    pub defence: [i32; 2],
}

impl KingProgress {
    pub const STEPS: i32 = FULL;
}

impl Replay {
    pub fn new(position: &Position) -> Result<Self, PositionError> {
        Ok(Self { board: Board::from_position(position)?, simd: Simd::best() })
    }

    /// Returns false, and stays where it is, if the move is illegal.
    #[must_use]
    pub fn play(&mut self, mv: rs::Move) -> bool {
        let legal = Move::from_foreign_bits(mv.raw()).filter(|&mv| self.board.allows(mv));
        legal.map(|mv| self.board.play(mv)).is_some()
    }

    #[inline]
    pub fn turn(&self) -> rs::Color {
        [rs::Color::BLACK, rs::Color::WHITE][self.board.turn().index()]
    }

    /// The moves made since the initial position.
    #[inline]
    pub fn ply(&self) -> u32 {
        self.board.ply()
    }

    #[inline]
    pub fn in_check(&self) -> bool {
        self.board.in_check()
    }

    #[inline]
    pub fn in_hand(&self, side: rs::Color, kind: rs::PieceType) -> u32 {
        self.board.hand(side.into()).count(Kind::new(kind.to_index())) as u32
    }

    pub fn on_board(&self, side: rs::Color, kind: rs::PieceType) -> u32 {
        self.board.squares_of(Piece::new(side.into(), Kind::new(kind.to_index()))).count() as u32
    }

    /// The king's file and rank as its own side counts them: 1 is at its right hand, and home.
    #[inline]
    pub fn king(&self, side: rs::Color) -> (u32, u32) {
        let seen = self.board.king(side.into()).seen_by(side.into());
        (seen.file() as u32 + 1, 9 - seen.rank() as u32)
    }

    /// The side's pieces in the three far ranks, its king aside.
    pub fn invaders(&self, side: rs::Color) -> u32 {
        let side = Color::from(side);
        let pieces = self.board.side(side) ^ Bitboard::of(self.board.king(side));
        (pieces & Bitboard::promotion_zone(side)).len() as u32
    }

    /// The side's golds and silvers within two steps of its king.
    pub fn guards(&self, side: rs::Color) -> u32 {
        let near = WITHIN_TWO_STEPS[self.board.king(side.into()).index()];
        let generals = [Kind::GOLD, Kind::SILVER].map(|kind| Piece::new(side.into(), kind));
        let squares = generals.into_iter().flat_map(|piece| self.board.squares_of(piece));
        squares.filter(|&square| near.has(square)).count() as u32
    }

    pub fn progress(&self) -> KingProgress {
        let [black, white] = self.simd.run(
            #[inline(always)]
            |_| KingPressure::of(&self.board),
        );
        KingProgress {
            attack: [black.attack, white.attack],
            defence: [black.defence, white.defence],
        }
    }
}

/// A built-in engine's evaluation, without its search.
///
/// Values are for the side to move, in the units of evaluation files, where a pawn is 90. They
/// come fastest for positions in the order of their games.
pub struct Evaluation(Settler<AnyEvaluator>);

impl Evaluation {
    /// Loads the weights that the engine's options name.
    pub fn new(engine: &Builtin) -> Result<Self, Error> {
        Ok(Self(Settler::new(engine.evaluator()?)))
    }

    pub fn static_value(&mut self, at: &Replay) -> i32 {
        self.0.evaluator.evaluate_afresh(&at.board)
    }

    /// The value once captures and check evasions are played out. Mates are beyond ±31,000.
    pub fn quiet_value(&mut self, at: &Replay) -> i32 {
        self.0.evaluator.reset(&at.board);
        self.0.settle(&at.board, (-INFINITE, INFINITE)).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(sfen: &str) -> Replay {
        Replay::new(&Position::from_sfen(sfen).unwrap()).unwrap()
    }

    #[test]
    fn a_hanging_piece_counts_only_after_quiescence() {
        let position = at("4k4/9/9/4r4/4P4/9/9/9/K8 b - 1");
        let mut material = Evaluation::new(&Builtin::new("material").unwrap()).unwrap();
        assert_eq!(material.static_value(&position), 90 - 990);
        assert_eq!(material.quiet_value(&position), 90 + 990);
    }

    #[test]
    fn progress_counts_attacks_on_the_zone_and_the_attackers_hand() {
        // The lance attacks 5b and the king on 5a. The gold guards 4a, 3b and 5b.
        let progress = at("4k4/5g3/9/9/9/9/9/9/K3L4 w RP 1").progress();
        assert_eq!(progress.attack, [0, 2 * FULL / 8 + 3 * FULL / 16 + FULL / 64]);
        assert_eq!(progress.defence, [0, 3 * FULL / 8]);
    }

    #[test]
    fn an_illegal_move_is_not_played() {
        let mut replay = at(rsshogi::board::STARTPOS_SFEN);
        let played = ["7g7f", "7f7e"].map(|usi| replay.play(rs::Move::from_usi(usi).unwrap()));
        assert_eq!((played, replay.ply()), ([true, false], 1));
    }
}
