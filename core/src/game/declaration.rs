//! Wins by an entered king.

use rsshogi::board::Position;
use rsshogi::types::{Bitboard, Color, HandPiece, PieceType, SQ_51, SQ_59};

use serde::{Deserialize, Serialize};

use super::{DrawReason, Outcome, WinReason};

const PIECES_IN_CAMP: usize = 10;
const POINTS_OF_A_SET: u32 = 54;

/// How a king that has entered the other camp wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub enum DeclarationRule {
    /// A declaration wins with 28 points for sente, and 27 for gote.
    #[default]
    #[serde(rename = "27")]
    Points27,
    /// A declaration wins with 31 points, and draws with 24 to 30.
    #[serde(rename = "24")]
    Points24,
    /// The same two, where the pieces removed for a handicap count for gote, who gives it.
    #[serde(rename = "27h")]
    Handicap27,
    #[serde(rename = "24h")]
    Handicap24,
    /// Moving the king to the other king's starting square wins.
    #[serde(rename = "try")]
    Try,
    #[serde(rename = "none")]
    None,
}

/// Judges a declaration by the side to move. A false one loses.
pub fn judge(position: &Position, rule: DeclarationRule) -> Outcome {
    let declarer = position.turn();
    let credit = || if declarer == Color::White { removed_points(position) } else { 0 };
    let (rule, credit) = match rule {
        DeclarationRule::Handicap27 => (DeclarationRule::Points27, credit()),
        DeclarationRule::Handicap24 => (DeclarationRule::Points24, credit()),
        rule => (rule, 0),
    };
    match (rule, points(position).map(|points| points + credit), declarer) {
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

fn worth(piece: PieceType) -> u32 {
    match piece.demote() {
        PieceType::KING => 0,
        PieceType::ROOK | PieceType::BISHOP => 5,
        _ => 1,
    }
}

fn held_points(position: &Position, color: Color) -> u32 {
    let hand = position.hand(color);
    HandPiece::iter().map(|piece| hand.count(piece) * worth(piece.to_piece_type())).sum()
}

/// What the pieces that are out of the game are worth.
fn removed_points(position: &Position) -> u32 {
    let owned = |color| {
        let mut squares = position.pieces_by_color(color);
        let placed = std::iter::from_fn(|| squares.pop_lsb())
            .map(|square| worth(position.piece_on(square).piece_type()));
        placed.sum::<u32>() + held_points(position, color)
    };
    POINTS_OF_A_SET.saturating_sub(owned(Color::Black) + owned(Color::White))
}

/// The declarer's points, if it meets every other condition.
fn points(position: &Position) -> Option<u32> {
    let declarer = position.turn();
    let camp = Bitboard::promotion_zone(declarer);
    if !camp.test(position.king_square(declarer)) || position.is_in_check() {
        return None;
    }

    let mut squares = camp & position.pieces_by_color(declarer);
    let entered: Vec<u32> = std::iter::from_fn(|| squares.pop_lsb())
        .map(|square| position.piece_on(square).piece_type())
        .filter(|&piece| piece != PieceType::KING)
        .map(worth)
        .collect();
    let held = held_points(position, declarer);
    (entered.len() >= PIECES_IN_CAMP).then(|| entered.iter().sum::<u32>() + held)
}

#[test]
fn the_pieces_removed_for_a_handicap_count_for_its_giver() {
    // Gote has 18 points in the camp and in hand, and a rook and a bishop are out of the game.
    let entered = "K8/9/9/9/9/9/+p+p+p+p+p+p+p+p+p/4k4/+r8 w 4pB4G4S4N4L5P 1";
    let position = super::notation::parse_position(entered).unwrap();
    assert_eq!((points(&position), removed_points(&position)), (Some(18), 10));
    let rulings =
        [DeclarationRule::Points27, DeclarationRule::Handicap27, DeclarationRule::Handicap24];
    assert_eq!(
        rulings.map(|rule| judge(&position, rule)),
        [
            Outcome::loss(Color::White, WinReason::FalseDeclaration),
            Outcome::win(Color::White, WinReason::Declaration),
            Outcome::Draw(DrawReason::Declaration)
        ]
    );
}
