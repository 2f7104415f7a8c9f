//! A setup: the moves by which one side builds its castle and its attack.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Move, PieceType, Square};
use serde::Deserialize;

use tachiai_core::text::excerpt;

/// In the order of rsshogi's piece types, from 1.
const LETTERS: &str = "PLNSBRGK";

/// A move as sente would make it: `S7g`, or `S6h7g` where it matters which silver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String"))]
#[serde(try_from = "String")]
struct Step {
    piece: PieceType,
    from: Option<Square>,
    to: Square,
}

/// Steps in order. One in brackets is never played, only waited for.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String"))]
#[serde(try_from = "String")]
struct Plan(Vec<(Step, Role)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Play,
    Await,
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Setup {
    plans: Vec<Plan>,
    /// For a move of the opponent's, the steps that meet it, the best first.
    #[serde(default)]
    answers: HashMap<Step, Plan>,
}

/// The moves that each side has made so far.
#[derive(Default)]
pub struct History([Vec<Step>; 2]);

fn as_seen_by(side: Color, square: Square) -> Square {
    if side == Color::Black { square } else { square.flip() }
}

impl Step {
    fn parse(word: &str) -> Result<Self> {
        let read = || {
            let (letter, squares) = word.split_at_checked(1)?;
            let (from, to) = squares.split_at_checked(squares.len().checked_sub(2)?)?;
            let square = |text: &str| Square::from_usi(text).filter(|_| text.len() == 2);
            let from = if from.is_empty() { None } else { Some(square(from)?) };
            Some(Self {
                piece: PieceType::new(LETTERS.find(letter)? as i8 + 1),
                from,
                to: square(to)?,
            })
        };
        read().with_context(|| {
            format!(
                "`{}` is not a step\n  help: write a piece and its square, as S7g or S6h7g",
                excerpt(word)
            )
        })
    }

    fn is_met_by(self, made: Self) -> bool {
        (self.piece, self.to) == (made.piece, made.to)
            && (self.from.is_none() || self.from == made.from)
    }

    /// The legal move that takes this step, without a capture.
    fn find(self, position: &Position) -> Option<Move> {
        let side = position.turn();
        let to = as_seen_by(side, self.to);
        let may_start = |&from: &Square| {
            position.piece_on(from).piece_type() == self.piece
                && self.from.is_none_or(|only| only == as_seen_by(side, from))
        };
        let mut moves =
            (0..81).map(Square::from_index).filter(may_start).map(|from| Move::normal(from, to));
        moves.find(|&mv| position.piece_on(to).is_empty() && position.is_legal_move(mv))
    }
}

impl TryFrom<String> for Step {
    type Error = anyhow::Error;

    fn try_from(word: String) -> Result<Self> {
        Self::parse(&word)
    }
}

impl TryFrom<String> for Plan {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Self> {
        let step = |word: &str| match word.strip_prefix('(').and_then(|word| word.strip_suffix(')'))
        {
            Some(word) => Ok((Step::parse(word)?, Role::Await)),
            None => Ok((Step::parse(word)?, Role::Play)),
        };
        let steps: Vec<_> = text.split_whitespace().map(step).collect::<Result<_>>()?;
        ensure!(
            steps.last().is_some_and(|&(_, role)| role == Role::Play),
            "a plan must end in a step to play\n  help: write it as \"(K7h) P9f\""
        );
        Ok(Self(steps))
    }
}

impl Plan {
    /// The step after the last one that was taken, once all that it waits for is done.
    fn next(&self, is_done: impl Fn(Step) -> bool) -> Option<Step> {
        let taken = self.0.iter().rposition(|&(step, role)| role == Role::Play && is_done(step));
        let first = taken.map_or(0, |at| at + 1);
        let at = (first..self.0.len()).find(|&at| self.0[at].1 == Role::Play)?;
        let is_ready = self.0[..at].iter().all(|&(step, role)| role == Role::Play || is_done(step));
        is_ready.then_some(self.0[at].0)
    }
}

impl History {
    /// Notes a move that is about to be made in `position`.
    pub fn add(&mut self, position: &Position, mv: Move) {
        let side = position.turn();
        let from = mv.dropped_piece().is_none().then(|| mv.from_sq());
        self.0[side.to_index()].push(Step {
            piece: from.map_or(PieceType::new(0), |from| position.piece_on(from).piece_type()),
            from: from.map(|from| as_seen_by(side, from)),
            to: as_seen_by(side, mv.to_sq()),
        });
    }

    fn has(&self, side: Color, step: Step) -> bool {
        self.0[side.to_index()].iter().any(|&made| step.is_met_by(made))
    }
}

impl Setup {
    /// The move that the opponent's last one calls for.
    pub fn answer(&self, position: &Position, history: &History) -> Option<Move> {
        let side = position.turn();
        let last = history.0[side.flip().to_index()].last()?;
        let last =
            Step { piece: last.piece, from: last.from.map(Square::flip), to: last.to.flip() };
        let plan = self.answers.get(&last).or(self.answers.get(&Step { from: None, ..last }))?;
        let steps = plan.0.iter().map(|&(step, _)| step);
        steps.take_while(|&step| !history.has(side, step)).find_map(|step| step.find(position))
    }

    /// The next move of each plan. One that several plans share comes several times.
    pub fn next_moves(&self, position: &Position, history: &History) -> Vec<Move> {
        let is_done = |step: Step| history.has(position.turn(), step);
        self.plans.iter().filter_map(|plan| plan.next(is_done)?.find(position)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tachiai_core::game::notation::{join_moves, parse_moves};

    fn after(moves: &str) -> (Position, History) {
        let (mut position, mut history) = (rsshogi::board::hirate_position(), History::default());
        for mv in parse_moves(moves).unwrap() {
            history.add(&position, mv);
            position.apply_move(mv);
        }
        (position, history)
    }

    #[test]
    fn plans_go_on_from_the_last_step_taken_and_turn_round_for_gote() {
        let setup: Setup = toml::from_str("plans = ['K4h K3h K2h', '(K3h) G6i5h', 'B7g']").unwrap();
        let next = |moves: &str| {
            let (position, history) = after(moves);
            join_moves(&setup.next_moves(&position, &history))
        };
        assert_eq!(next("2h6h 3c3d"), "5i4h");
        assert_eq!(next("2h6h 3c3d 5i4h 8b4b 4h3h 4c4d"), "3h2h 6i5h");
        assert_eq!(next("2h6h 3c3d 5i4h"), "5a6b 2b3c");
    }

    #[test]
    fn a_threat_is_answered_at_once_and_only_then() {
        let setup: Setup = toml::from_str("plans = []\nanswers = { P8e = 'S7g B7g' }").unwrap();
        let answer = |moves: &str| {
            let (position, history) = after(moves);
            setup.answer(&position, &history).map(|mv| mv.to_usi())
        };
        assert_eq!(answer("7g7f 8c8d 2h6h 8d8e").as_deref(), Some("8h7g"));
        assert_eq!(answer("2g2f 3c3d 2f2e").as_deref(), Some("2b3c"));
        assert_eq!(answer("7g7f 8c8d 2h6h 3c3d"), None);
    }

    #[test]
    fn a_word_that_is_no_step_is_refused() {
        for word in ["", "S", "7g7f", "X7g", "S7j", "S7g+", "銀7g", "S6h7g8f", "S歩7g", "(S7g)"] {
            assert!(Plan::try_from(word.to_owned()).is_err(), "{word}");
        }
    }
}
