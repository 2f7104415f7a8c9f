//! Reports. Each is computed from the store, whether the run is live or long over.

mod bracket;
pub mod calibration;
pub mod chances;
mod digest;
pub mod document;
mod figures;
pub mod forecast;
pub mod format;
mod health;
pub mod numbers;
pub mod outlook;
pub mod page;
mod provenance;
mod readiness;
pub mod sheet;
mod sprt;
mod standings;
mod text;
mod tuning;
mod versions;
mod workers;

use anyhow::Result;
use serde::Serialize;

pub use self::digest::Digest;
pub use self::figures::{PairingRow, PlayerRow};
pub use self::sheet::Sheet;
use self::sprt::SprtReport;
pub use self::standings::{StageReport, StandingRow};
use self::tuning::TunedParameter;
use crate::store::{Games, Span, Store};
use tachiai_core::experiment::{Experiment, Format, Segment, StopRule};
use tachiai_core::fairness::{self, Caveat, Monitor};
use tachiai_core::schedule::{self, Schedule};
use tachiai_core::stats::pool;

/// Serialised, this is the JSON report. A figure that does not exist is `None`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Report {
    /// Games with a result.
    pub games: u64,
    /// Whether one figure, the difference between two players, says all that a ranking would.
    #[serde(skip)]
    pub is_duel: bool,
    /// The best first.
    pub players: Vec<PlayerRow>,
    pub pairings: Vec<PairingRow>,
    pub duplicates: u64,
    /// The test of a run with one pairing. Each pairing also carries its own.
    pub sprt: Option<SprtReport>,
    pub sente: figures::Sente,
    pub first_move: Option<figures::FirstMove>,
    /// How many games ended for each reason.
    pub reasons: std::collections::BTreeMap<tachiai_core::game::Reason, u64>,
    pub forfeits: Vec<figures::Forfeits>,
    pub tuning: Option<Vec<TunedParameter>>,
    /// The stages of a Swiss or WCSC run that have begun.
    pub stages: Vec<StageReport>,
    /// In a WCSC run, one for each entrant on a clock.
    pub readiness: Vec<readiness::Readiness>,
    /// The ties of a knockout, round by round.
    pub bracket: Vec<bracket::TieRow>,
    /// The outcome of `--pairing best`.
    pub pick: Option<versions::Pick>,
    /// One for each wildcard.
    pub series: Vec<versions::Series>,
    /// One for each start or resume.
    pub segments: Vec<provenance::SegmentRow>,
    /// The machines of a cluster run.
    pub workers: Vec<workers::WorkerRow>,
    /// What a reader must know before acting on the figures.
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub run: Option<RunFacts>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
    pub experiment: Experiment,
    pub digest: Digest,
    pub schedule: Box<dyn Schedule>,
    surplus: u64,
    readiness: Vec<readiness::Readiness>,
    monitor: Monitor,
    left_out: Vec<tachiai_core::fleet::LeftOut>,
    segments: Vec<Segment>,
    spans: std::collections::HashMap<u32, Span>,
}

impl Snapshot {
    pub fn take(store: &Store) -> Result<Self> {
        store.in_transaction(|store| {
            let experiment = store.experiment()?;
            let mut schedule = schedule::for_experiment(&experiment);
            let mut digest = Digest::new(experiment.names());
            let mut monitor = Monitor::default();
            store.each_summary(Games::Counted, |game| {
                monitor.add(&game);
                schedule.record(&game);
                digest.add(&game);
                Ok(())
            })?;
            Ok(Self {
                readiness: readiness::of_run(store, &experiment)?,
                experiment,
                digest,
                schedule,
                surplus: store.surplus_count()?,
                monitor,
                left_out: store.left_out()?,
                segments: store.segments()?,
                spans: store.spans()?,
            })
        })
    }

