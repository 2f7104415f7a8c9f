//! The outcome of `analyse`, and its tables.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::{Entrant, Experiment};
use tachiai_core::finding::Finding;
use tachiai_core::language::{Language, Text, counted};
use tachiai_core::{both, tr};

use super::answer::Answer;
use super::document::{Block, Table};
use super::format::Printable;
use super::labels;
use super::numbers::{percent, percent_interval, score, whole};
use super::page::{Page, html};
use super::sheet::{self, Sheet};
use crate::analysis::agreement::{
    Agreement, Attempt, Difference, EnginePair, EngineRow, Opinion, Parting, ProblemRow,
};

const MOST_PROBLEMS_SHOWN: usize = 100;

/// Serialised, this is the JSON report.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct AnalysisReport {
    pub answer: Answer,
    pub positions: u64,
    /// The units of evidence: games, and positions that stand alone.
    pub games: u64,
    /// Positions that were over or damaged.
    pub skipped: u64,
    pub engines: Vec<EngineRow>,
    pub pairings: Vec<EnginePair>,
    /// The first 2,000.
    pub problems: Vec<ProblemRow>,
    /// Where the engines' scores differ most, at most one from a game.
    pub partings: Vec<Parting>,
    pub findings: Vec<Finding>,
}

fn points(found: Option<Difference>) -> String {
    let Some(Difference { difference, low, high, differs }) = found else { return "-".to_owned() };
    let ends =
        low.zip(high).map(|(low, high)| format!(" [{:+.1}, {:+.1}]", 100.0 * low, 100.0 * high));
    format!(
        "{:+.1}{}{}",
        100.0 * difference,
        ends.unwrap_or_default(),
        if differs { " *" } else { "" }
    )
}

fn out_of(part: u64, all: u64) -> String {
    if all == 0 { "-".to_owned() } else { format!("{part}/{all}") }
}

fn opinion(opinion: &Opinion) -> String {
    opinion.best.as_ref().map_or("-".to_owned(), |best| format!("{best} {}", score(opinion.raw)))
}

impl AnalysisReport {
    pub fn new(
        agreement: Agreement,
        engines: Vec<Entrant>,
        skipped: u64,
        findings: Vec<Finding>,
    ) -> Self {
        let experiment = Experiment { engines, ..Experiment::imported([]) };
        let row = |(at, (engine, label)): (usize, (&Entrant, String))| {
            let tc = engine.tc.map(|tc| tc.to_string()).unwrap_or_default();
            agreement.engine(at, [engine.name.clone(), label, engine.identity.digest(), tc])
        };
        let mut report = Self {
            answer: Answer::default(),
            positions: agreement.positions,
            games: agreement.games,
            skipped,
            engines: experiment
                .engines
                .iter()
                .zip(labels::of(&experiment))
                .enumerate()
                .map(row)
                .collect(),
            pairings: agreement.pairings(&experiment.names()),
            partings: agreement.partings(),
            problems: agreement.problems,
            findings,
        };
        report.answer = Answer::new(report.lead(), None);
        report
    }

    fn label(&self, name: &str) -> String {
        self.engines
            .iter()
            .find(|engine| engine.name == name)
            .map_or(name, |engine| &engine.label)
            .to_owned()
    }

    fn has_only_problems(&self) -> bool {
        self.engines.iter().all(|engine| engine.problems > 0 && engine.problems >= engine.moves)
    }

