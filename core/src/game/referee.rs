//! The rules of shogi. The referee trusts no claim.

use anyhow::{Result, bail};
use rsshogi::board::Position;
use rsshogi::types::{Color, Move};
use serde::{Deserialize, Serialize};

use super::opening::Opening;
use super::{DeclarationRule, DrawReason, Outcome, Reason, WinReason, declaration, notation};

/// The highest move limit.
pub const MAX_PLIES: u32 = 10_000;
const OCCURRENCES_THAT_END_A_GAME: usize = 4;

/// What differs between tournaments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Rules {
    /// Plies, counted from the initial position by the SFEN's move number.
    pub max_moves: u32,
    pub declaration: DeclarationRule,
}

impl Rules {
    /// For reading a book or a record, where no limit applies.
    pub const UNLIMITED: Self =
        Self { max_moves: u32::MAX, declaration: DeclarationRule::Points27 };
}

/// The error for an opening that is legal, but leaves no game to play.
#[derive(Debug)]
pub struct GameOver(Reason);

impl std::fmt::Display for GameOver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the game is already over, by {}", self.0.name())
    }
}

impl std::error::Error for GameOver {}

/// Follows one game, and rules on each move.
#[derive(Clone)]
pub struct Referee {
    rules: Rules,
    position: Position,
    /// Every position so far, the current one included.
    history: Vec<Visit>,
}

#[derive(Clone, Copy)]
struct Visit {
    key: u64,
    in_check: bool,
}

impl Referee {
    /// Plays through an opening, which must be legal and must leave the game undecided.
    pub fn new(opening: &Opening, rules: Rules) -> Result<Self> {
        let position = notation::parse_position(opening.start())?;
        let mut referee = Self { rules, position, history: Vec::with_capacity(512) };
        let mut ending = referee.arrive();
        for (ply, &mv) in opening.moves.iter().enumerate() {
            if ending.is_some() {
                break;
            }
            ending = referee.play(mv);
            if ending.is_some_and(|outcome| outcome.reason() == Reason::IllegalMove) {
                bail!("move {}, {mv}, is illegal", ply + 1);
            }
        }
        match ending {
            None => Ok(referee),
            Some(Outcome::Draw(DrawReason::MaxMoves)) => {
                bail!("the opening already reaches the limit of {} moves", rules.max_moves)
            }
            Some(outcome) => Err(GameOver(outcome.reason()).into()),
        }
    }

    pub fn position(&self) -> &Position {
        &self.position
    }

    pub fn turn(&self) -> Color {
        self.position.turn()
    }

    /// Plies played since the initial position.
    pub fn plies(&self) -> u32 {
        u32::from(self.position.game_ply()) - 1
    }

    /// Makes a move, and returns the ruling if it ends the game. An illegal move is not made.
    pub fn play(&mut self, mv: Move) -> Option<Outcome> {
        let mover = self.turn();
        if !self.position.is_legal_move(mv) {
            return Some(Outcome::loss(mover, WinReason::IllegalMove));
        }
        self.position.apply_move(mv);
        if self.rules.declaration == DeclarationRule::Try
            && mv.to_sq() == self.position.king_square(mover)
            && declaration::is_try(&self.position, mover)
        {
            return Some(Outcome::win(mover, WinReason::Declaration));
        }
        self.arrive()
    }

    /// How many of these moves could be played in turn from here. The game is left as it is.
    #[doc(hidden)]
    pub fn playable(&mut self, line: &[Move]) -> usize {
        let position = &mut self.position;
        let is_played = |&&mv: &&Move| {
            let is_legal = position.is_legal_move(mv);
            if is_legal {
                position.apply_move(mv);
            }
            is_legal
        };
        let played = line.iter().take_while(is_played).count();
        for &mv in line[..played].iter().rev() {
            position.undo_move(mv).expect("it has just been made");
        }
        played
    }

    /// The position searches its own past for repetitions after every move, which is slow in a
    /// long game. The referee keeps a history of its own, so this changes no ruling.
    pub(super) fn forget_the_positions_past(&mut self) {
        self.position.init_stack();
    }

    /// Judges a declaration by the side to move.
    pub fn declare(&self) -> Outcome {
        declaration::judge(&self.position, self.rules.declaration)
    }

    fn arrive(&mut self) -> Option<Outcome> {
        let key = self.position.key().low_u64();
        self.history.push(Visit { key, in_check: self.position.is_in_check() });
        if let Some(outcome) = self.repetition(key) {
            Some(outcome)
        } else if self.position.is_mated() {
            Some(Outcome::loss(self.turn(), WinReason::Checkmate))
        } else if self.plies() >= self.rules.max_moves {
            Some(Outcome::Draw(DrawReason::MaxMoves))
        } else {
            None
        }
    }

    fn repetition(&self, key: u64) -> Option<Outcome> {
        let same_turn = self.history.iter().rev().enumerate().step_by(2);
        let (span, _) =
            same_turn.filter(|(_, visit)| visit.key == key).nth(OCCURRENCES_THAT_END_A_GAME - 1)?;
        let always_in_check = |plies_ago| {
            self.history.iter().rev().take(span).skip(plies_ago).step_by(2).all(|v| v.in_check)
        };
        Some(if always_in_check(0) {
            Outcome::win(self.turn(), WinReason::PerpetualCheck)
        } else if always_in_check(1) {
            Outcome::loss(self.turn(), WinReason::PerpetualCheck)
        } else {
            Outcome::Draw(DrawReason::Repetition)
        })
    }
}

#[cfg(test)]
mod second_opinion;
#[cfg(test)]
mod tests;