    pub fn report(&mut self, options: &pool::Options) -> Report {
        let finished = self.schedule.ending().is_some();
        let Self {
            experiment,
            digest,
            schedule,
            surplus,
            monitor,
            readiness,
            segments,
            spans,
            left_out,
        } = self;
        let mut report = Report::of_games(digest, options);
        report.readiness.clone_from(readiness);
        report.segments = provenance::rows(segments, spans, &digest.names);
        let mut caveats: Vec<Caveat> = provenance::caveats(&report.segments).collect();
        caveats.extend(fairness::cautions(experiment).chain(monitor.caveats(experiment, 1)));
        workers::mark_left_out(&mut report.workers, left_out);
        let starved = report.workers.iter().filter_map(|worker| worker.starvation.clone());
        let of_workers = left_out.iter().map(ToString::to_string).chain(starved);
        caveats.extend(of_workers.map(|text| Caveat { kind: "worker", players: Vec::new(), text }));
        let vitals: std::collections::HashMap<_, _> =
            digest.names.iter().zip(&monitor.players).collect();
        for row in &mut report.players {
            row.health = vitals.get(&row.name).map(|&vitals| vitals.into()).unwrap_or_default();
        }
        let records: std::collections::HashMap<_, _> =
            digest.names.iter().zip(&monitor.records).collect();
        for row in &mut report.players {
            row.health.lost_member_moves =
                records.get(&row.name).map_or(0, |record| record.moves_with_a_lost_member());
        }
        report.warnings.extend(caveats.iter().map(|caveat| caveat.text.clone()));
        let findings = schedule.findings();
        for test in &findings.tests {
            let mut found = SprtReport::new(experiment, test, finished);
            found.qualifications = health::Qualifications::new(test, monitor, &caveats);
            let odd_workers = report.workers.iter().filter(|worker| worker.stands_apart);
            found.qualifications.warnings.extend(
                odd_workers
                    .map(|worker| format!("The results of worker {} stand apart.", worker.name)),
            );
            if let Some(result) = found.block.last_mut().filter(|_| found.qualifications.in_doubt) {
                result.push_str(", but in doubt: see the warnings");
            }
            found.block.extend(found.qualifications.lines(test, digest));
            let row = report
                .pairings
                .iter_mut()
                .find(|row| row.a == experiment.name(test.a) && row.b == experiment.name(test.b));
            if let Some(row) = row {
                row.sprt = Some(Box::new(found.clone()));
            }
            report.sprt = (findings.tests.len() == 1).then_some(found);
        }
        let p_best = |name: &str| report.players.iter().find(|row| row.name == name)?.p_best;
        report.pick =
            findings.selection.and_then(|selection| versions::Pick::new(selection, digest, p_best));
        report.series = versions::series(experiment);
        let retired: Vec<&str> = (experiment.engines.iter())
            .filter_map(|engine| engine.is_retired.then_some(&*engine.name))
            .collect();
        if !retired.is_empty() {
            report.notes.push(format!(
                "Retired, since their files are gone or have changed: {}.",
                retired.join(", ")
            ));
        }
        report.bracket = bracket::rows(findings.bracket, &digest.names);
        report.tuning = findings.tuning.map(TunedParameter::list);
        report.stages = findings
            .event
            .map(|event| StageReport::of_event(event, &digest.names))
            .unwrap_or_default();
        if experiment.format != Format::Imported {
            let (format, tc, openings) = (
                experiment.format.name(),
                experiment.clocks_text(),
                experiment.book.source.clone(),
            );
            report.run = Some(RunFacts {
                format,
                tc,
                openings,
                seed: experiment.seed,
                finished,
                surplus: *surplus,
            });
        }
        if let (Some(StopRule::Error(wanted)), Some(ending)) = (experiment.stop, schedule.ending())
        {
            report.warnings.extend(figures::missed_error(wanted, ending));
        }
        if *surplus > 0 {
            let games = crate::text::count(*surplus, "game");
            report.notes.push(format!("Left out: {games} that finished beyond the stopping point (`export --all` has them)."));
        }
        report
    }
}
