//! Many whole events, with results drawn from ratings.

use std::collections::BTreeMap;
use std::ops::Range;

use super::event::Event;
use super::pairing::Procedure;
use crate::experiment::EventPlan;
use crate::game::GameResult;
use crate::random::Random;
use crate::schedule::Fixture;

#[derive(Clone, Debug)]
pub struct Model {
    /// Each player's Elo and its standard error. A strength is drawn afresh for each event.
    pub ratings: Vec<(f64, f64)>,
    pub sente_advantage: f64,
    pub draw_rate: f64,
    pub draw_points: [u32; 2],
}

/// Counts over the events, by stage.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StageCounts {
    /// By player. In the last stage, to pass is to win.
    pub entered: Vec<u64>,
    pub passed: Vec<u64>,
    /// By final points: how many entrants had them, and how many of those passed.
    pub by_points: BTreeMap<u32, (u64, u64)>,
}

impl StageCounts {
    pub fn merge(&mut self, other: &Self) {
        for (own, other) in [(&mut self.entered, &other.entered), (&mut self.passed, &other.passed)]
        {
            own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
        }
        for (points, (had, passed)) in &other.by_points {
            let own = self.by_points.entry(*points).or_default();
            *own = (own.0 + had, own.1 + passed);
        }
    }
}

/// Plays the events numbered `events`. Each depends only on the seed and its number.
pub fn simulate(
    plan: &EventPlan,
    model: &Model,
    seed: u64,
    events: Range<u64>,
) -> Vec<StageCounts> {
    let zeros = vec![0; model.ratings.len()];
    let mut counts =
        vec![
            StageCounts { entered: zeros.clone(), passed: zeros, by_points: BTreeMap::new() };
            plan.stages.len()
        ];
    let fresh = Event::new(plan, model.draw_points, Procedure::Current);
    let sente_odds = odds(model.sente_advantage);
    let mut games: Vec<Fixture> = Vec::new();
    for number in events {
        let mut random = Random::stream(seed, number);
        let strengths: Vec<f64> = model
            .ratings
            .iter()
            .map(|&(elo, error)| odds(elo + error * normal(&mut random)))
            .collect();
        let mut event = fresh.clone();
        while event.ending().is_none() {
            games.extend(event.open_games());
            for game in games.drain(..) {
                let black = strengths[game.black] * sente_odds;
                event.record(
                    game.id,
                    draw_result(
                        black / (black + strengths[game.white]),
                        model.draw_rate,
                        &mut random,
                    ),
                );
            }
        }
        for (index, (stage, counts)) in event.stages.iter().zip(&mut counts).enumerate() {
            for (place, row) in stage.table.standings().iter().enumerate() {
                let (player, passed) =
                    (stage.entrants[row.seed], u64::from(place < plan.stages[index].places.max(1)));
                counts.entered[player] += 1;
                counts.passed[player] += passed;
                let level = counts.by_points.entry(row.points).or_default();
                *level = (level.0 + 1, level.1 + passed);
            }
        }
    }
    counts
}

/// Draws come out of both sides' share alike, so Black's expected score stays `expected`.
pub fn draw_result(expected: f64, draw_rate: f64, random: &mut Random) -> GameResult {
    let draws = draw_rate.min(2.0 * expected.min(1.0 - expected));
    match random.fraction() {
        luck if luck < expected - draws / 2.0 => GameResult::Black,
        luck if luck < expected + draws / 2.0 => GameResult::Draw,
        _ => GameResult::White,
    }
}

/// The odds of a win at this lead in Elo.
pub(super) fn odds(elo: f64) -> f64 {
    10f64.powf(elo / 400.0)
}

/// By Box and Muller's method.
pub(super) fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.fraction()).ln()).sqrt()
        * (std::f64::consts::TAU * random.fraction()).cos()
}