    /// The best engine's figure, and whether its lead over the next is more than chance.
    fn lead(&self) -> Text {
        let by_problems = self.has_only_problems();
        let share = |row: &EngineRow| {
            if by_problems { Some(row.solved as f64 / row.problems as f64) } else { row.match_rate }
        };
        let mut ranked: Vec<(f64, &EngineRow)> =
            self.engines.iter().filter_map(|row| Some((share(row)?, row))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let Some(&(_, best @ EngineRow { label, solved, problems, moves, .. })) = ranked.first()
        else {
            return both!(
                "No move is known for these {positions}, so nothing is scored.",
                "この {positions}には比べる指し手がないため、採点はしていません。",
                positions = counted(self.positions, "position", "局面")
            );
        };
        let own = if by_problems {
            both!(
                "{label} solves {solved} of {problems} problems",
                "{label} は {problems} 問中 {solved} 問に正解しました"
            )
        } else {
            both!(
                "{label} matches {rate} of {moves} moves",
                "{label} の一致率は {moves} 手中 {rate} です",
                rate = percent(best.match_rate)
            )
        };
        let Some(&(_, next)) = ranked.get(1) else { return both!("{own}.", "{own}。", own = own) };
        let is_theirs = |pair: &&EnginePair| {
            [&best.name, &next.name].iter().all(|name| [&pair.a, &pair.b].contains(name))
        };
        let pair = self.pairings.iter().find(is_theirs);
        let difference = pair.and_then(|pair| if by_problems { pair.solved } else { pair.matched });
        let next = &next.label;
        if difference.is_some_and(|found| found.differs) {
            both!(
                "{own}, clearly more than {next}.",
                "{own}。{next} をはっきり上回っています。",
                own = own
            )
        } else {
            both!(
                "{own}; the gap to {next} may be chance.",
                "{own}。{next} との差は偶然かもしれません。",
                own = own
            )
        }
    }

    fn engine_table(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            [
                "<Engine",
                "Positions",
                "Failed",
                "Matched",
                "95% interval",
                "Solved",
                "Mates",
                "Repeated",
                "Foretold",
                "Brier",
                "Scale",
                "Nodes",
                "Depth",
            ],
            [
                "<エンジン",
                "局面数",
                "失敗",
                "一致率",
                "95% 信頼区間",
                "正解",
                "詰み",
                "同じ悪手",
                "勝敗の的中率",
                "ブライア値",
                "係数",
                "ノード数",
                "深さ",
            ],
        );
        let unless_none = |count: u64| whole((count > 0).then_some(count as f64));
        let of_games = |cell: String| if self.has_only_problems() { "-".to_owned() } else { cell };
        let decimals = |figure: Option<f64>, places| {
            figure.map_or("-".to_owned(), |figure| format!("{figure:.places$}"))
        };
        table.rows.extend(self.engines.iter().map(|row| {
            vec![
                row.label.clone(),
                row.positions.to_string(),
                unless_none(row.failed),
                of_games(percent(row.match_rate)),
                of_games(percent_interval(row.match_rate_low, row.match_rate_high)),
                out_of(row.solved, row.problems),
                out_of(row.mates_solved, row.mates),
                unless_none(row.repeated),
                percent(row.foretold),
                decimals(row.brier, 4),
                whole(row.scale),
                whole(row.mean_nodes),
                decimals(row.mean_depth, 1),
            ]
        }));
        let note = tr!(
            language,
            "A share of positions is no measure of strength. Only a match gives Elo.",
            "一致率や正解数は棋力そのものではありません。レート差は対局でしか測れません。"
        );
        [
            table.without_blanks().titled(tr!(language, "Engines", "エンジン")),
            vec![Block::Lines(vec![note])],
        ]
        .concat()
    }

