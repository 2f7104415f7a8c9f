//! A run as it happens, on standard error: a bar on a terminal, and plain lines elsewhere.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::report::{document, labels, remarks};
use crate::run::{Observer, Run};
use crate::store::Games;
use crate::text::printable;
use tachiai_core::experiment::Format;
use tachiai_core::fairness::{self, Monitor};
use tachiai_core::finding::{Code, Finding, Level};
use tachiai_core::game::Game;
use tachiai_core::language::Language;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::bisect::Cause;
use tachiai_core::schedule::{Progress, Test};

const STANDINGS_SHOWN: usize = 8;
const TESTS_SHOWN: usize = 4;
const GAUGE_WIDTH: f64 = 20.0;
/// Plain lines give the standings this often.
const STANDINGS_INTERVAL: Duration = Duration::from_secs(30);

/// The games are looked over this often, and at first more often.
const CHECK_INTERVAL: Duration = Duration::from_secs(5);
/// A few pairs can agree by chance when a patch is small. The report has no such floor: it gives the count.
const FEWEST_PAIRS_ALIKE: u64 = 8;

pub struct ProgressView {
    monitor: Monitor,
    last_check: Instant,
    /// The findings that have been shown, with their engines unless the machine is their cause.
    warned: std::collections::HashSet<(Code, Vec<String>)>,
    labels: Vec<String>,
    language: Language,
    bar: Option<ProgressBar>,
    began: Instant,
    last_standings: Instant,
    played_before: u64,
    /// Then the players' own scores mean little.
    is_study: bool,
    /// In a run that makes teacher data: the positions at this start, by now and in all.
    data: Option<[u64; 3]>,
    /// Each player's losses, draws and wins.
    results: Vec<[u64; 3]>,
}

impl ProgressView {
    /// With `plain`, there is no bar even on a terminal.
    pub fn new(run: &Run, plain: bool, language: Language) -> Result<Self> {
        let interactive = std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let unit = if run.experiment.format.data().is_some() { "positions" } else { "games" };
        let style = format!("{{bar:30}} {{pos}}/{{len}} {unit} in {{elapsed}}{{prefix}}\n{{msg}}");
        let style = ProgressStyle::with_template(&style)?;
        let bar = (interactive && !plain).then(|| ProgressBar::no_length().with_style(style));
        let (began, played_before) = (Instant::now(), run.schedule.progress().played);
        let results = vec![[0; 3]; run.experiment.engines.len()];
        let mut view = Self {
            bar,
            began,
            last_standings: began,
            played_before,
            results,
            is_study: run.experiment.format.is_study(),
            data: run.experiment.format.data().map(|plan| [u64::MAX, 0, plan.positions]),
            monitor: Monitor::default(),
            last_check: began,
            warned: Default::default(),
            labels: labels::of(&run.experiment),
            language,
        };
        fairness::cautions(&run.experiment, &view.labels).iter().for_each(|found| view.tell(found));
        run.store.each_summary(Games::All, |game| {
            view.count(&game);
            Ok(())
        })?;
        if let Some(bar) = &view.bar {
            view.draw(bar, run);
            bar.enable_steady_tick(Duration::from_millis(500));
        }
        Ok(view)
    }

    fn warn(&mut self, run: &Run) {
        let played = run.schedule.progress().played - self.played_before;
        if !played.is_power_of_two() && self.last_check.elapsed() < CHECK_INTERVAL {
            return;
        }
        self.last_check = Instant::now();
        for found in self.monitor.findings(&run.experiment, &self.labels, FEWEST_PAIRS_ALIKE) {
            let key = match found.code {
                // Each game's note has said so.
                Code::CrashedOffTurn => continue,
                Code::SearchAlike if !remarks::applies(found.code, &run.experiment.format) => {
                    continue;
                }
                Code::Starved | Code::UnevenCpu => (Code::Starved, Vec::new()),
                Code::SpeedDrift | Code::Excused => (found.code, Vec::new()),
                code => (code, found.engines.clone()),
            };
            if found.level != Level::Note && self.warned.insert(key) {
                self.tell(&found);
            }
        }
    }

    /// While the games go on, a doubt is only a warning: it may pass.
    fn tell(&self, found: &Finding) {
        let title = document::title_of(Level::Warning, self.language);
        self.say(&format!("{title}: {}", printable(found.texts.get(self.language))));
    }

    fn count(&mut self, game: &tachiai_core::game::Summary) {
        self.monitor.add(game);
        for player in [game.black, game.white] {
            if let Some(result) = game.half_points(player) {
                self.results[player][result] += 1;
            }
        }
    }

    fn progress(&self, run: &Run) -> Progress {
        self.data.map_or_else(
            || run.schedule.progress(),
            |[_, played, all]| Progress { played, left: all - played },
        )
    }

    fn draw(&self, bar: &ProgressBar, run: &Run) {
        let progress = self.progress(run);
        bar.set_length(progress.played.saturating_add(progress.left));
        bar.set_position(progress.played);
        bar.set_prefix(self.time_left(progress));
        bar.set_message([states(run), self.standings()].concat().join("\n"));
    }

    fn time_left(&self, Progress { played, left }: Progress) -> String {
        let done = played.saturating_sub(self.data.map_or(self.played_before, |data| data[0]));
        let seconds = self.began.elapsed().as_secs_f64() * left as f64 / done as f64;
        Duration::try_from_secs_f64(seconds)
            .map_or(String::new(), |time| format!(", about {} left", HumanDuration(time)))
    }

