//! Finding the move that gave a game away: the one that cost the loser the most win chance that it
//! never got back. A quick search of each of its turns draws a rough curve, and full searches go
//! only where that curve could hold the largest fall.

use rsshogi::types::{Color, Move};
use serde::Serialize;
use tachiai_core::game::{Game, Score};

use super::fit::sigmoid;
use crate::usi::Analysis;

const POINTS_PER_LOGIT: f64 = 600.0;
/// By how much a quick search's score is taken to be wrong, in centipawns, and as a share of itself.
const ROUGHNESS: (f64, f64) = (300.0, 0.3);
/// The share of a game's positions that may get a full search, and the number that a short game may.
const BUDGET: (f64, usize) = (0.35, 8);
/// A move that loses less win chance than this has not decided the game by itself.
const DECISIVE: f64 = 0.1;
/// A game that began below this win chance was lost in its opening.
const LOST: f64 = 0.25;

pub fn chance(score: Score) -> f64 {
    chance_at(score, 0.0)
}

fn chance_at(score: Score, shift: f64) -> f64 {
    sigmoid((f64::from(score.centipawns()) + shift) / POINTS_PER_LOGIT)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "LossKind"))]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// One move gave the game away.
    Move,
    /// The judge sees no such move.
    Gradual,
    /// The position was lost when the engines took over.
    Start,
}

#[derive(Clone, Default)]
struct Point {
    /// From the loser's side.
    score: Option<Score>,
    line: Vec<Move>,
    is_full: bool,
}

/// What a judge has said of one lost game. Positions are counted by the plies that lead to them.
pub struct Curve {
    moves: Vec<Move>,
    /// The first position after the opening, and the first in which the loser is to move.
    first: usize,
    first_turn: usize,
    points: Vec<Point>,
    full_searches: usize,
}

/// The loser's worst move.
pub struct Error {
    /// The position before it.
    pub at: usize,
    /// From the loser's side.
    pub before: Score,
    pub after: Score,
    /// The win chance that it lost for good.
    pub lost: f64,
    /// The judge's line in place of the move, and its line from the move on.
    pub better: Vec<Move>,
    pub played: Vec<Move>,
}

/// One of the loser's moves, as far as it is known.
struct Suspect {
    at: usize,
    lost: f64,
    /// What `lost` could be if the quick searches are wrong.
    most: f64,
    /// A position on which `lost` rests, and which has had no full search.
    unsure: Option<usize>,
}

impl Curve {
    /// `is_over` if the rules leave no move in the last position.
    pub fn new(game: &Game, loser: Color, is_over: bool) -> Self {
        let (first, moves) = (game.opening_plies(), game.moves.clone());
        let mut points = vec![Point::default(); moves.len() + 1];
        if is_over {
            points[moves.len()] =
                Point { score: Some(Score::Mated(0)), line: Vec::new(), is_full: true };
        }
        let first_turn = first + usize::from(game.turn_after(first) != loser);
        Self { moves, first, first_turn, points, full_searches: 0 }
    }

    fn turns(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        (self.first_turn..self.points.len()).step_by(2)
    }

    /// The positions that get a quick search.
    pub fn outline(&self) -> Vec<usize> {
        self.turns().filter(|&at| !self.points[at].is_full).collect()
    }

    pub fn all(&self) -> Vec<usize> {
        (self.first..self.points.len()).filter(|&at| !self.points[at].is_full).collect()
    }

    /// `found` is `None` if the judge failed there.
    pub fn record(&mut self, at: usize, found: Option<&Analysis>, is_full: bool) {
        let is_losers = at % 2 == self.first_turn % 2;
        let score = found
            .and_then(Analysis::opinion)
            .map(|own| if is_losers { own } else { own.flipped() });
        let line = found.map(|found| found.line.clone()).unwrap_or_default();
        self.points[at] = Point { score, line, is_full };
        self.full_searches += usize::from(is_full);
    }

    fn suspects(&self) -> Vec<Suspect> {
        // The best that the loser has at a later turn: as it seems, where, and at the least.
        let (mut later, mut where_later, mut surely_later) = (0.0, None, 0.0f64);
        let mut suspects = Vec::new();
        for at in self.turns().rev() {
            let point = &self.points[at];
            let Some(score) = point.score else { continue };
            let size = f64::from(score.centipawns().abs().min(3000));
            let doubt = if point.is_full { 0.0 } else { ROUGHNESS.0 + ROUGHNESS.1 * size };
            let is_approved = point.is_full
                && point.line.first().is_none_or(|best| Some(best) == self.moves.get(at));
            if at < self.moves.len() && !is_approved {
                let next = self.points[at + 1].score.map_or(0.0, chance);
                let needed = [Some(at), where_later, Some(at + 1)].into_iter().flatten();
                suspects.push(Suspect {
                    at,
                    lost: chance(score) - next.max(later),
                    most: chance_at(score, doubt) - next.max(surely_later),
                    unsure: needed.into_iter().find(|&at| !self.points[at].is_full),
                });
            }
            if chance(score) >= later {
                (later, where_later) = (chance(score), Some(at));
            }
            surely_later = surely_later.max(chance_at(score, -doubt));
        }
        suspects
    }

