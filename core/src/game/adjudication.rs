//! Ending a game early, on the engines' own scores.

use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

use super::{DrawReason, Outcome, Score, WinReason};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Adjudication {
    pub resign: Option<ResignRule>,
    pub draw: Option<DrawRule>,
    /// A draw after this many plies, counted from the end of the opening.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub most_plies: Option<u32>,
    /// Count as shogitest does: the `moves` of both sides together, and `after` from the end of the
    /// opening. A win is then given only on the loser's move.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_plies: bool,
}

/// A win, once both engines have seen one side `score` or more ahead for `moves` moves each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ResignRule {
    pub score: u32,
    pub moves: u32,
    /// With 1, the loser's own scores are enough.
    #[serde(default = "both")]
    pub sides: u8,
}

fn both() -> u8 {
    2
}

/// A draw, from ply `after` on, once both have stayed within `score` for `moves` moves each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DrawRule {
    pub score: u32,
    pub moves: u32,
    #[serde(default)]
    pub after: u32,
}

pub struct Adjudicator {
    rules: Adjudication,
    /// Plies in a row on which the mover saw Black, or White, winning.
    winning: [u64; 2],
    level: u64,
    /// Since the opening.
    plies: u32,
}

impl Adjudicator {
    pub fn new(rules: Adjudication) -> Self {
        Self { rules, winning: [0; 2], level: 0, plies: 0 }
    }

    /// Takes the score that came with ply number `ply`. A move without one breaks every streak.
    pub fn observe(&mut self, mover: Color, score: Option<Score>, ply: u32) -> Option<Outcome> {
        let value = score.map(|score| i64::from(score.centipawns()));
        self.plies += 1;
        let in_plies = self.rules.in_plies;
        let extend = |streak: &mut u64, holds: bool, moves: u32| {
            *streak = if holds { *streak + 1 } else { 0 };
            *streak >= u64::from(moves) * if in_plies { 1 } else { 2 }
        };
        if let Some(rule) = self.rules.resign.filter(|rule| rule.sides == 1) {
            let streak = &mut self.winning[mover.flip().to_index()];
            *streak = if value.is_some_and(|value| -value >= i64::from(rule.score)) {
                *streak + 1
            } else {
                0
            };
            if *streak >= u64::from(rule.moves) {
                return Some(Outcome::loss(mover, WinReason::Adjudication));
            }
        } else if let Some(rule) = self.rules.resign {
            for (side, sign) in [(mover, 1), (mover.flip(), -1)] {
                let ahead = value.is_some_and(|value| sign * value >= i64::from(rule.score));
                if extend(&mut self.winning[side.to_index()], ahead, rule.moves)
                    && !(in_plies && side == mover)
                {
                    return Some(Outcome::win(side, WinReason::Adjudication));
                }
            }
        }
        if let Some(rule) = self.rules.draw {
            let level = value.is_some_and(|value| value.abs() <= i64::from(rule.score));
            let ply = if in_plies { self.plies } else { ply };
            if extend(&mut self.level, level, rule.moves) && ply >= rule.after {
                return Some(Outcome::Draw(DrawReason::Adjudication));
            }
        }
        (self.plies >= self.rules.most_plies?).then_some(Outcome::Draw(DrawReason::MaxMoves))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ruling(scores: &[Option<i32>]) -> Option<(u32, Outcome)> {
        let mut adjudicator = Adjudicator::new(Adjudication {
            resign: Some(ResignRule { score: 1000, moves: 2, sides: 2 }),
            draw: Some(DrawRule { score: 20, moves: 2, after: 6 }),
            ..Adjudication::default()
        });
        (1..).zip(scores).find_map(|(ply, score)| {
            let mover = if ply % 2 == 1 { Color::Black } else { Color::White };
            Some((ply, adjudicator.observe(mover, score.map(Score::Cp), ply)?))
        })
    }

    #[test]
    fn a_win_needs_both_engines_to_agree() {
        let win = Outcome::win(Color::White, WinReason::Adjudication);
        assert_eq!(ruling(&[Some(-1000), Some(1000)].repeat(4)), Some((4, win)));
        assert_eq!(ruling(&[Some(-5000), Some(500)].repeat(4)), None);
        assert_eq!(ruling(&[Some(5000); 8]), None);
        assert_eq!(ruling(&[Some(-5000), None].repeat(4)), None);
    }

    #[test]
    fn a_draw_waits_for_its_ply() {
        assert_eq!(ruling(&[Some(20); 8]), Some((6, Outcome::Draw(DrawReason::Adjudication))));
        assert_eq!(ruling(&[Some(0), Some(21)].repeat(4)), None);
    }
}
