//! Which build of a bisection lost strength.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::Text;
use tachiai_core::schedule::Ending;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::bisect::{Bisect, Cause, SURE};
use tachiai_core::{both, tr};

use super::Section;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::margin::Margin;
use crate::report::numbers::chance;
use crate::report::source::{RunSource, Source};
use crate::report::{Figures, View};

/// A build that has not played is listed from this chance.
const WORTH_A_ROW: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Leaning {
    OneStep,
    SeveralSteps,
    NoLoss,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BisectReport {
    /// The commit's hash, or the build's name. Null unless one step is found, and its build is known.
    pub commit: Option<String>,
    /// The likeliest cause.
    pub cause: Leaning,
    /// Of that cause.
    pub probability: f64,
    /// Whether that has reached 95%.
    pub decided: bool,
    /// For one step: its build's name, or several names if those between did not build.
    pub suspects: Vec<String>,
    /// For one step: its size, below 0. A loss is taken to be `loss` or more.
    pub elo: Option<f64>,
    /// The least loss that was looked for.
    pub loss: f64,
    /// From the good end to the bad.
    pub builds: Vec<BuildRow>,
    /// The games, each seen from the later build.
    pub comparisons: Vec<Comparison>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BuildRow {
    pub name: String,
    pub commit: Option<String>,
    /// That the whole loss came with it.
    pub probability: f64,
    pub games: u64,
    /// It was tried, and did not build or start.
    pub failed: bool,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Comparison {
    /// Places in `builds`, from 0.
    pub later: usize,
    pub earlier: usize,
    #[serde(flatten)]
    pub margin: Margin,
}

impl BisectReport {
    fn new(bisect: &Bisect, run: &RunSource, source: &Source) -> Self {
        let (steps, (cause, probability)) = (bisect.steps(), bisect.cause());
        let row = |(at, build): (usize, &tachiai_core::experiment::study::Revision)| {
            let player = run.experiment.player_of(at);
            let label =
                player.filter(|_| build.commit.is_none()).map(|player| &source.labels[player]);
            BuildRow {
                name: label.unwrap_or(&build.name).clone(),
                commit: build.commit.clone(),
                probability: steps.only[at],
                games: player
                    .and_then(|player| source.figures.row(player))
                    .map_or(0, |row| row.games),
                failed: bisect.unbuilt.contains(&at),
            }
        };
        let comparison = |&(earlier, later): &(usize, usize)| {
            let margin = Margin::of(&bisect.tally.seen_from([later, earlier])?)?;
            Some(Comparison { later, earlier, margin })
        };
        let builds: Vec<BuildRow> = bisect.plan.builds.iter().enumerate().map(row).collect();
        let (cause, places) = match cause {
            Cause::Step(places) => (Leaning::OneStep, places.collect()),
            Cause::Several => (Leaning::SeveralSteps, Vec::new()),
            Cause::NoLoss => (Leaning::NoLoss, Vec::new()),
        };
        let decided = probability >= SURE;
        let only = places
            .first()
            .filter(|_| decided && places.len() == 1)
            .map(|&at| &bisect.plan.builds[at]);
        Self {
            commit: only.map(|build| build.commit.as_ref().unwrap_or(&build.name).clone()),
            cause,
            probability,
            decided,
            suspects: places.iter().map(|&at| builds[at].name.clone()).collect(),
            elo: places.first().map(|&at| -steps.sizes[at]),
            loss: bisect.plan.loss,
            builds,
            comparisons: bisect.tally.pairings.keys().filter_map(comparison).collect(),
        }
    }
}

impl Section for Option<BisectReport> {
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
        let (Some(Studied::Bisect(bisect)), Some(run)) = (source.studied(), &source.run) else {
            return Ok(None);
        };
        let found = BisectReport::new(bisect, run, source);
        let failed: Vec<&String> =
            found.builds.iter().filter(|build| build.failed).map(|build| &build.name).collect();
        let text = both!(
            "These did not build, and were stepped round: {failed}.",
            "{failed} はビルドできなかったため、飛ばしました。",
            failed = Text::list(&failed)
        );
        findings.extend((!failed.is_empty()).then(|| Finding::new(Code::Unbuilt, text)));
        let text = both!(
            "The book was too small to decide. Use one with more openings.",
            "開始局面が足りず、決着しませんでした。開始局面を増やしてください。"
        );
        findings.extend(
            (run.ending == Some(Ending::BookTooSmall))
                .then(|| Finding::new(Code::MissedError, text)),
        );
        Ok(Some(found))
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let BisectReport { cause, probability, decided, suspects, elo, loss, .. } =
            self.as_ref().filter(|_| figures.games > 0)?;
        let (size, chance) = (-elo.unwrap_or_default(), chance(*probability));
        let claim = match (cause, &suspects[..]) {
            (Leaning::OneStep, [build]) => both!(
                "{build} lost about {size:.0} Elo",
                "{build} で約 {size:.0} Elo 弱くなりました"
            ),
            (Leaning::OneStep, builds) => both!(
                "One of {builds} lost about {size:.0} Elo",
                "{builds} のどれかで約 {size:.0} Elo 弱くなりました",
                builds = Text::list(builds)
            ),
            (Leaning::SeveralSteps, _) => both!(
                "Strength was lost in several steps, and not in one",
                "1 か所ではなく、何段階かに分かれて弱くなりました"
            ),
            (Leaning::NoLoss, _) => both!(
                "No loss of {loss} Elo lies in this range",
                "この範囲に {loss} Elo の低下はありません"
            ),
        };
        let text = match decided {
            true => both!(
                "{claim} (probability {chance}).",
                "{claim}（確率 {chance}）。",
                claim = claim
            ),
            false => both!(
                "Undecided. The likeliest, at {chance}: {claim}.",
                "未決着です。最も有力な見方（確率 {chance}）: {claim}。",
                claim = claim
            ),
        };
        Some(Answer::new(text, None))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let Some(found) = self else { return Vec::new() };
        let mut builds = Table::in_language(
            language,
            ["#", "<Build", "P(the loss is here)", "Games"],
            ["#", "<ビルド", "ここで低下した確率", "対局数"],
        );
        let listed = found.builds.iter().enumerate().filter(|(_, build)| {
            build.games > 0 || build.failed || build.probability >= WORTH_A_ROW
        });
        for (at, build) in listed {
            let games = if build.failed {
                tr!(language, "not built", "ビルド失敗")
            } else {
                build.games.to_string()
            };
            let here = if at == 0 { "-".to_owned() } else { chance(build.probability) };
            builds.rows.push(vec![at.to_string(), build.name.clone(), here, games]);
        }
        let mut games = Table::in_language(
            language,
            ["<Builds", "W-L-D", "Elo", "95% interval"],
            ["<ビルド", "勝-敗-分", "Elo", "95% 信頼区間"],
        );
        for one in &found.comparisons {
            games.rows.push(one.margin.row(format!("#{} vs #{}", one.later, one.earlier)));
        }
        [
            builds.titled(tr!(language, "Builds", "ビルド")),
            games.titled(tr!(language, "Comparisons", "ビルド間の成績")),
        ]
        .concat()
    }
}