    fn worst(suspects: &[Suspect]) -> Option<&Suspect> {
        let sure = suspects.iter().filter(|suspect| suspect.unsure.is_none() && suspect.lost > 0.0);
        sure.max_by(|a, b| a.lost.total_cmp(&b.lost))
    }

    /// The position that is most worth a full search. `None` once the answer is settled.
    pub fn next(&self) -> Option<usize> {
        let suspects = self.suspects();
        let known = Self::worst(&suspects).map_or(0.0, |worst| worst.lost);
        let budget = ((self.points.len() - self.first) as f64 * BUDGET.0) as usize;
        let is_spent = self.full_searches >= budget.max(BUDGET.1);
        // A fall that has been seen is followed up, whatever that costs.
        let hope =
            |suspect: &Suspect| if is_spent { suspect.lost - DECISIVE / 2.0 } else { suspect.most };
        let open =
            suspects.iter().filter(|suspect| suspect.unsure.is_some() && hope(suspect) > known);
        open.max_by(|a, b| hope(a).total_cmp(&hope(b)))?.unsure
    }

    pub fn error(&self) -> Option<Error> {
        let &Suspect { at, lost, .. } = Self::worst(&self.suspects())?;
        let (before, after) = (&self.points[at], &self.points[at + 1]);
        Some(Error {
            at,
            before: before.score?,
            after: after.score.or_else(|| self.points.get(at + 2)?.score)?,
            lost,
            better: before.line.clone(),
            played: [&self.moves[at..=at], &after.line[..]].concat(),
        })
    }

    pub fn kind(&self) -> Kind {
        let opening = self.turns().find_map(|at| self.points[at].score);
        match self.error() {
            Some(error) if error.lost >= DECISIVE => Kind::Move,
            _ if opening.is_some_and(|score| chance(score) < LOST) => Kind::Start,
            _ => Kind::Gradual,
        }
    }

    /// Each judged position, with its score from the loser's side.
    pub fn scores(&self) -> impl Iterator<Item = (usize, Score)> {
        self.points.iter().enumerate().filter_map(|(at, point)| Some((at, point.score?)))
    }
}

#[cfg(test)]
mod tests {
    use tachiai_core::game::{GameResult, Reason, Search, notation};

    use super::*;

    /// Sente loses a game of 80 plies. `value` is its score, by the position and whether the search is
    /// full. The judge agrees with the moves at `approved`.
    fn reviewed(value: impl Fn(usize, bool) -> i32, approved: &[usize]) -> Curve {
        let moves = "5i5h 5a5b 5h5i 5b5a ".repeat(20);
        let mut game = crate::testing::finished_game(1, &moves, GameResult::White, Reason::Resign);
        game.searches = vec![Search::default(); 80];
        let mut curve = Curve::new(&game, Color::Black, false);
        let judge = |curve: &mut Curve, at: usize, is_full| {
            let other = notation::parse_move(b"7g7f").unwrap();
            let line = vec![if approved.contains(&at) { game.moves[at] } else { other }];
            let score =
                Some(Score::Cp(value(at, is_full) * if at.is_multiple_of(2) { 1 } else { -1 }));
            curve.record(at, Some(&Analysis { line, score, ..Analysis::default() }), is_full);
        };
        curve.outline().into_iter().for_each(|at| judge(&mut curve, at, false));
        while let Some(at) = curve.next() {
            judge(&mut curve, at, true);
        }
        curve
    }

    #[test]
    fn a_fall_that_the_quick_search_sees_late_is_traced_back() {
        let curve =
            reviewed(|at, is_full| if at > if is_full { 30 } else { 36 } { -1500 } else { 0 }, &[]);
        assert_eq!((curve.error().unwrap().at, curve.kind()), (30, Kind::Move));
        assert!(curve.full_searches <= 8, "{}", curve.full_searches);
    }

    #[test]
    fn an_error_that_was_given_back_did_not_decide_the_game() {
        let value = |at, _| match at {
            11..=15 => -3000,
            51.. => -700,
            _ => 0,
        };
        assert_eq!(reviewed(value, &[]).error().unwrap().at, 50);
    }

    #[test]
    fn a_move_that_the_judge_would_make_is_no_error() {
        assert_eq!(reviewed(|at, _| if at > 30 { -1500 } else { 0 }, &[30]).kind(), Kind::Gradual);
        assert_eq!(reviewed(|at, _| -20 * at as i32, &[]).kind(), Kind::Gradual);
        assert_eq!(reviewed(|at, _| -900 - at as i32, &[]).kind(), Kind::Start);
    }
}
