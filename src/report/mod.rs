//! Reports. Each is computed from the store, whether the run is live or long over.

pub mod calibration;
pub mod chances;
mod digest;
pub mod document;
mod figures;
pub mod openbench;
pub mod page;
pub mod progress;
pub mod sheet;
mod sprt;
mod stages;
mod text;
mod tuning;
mod workers;

use anyhow::Result;
use serde::Serialize;

pub use self::digest::Digest;
pub use self::figures::{PairingRow, PlayerRow};
pub use self::sheet::Sheet;
use self::sprt::SprtReport;
pub use self::stages::{StageReport, StandingRow};
use self::tuning::TunedParameter;
use crate::config::{Format, Plan};
use crate::schedule::{self, Schedule};
use crate::stats::pool;
use crate::store::{Games, Store};

/// Serialised, this is the JSON report. A figure that does not exist is `None`.
#[derive(Debug, Serialize)]
pub struct Report {
    /// Games with a result.
    pub games: u64,
    /// The best first.
    pub players: Vec<PlayerRow>,
    pub pairings: Vec<PairingRow>,
    pub duplicates: u64,
    /// The test of a run with one pairing. Each pairing also carries its own.
    pub sprt: Option<SprtReport>,
    pub sente: figures::Sente,
    pub first_move: Option<figures::FirstMove>,
    /// How many games ended for each reason.
    pub reasons: std::collections::BTreeMap<crate::game::Reason, u64>,
    pub forfeits: Vec<figures::Forfeits>,
    pub tuning: Option<Vec<TunedParameter>>,
    /// The stages of a Swiss or WCSC run that have begun.
    pub stages: Vec<StageReport>,
    /// The machines of a cluster run.
    pub workers: Vec<workers::WorkerRow>,
    /// What a reader must know before acting on the figures.
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub run: Option<RunFacts>,
}

#[derive(Debug, Serialize)]
pub struct RunFacts {
    pub format: &'static str,
    pub tc: String,
    pub openings: String,
    pub seed: u64,
    pub finished: bool,
    /// Games played beyond a decision to stop, and left out.
    pub surplus: u64,
}

/// A run as it stands in its store.
pub struct Snapshot {
    pub plan: Plan,
    pub digest: Digest,
    pub schedule: Box<dyn Schedule>,
    surplus: u64,
}

impl Snapshot {
    pub fn take(store: &Store) -> Result<Self> {
        store.in_transaction(|store| {
            let plan = store.plan()?;
            let mut schedule = schedule::for_plan(&plan);
            let mut digest = Digest::new(plan.names());
            store.each_summary(Games::Counted, |game| {
                schedule.record(&game);
                digest.add(&game);
                Ok(())
            })?;
            Ok(Self { plan, digest, schedule, surplus: store.surplus_count()? })
        })
    }

    pub fn report(&mut self, options: &pool::Options) -> Report {
        let finished = self.schedule.ending().is_some();
        let Self { plan, digest, schedule, surplus } = self;
        let mut report = Report::of_games(digest, options);
        let findings = schedule.findings();
        for test in &findings.tests {
            let found = SprtReport::new(plan, test, finished);
            let row = report
                .pairings
                .iter_mut()
                .find(|row| row.a == plan.name(test.a) && row.b == plan.name(test.b));
            if let Some(row) = row {
                row.sprt = Some(found.clone());
            }
            report.sprt = (findings.tests.len() == 1).then_some(found);
        }
        report.tuning = findings.tuning.map(TunedParameter::list);
        report.stages = findings
            .event
            .map(|event| StageReport::of_event(event, &digest.names))
            .unwrap_or_default();
        if plan.format != Format::Imported {
            let (format, tc, openings) =
                (plan.format.name(), plan.clocks_text(), plan.book.source.clone());
            report.run = Some(RunFacts {
                format,
                tc,
                openings,
                seed: plan.seed,
                finished,
                surplus: *surplus,
            });
        }
        if *surplus > 0 {
            let games = crate::text::count(*surplus, "game");
            report.notes.push(format!("Left out: {games} that finished beyond the stopping point (`export --all` has them)."));
        }
        report
    }
}
