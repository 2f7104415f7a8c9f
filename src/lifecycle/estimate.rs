//! How many games and hours a study or a tune is likely to take.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::{Entrant, Format};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::schedule::{self, study::scale::Scale};

use crate::prepare::Resolved;
use crate::text::span;
use crate::usi::{Driver, SearchJob};

/// A side's moves in a usual game, and the share of its main time that it uses.
const MOVES: f64 = 60.0;
const SHARE_USED: f64 = 0.85;
/// Openings that are searched to time an engine that has no clock.
const SEARCHES: u64 = 3;

#[derive(Clone, Copy, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Estimate {
    /// In a screen, if the patches lie between the bounds, where tests are slowest. In a bisection,
    /// for a loss of the least size.
    games: u64,
    /// At the run's concurrency, without builds and without `--confirm`.
    hours: f64,
}

impl Estimate {
    pub async fn of(stage: &Resolved) -> Result<Self> {
        let Resolved { experiment, placement, .. } = stage;
        let (first, searched) = (&experiment.engines[0], timed_search(stage).await?);
        let side = |engine: &Entrant| match engine.tc {
            Some(TimeControl::Clock(rule)) => {
                (SHARE_USED * rule.main as f64 + MOVES * (rule.increment + rule.byoyomi) as f64)
                    / 1000.0
            }
            _ => MOVES * searched * nodes(engine) / nodes(first),
        };
        let seconds = match &experiment.format {
            Format::Scale(plan) => {
                let of = |variant| {
                    experiment.player_of(variant).map_or(0.0, |at| side(&experiment.engines[at]))
                };
                Scale::new(plan).shares().map(|([a, b], share)| share * (of(a) + of(b))).sum()
            }
            _ => 2.0 * side(first),
        };
        let games = schedule::for_experiment(experiment).progress().left;
        Ok(Self {
            games,
            hours: games as f64 * seconds / 3600.0 / placement.concurrency.max(1) as f64,
        })
    }

    pub fn line(self) -> String {
        let time = Duration::try_from_secs_f64(self.hours * 3600.0).unwrap_or(Duration::MAX);
        format!("expect about {} games, in about {}", self.games, span(time))
    }
}

fn nodes(engine: &Entrant) -> f64 {
    match engine.tc {
        Some(TimeControl::Nodes(nodes) | TimeControl::JitteredNodes { nodes, .. }) => nodes as f64,
        _ => 1.0,
    }
}

/// The seconds that the first engine takes for a move, if it has no clock.
async fn timed_search(Resolved { experiment, placement, book, .. }: &Resolved) -> Result<f64> {
    let engine = &experiment.engines[0];
    let Some(limit) = engine.tc.filter(|limit| !matches!(limit, TimeControl::Clock(_))) else {
        return Ok(0.0);
    };
    let (mut driver, mut seconds) =
        (Driver::new(engine, &placement.engines[0], experiment.timeouts, "probe"), 0.0);
    for search in 0..SEARCHES {
        let position = book.nth(search % experiment.openings_needed())?.1;
        seconds += driver.search(SearchJob { position, limit }).await?.elapsed.as_secs_f64();
    }
    driver.quit().await;
    Ok(seconds / SEARCHES as f64)
}
