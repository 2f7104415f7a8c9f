//! Standings and cross-tables of the stages of an event.

use rsshogi::types::Color;
use serde::Serialize;

use anyhow::Result;
use tachiai_core::finding::Finding;

use super::Section;
use crate::report::Figures;
use crate::report::View;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::source::Source;
use crate::report::words;
use tachiai_core::experiment::POINT;
use tachiai_core::game::GameResult;
use tachiai_core::language::Language;
use tachiai_core::schedule::swiss::{BoardResult, Crosstable, Event};
use tachiai_core::{both, tr};

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct StageReport {
    pub name: String,
    pub rounds: usize,
    /// How many go on; 0 if there is no cut.
    pub places: usize,
    pub standings: Vec<StandingRow>,
    /// Set in the last stage of a run that has ended.
    #[serde(skip)]
    is_over: bool,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct StandingRow {
    pub rank: usize,
    pub name: String,
    pub points: f64,
    pub solkoff: f64,
    pub sb: f64,
    pub medium: f64,
    pub head_to_head: i32,
    pub seed: usize,
    /// Whether it goes on, as things stand.
    pub qualifies: bool,
    /// One for each round that has begun; `None` where it was not paired.
    pub games: Vec<Option<RoundCell>>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct RoundCell {
    /// The opponent's name and rank. `None`, like the colour, in a bye.
    pub opponent: Option<String>,
    pub opponent_rank: Option<usize>,
    /// `black` or `white`.
    pub color: Option<&'static str>,
    /// `win`, `draw` or `loss`; `None` while it is being played.
    pub result: Option<&'static str>,
    pub walkover: bool,
}

impl RoundCell {
    /// The opponent's rank, 先 or 後 for its own colour, and the result.
    fn text(&self, language: Language) -> String {
        let mark = match (self.result, self.walkover) {
            (Some("win"), false) => "○",
            (Some("win"), true) => "□",
            (Some("loss"), false) => "●",
            (Some("loss"), true) => "■",
            (Some(_), _) => "△",
            (None, _) => "?",
        };
        match self.opponent_rank {
            Some(rank) => {
                format!("{rank}{}{mark}", if self.color == Some("black") { "先" } else { "後" })
            }
            None => tr!(language, "bye{mark}", "不戦{mark}"),
        }
    }
}

impl StageReport {
    /// `names` are by seed, and `qualifiers` are seeds.
    pub fn new(name: &str, table: &Crosstable, names: &[String], qualifiers: &[usize]) -> Self {
        let standings = table.standings();
        let mut rank_of = vec![None; table.seats()];
        (1..).zip(&standings).for_each(|(rank, row)| rank_of[row.seed] = Some(rank));
        let mut cells = vec![vec![None; table.rounds.len()]; table.seats()];
        for (round, boards) in table.rounds.iter().enumerate() {
            for (board, (color, seed, opponent)) in
                boards.iter().flat_map(|board| board.sides().map(|side| (board, side)))
            {
                cells[seed][round] = Some(RoundCell {
                    opponent: names.get(opponent).cloned(),
                    opponent_rank: rank_of[opponent],
                    color: rank_of[opponent]
                        .map(|_| if color == Color::Black { "black" } else { "white" }),
                    result: match board.verdict {
                        BoardResult::Pending => None,
                        BoardResult::Played(GameResult::Draw) => Some("draw"),
                        verdict => {
                            Some(if verdict.winner() == Some(color) { "win" } else { "loss" })
                        }
                    },
                    walkover: matches!(board.verdict, BoardResult::Walkover(_)),
                });
            }
        }
        let points = |hundredths: u32| f64::from(hundredths) / f64::from(POINT);
        let rows = (1..).zip(standings).map(|(rank, row)| StandingRow {
            rank,
            name: names[row.seed].clone(),
            points: points(row.points),
            solkoff: points(row.solkoff),
            sb: points(row.sb),
            medium: points(row.medium),
            head_to_head: row.head_to_head,
            seed: row.seed + 1,
            qualifies: qualifiers.contains(&row.seed),
            games: std::mem::take(&mut cells[row.seed]),
        });
        Self {
            name: name.to_owned(),
            rounds: table.rounds.len(),
            places: qualifiers.len(),
            standings: rows.collect(),
            is_over: false,
        }
    }

    /// The stages that have begun.
    pub fn of_event(event: &Event, names: &[String]) -> Vec<Self> {
        let stages = event.stages.iter().enumerate().map(|(index, stage)| {
            let seed_of = |player| stage.entrants.iter().position(|&entrant| entrant == player);
            let qualifiers: Vec<usize> =
                event.qualifiers(index).into_iter().filter_map(seed_of).collect();
            let names: Vec<String> =
                stage.entrants.iter().map(|&player| names[player].clone()).collect();
            Self::new(&event.plan.stages[index].name, &stage.table, &names, &qualifiers)
        });
        stages.collect()
    }

    /// `label` gives the name to show for a player's own.
    pub fn table(&self, language: Language, label: impl Fn(&str) -> String) -> [Block; 2] {
        let mut table =
            Table::in_language(language, ["#", "<Player", "Seed"], ["#", "<対局者", "シード"]);
        let figures = language
            .pick(["Points", "Solkoff", "SB", "Medium"], ["勝点", "ソルコフ", "SB", "ミディアム"])
            .map(str::to_owned);
        table.columns.extend(
            (1..=self.rounds)
                .map(|round| tr!(language, "R{round}", "{round}回"))
                .chain(figures)
                .map(|title| (title, false)),
        );
        let last_qualifier = self.standings.iter().rfind(|row| row.qualifies).map(|row| row.rank);
        for row in &self.standings {
            let games = row
                .games
                .iter()
                .map(|cell| cell.as_ref().map_or("-".to_owned(), |cell| cell.text(language)));
            let figures =
                [row.points, row.solkoff, row.sb, row.medium].map(|figure| format!("{figure:?}"));
            let front = [row.rank.to_string(), label(&row.name), row.seed.to_string()];
            table.rows.push(front.into_iter().chain(games).chain(figures).collect());
            if Some(row.rank) == last_qualifier && row.rank < self.standings.len() {
                let mut line = vec!["---".to_owned(); table.columns.len()];
                line[1] = tr!(language, "--- cut ---", "--- 通過 ---");
                table.rows.push(line);
            }
        }
        [
            Block::Heading(tr!(
                language,
                "{title} (opponent's rank, own colour, ○ win ● loss △ draw □■ not played)",
                "{title}（相手の順位、自分の手番、○ 勝ち ● 負け △ 引き分け □ 不戦勝 ■ 不戦敗）",
                title = words::stage(&self.name)
            )),
            Block::Table(table),
        ]
    }
}

impl Section for Vec<StageReport> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let Some(run) = &source.run else { return Ok(Vec::new()) };
        let event = run.conclusions.event.iter();
        let mut stages: Self =
            event.flat_map(|event| StageReport::of_event(event, &source.digest.names)).collect();
        stages.last_mut().into_iter().for_each(|last| last.is_over = run.ending.is_some());
        Ok(stages)
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let stage = self.last().filter(|_| figures.games > 0)?;
        let StandingRow { name, points, .. } = stage.standings.first()?;
        let (label, title) = (figures.label(name), words::stage(&stage.name));
        if stage.is_over {
            let text = both!(
                "{title}: {label} is first, with {points} points.",
                "{title}の 1 位は {label}（勝点 {points}）です。",
                title = title
            );
            return Some(Answer::new(text, Some(name)));
        }
        let text = both!(
            "{title}: {label} leads so far, with {points} points.",
            "{title}の途中経過: 首位は {label}（勝点 {points}）です。",
            title = title
        );
        Some(Answer::new(text, None))
    }

    fn blocks(&self, view: View) -> Vec<Block> {
        let label = |name: &str| view.report.figures.label(name).to_owned();
        self.iter().flat_map(|stage| stage.table(view.language, label)).collect()
    }
}
