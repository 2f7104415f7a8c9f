//! How the ratings and the tests moved as the games came in.

use serde::Serialize;

use crate::report::Report;
use tachiai_core::game::{PlayerId, Summary};
use tachiai_core::schedule::Test;
use tachiai_core::stats::Z95;
use tachiai_core::stats::pool::{self, Rating};
use tachiai_core::stats::tally::Tally;

const MOST_TRACES: usize = 10;
const MOST_LLR_POINTS: usize = 600;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Trace {
    name: String,
    /// Games so far, the rating, and the ends of its interval.
    points: Vec<(u64, f32, f32, f32)>,
}

pub struct History<'a> {
    players: usize,
    /// Then the one trace is the first player's lead over the second.
    is_duel: bool,
    options: &'a pool::Options,
    tally: Tally,
    games: u64,
    total: u64,
    /// Games between two fits.
    step: u64,
    traces: Vec<(PlayerId, Trace)>,
}

impl<'a> History<'a> {
    /// Follows the best players of `report`.
    pub fn new(report: &Report, names: &[String], options: &'a pool::Options) -> Self {
        // A fit's cost grows with the cube of the field.
        let (fits, followed) = match names.len() {
            ..=50 => (80, MOST_TRACES),
            51..=300 => (12, MOST_TRACES),
            _ => (1, 0),
        };
        let traces = report.figures.players.iter().take(followed).filter_map(|row| {
            let player = names.iter().position(|name| *name == row.name)?;
            Some((player, Trace { name: row.name.clone(), points: Vec::new() }))
        });
        let lead = || vec![(0, Trace { name: names.join(" – "), points: Vec::new() })];
        Self {
            players: names.len(),
            is_duel: report.figures.is_duel,
            options,
            tally: Tally::default(),
            games: 0,
            total: report.figures.games,
            step: report.figures.games.div_ceil(fits).max(1).next_multiple_of(2),
            traces: if report.figures.is_duel { lead() } else { traces.collect() },
        }
    }

    pub fn add(&mut self, game: &Summary) {
        if game.black == game.white || game.result.is_none() || self.traces.is_empty() {
            return;
        }
        self.tally.add_game(game);
        self.games += 1;
        if !self.games.is_multiple_of(self.step) && self.games != self.total {
            return;
        }
        if self.is_duel {
            let lead = self.tally.pairings.values().filter_map(|pairing| pairing.measured());
            for lead in lead.filter(|lead| lead.elo().is_finite()) {
                let [low, high] = lead.elo_interval(Z95);
                self.traces[0].1.points.push((
                    self.games,
                    lead.elo() as f32,
                    low as f32,
                    high as f32,
                ));
            }
            return;
        }
        let ratings = pool::rate(self.players, &self.tally, self.options);
        for (player, trace) in &mut self.traces {
            if let Rating::Rated { elo, error, group: 0 } = ratings.players[*player] {
                trace.points.push((
                    self.games,
                    elo as f32,
                    (elo - error) as f32,
                    (elo + error) as f32,
                ));
            }
        }
    }

    pub fn traces(self) -> Vec<Trace> {
        self.traces.into_iter().map(|(_, trace)| trace).filter(|t| t.points.len() > 1).collect()
    }
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct LlrPath {
    a: String,
    b: String,
    /// Games so far, and the ratio.
    points: Vec<(usize, f32)>,
}

impl LlrPath {
    pub fn of(test: &Test, names: &[String]) -> Self {
        let pairs = test.path.len();
        let step = pairs.div_ceil(MOST_LLR_POINTS).max(1);
        let kept = (1..=pairs).filter(|pair| pair % step == 0 || *pair == pairs);
        let points = [(0, 0.0)].into_iter().chain(kept.map(|pair| (2 * pair, test.path[pair - 1])));
        Self { a: names[test.a].clone(), b: names[test.b].clone(), points: points.collect() }
    }
}
