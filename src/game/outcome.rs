//! How a game ends.

use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GameResult {
    Black,
    White,
    Draw,
}

impl GameResult {
    pub fn won_by(color: Color) -> Self {
        match color {
            Color::Black => Self::Black,
            Color::White => Self::White,
        }
    }

    pub fn winner(self) -> Option<Color> {
        match self {
            Self::Black => Some(Color::Black),
            Self::White => Some(Color::White),
            Self::Draw => None,
        }
    }

    /// 0, 1 or 2 for a loss, a draw or a win by `color`.
    pub fn half_points(self, color: Color) -> usize {
        self.winner().map_or(1, |winner| 2 * usize::from(winner == color))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Black => "black",
            Self::White => "white",
            Self::Draw => "draw",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Black, Self::White, Self::Draw].into_iter().find(|result| result.name() == name)
    }

    /// As chess players write it, with sente first.
    pub fn as_score(self) -> &'static str {
        match self {
            Self::Black => "1-0",
            Self::White => "0-1",
            Self::Draw => "1/2-1/2",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Resign,
    Checkmate,
    Repetition,
    PerpetualCheck,
    Declaration,
    FalseDeclaration,
    IllegalMove,
    Time,
    Crash,
    Stall,
    MaxMoves,
    Adjudication,
    Other,
}

impl Reason {
    pub const NAMES: [(Self, &str); 13] = [
        (Self::Resign, "resign"),
        (Self::Checkmate, "checkmate"),
        (Self::Repetition, "repetition"),
        (Self::PerpetualCheck, "perpetual_check"),
        (Self::Declaration, "declaration"),
        (Self::FalseDeclaration, "false_declaration"),
        (Self::IllegalMove, "illegal_move"),
        (Self::Time, "time"),
        (Self::Crash, "crash"),
        (Self::Stall, "stall"),
        (Self::MaxMoves, "max_moves"),
        (Self::Adjudication, "adjudication"),
        (Self::Other, "other"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    /// A loss by a fault of the program, which says nothing of how well it plays.
    pub fn is_forfeit(self) -> bool {
        matches!(
            self,
            Self::FalseDeclaration | Self::IllegalMove | Self::Time | Self::Crash | Self::Stall
        )
    }
}

/// A ruling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub result: GameResult,
    pub reason: Reason,
}

impl Outcome {
    pub fn win(winner: Color, reason: Reason) -> Self {
        Self { result: GameResult::won_by(winner), reason }
    }

    pub fn loss(loser: Color, reason: Reason) -> Self {
        Self::win(loser.flip(), reason)
    }

    pub fn draw(reason: Reason) -> Self {
        Self { result: GameResult::Draw, reason }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_has_one_name_in_sql_and_json() {
        for (reason, name) in Reason::NAMES {
            assert_eq!(reason.name(), name);
            assert_eq!(serde_json::to_value(reason).unwrap(), name);
        }
    }
}
