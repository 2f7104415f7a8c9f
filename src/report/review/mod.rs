//! The outcome of `review`, and its tables.

mod row;

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::Experiment;
use tachiai_core::finding::Finding;
use tachiai_core::game::turning::Phase;
use tachiai_core::language::{Language, Text, games};
use tachiai_core::{both, tr};

pub use self::row::ReviewedGame;
use super::answer::Answer;
use super::document::{Block, Table};
use super::format::Printable;
use super::numbers::{percent, score};
use super::page::{GameView, MOST_GAMES, Page, html};
use super::sheet::{self, Sheet};
use super::{labels, words};
use crate::analysis::review::Kind;
use crate::searches::review::SECOND_LOOK;

const MOST_GAMES_PRINTED: usize = 20;
/// The shares of the main time that part the rows of time left.
const TIME_EDGES: [f64; 2] = [0.5, 0.2];

/// Serialised, this is the JSON report.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ReviewReport {
    pub answer: Answer,
    /// The engine that lost most comes first.
    pub engines: Vec<Loser>,
    /// In order of id.
    pub games: Vec<ReviewedGame>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    page: Page,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Loser {
    pub name: String,
    pub label: String,
    /// Its judge, and the limit of that engine's full searches.
    pub judge: String,
    pub tc: String,
    pub losses: u64,
    /// Its losses by their `kind`.
    pub by_a_move: u64,
    pub gradual: u64,
    pub from_the_start: u64,
    /// Of `by_a_move`, those that it avoids with more search, and those that it does not.
    pub avoidable: u64,
    pub unavoidable: u64,
    pub phases: Vec<Group>,
    pub strategies: Vec<Group>,
    pub time_left: Vec<Group>,
}

/// Some of an engine's losses by one move.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "LossGroup"))]
pub struct Group {
    pub name: String,
    pub games: u64,
    pub avoidable: u64,
    #[serde(skip)]
    title: Text,
}

/// `key` gives a game's place in the order of the rows, and the row's name.
fn groups<K: Ord>(
    games: &[&ReviewedGame],
    key: impl Fn(&ReviewedGame) -> Option<(K, Text)>,
) -> Vec<Group> {
    let mut groups = BTreeMap::new();
    for game in games.iter().filter(|game| game.kind == Kind::Move) {
        let Some((order, title)) = key(game) else { continue };
        let group = groups.entry(order).or_insert_with(|| Group {
            name: title.en.clone(),
            games: 0,
            avoidable: 0,
            title,
        });
        group.games += 1;
        group.avoidable += u64::from(game.avoidable == Some(true));
    }
    groups.into_values().collect()
}

fn time_band(share: f64) -> (usize, Text) {
    let band = TIME_EDGES.iter().filter(|&&edge| share < edge).count();
    let [upper, lower] = TIME_EDGES.map(|edge| 100.0 * edge);
    let title = match band {
        0 => both!("{upper}% or more", "{upper}% 以上"),
        1 => both!("{lower}% to {upper}%", "{lower}〜{upper}%"),
        _ => both!("under {lower}%", "{lower}% 未満"),
    };
    (band, title)
}

impl Loser {
    fn new([name, label]: [&String; 2], [judge, tc]: [String; 2], all: &[ReviewedGame]) -> Self {
        let own: Vec<&ReviewedGame> = all.iter().filter(|game| game.loser == *name).collect();
        let count = |holds: &dyn Fn(&ReviewedGame) -> bool| {
            own.iter().filter(|game| holds(game)).count() as u64
        };
        let phase = |phase: Phase| (phase as usize, words::phase(phase));
        Self {
            name: name.clone(),
            label: label.clone(),
            judge,
            tc,
            losses: own.len() as u64,
            by_a_move: count(&|game| game.kind == Kind::Move),
            gradual: count(&|game| game.kind == Kind::Gradual),
            from_the_start: count(&|game| game.kind == Kind::Start),
            avoidable: count(&|game| game.avoidable == Some(true)),
            unavoidable: count(&|game| game.avoidable == Some(false)),
            phases: groups(&own, |game| game.phase.map(phase)),
            strategies: groups(&own, |game| game.opening.map(|one| (one, words::strategy(one)))),
            time_left: groups(&own, |game| game.time_left.map(time_band)),
        }
    }

