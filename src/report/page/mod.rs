//! The report as a web page. This side gathers the figures; reports/page draws them.

mod conduct;
mod games;
mod history;
pub mod html;
pub mod live;

use std::collections::HashSet;

use anyhow::Result;
use serde::Serialize;

use self::conduct::{Conduct, ConductReport};
use self::games::{GameSample, Selector};
pub use self::games::{GameView, Judgement, MOST_GAMES};
use self::history::{History, LlrPath, Trace};
use super::answer::Answer;
use super::calibration::CalibrationReport;
use super::document::Block;
use super::{Report, Snapshot, labels};
use crate::analysis::blunders::{self, BlunderReport, Blunders};
use crate::store::{Games, Store};
use tachiai_core::finding::Finding;
use tachiai_core::game::Game;
use tachiai_core::language::{Language, Text};
use tachiai_core::stats::pool;

/// The heat map, and the pairings in the JSON, are for this many of the best players.
const MOST_PLAYERS_COMPARED: usize = 32;
/// Blunders are counted in an even sample of at most this many games.
const MOST_GAMES_READ: usize = 4000;

/// Serialised, this is what reports/page/types.d.ts calls `Page`.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Page {
    pub title: String,
    /// What games mean by their players' numbers.
    pub names: Vec<String>,
    /// A short name for each of `names`.
    pub labels: Vec<String>,
    /// The format of the run that the games are from.
    pub format: Option<&'static str>,
    pub report: Option<Report>,
    /// In place of `report`, on a page that has only its sections.
    pub lead: Option<Lead>,
    /// The report's sections as the terminal shows them, in order. Those with nothing to say are left out.
    pub sections: Vec<SectionView>,
    pub is_duel: bool,
    pub history: Vec<Trace>,
    pub llr_paths: Vec<LlrPath>,
    pub conduct: Option<ConductReport>,
    pub blunders: Option<BlunderReport>,
    pub calibration: Option<CalibrationReport>,
    /// The warnings of `calibration`, in both languages.
    pub calibration_findings: Vec<Finding>,
    pub games: Vec<GameView>,
    pub selection: Option<GameSample>,
    /// Set on a page that a server keeps up to date. It changes with the figures.
    pub revision: Option<u64>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct SectionView {
    id: &'static str,
    en: Vec<Block>,
    ja: Vec<Block>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Lead {
    title: Text,
    answer: Answer,
    findings: Vec<Finding>,
}

fn views(sections: impl Fn(Language) -> Vec<(&'static str, Vec<Block>)>) -> Vec<SectionView> {
    let [en, ja] = [Language::English, Language::Japanese].map(sections);
    en.into_iter().zip(ja).map(|((id, en), (_, ja))| SectionView { id, en, ja }).collect()
}

impl Page {
    pub fn of_sections(
        title: Text,
        (answer, findings): (&Answer, &[Finding]),
        sections: impl Fn(Language) -> Vec<(&'static str, Vec<Block>)>,
    ) -> Self {
        let lead = Lead { title, answer: answer.clone(), findings: findings.to_vec() };
        Self { lead: Some(lead), sections: views(sections), ..Self::default() }
    }

    /// The page of results that came without their games.
    pub fn of_report(mut report: Report) -> Self {
        // The page may be mailed, and its reader has no use for the sender's folders.
        report.segments.clear();
        if let Some(run) = &mut report.sections.run {
            run.openings = file_name(run.openings.as_ref());
        }
        let sections = views(|language| report.sections_in(language));
        let best = report.figures.players.iter().take(MOST_PLAYERS_COMPARED);
        let best: HashSet<&String> = best.map(|player| &player.name).collect();
        report
            .figures
            .pairings
            .retain(|pairing| best.contains(&pairing.a) && best.contains(&pairing.b));
        let is_duel = report.figures.is_duel;
        Self { is_duel, sections, report: Some(report), ..Self::default() }
    }

    /// `games` are those that its blunders point to.
    pub fn of_calibration(
        report: CalibrationReport,
        warnings: Vec<Finding>,
        names: Vec<String>,
        games: impl Iterator<Item = Game>,
    ) -> Self {
        let games = games.map(GameView::from).collect();
        Self {
            calibration: Some(report),
            calibration_findings: warnings,
            labels: labels::shortened(names.clone()),
            names,
            games,
            ..Self::default()
        }
    }

    /// The page of a run, with its games or a selection of them.
    pub fn of_run(store: &Store, options: &pool::Options) -> Result<Self> {
        store.in_transaction(|store| {
            let (mut page, selector) = Self::figures(store, options)?;
            let linked = (page.conduct.iter().flat_map(ConductReport::games_named))
                .chain(page.blunders.iter().flat_map(BlunderReport::games_named));
            let books = page.report.iter().flat_map(|report| &report.sections.own_books);
            let linked = linked.chain(books.flat_map(|book| &book.exits).map(|exit| exit.game));
            let (games, selection) = selector.choose(store, linked.collect())?;
            (page.games, page.selection) = (games, Some(selection));
            Ok(page)
        })
    }

    fn figures(store: &Store, options: &pool::Options) -> Result<(Self, Selector)> {
        store.in_transaction(|store| {
            let mut run = Snapshot::take(store)?;
            let report = run.report(Some(store), options)?;
            let names = run.experiment.names();
            let mut history = History::new(&report, &names, options);
            let (mut conduct, mut selector) = (Conduct::new(names.len()), Selector::default());
            store.each_summary(Games::Counted, |game| {
                history.add(&game);
                conduct.add(&game);
                selector.add(&game);
                Ok(())
            })?;
            let mut blunders = Blunders::new(blunders::DEFAULT_DROP);
            for id in selector.spread(MOST_GAMES_READ) {
                if let Some(game) = store.game(id)? {
                    blunders.add(&game);
                }
            }
            let tests = run.schedule.conclusions().tests;
            let page = Self {
                title: file_name(
                    &store.folder().canonicalize().unwrap_or(store.folder().to_owned()),
                ),
                // Versions enter one by one, and have a chart of their own.
                history: if report.sections.series.is_empty() {
                    history.traces()
                } else {
                    Vec::new()
                },
                llr_paths: tests.iter().map(|test| LlrPath::of(test, &names)).collect(),
                conduct: Some(
                    conduct
                        .report(&run.experiment, &report.figures, |number| store.opening(number))?,
                ),
                blunders: Some(blunders.report(&names, MOST_PLAYERS_COMPARED)),
                labels: labels::of(&run.experiment),
                format: Some(run.experiment.format.name()),
                names,
                ..Self::of_report(report)
            };
            Ok((page, selector))
        })
    }
}

fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
