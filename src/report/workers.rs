//! How each machine of a cluster run has done, and whether one stands apart.

use std::collections::BTreeMap;

use serde::Serialize;
use statrs::function::gamma::gamma_ur;

use tachiai_core::fairness::Vitals;
use tachiai_core::fleet::LeftOut;
use tachiai_core::game::{PlayerId, Summary};
use tachiai_core::language::Text;

/// The chance that a run of sound workers has one flagged.
const FALSE_ALARM: f64 = 0.01;
/// Fewer games of one pairing are too few for a normal approximation.
const FEWEST_GAMES: u64 = 10;

/// Losses, draws and wins of the lower-numbered player.
type Results = BTreeMap<(PlayerId, PlayerId), [u64; 3]>;

#[derive(Default)]
struct Totals {
    games: u64,
    forfeits: u64,
    nodes: f64,
    time_ms: f64,
    results: Results,
    /// Of all the engines there.
    vitals: Vitals,
}

#[derive(Default)]
pub struct Workers(BTreeMap<String, Totals>);

#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct WorkerRow {
    pub name: String,
    pub games: u64,
    pub nodes_per_second: Option<f64>,
    pub forfeits: u64,
    /// The chance of results this unlike the other workers', if all played alike.
    pub p_value: Option<f64>,
    pub stands_apart: bool,
    /// The share of their thinking time that its engines waited for a CPU.
    pub cpu_wait: Option<f64>,
    pub margin_moves: u64,
    pub excused_ms: u64,
    /// Why the run stopped giving it games, if it did.
    pub left_out: Option<String>,
    #[serde(skip)]
    pub starvation: Option<Text>,
}

/// Marks their rows. One with no game that counts gets a row too.
pub fn mark_left_out(rows: &mut Vec<WorkerRow>, left_out: &[LeftOut]) {
    for LeftOut { worker, reason } in left_out {
        let at = rows.binary_search_by(|row| row.name.cmp(worker)).unwrap_or_else(|at| {
            rows.insert(at, WorkerRow { name: worker.clone(), ..WorkerRow::default() });
            at
        });
        rows[at].left_out = Some(reason.clone());
    }
}

impl Workers {
    pub fn add(&mut self, game: &Summary) {
        let (Some(name), Some(result)) =
            (&game.worker, game.half_points(game.black.min(game.white)))
        else {
            return;
        };
        let totals = self.0.entry(name.clone()).or_default();
        totals.games += 1;
        game.effort.iter().for_each(|effort| totals.vitals.add(game, effort));
        totals.forfeits += u64::from(game.reason.is_forfeit());
        totals
            .results
            .entry((game.black.min(game.white), game.black.max(game.white)))
            .or_default()[result] += 1;
        for effort in game.effort.iter().filter(|effort| effort.nodes > 0) {
            totals.nodes += effort.nodes as f64;
            // Each move's time was cut to a whole millisecond.
            totals.time_ms += effort.time_ms as f64 + 0.5 * f64::from(effort.moves);
        }
    }

    pub fn rows(&self) -> Vec<WorkerRow> {
        let mut everyone = Results::new();
        for (pairing, results) in self.0.values().flat_map(|totals| &totals.results) {
            everyone
                .entry(*pairing)
                .or_default()
                .iter_mut()
                .zip(results)
                .for_each(|(all, own)| *all += own);
        }
        let row = |(name, totals): (&String, &Totals)| {
            let squares: Vec<f64> = totals
                .results
                .iter()
                .filter_map(|(pairing, own)| squared_deviation(*own, everyone[pairing]))
                .collect();
            let p_value = (!squares.is_empty()).then(|| {
                gamma_ur(squares.len() as f64 / 2.0, squares.iter().sum::<f64>().max(1e-12) / 2.0)
            });
            WorkerRow {
                name: name.clone(),
                games: totals.games,
                nodes_per_second: (totals.time_ms > 0.0)
                    .then(|| 1000.0 * totals.nodes / totals.time_ms),
                forfeits: totals.forfeits,
                cpu_wait: totals.vitals.cpu_wait(),
                margin_moves: totals.vitals.margin_moves,
                excused_ms: totals.vitals.excused_ms,
                left_out: None,
                starvation: totals.vitals.starvation(name),
                p_value,
                stands_apart: p_value.is_some_and(|p| p < FALSE_ALARM / self.0.len() as f64),
            }
        };
        self.0.iter().map(row).collect()
    }
}

/// How far, in variances, `own` lies from what a random share of `all` would score.
fn squared_deviation(own: [u64; 3], all: [u64; 3]) -> Option<f64> {
    let moments = |[losses, draws, wins]: [u64; 3]| {
        [losses + draws + wins, draws + 2 * wins, draws + 4 * wins].map(|sum| sum as f64)
    };
    let ([games, points, _], [total, sum, squares]) = (moments(own), moments(all));
    let mean = sum / total;
    let variance = games * (squares / total - mean * mean) * (1.0 - games / total);
    (games.min(total - games) >= FEWEST_GAMES as f64 && variance > 1e-9)
        .then(|| (points - games * mean).powi(2) / variance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use tachiai_core::random::Random;
    use tachiai_core::schedule::swiss::simulate::draw_result;

    fn flagged(seed: u64, odd_score: f64) -> Vec<String> {
        let (mut workers, mut random) = (Workers::default(), Random::new(seed));
        for id in 0..2000 {
            let result =
                draw_result(if id % 10 == 3 { odd_score } else { 0.55 }, 0.05, &mut random);
            workers.add(&Summary {
                worker: Some(format!("w{}", id % 10)),
                ..Summary::bare(id, 0, 1, Some(result))
            });
        }
        workers.rows().into_iter().filter(|row| row.stands_apart).map(|row| row.name).collect()
    }

    #[test]
    fn only_a_worker_with_other_results_is_flagged() {
        assert_eq!(flagged(1, 0.3), ["w3"]);
        assert!((0..200).filter(|&seed| !flagged(seed, 0.55).is_empty()).count() <= 6);
    }
}