    fn had_second_looks(&self) -> bool {
        self.avoidable + self.unavoidable > 0
    }

    fn lead(&self) -> Text {
        let Self { label, by_a_move, avoidable, .. } = self;
        let first = both!(
            "{label} lost {losses}, {by_a_move} of them by one move.",
            "{label} の負け {losses}のうち、{by_a_move} 局は一手の悪手が敗因でした。",
            losses = games(self.losses)
        );
        if !self.had_second_looks() {
            return first;
        }
        both!(
            "{first} With {SECOND_LOOK} times the search it avoids {avoidable} of those moves.",
            "{first}{SECOND_LOOK} 倍探索すれば、そのうち {avoidable} 手は避けられます。",
            first = first
        )
    }
}

impl ReviewReport {
    /// `judges` has each loser's judge and limit, by player. `views` are the games that a page holds.
    pub fn new(
        experiment: &Experiment,
        judges: BTreeMap<usize, [String; 2]>,
        (mut games, mut views): (Vec<ReviewedGame>, Vec<GameView>),
        findings: Vec<Finding>,
    ) -> Self {
        let (names, labels) = (experiment.names(), labels::of(experiment));
        games.sort_by_key(|game| game.id);
        views.sort_by_key(GameView::id);
        let loser = |(player, judge)| Loser::new([&names[player], &labels[player]], judge, &games);
        let mut engines: Vec<Loser> = judges.into_iter().map(loser).collect();
        engines.sort_by_key(|loser| std::cmp::Reverse(loser.losses));
        let answer = Answer::new(engines.first().map(Loser::lead).unwrap_or_default(), None);
        let page = Page {
            names,
            labels,
            games: views,
            format: Some(experiment.format.name()),
            ..Page::default()
        };
        Self { answer, engines, games, findings, page }
    }

