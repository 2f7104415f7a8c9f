//! One reviewed game.

use rsshogi::types::Move;
use serde::Serialize;
use tachiai_core::experiment::Experiment;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::strategy::Strategy;
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::game::turning::Phase;
use tachiai_core::game::{Game, Score};

use crate::analysis::agreement::Opinion;
use crate::analysis::review::{Error, Kind};
use crate::searches::review::Lost;

/// A score beyond this counts as this in `loss`.
const WON: i32 = 3000;
const PLIES_OF_A_STRATEGY: usize = 24;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReviewedGame {
    pub id: u64,
    pub loser: String,
    pub winner: String,
    pub kind: Kind,
    /// The loser's worst move, counted from 1 at the game's start. `None` if the judge faults no move.
    pub ply: Option<usize>,
    #[serde(rename = "move")]
    pub played: Option<String>,
    pub better: Option<String>,
    /// In centipawns, with both scores cut to ±3000.
    pub loss: Option<i32>,
    /// The win chance that the loser never got back, from 0 to 1.
    pub chance_lost: Option<f64>,
    /// The judge's scores for the loser, with the better move and after the one that was played.
    pub before: Option<Opinion>,
    pub after: Option<Opinion>,
    /// The judge's lines, each from its move on.
    pub played_line: Vec<String>,
    pub better_line: Vec<String>,
    /// The position before the move, as what follows `position` in USI.
    pub position: Option<String>,
    pub phase: Option<Phase>,
    pub strategy: Option<String>,
    /// The share of its main time that the loser had left.
    pub time_left: Option<f64>,
    /// The loser's move with more search, and whether that avoids the loss.
    pub second_look: Option<String>,
    pub avoidable: Option<bool>,
    #[serde(skip)]
    pub opening: Option<Strategy>,
    /// The played move, the better one and the second look's, in Japanese notation.
    #[serde(skip)]
    pub in_japanese: [String; 3],
}

fn usi(line: &[Move]) -> Vec<String> {
    line.iter().map(|mv| mv.to_usi()).collect()
}

/// `None` without a main time.
fn time_left(experiment: &Experiment, game: &Game, at: usize) -> Option<f64> {
    let (color, first) = (game.turn_after(at), game.opening_plies());
    let player = game.summary.player(color);
    matches!(experiment.engines[player].tc, Some(TimeControl::Clock(_))).then_some(())?;
    let mut clock = experiment.clock(player, color, game.summary.id);
    let main = Some(clock.left_ms()).filter(|&main| main > 0)?;
    for ply in (first..at).filter(|&ply| game.turn_after(ply) == color) {
        clock.deduct(game.searches[ply - first].time_ms?.into());
    }
    Some(clock.left_ms() as f64 / main as f64)
}

impl ReviewedGame {
    pub fn new(experiment: &Experiment, Lost { game, loser, curve, second_look }: &Lost) -> Self {
        let name = |color| experiment.name(game.summary.player(color)).to_owned();
        let error = curve.error();
        let error = error.as_ref();
        let position: Option<Opening> = error.map(|error| game.after(error.at));
        let referee =
            position.as_ref().and_then(|position| Referee::new(position, Rules::UNLIMITED).ok());
        let cut = |score: Score| score.centipawns().clamp(-WON, WON);
        let opening = Strategy::of(&game.after(game.moves.len().min(PLIES_OF_A_STRATEGY)));
        let moves = error.map(|Error { played, better, .. }| {
            [played[0], better[0], second_look.map_or(played[0], |look| look.0)]
        });
        let in_japanese = moves.zip(referee.as_ref());
        let in_japanese = in_japanese.map(|(moves, referee)| {
            moves.map(|mv| mv.to_ki2(referee.position()).unwrap_or(mv.to_usi()))
        });
        Self {
            id: game.summary.id,
            loser: name(*loser),
            winner: name(loser.flip()),
            kind: curve.kind(),
            ply: error.map(|error| error.at + 1),
            played: moves.map(|moves| moves[0].to_usi()),
            better: moves.map(|moves| moves[1].to_usi()),
            loss: error.map(|error| cut(error.before) - cut(error.after)),
            chance_lost: error.map(|error| error.lost),
            before: error.map(|error| Opinion {
                best: Some(error.better[0].to_usi()),
                ..Opinion::of_score(Some(error.before))
            }),
            after: error.map(|error| Opinion {
                best: Some(error.played[0].to_usi()),
                ..Opinion::of_score(Some(error.after))
            }),
            played_line: error.map(|error| usi(&error.played)).unwrap_or_default(),
            better_line: error.map(|error| usi(&error.better)).unwrap_or_default(),
            position: position.as_ref().map(Opening::to_usi),
            phase: referee.map(|referee| Phase::of_ply(referee.plies() + 1)),
            strategy: opening.map(|strategy| strategy.to_string()),
            time_left: error.and_then(|error| time_left(experiment, game, error.at)),
            second_look: second_look.map(|look| look.0.to_usi()),
            avoidable: second_look.map(|look| look.1),
            opening,
            in_japanese: in_japanese.unwrap_or_default(),
        }
    }
}
