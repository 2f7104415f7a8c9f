//! An engine that is fit to search single positions, and what a first trial has shown of it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use tachiai_core::experiment::{Entrant, Location, Source, Timeouts};
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::time_control::TimeControl;

use crate::usi::{Analysis, Driver, SearchJob};
use crate::{notice, os};

/// A line that no book holds.
const TRIAL: &str = "7g7f 9c9d 3g3f 7c7d 1g1f 6a7b 2i3g 8a7c";
const TRIAL_NODES: u64 = 3000;
const TRIAL_DEPTH: u32 = 4;
/// YaneuraOu sleeps for 100 ms in each `isready`.
const SLOW_TO_CLEAR: Duration = Duration::from_millis(80);

#[derive(Clone)]
pub struct Analyst {
    pub entrant: Entrant,
    pub location: Location,
    pub timeouts: Timeouts,
    pub limit: TimeControl,
    /// It takes long to forget a search, so that its core would idle without spare processes.
    pub is_slow_to_clear: bool,
    is_continuous: bool,
}

impl Analyst {
    /// Searches one position twice. An engine that then answers differently has remembered the first
    /// search, and gets a new process for each.
    pub async fn new(
        (entrant, location): (Entrant, Location),
        timeouts: Timeouts,
        limit: TimeControl,
    ) -> Result<Arc<Self>> {
        let mut analyst = Self {
            entrant,
            location,
            timeouts,
            limit,
            is_slow_to_clear: false,
            is_continuous: false,
        };
        if analyst.entrant.source != Source::Program || !analyst.is_repeatable(limit) {
            return Ok(Arc::new(analyst));
        }
        let limit = match limit {
            TimeControl::Depth(depth) => TimeControl::Depth(depth.min(TRIAL_DEPTH)),
            TimeControl::Nodes(nodes) => TimeControl::Nodes(nodes.min(TRIAL_NODES)),
            _ => TimeControl::Nodes(TRIAL_NODES),
        };
        let mut driver = analyst.driver(0, None);
        let (first, _) = trial(&mut driver, limit).await?;
        let (second, clearing) = trial(&mut driver, limit).await?;
        analyst.is_slow_to_clear = clearing >= SLOW_TO_CLEAR;
        if first.is_some() && second.is_some() && first != second {
            driver.quit().await;
            let name = &analyst.entrant.name;
            if trial(&mut driver, limit).await?.0 == first {
                notice::note(format!(
                    "{name} remembers its earlier searches after `usinewgame`, so it is started anew for each position"
                ));
                analyst.entrant.restart = true;
            } else {
                notice::note(format!(
                    "{name} answers differently each time, so its figures vary by chance; a stored search keeps its first answer"
                ));
            }
        }
        driver.quit().await;
        Ok(Arc::new(analyst))
    }

    /// The same engine, but it is not cleared between positions. Its searches must not be stored.
    pub fn continuous(&self) -> Arc<Self> {
        Arc::new(Self { is_slow_to_clear: false, is_continuous: true, ..self.clone() })
    }

    /// Whether it gives a score within `limit`.
    pub async fn scores(&self, limit: TimeControl) -> Result<bool> {
        let mut driver = self.driver(0, None);
        driver.clear().await?;
        let found = driver.analyse(SearchJob { position: &trial_position()?, limit }).await;
        driver.quit().await;
        let found = found.map_err(|error| {
            error.context(format!("engine \"{}\" cannot search", self.entrant.name))
        })?;
        Ok(found.score.is_some())
    }

    /// For a use that needs its scores.
    pub async fn check_scores(&self, job: &str) -> Result<()> {
        // A long search need not be waited for if a short one shows a score.
        ensure!(
            self.scores(self.limit.for_one_move(0.01)).await? || self.scores(self.limit).await?,
            "engine \"{}\" reports no score, so it cannot {job}\n  help: it must print `info … score cp N`; raise --tc, turn its own book off, or take another engine",
            self.entrant.name
        );
        Ok(())
    }

    /// Whether the machine and its load have no say in a search.
    pub(super) fn is_repeatable(&self, limit: TimeControl) -> bool {
        !matches!(limit, TimeControl::Clock(_))
            && self.entrant.threads <= 1
            && !self.entrant.uses_gpu
    }

    /// All that decides a search but the position. What a clock buys depends on the machine.
    pub fn label(&self, limit: TimeControl) -> String {
        let host =
            if matches!(limit, TimeControl::Clock(_)) { os::host_name() } else { String::new() };
        format!("{} {limit} {host}", self.entrant.identity.digest())
    }

    pub(super) fn driver(&self, place: usize, gpu: Option<String>) -> Driver {
        let location = Location { gpu: gpu.or(self.location.gpu.clone()), ..self.location.clone() };
        let mut driver = Driver::new(&self.entrant, &location, self.timeouts, &place.to_string());
        driver.is_continuous = self.is_continuous;
        driver
    }
}

fn trial_position() -> Result<Opening> {
    Ok(Opening::new(STARTPOS_SFEN, notation::parse_moves(TRIAL)?))
}

/// The answer, if there is one, and the time that it took to clear the engine.
async fn trial(driver: &mut Driver, limit: TimeControl) -> Result<(Option<Analysis>, Duration)> {
    let began = Instant::now();
    driver.clear().await?;
    let clearing = began.elapsed();
    let found = driver.analyse(SearchJob { position: &trial_position()?, limit }).await;
    // Which of its lines an engine prints may depend on the time.
    Ok((found.ok().map(|found| Analysis { settled: None, mate_seen: None, ..found }), clearing))
}
