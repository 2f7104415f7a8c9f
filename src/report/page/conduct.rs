//! How the games went: their endings and lengths, the engines' time and speed, the openings.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use rsshogi::types::Color;
use serde::Serialize;

use crate::report::Figures;
use tachiai_core::experiment::Experiment;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{PlayerId, Reason, Summary, notation};
use tachiai_core::stats::binomial::tail;

const MOST_BARS: usize = 48;
const CLOSEST_CALLS: usize = 8;
const ONE_SIDED_OPENINGS: usize = 6;
/// The chance that a book of fair openings has any shown as one-sided.
const FALSE_ALARM: f64 = 0.05;

/// Sente's losses, draws and wins.
type Results = [u64; 3];

pub struct Conduct {
    endings: BTreeMap<Reason, Results>,
    /// By plies.
    lengths: BTreeMap<u32, Results>,
    engines: Vec<Totals>,
    closest_calls: Vec<Call>,
    /// With the first game from each.
    openings: BTreeMap<u32, (Results, u64)>,
    /// The games so far, by their moves: a game that is played again shows nothing new.
    seen: HashSet<i64>,
}

#[derive(Clone, Default)]
struct Totals {
    games: u64,
    moves: u64,
    time_ms: f64,
    nodes: f64,
    /// Of the games in which it counted its nodes.
    counted_moves: u64,
    least_left_ms: Option<u64>,
}