    fn engine_table(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            [
                "<Loser",
                "Losses",
                "By one move",
                "More search avoids",
                "It does not",
                "Gradual",
                "From the start",
            ],
            [
                "<負けた側",
                "敗局",
                "一手の悪手",
                "探索で回避できる",
                "回避できない",
                "徐々に悪化",
                "開始局面で劣勢",
            ],
        );
        table.rows.extend(self.engines.iter().map(|row| {
            let looks = [row.avoidable, row.unavoidable].map(|count| {
                if row.had_second_looks() { count.to_string() } else { "-".to_owned() }
            });
            let [before, after] = [[row.losses, row.by_a_move], [row.gradual, row.from_the_start]]
                .map(|pair| pair.map(|count| count.to_string()));
            [&[row.label.clone()][..], &before, &looks, &after].concat()
        }));
        let mut judges: Vec<String> = self
            .engines
            .iter()
            .map(|Loser { judge, tc, .. }| {
                tr!(language, "Judged by {judge} at {tc}.", "判定: {judge}（{tc}）")
            })
            .collect();
        judges.dedup();
        [
            table.without_blanks().titled(tr!(language, "How the games were lost", "負け方")),
            vec![Block::Lines(judges)],
        ]
        .concat()
    }

    fn group_table(
        &self,
        language: Language,
        [title, column]: [Text; 2],
        groups: fn(&Loser) -> &[Group],
    ) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Loser", &format!("<{}", column.en), "Games", "Avoidable"],
            ["<負けた側", &format!("<{}", column.ja), "局数", "回避できる"],
        );
        for loser in &self.engines {
            table.rows.extend(groups(loser).iter().map(|group| {
                let avoidable = if loser.had_second_looks() {
                    group.avoidable.to_string()
                } else {
                    "-".to_owned()
                };
                vec![
                    loser.label.clone(),
                    group.title.get(language).to_owned(),
                    group.games.to_string(),
                    avoidable,
                ]
            }));
        }
        table.without_blanks().titled(title.get(language).to_owned())
    }

    /// The costliest first.
    fn game_table(&self, language: Language, most: usize) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            [
                "<Game:ply",
                "<Loser",
                "<Move",
                "Score",
                "<Better",
                "Score",
                "Never regained",
                "<With more search",
            ],
            [
                "<対局:手数",
                "<負けた側",
                "<指した手",
                "評価値",
                "<最善手",
                "評価値",
                "戻らなかった勝率",
                "<探索を増やすと",
            ],
        );
        let mut games: Vec<&ReviewedGame> = self.games.iter().collect();
        games.sort_by(|a, b| b.chance_lost.unwrap_or(0.0).total_cmp(&a.chance_lost.unwrap_or(0.0)));
        table.rows.extend(games.iter().take(most).map(|game| {
            let loser = self
                .engines
                .iter()
                .find(|loser| loser.name == game.loser)
                .map_or(&game.loser, |loser| &loser.label);
            let usi = [&game.played, &game.better].map(|mv| mv.clone().unwrap_or_default());
            let [played, better] =
                language.pick(usi, [0, 1].map(|at| game.in_japanese[at].clone()));
            let [after, before] = [&game.after, &game.before]
                .map(|opinion| score(opinion.as_ref().and_then(|one| one.raw)));
            let outlook = match (game.kind, game.avoidable) {
                (Kind::Gradual, _) => language.pick("(a gradual loss)", "（徐々に悪化）"),
                (Kind::Start, _) => language.pick("(lost from the start)", "（開始局面で劣勢）"),
                (_, Some(true)) => language.pick("avoided", "回避する"),
                (_, Some(false)) => language.pick("not avoided", "回避しない"),
                (_, None) => "-",
            };
            let second_look = game.second_look.as_ref().filter(|_| game.kind == Kind::Move);
            let second_look =
                second_look.map(|mv| format!(": {}", language.pick(mv, &game.in_japanese[2])));
            let place = format!(
                "#{}{}",
                game.id,
                game.ply.map(|ply| format!(":{ply}")).unwrap_or_default()
            );
            vec![
                place,
                loser.clone(),
                played,
                after,
                better,
                before,
                percent(game.chance_lost),
                format!("{outlook}{}", second_look.unwrap_or_default()),
            ]
        }));
        let mut blocks = table.without_blanks().titled(tr!(
            language,
            "The deciding moves, with the loser's scores",
            "敗着（評価値は負けた側から見た値）"
        ));
        let rest = tr!(
            language,
            "These are the costliest {most} of {all}. --format html, json and csv have more.",
            "{all} 局のうち、損失の大きい {most} 局です。残りは --format html、json、csv で見られます。",
            all = games.len()
        );
        blocks.extend((games.len() > most).then(|| Block::Lines(vec![rest])));
        blocks
    }

    fn sections(&self, language: Language, most_games: usize) -> Vec<(&'static str, Vec<Block>)> {
        vec![
            ("losers", self.engine_table(language)),
            (
                "loss-phases",
                self.group_table(
                    language,
                    [
                        both!(
                            "Deciding moves by phase, as told by the ply",
                            "敗着の時期（手数による）"
                        ),
                        both!("Phase", "時期"),
                    ],
                    |loser| &loser.phases,
                ),
            ),
            (
                "loss-times",
                self.group_table(
                    language,
                    [both!("By the main time left", "敗着の時点の残り時間"), both!("Left", "残り")],
                    |loser| &loser.time_left,
                ),
            ),
            (
                "loss-strategies",
                self.group_table(
                    language,
                    [both!("By strategy", "戦型別"), both!("Strategy", "戦型")],
                    |loser| &loser.strategies,
                ),
            ),
            ("errors", self.game_table(language, most_games)),
        ]
    }
}

impl Printable for ReviewReport {
    const FITS_THE_TERMINAL: bool = true;

    fn blocks(&self, language: Language) -> Vec<Block> {
        self.answer.above(self.sections(language, MOST_GAMES_PRINTED), &self.findings, language)
    }

    fn translate(&mut self, language: Language) {
        self.answer.translate(language);
        self.findings.iter_mut().for_each(|finding| finding.translate(language));
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        sheet::write(
            &self.games,
            "id loser winner kind ply move better loss chance_lost phase strategy time_left avoidable position",
        )
    }

    fn page(mut self) -> Result<String> {
        let title = both!("Review", "敗因の検討");
        let own = Page::of_sections(title, (&self.answer, &self.findings), |language| {
            self.sections(language, MOST_GAMES)
        });
        (self.page.lead, self.page.sections) = (own.lead, own.sections);
        html::write(&self.page)
    }
}
