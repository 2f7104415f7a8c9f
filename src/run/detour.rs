//! Leads a game of self-play off its line of the book.

use anyhow::{Context, Result};
use rsshogi::types::Color;
use tachiai_core::experiment::Experiment;
use tachiai_core::experiment::data::DataPlan;
use tachiai_core::game::Candidate;
use tachiai_core::game::detour::Detour;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::player::{Action, GameState, Player};
use tachiai_core::game::referee::Referee;
use tachiai_core::game::{PlayerId, Score};

use super::pool::Pool;
use crate::usi::Engine;

type Options = Vec<(PlayerId, Vec<(String, String)>)>;

/// The engine searches more than one line only where that is of use.
pub fn options(plan: &DataPlan, wants_lines: bool) -> Options {
    let lines = if wants_lines { plan.variety.lines } else { 1 };
    let option = (0, vec![("MultiPV".to_owned(), lines.to_string())]);
    Vec::from_iter((plan.variety.lines > 1).then_some(option))
}

/// The game's own opening, and a note if the engine failed on the way.
pub async fn opening(
    (experiment, plan): (&Experiment, &DataPlan),
    (id, opening): (u64, &Opening),
    pool: &mut Pool<'_>,
) -> Result<(Opening, Option<String>)> {
    let (terms, place) =
        ((plan.variety, experiment.rules), (id.saturating_sub(1), experiment.book.size as u64));
    let mut detour = Detour::new(terms, opening, place, experiment.seed)?;
    while !detour.is_over() && !detour.needs_a_search() {
        detour.step(&[]);
    }
    let mut note = None;
    if !detour.is_over() {
        let options = options(plan, true);
        let engine = pool.seat(&[0], &options).await?.next().context("the engine is not ready")?;
        while !detour.is_over() {
            let clocks = [Color::Black, Color::White].map(|side| experiment.clock(0, side, id));
            let referee = Referee::new(&detour.opening, experiment.rules)?;
            let state = GameState::new(referee, &detour.opening, clocks);
            let found = if note.is_none() { candidates(engine, &state).await } else { None };
            if found.is_none() {
                note = Some(
                    "the engine failed while the opening was varied, so random moves stand in"
                        .to_owned(),
                );
            }
            detour.step(&found.unwrap_or_default());
        }
    }
    Ok((detour.opening, note))
}

/// Its own move comes first. `None` after a fault.
async fn candidates(engine: &mut Engine, state: &GameState) -> Option<Vec<Candidate>> {
    let reply = engine.think(state).await.inspect_err(|_| engine.condemn()).ok()?;
    let Action::Move(mv) = reply.action else { return Some(Vec::new()) };
    let others = engine.others(mv);
    let score = reply.search.score.or(others.first().map(|other| other.score));
    let own = Candidate { mv, score: score.unwrap_or(Score::Cp(0)) };
    Some([own].into_iter().chain(others).collect())
}
