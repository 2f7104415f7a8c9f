//! Wins by an entered king.

use rsshogi::board::Position;
use rsshogi::types::{Bitboard, Color, HandPiece, PieceType, SQ_51, SQ_59};

use serde::{Deserialize, Serialize};

use super::{DrawReason, Outcome, WinReason};

const PIECES_IN_CAMP: usize = 10;

/// How a king that has entered the other camp wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DeclarationRule {
    /// A declaration wins with 28 points for sente, and 27 for gote.
    #[default]
    #[serde(rename = "27")]
    Points27,
    /// A declaration wins with 31 points, and draws with 24 to 30.
    #[serde(rename = "24")]
    Points24,
    /// Moving the king to the other king's starting square wins.
    #[serde(rename = "try")]
    Try,
    #[serde(rename = "none")]
    None,
}

/// Judges a declaration by the side to move. A false one loses.
pub fn judge(position: &Position, rule: DeclarationRule) -> Outcome {
    let declarer = position.turn();
    match (rule, points(position), declarer) {
        (DeclarationRule::Points27, Some(28..), Color::Black)
        | (DeclarationRule::Points27, Some(27..), Color::White)
        | (DeclarationRule::Points24, Some(31..), _) => {
            Outcome::win(declarer, WinReason::Declaration)
        }
        (DeclarationRule::Points24, Some(24..), _) => Outcome::Draw(DrawReason::Declaration),
        _ => Outcome::loss(declarer, WinReason::FalseDeclaration),
    }
}

/// Whether `color`'s king stands where the other king starts.
pub fn is_try(position: &Position, color: Color) -> bool {
    position.king_square(color) == [SQ_51, SQ_59][color.to_index()]
}

/// The declarer's points, if it meets every other condition.
fn points(position: &Position) -> Option<u32> {
    let declarer = position.turn();
    let camp = Bitboard::promotion_zone(declarer);
    if !camp.test(position.king_square(declarer)) || position.is_in_check() {
        return None;
    }
    let worth = |piece: PieceType| match piece.demote() {
        PieceType::ROOK | PieceType::BISHOP => 5,
        _ => 1,
    };
    let mut squares = camp & position.pieces_by_color(declarer);
    let entered: Vec<u32> = std::iter::from_fn(|| squares.pop_lsb())
        .map(|square| position.piece_on(square).piece_type())
        .filter(|&piece| piece != PieceType::KING)
        .map(worth)
        .collect();
    let hand = position.hand(declarer);
    let held: u32 =
        HandPiece::iter().map(|piece| hand.count(piece) * worth(piece.to_piece_type())).sum();
    (entered.len() >= PIECES_IN_CAMP).then(|| entered.iter().sum::<u32>() + held)
}