    /// Of many engines, only the first one's pairings.
    fn pairing_table(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<A", "<B", "Same move", "Matched", "Solved", "Foretold"],
            ["<A", "<B", "同じ手", "一致率", "正解率", "勝敗の的中率"],
        );
        let shown = self
            .pairings
            .iter()
            .filter(|pair| self.engines.len() <= 5 || pair.a == self.engines[0].name);
        table.rows.extend(shown.map(|pair| {
            let matched = pair.matched.filter(|_| !self.has_only_problems());
            let figures = [
                percent(pair.same_move),
                points(matched),
                points(pair.solved),
                points(pair.foretold),
            ];
            [self.label(&pair.a), self.label(&pair.b)].into_iter().chain(figures).collect()
        }));
        let title = tr!(
            language,
            "A less B, in points of a hundred (* is more than chance)",
            "A と B の差（ポイント。* は偶然を超える差）"
        );
        table.without_blanks().titled(title)
    }

    fn with_engines(&self, titles: &[&str]) -> Table {
        let mut table = Table::new(titles);
        table.columns.extend(self.engines.iter().map(|engine| (engine.label.clone(), false)));
        table
    }

    fn problem_table(&self, language: Language) -> Vec<Block> {
        let mut table =
            self.with_engines(&language.pick(["<Problem", "<Answer"], ["<問題", "<正解"]));
        let attempt = |Attempt { opinion, solved, nodes }: &Attempt, is_mate: bool| match (
            solved,
            &opinion.best,
        ) {
            (true, _) => nodes.map_or("○".to_owned(), |nodes| format!("{nodes} ○")),
            (false, None) => tr!(language, "(failed)", "（応答なし）"),
            (false, Some(best)) if is_mate && opinion.mate.is_none_or(|plies| plies < 0) => {
                tr!(language, "{best}, no mate ×", "{best}、詰み未発見 ×")
            }
            (false, Some(best)) => format!("{best} ×"),
        };
        let shown = &self.problems[..self.problems.len().min(MOST_PROBLEMS_SHOWN)];
        let places = labels::tails(shown.iter().map(|row| row.place.as_str()));
        table.rows.extend(shown.iter().zip(places).map(|(row, place)| {
            [place, row.answer.clone()]
                .into_iter()
                .chain(row.attempts.iter().map(|one| attempt(one, row.answer.contains("mate"))))
                .collect()
        }));
        let mut blocks = table.titled(tr!(
            language,
            "Problems: the nodes that each took, or the wrong move",
            "問題: 解くまでのノード数、または誤答"
        ));
        let rest = tr!(
            language,
            "--details FILE has the other problems.",
            "残りの問題は --details FILE で得られます。"
        );
        blocks.extend((shown.len() < self.problems.len()).then(|| Block::Lines(vec![rest])));
        blocks
    }

    fn parting_table(&self, language: Language) -> Vec<Block> {
        let mut table = self.with_engines(&language.pick(["#", "<Position"], ["#", "<局面"]));
        let places = labels::tails(self.partings.iter().map(|row| row.place.as_str()));
        table.rows.extend((1..).zip(&self.partings).zip(places).map(|((number, row), place)| {
            [format!("{number}"), place]
                .into_iter()
                .chain(row.opinions.iter().map(opinion))
                .collect()
        }));
        let mut blocks =
            table.titled(tr!(language, "Where they part most", "評価が最も分かれた局面"));
        let sfens: Vec<String> = (1..)
            .zip(&self.partings)
            .map(|(number, row)| format!("{number:2} {}", row.sfen))
            .collect();
        blocks.extend((!sfens.is_empty()).then_some(Block::Verbatim(sfens)));
        blocks
    }

    fn sections(&self, language: Language) -> Vec<(&'static str, Vec<Block>)> {
        vec![
            ("engines", self.engine_table(language)),
            ("differences", self.pairing_table(language)),
            ("problems", self.problem_table(language)),
            ("partings", self.parting_table(language)),
        ]
    }
}

impl Printable for AnalysisReport {
    const FITS_THE_TERMINAL: bool = true;

    fn blocks(&self, language: Language) -> Vec<Block> {
        self.answer.above(self.sections(language), &self.findings, language)
    }

    fn translate(&mut self, language: Language) {
        self.answer.translate(language);
        self.findings.iter_mut().for_each(|finding| finding.translate(language));
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn csv(&self, which: Sheet) -> Result<Vec<u8>> {
        match which {
            Sheet::Players => sheet::write(
                &self.engines,
                "name tc positions failed moves matched match_rate match_rate_low match_rate_high problems solved mates mates_solved repeated foretold brier scale label",
            ),
            Sheet::Pairings => sheet::write(
                &self.pairings,
                "a b positions same_move matched.difference matched.low matched.high solved.difference solved.low solved.high foretold.difference foretold.low foretold.high",
            ),
        }
    }

    fn page(self) -> Result<String> {
        let title = both!("Analysis", "局面の解析");
        html::write(&Page::of_sections(title, (&self.answer, &self.findings), |language| {
            self.sections(language)
        }))
    }
}
