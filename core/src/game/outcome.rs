//! How a game ends.

use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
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
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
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

/// Why a game was won.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WinReason {
    Resign,
    Checkmate,
    /// The loser checked on every move of a fourfold repetition.
    PerpetualCheck,
    /// By an entered king, or by the try rule.
    Declaration,
    FalseDeclaration,
    IllegalMove,
    Time,
    Crash,
    /// The loser stopped answering.
    Stall,
    Adjudication,
    /// A record gives the winner, and no more.
    Other,
}

/// Why a game was drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawReason {
    Repetition,
    /// A declaration with 24 to 30 points, under the 24-point rule.
    Declaration,
    MaxMoves,
    Adjudication,
    /// A record gives the draw, and no more.
    Other,
}

const WINS: [(WinReason, Reason); 11] = [
    (WinReason::Resign, Reason::Resign),
    (WinReason::Checkmate, Reason::Checkmate),
    (WinReason::PerpetualCheck, Reason::PerpetualCheck),
    (WinReason::Declaration, Reason::Declaration),
    (WinReason::FalseDeclaration, Reason::FalseDeclaration),
    (WinReason::IllegalMove, Reason::IllegalMove),
    (WinReason::Time, Reason::Time),
    (WinReason::Crash, Reason::Crash),
    (WinReason::Stall, Reason::Stall),
    (WinReason::Adjudication, Reason::Adjudication),
    (WinReason::Other, Reason::Other),
];
const DRAWS: [(DrawReason, Reason); 5] = [
    (DrawReason::Repetition, Reason::Repetition),
    (DrawReason::Declaration, Reason::Declaration),
    (DrawReason::MaxMoves, Reason::MaxMoves),
    (DrawReason::Adjudication, Reason::Adjudication),
    (DrawReason::Other, Reason::Other),
];

/// A ruling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Win { winner: Color, by: WinReason },
    Draw(DrawReason),
}

impl Outcome {
    pub fn win(winner: Color, by: WinReason) -> Self {
        Self::Win { winner, by }
    }

    pub fn loss(loser: Color, by: WinReason) -> Self {
        Self::win(loser.flip(), by)
    }

    pub fn winner(self) -> Option<Color> {
        match self {
            Self::Win { winner, .. } => Some(winner),
            Self::Draw(_) => None,
        }
    }

    /// From the two columns in which it is stored. `None` if they contradict each other.
    #[doc(hidden)]
    pub fn from_parts(result: GameResult, reason: Reason) -> Option<Self> {
        match result.winner() {
            Some(winner) => {
                WINS.iter().find(|win| win.1 == reason).map(|win| Self::win(winner, win.0))
            }
            None => DRAWS.iter().find(|draw| draw.1 == reason).map(|draw| Self::Draw(draw.0)),
        }
    }

    /// For a record, whose result counts even if its reason does not fit.
    #[doc(hidden)]
    pub fn recorded(result: GameResult, reason: Reason) -> Self {
        let bare = result
            .winner()
            .map_or(Self::Draw(DrawReason::Other), |winner| Self::win(winner, WinReason::Other));
        Self::from_parts(result, reason).unwrap_or(bare)
    }

    #[doc(hidden)]
    pub fn result(self) -> GameResult {
        self.winner().map_or(GameResult::Draw, GameResult::won_by)
    }

    #[doc(hidden)]
    pub fn reason(self) -> Reason {
        match self {
            Self::Win { by, .. } => WINS[by as usize].1,
            Self::Draw(by) => DRAWS[by as usize].1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outcome_comes_back_from_its_columns_and_a_contradiction_does_not() {
        let wins = WINS.map(|(by, _)| Outcome::win(Color::White, by));
        for outcome in wins.into_iter().chain(DRAWS.map(|(by, _)| Outcome::Draw(by))) {
            assert_eq!(Outcome::from_parts(outcome.result(), outcome.reason()), Some(outcome));
        }
        assert_eq!(Outcome::from_parts(GameResult::Draw, Reason::Checkmate), None);
        assert_eq!(Outcome::from_parts(GameResult::Black, Reason::MaxMoves), None);
    }

    #[test]
    fn a_reason_has_one_name_in_sql_and_json() {
        for (reason, name) in Reason::NAMES {
            assert_eq!(reason.name(), name);
            assert_eq!(serde_json::to_value(reason).unwrap(), name);
        }
    }
}
