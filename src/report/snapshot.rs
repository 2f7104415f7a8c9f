//! A run as it stands in its store, and its report.

use std::collections::HashMap;

use anyhow::Result;
use tachiai_core::experiment::{Experiment, Format, Segment};
use tachiai_core::fairness::{self, Monitor};
use tachiai_core::finding::Finding;
use tachiai_core::fleet::LeftOut;
use tachiai_core::schedule::{self, Schedule, Selection};
use tachiai_core::stats::pool::{self, PickEstimate};

use super::digest::Digest;
use super::figures::{Figures, HealthRow};
use super::sections::Sections;
use super::source::{RunSource, Source};
use super::sprt::SprtReport;
use super::{Report, block, labels, own_books, provenance, remarks};
use crate::store::{Games, Span, Store};

pub struct Snapshot {
    pub experiment: Experiment,
    pub digest: Digest,
    pub schedule: Box<dyn Schedule>,
    surplus: u64,
    monitor: Monitor,
    left_out: Vec<LeftOut>,
    segments: Vec<Segment>,
    spans: HashMap<u32, Span>,
}

impl Report {
    pub fn of_run(store: &Store, options: &pool::Options) -> Result<Self> {
        store.in_transaction(|store| Snapshot::take(store)?.report(Some(store), options))
    }
}

impl Snapshot {
    pub fn take(store: &Store) -> Result<Self> {
        store.in_transaction(|store| {
            let experiment = store.experiment()?;
            let mut schedule = schedule::for_experiment(&experiment);
            let mut digest = Digest::new(experiment.names());
            digest.is_self_play = experiment.format.data().is_some();
            let mut monitor = Monitor::default();
            store.each_summary(Games::Counted, |game| {
                monitor.add(&game);
                schedule.record(&game);
                digest.add(&game);
                Ok(())
            })?;
            Ok(Self {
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

    /// Without the store it is brief: it leaves out the sections that read games' moves.
    pub fn report(&mut self, store: Option<&Store>, options: &pool::Options) -> Result<Report> {
        let ending = self.schedule.ending();
        let Self { experiment, digest, monitor, left_out, .. } = &*self;
        let (labels, conclusions) = (labels::of(experiment), self.schedule.conclusions());
        let mut figures = Figures::new(digest, options, &labels);
        figures.each_player(|player, row| row.health = HealthRow::new(monitor, player));
        let books = store.map(|store| own_books::gather(experiment, store)).transpose()?;
        if let Some(books) = &books {
            figures.each_player(|player, row| {
                row.book_plies =
                    books.get(&player).map_or(Some(0.0), |book| Some(book.as_ref()?.plies));
            });
        }
        let books = books.into_iter().flatten().filter_map(|(_, book)| book).collect();
        let pick = conclusions.selection.and_then(|selection| self.weigh(selection, &mut figures));

        let segments = provenance::rows(&self.segments, &self.spans, &digest.names, &labels);
        let mut findings = remarks::remarks(&figures, digest, options);
        findings.extend(provenance::findings(&segments, &digest.names));
        findings.extend(fairness::cautions(experiment, &labels));
        // Among many pairings, some agree in an opening or two by chance.
        let fewest_pairs = if figures.pairings.len() > 1 { 3 } else { 1 };
        findings.extend(monitor.findings(experiment, &labels, fewest_pairs));
        let mut tests: Vec<SprtReport> = (conclusions.tests.iter())
            .map(|test| SprtReport::new(experiment, test, monitor, &labels, ending.is_some()))
            .collect();
        findings.extend(self.of_the_result(&figures, &tests));

        findings.retain(|finding| remarks::applies(finding.code, &experiment.format));

        let (surplus, replayed) = (self.surplus, conclusions.tests.clone());
        let run =
            RunSource { experiment, conclusions, ending, surplus, left_out, pick, books, store };
        let source = Source { digest, labels: &labels, figures: &figures, run: Some(run) };
        let sections = Sections::of(&source, &mut findings)?;

        let rows = figures.pairings.iter_mut().map(|row| ([row.a.clone(), row.b.clone()], row));
        let mut rows: HashMap<_, _> = rows.filter(|_| !tests.is_empty()).collect();
        for (found, test) in tests.iter_mut().zip(&replayed) {
            let names = [test.a, test.b].map(|player| experiment.name(player));
            found.qualify(findings.iter().filter(|finding| finding.bears_on(names)));
            found.block = block::lines(found, experiment, test, &labels, self.segments.last());
            if let Some(row) = rows.get_mut(&names.map(str::to_owned)) {
                row.sprt = Some(Box::new(found.clone()));
            }
        }
        let only_test = tests.pop().filter(|_| tests.is_empty());
        let tune =
            Some(experiment.format.clone()).filter(|format| matches!(format, Format::Tune { .. }));
        Ok(Report { segments, tune, ..Report::new(figures, only_test, sections, findings) })
    }

    /// What stands against the result, in the formats where that is a claim about strength.
    fn of_the_result(&self, figures: &Figures, tests: &[SprtReport]) -> Vec<Finding> {
        let Experiment { format, .. } = &self.experiment;
        if format.has_rounds() || matches!(format, Format::Tune { .. } | Format::Generate(_)) {
            return Vec::new();
        }
        let mut found: Vec<Finding> = match tests {
            [] if *format == Format::Imported => Vec::new(),
            [] => remarks::rests_on_forfeits(figures, &self.digest).into_iter().collect(),
            _ => tests.iter().filter_map(|test| test.doubt.clone()).collect(),
        };
        let has_a_pick = self.schedule.conclusions().selection.is_some();
        found.extend(remarks::lucky_leader(figures).filter(|_| !has_a_pick));
        found
    }

    /// Gives the candidates their chances from the model that allows for luck, so that one which
    /// dropped out after two games does not seem to have the best. The estimate is the pick's.
    fn weigh(&self, selection: &Selection, figures: &mut Figures) -> Option<PickEstimate> {
        let has_played = |&player: &usize| figures.row(player).is_some_and(|row| row.games > 0);
        let candidates: Vec<usize> =
            selection.candidates.iter().copied().filter(has_played).collect();
        let score = |player| figures.row(player).and_then(|row| row.score).unwrap_or(0.0);
        let leader = candidates.iter().copied().max_by(|&a, &b| score(a).total_cmp(&score(b)));
        let Digest { names, tally, .. } = &self.digest;
        let yardstick = Some(selection.yardstick()).filter(|players| !players.is_empty());
        let estimate = selection.pick.or(leader).and_then(|pick| {
            pool::rate_pick(names.len(), tally, pick, &candidates, yardstick.unwrap_or(&[pick]))
        });
        figures.each_player(|player, row| {
            let place = candidates.iter().position(|&candidate| candidate == player);
            row.p_best = place.zip(estimate.as_ref()).map(|(at, found)| found.chances[at]);
        });
        estimate
    }
}
