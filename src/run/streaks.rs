//! Stopping a run in which game after game is forfeited. A broken engine would otherwise fill the
//! night with meaningless losses, and hand its opponent a pass.

use anyhow::{Result, bail};
use tachiai_core::experiment::{Experiment, Format};
use tachiai_core::game::{Game, Reason};

const FORFEITS_IN_A_ROW: usize = 5;
/// A broken patch is in every game of a screen, until the screen has found it and taken it out.
const IN_A_SCREEN: usize = 400;

pub struct Streaks {
    /// The reasons of each player's latest forfeits.
    players: Vec<Vec<Reason>>,
    /// Of the whole run, where the players may take turns.
    run: usize,
}

impl Streaks {
    pub fn new(players: usize) -> Self {
        Self { players: vec![Vec::new(); players], run: 0 }
    }

    pub fn watch(&mut self, game: &Game, experiment: &Experiment) -> Result<()> {
        let summary = &game.summary;
        let culprit = summary.loser().filter(|_| summary.reason.is_forfeit());
        self.run = if culprit.is_some() { self.run + 1 } else { 0 };
        let sides = [summary.black, summary.white].into_iter().zip(summary.effort);
        for (player, effort) in sides.take(if summary.black == summary.white { 1 } else { 2 }) {
            if culprit == Some(player) {
                self.players[player].push(summary.reason);
            } else if culprit.is_none() || effort.moves > 0 {
                self.players[player].clear();
            }
        }
        let Some(culprit) = culprit else { return Ok(()) };
        let (streak, name) = (&self.players[culprit], experiment.name(culprit));
        let most = if matches!(experiment.format, Format::Screen(_)) {
            IN_A_SCREEN
        } else {
            FORFEITS_IN_A_ROW
        };
        let what = if streak.len() >= most {
            let is_dead =
                streak.iter().all(|reason| matches!(reason, Reason::Crash | Reason::Stall));
            let deed = if is_dead { "crashed or stalled in" } else { "forfeited" };
            format!("engine \"{name}\" has {deed} {most} games in a row")
        } else if self.run >= most {
            format!("the engines have forfeited {most} games in a row")
        } else {
            return Ok(());
        };
        bail!(
            "{what}\n  in game {}, \"{name}\" {}\n  the last lines:\n    {}\n  help: try it with `tachiai check --tc`, or \
             watch it with --log usi; --keep-going plays on",
            summary.id,
            game.detail.as_deref().unwrap_or("failed"),
            game.last_lines.as_deref().unwrap_or_default().replace('\n', "\n    ")
        )
    }
}