    fn standings(&self) -> Vec<String> {
        if self.is_study || self.data.is_some() {
            return Vec::new();
        }
        let score = |[losses, draws, wins]: [u64; 3]| {
            (wins as f64 + draws as f64 / 2.0) / (losses + draws + wins) as f64
        };
        let mut rows: Vec<_> =
            self.results.iter().copied().enumerate().filter(|row| row.1 != [0; 3]).collect();
        rows.sort_by(|a, b| score(b.1).total_cmp(&score(a.1)));
        let line = |&(player, results): &(usize, [u64; 3])| {
            let record = format!("{}-{}-{}", results[2], results[0], results[1]);
            format!(
                "{:6.1}% {record:>14}  {}",
                100.0 * score(results),
                printable(&self.labels[player])
            )
        };
        rows.iter().take(STANDINGS_SHOWN).map(line).collect()
    }

    fn say(&self, line: &str) {
        match &self.bar {
            Some(bar) => bar.println(line),
            None => super::say(line),
        }
    }
}

impl Observer for ProgressView {
    fn game(&mut self, run: &Run, game: &Game) -> Result<()> {
        let summary = &game.summary;
        self.count(summary);
        self.warn(run);
        game.notes.iter().for_each(|note| self.notice(&format!("game {}: {note}", summary.id)));
        let name = |player: usize| printable(&self.labels[player]);
        if let (Some(loser), Some(detail)) = (summary.loser(), &game.detail) {
            self.say(&format!(
                "warning: game {}: {} forfeits by {}: it {}",
                summary.id,
                name(loser),
                summary.reason.name(),
                printable(detail)
            ));
        }
        if let Some(bar) = &self.bar {
            self.draw(bar, run);
            return Ok(());
        }
        let progress = self.progress(run);
        // A night's games would be a million lines.
        if let Some([_, written, all]) = self.data {
            if self.last_standings.elapsed() >= STANDINGS_INTERVAL {
                self.last_standings = Instant::now();
                self.say(&format!("{written} of {all} positions{}", self.time_left(progress)));
            }
            return Ok(());
        }
        let state = Some(states(run))
            .filter(|states| states.len() == 1)
            .map(|states| format!("; {}", states[0]));
        self.say(&format!(
            "[{}/{}] game {}: {} vs {} {} {}, {} plies{}",
            progress.played,
            progress.played.saturating_add(progress.left),
            summary.id,
            name(summary.black),
            name(summary.white),
            summary.result.map_or("*", |result| result.as_score()),
            summary.reason.name(),
            summary.plies,
            state.unwrap_or_default()
        ));
        if self.last_standings.elapsed() >= STANDINGS_INTERVAL {
            self.last_standings = Instant::now();
            let lines = [states(run), self.standings()].concat().join("\n");
            self.say(&format!("standings{}\n{lines}", self.time_left(progress)));
        }
        Ok(())
    }

    fn notice(&mut self, text: &str) {
        self.say(&format!("warning: {}", printable(text)));
    }

    fn note(&mut self, text: &str) {
        self.say(&format!("note: {}", printable(text)));
    }

    fn positions(&mut self, written: u64) {
        if let Some([first, now, _]) = &mut self.data {
            (*first, *now) = (written.min(*first), written);
        }
    }
}

impl Drop for ProgressView {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// A line for each open test, or one for the parameters being tuned.
fn states(run: &Run) -> Vec<String> {
    let findings = run.schedule.conclusions();
    if let Some(tuning) = findings.tuning {
        let values = tuning.spsa.parameters().iter().zip(tuning.spsa.values());
        let values: Vec<String> =
            values.map(|(parameter, value)| format!("{} {value:.1}", parameter.name)).collect();
        return vec![crate::text::excerpt(&values.join(", "))];
    }
    match (findings.study, &run.experiment.format) {
        (Some(Studied::Screen(screen)), Format::Screen(plan)) => {
            let open = screen.trials.iter().zip(&plan.patches).filter(|(trial, _)| trial.is_open());
            return open
                .filter_map(|(trial, patch)| {
                    Some(printable(&format!("{} {}", gauge(&trial.test()?), patch.name)))
                })
                .collect();
        }
        (Some(Studied::Bisect(bisect)), _) => {
            let (cause, chance) = bisect.cause();
            let cause = match cause {
                Cause::Step(builds) => &bisect.plan.builds[*builds.end()].name,
                Cause::Several => "several steps",
                Cause::NoLoss => "no loss",
            };
            return vec![printable(&format!("likeliest: {cause}, {:.0}%", 100.0 * chance))];
        }
        _ => {}
    }
    match &findings.tests[..] {
        [test] => {
            vec![format!(
                "{}, about {} left",
                gauge(test),
                crate::text::count(run.schedule.progress().left, "game")
            )]
        }
        tests => (tests.iter().filter(|test| test.ending.is_none()).take(TESTS_SHOWN))
            .map(|test| {
                printable(&format!(
                    "{} {} vs {}",
                    gauge(test),
                    run.experiment.name(test.a),
                    run.experiment.name(test.b)
                ))
            })
            .collect(),
    }
}

/// `LLR 1.20 (-2.94 -------------o------ 2.94)`
fn gauge(test: &Test) -> String {
    let (llr, (lower, upper)) = (test.sprt.llr(), test.sprt.hypotheses.bounds());
    let before = (GAUGE_WIDTH * (llr - lower) / (upper - lower)).round().clamp(0.0, GAUGE_WIDTH);
    let [before, after] = [before, GAUGE_WIDTH - before].map(|width| "-".repeat(width as usize));
    format!("LLR {llr:.2} ({lower:.2} {before}o{after} {upper:.2})")
}