#[derive(Clone, Copy, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Call {
    game: u64,
    player: PlayerId,
    left_ms: u64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ConductReport {
    endings: BTreeMap<Reason, Results>,
    plies_a_bar: u32,
    lengths: Vec<Results>,
    engines: Vec<EngineRow>,
    closest_calls: Vec<Call>,
    openings: Vec<OpeningRow>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct EngineRow {
    name: String,
    id_name: Option<String>,
    tc: Option<String>,
    moves: u64,
    ms_a_move: Option<f64>,
    ms_a_game: Option<f64>,
    nodes_a_move: Option<f64>,
    nps: Option<f64>,
    least_left_ms: Option<u64>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct OpeningRow {
    number: u32,
    results: Results,
    game: u64,
    start: String,
    moves: String,
}

impl Conduct {
    pub fn new(players: usize) -> Self {
        Self {
            endings: BTreeMap::new(),
            lengths: BTreeMap::new(),
            engines: vec![Totals::default(); players],
            closest_calls: Vec::new(),
            openings: BTreeMap::new(),
            seen: HashSet::new(),
        }
    }

    pub fn add(&mut self, game: &Summary) {
        for (color, effort) in Color::iter().zip(game.effort) {
            let player = game.player(color);
            let totals = &mut self.engines[player];
            totals.games += 1;
            totals.moves += u64::from(effort.moves);
            totals.time_ms += effort.time_ms as f64;
            if effort.nodes > 0 {
                totals.nodes += effort.nodes as f64;
                totals.counted_moves += u64::from(effort.moves);
            }
            let Some(left_ms) = effort.least_left_ms else { continue };
            totals.least_left_ms = Some(totals.least_left_ms.map_or(left_ms, |ms| ms.min(left_ms)));
            let place = self.closest_calls.partition_point(|call| call.left_ms <= left_ms);
            self.closest_calls.insert(place, Call { game: game.id, player, left_ms });
            self.closest_calls.truncate(CLOSEST_CALLS);
        }
        let Some(result) = game.result.map(|result| result.half_points(Color::Black)) else {
            return;
        };
        self.endings.entry(game.reason).or_default()[result] += 1;
        self.lengths.entry(game.plies).or_default()[result] += 1;
        if let Some(opening) =
            game.opening.filter(|_| !game.reason.is_forfeit() && self.seen.insert(game.fingerprint))
        {
            self.openings.entry(opening).or_insert(([0; 3], game.id)).0[result] += 1;
        }
    }

    pub fn report(
        self,
        experiment: &Experiment,
        figures: &Figures,
        opening: impl Fn(u32) -> Result<Option<Opening>>,
    ) -> Result<ConductReport> {
        let longest = self.lengths.keys().last().copied().unwrap_or(0);
        let plies_a_bar = (longest / MOST_BARS as u32 + 1).next_multiple_of(10);
        let mut lengths = vec![[0; 3]; (longest / plies_a_bar) as usize + 1];
        for (plies, results) in &self.lengths {
            let bar = &mut lengths[(plies / plies_a_bar) as usize];
            *bar = std::array::from_fn(|result| bar[result] + results[result]);
        }
        let mut openings = Vec::new();
        for (number, results, game) in self.one_sided_openings() {
            openings.extend(opening(number)?.map(|opening| {
                let (start, moves) =
                    (opening.start().to_owned(), notation::join_moves(&opening.moves));
                OpeningRow { number, results, game, start, moves }
            }));
        }
        let engines = self.engines.iter().zip(&experiment.engines).zip(0..).map(
            |((totals, engine), player)| {
                let ratio =
                    |above: f64, below: f64| (above > 0.0 && below > 0.0).then(|| above / below);
                EngineRow {
                    name: engine.name.clone(),
                    id_name: engine.identity.id_name.clone(),
                    tc: engine.tc.map(|tc| tc.to_string()),
                    moves: totals.moves,
                    ms_a_move: ratio(totals.time_ms, totals.moves as f64),
                    ms_a_game: ratio(totals.time_ms, totals.games as f64),
                    nodes_a_move: ratio(totals.nodes, totals.counted_moves as f64),
                    nps: figures.row(player).and_then(|row| row.health.nps),
                    least_left_ms: totals.least_left_ms,
                }
            },
        );
        let engines = engines.collect();
        let Self { endings, closest_calls, .. } = self;
        Ok(ConductReport { endings, plies_a_bar, lengths, engines, closest_calls, openings })
    }

    /// Those where one colour's lead is beyond chance, given how many openings could have shown
    /// one. The surest come first.
    fn one_sided_openings(&self) -> Vec<(u32, Results, u64)> {
        let chance = |[losses, _, wins]: Results| 2.0 * tail(wins.max(losses), wins + losses, 0.5);
        let tried = self.openings.len();
        let mut openings: Vec<_> = (self.openings.iter())
            .filter(|(_, (results, _))| tried > 1 && chance(*results) * tried as f64 <= FALSE_ALARM)
            .map(|(&number, &(results, game))| (number, results, game))
            .collect();
        openings.sort_by(|a, b| chance(a.1).total_cmp(&chance(b.1)));
        openings.truncate(ONE_SIDED_OPENINGS);
        openings
    }
}

impl ConductReport {
    /// The games that the report points to.
    pub fn games_named(&self) -> impl Iterator<Item = u64> {
        (self.closest_calls.iter().map(|call| call.game))
            .chain(self.openings.iter().map(|o| o.game))
    }
}

#[cfg(test)]
mod tests {
    use tachiai_core::game::GameResult::{Black, White};

    use super::*;

    /// Sente wins every game from the first of 50 openings, and every other game from the rest.
    fn one_sided(games_each: u64, distinct_each: u64) -> Vec<u32> {
        let mut conduct = Conduct::new(2);
        for id in 0..50 * games_each {
            let (opening, turn) = (id % 50 + 1, id / 50 % distinct_each);
            let result = if opening == 1 || turn % 2 == 0 { Black } else { White };
            let game = Summary::bare(100 * opening + turn, 0, 1, Some(result));
            conduct.add(&Summary { opening: Some(opening as u32), ..game });
        }
        conduct.one_sided_openings().into_iter().map(|opening| opening.0).collect()
    }

    #[test]
    fn an_opening_is_one_sided_only_on_evidence() {
        assert_eq!(one_sided(12, 12), [1]);
        for (games_each, distinct_each) in [(2, 2), (10, 10), (40, 2)] {
            assert!(one_sided(games_each, distinct_each).is_empty());
        }
    }
}
