//! The searches of a review: a judge's on a batch of lost games, and the losers' second looks.

use std::sync::Arc;

use anyhow::{Context, Result};
use rsshogi::types::{Color, Move};
use tachiai_core::game::Game;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::TimeControl;

use super::analyst::Analyst;
use super::mishaps::Mishaps;
use super::pool::Pool;
use crate::analysis::review::{Curve, Error, Kind, chance};
use crate::usi::Analysis;

/// The share of the judge's limit that a quick search gets.
const QUICK: f64 = 1.0 / 12.0;
/// How many times its own limit a loser gets for its second look.
pub const SECOND_LOOK: f64 = 8.0;

pub struct Lost {
    pub game: Game,
    pub loser: Color,
    pub curve: Curve,
    /// What the loser plays with more search, and whether that avoids the loss.
    pub second_look: Option<(Move, bool)>,
}

impl Lost {
    /// It fails if the game cannot be played through.
    pub fn new(game: Game) -> Result<Self> {
        let winner = game.summary.result.and_then(|result| result.winner());
        let (loser, plies) = (winner.context("no one lost it")?.flip(), game.moves.len());
        Referee::new(&game.after(plies.saturating_sub(1)), Rules::UNLIMITED)?;
        let is_over = Referee::new(&game.after(plies), Rules::UNLIMITED).is_err();
        Ok(Self { curve: Curve::new(&game, loser, is_over), game, loser, second_look: None })
    }
}

pub struct Judge {
    pub analyst: Arc<Analyst>,
    /// `None` to give every position a full search.
    quick: Option<TimeControl>,
}

impl Judge {
    pub async fn new(analyst: Arc<Analyst>, is_thorough: bool) -> Result<Self> {
        let quick = analyst.limit.for_one_move(QUICK);
        let has_quick_scores = analyst.scores(quick).await?;
        if !has_quick_scores {
            analyst.check_scores("be a judge").await?;
        }
        Ok(Self { analyst, quick: Some(quick).filter(|_| has_quick_scores && !is_thorough) })
    }

    /// `progress` hears of each search.
    pub fn review(
        &self,
        pool: &mut Pool,
        games: &mut [Lost],
        mishaps: &mut Mishaps,
        progress: &mut dyn FnMut(),
    ) -> Result<()> {
        let mut pass = |games: &mut [Lost], limit, is_full, wanted: fn(&Curve) -> Vec<usize>| {
            let places = games.iter().enumerate();
            let places: Vec<(usize, usize)> = places
                .flat_map(|(game, lost)| wanted(&lost.curve).into_iter().map(move |at| (game, at)))
                .collect();
            let positions: Vec<Opening> =
                places.iter().map(|&(game, at)| games[game].game.after(at)).collect();
            let answers =
                pool.search((&self.analyst, limit), &Vec::from_iter(&positions), progress)?;
            for (&(game, at), answer) in places.iter().zip(&answers) {
                if let Err(cause) = answer {
                    mishaps.fail(&self.analyst, &place(&games[game].game, at), cause);
                }
                games[game].curve.record(at, answer.as_ref().ok(), is_full);
            }
            anyhow::Ok(!places.is_empty())
        };
        match self.quick {
            Some(quick) => pass(games, quick, false, Curve::outline)?,
            None => pass(games, self.analyst.limit, true, Curve::all)?,
        };
        while pass(games, self.analyst.limit, true, |curve| curve.next().into_iter().collect())? {}
        Ok(())
    }

    /// Asks `player`, who lost these games, for each deciding move again, with more search. Another move
    /// avoids the loss if the judge finds that it loses less than half as much.
    pub fn look_again(
        &self,
        pool: &mut Pool,
        player: (&Arc<Analyst>, TimeControl),
        games: &mut [Lost],
        mishaps: &mut Mishaps,
    ) -> Result<()> {
        let decided = games.iter_mut().filter(|lost| lost.curve.kind() == Kind::Move);
        let decided: Vec<(Error, &mut Lost)> =
            decided.filter_map(|lost| Some((lost.curve.error()?, lost))).collect();
        let positions: Vec<Opening> =
            decided.iter().map(|(error, lost)| lost.game.after(error.at)).collect();
        let answers = pool.search(player, &Vec::from_iter(&positions), &mut || ())?;
        let mut unjudged = Vec::new();
        for (((error, lost), mut position), answer) in
            decided.into_iter().zip(positions).zip(answers)
        {
            let answer = answer
                .inspect_err(|cause| mishaps.fail(player.0, &place(&lost.game, error.at), cause));
            let Some(mv) = answer.ok().and_then(|found| found.best()) else { continue };
            position.moves.push(mv);
            if mv == error.played[0] || mv == error.better[0] {
                lost.second_look = Some((mv, mv == error.better[0]));
            } else if Referee::new(&position, Rules::UNLIMITED).is_ok() {
                unjudged.push((position, mv, error, lost));
            } else {
                // A mate or a repetition. Only a perpetual check would be no better than the loss.
                let mut referee = Referee::new(&lost.game.after(error.at), Rules::UNLIMITED)?;
                let winner = referee.play(mv).and_then(|ruling| ruling.winner());
                lost.second_look = Some((mv, winner != Some(lost.loser.flip())));
            }
        }
        let positions: Vec<&Opening> = unjudged.iter().map(|one| &one.0).collect();
        let answers = pool.search((&self.analyst, self.analyst.limit), &positions, &mut || ())?;
        for ((_, mv, error, lost), answer) in unjudged.into_iter().zip(answers) {
            let after = answer
                .ok()
                .as_ref()
                .and_then(Analysis::opinion)
                .map(|score| chance(score.flipped()));
            lost.second_look =
                after.map(|after| (mv, chance(error.before) - after < error.lost / 2.0));
        }
        Ok(())
    }
}

fn place(game: &Game, at: usize) -> String {
    format!("game {}, ply {}", game.summary.id, at + 1)
}
