//! The outcome of `calibrate`, and its tables.

use std::collections::BTreeMap;

use serde::Serialize;

use super::document::{Block, Table};
use super::format::Printable;
use super::numbers::percent;
use super::remarks;
use crate::analysis::blunders::BlunderReport;
use crate::analysis::calibration::{Calibration, Curves, Discovery, Estimate, SplitReport};
use crate::analysis::positions::LeftOut;
use tachiai_core::finding::Finding;
use tachiai_core::language::{Language, counted, games};
use tachiai_core::{both, tr};

/// Serialised, this is the JSON report.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CalibrationReport {
    /// `reported`, or an engine's name.
    pub values: String,
    pub quiescence: bool,
    /// The limit of the searches that gave the values, if any did.
    pub tc: Option<String>,
    #[serde(flatten)]
    pub calibration: Calibration,
    pub left_out: LeftOut,
    pub blunders: BlunderReport,
    /// Where the games that `blunders` names came from, unless all are from one run.
    pub sources: BTreeMap<u64, String>,
    pub findings: Vec<Finding>,
    /// The findings, always in English.
    pub warnings: Vec<String>,
}

fn estimate(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |e| format!("{:+.0} [{:+.0}, {:+.0}]", e.points, e.low, e.high))
}

fn rate(rate: f64, low: f64, high: f64) -> String {
    format!("{} [{:.1}, {:.1}]", percent(Some(rate)), 100.0 * low, 100.0 * high)
}

impl Printable for CalibrationReport {
    fn blocks(&self, language: Language) -> Vec<Block> {
        let found = &self.calibration;
        let mut blocks = vec![self.subject(language)];
        blocks.extend(self.scales(language));
        blocks.extend(overall(&found.all, language));
        blocks.extend(found.discovery.iter().flat_map(|found| discovery(found, language)));
        blocks.extend(found.splits.iter().flat_map(|split| split_table(split, language)));
        blocks.extend(self.corrections(language));
        blocks.extend(self.blunder_table(language));
        blocks
            .extend(Some(self.notes(language)).filter(|notes| !notes.is_empty()).map(Block::Lines));
        blocks.extend(self.findings.iter().map(|finding| Block::finding(finding, language)));
        blocks
    }

    fn translate(&mut self, language: Language) {
        self.findings.iter_mut().for_each(|finding| finding.translate(language));
    }
}

impl CalibrationReport {
    fn subject(&self, language: Language) -> Block {
        let values = match (self.values.as_str(), self.quiescence) {
            (name, _) if let Some(tc) = &self.tc => {
                both!("The scores of {name} at {tc}", "{name} の探索（{tc}）の評価値")
            }
            ("reported", _) => {
                both!("The values that the engines reported", "エンジンが出力した評価値")
            }
            (name, true) => {
                both!("The values of {name} after quiescence", "{name} の静止探索後の評価値")
            }
            (name, false) => both!("The static values of {name}", "{name} の静的評価値"),
        };
        let found = &self.calibration;
        Block::Lines(vec![
            tr!(
                language,
                "{values}, within ±{limit}: {positions} of {games}.",
                "{values}（±{limit} 以内）: {games}、{positions}",
                values = values,
                limit = found.bins.limit,
                positions = counted(found.positions as u64, "position", "局面"),
                games = games(found.games as u64)
            ),
            tr!(
                language,
                "Values and win rates are sente's. Intervals are 95%, and allow for a game's positions sharing its result.",
                "評価値と勝率は先手から見た値です。区間は 95% で、同じ対局の局面が結果を共有することを考慮しています。"
            ),
        ])
    }

    fn scales(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Values of", "Positions", "Scale"],
            ["<エンジン", "局面数", "係数"],
        );
        table.rows.extend(self.calibration.scales.iter().map(|row| {
            vec![row.name.clone(), row.positions.to_string(), estimate(row.scale).replace('+', "")]
        }));
        table.titled(tr!(
            language,
            "Scale: win rate = 1 / (1 + exp(-value / scale))",
            "係数: 勝率 = 1 / (1 + exp(-評価値 / 係数))"
        ))
    }

    fn corrections(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Term", "Least squares", "Logistic"],
            ["<項", "最小二乗", "ロジスティック"],
        );
        table.rows.extend((self.calibration.corrections.iter()).map(|row| {
            vec![row.term.clone(), estimate(row.least_squares), estimate(row.logistic)]
        }));
        table.titled(tr!(
            language,
            "Corrections, in points to add for each unit of the term",
            "補正（項の 1 単位あたりに加える点数）"
        ))
    }

    fn blunder_table(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Engine", "Value before", "Moves", "Blunder rate", "Mean fall", "<Worst"],
            ["<エンジン", "直前の評価値", "手数", "悪手率", "平均下落", "<最悪の手"],
        );
        for player in &self.blunders.players {
            for band in player.bands.iter().filter(|band| band.moves > 0) {
                let edge =
                    |edge: Option<i32>| edge.map(|edge| format!("{edge:+}")).unwrap_or_default();
                let worst = band.worst.first().map(|worst| {
                    let game = self.sources.get(&worst.game).cloned().unwrap_or(tr!(
                        language,
                        "game {id}",
                        "対局 {id}",
                        id = worst.game
                    ));
                    tr!(language, "{game}, move {ply}", "{game} の {ply} 手目", ply = worst.ply)
                });
                let [share, low, high] =
                    [band.rate, band.rate_low, band.rate_high].map(Option::unwrap_or_default);
                table.rows.push(vec![
                    player.name.clone(),
                    format!("{}..{}", edge(band.from), edge(band.to)),
                    band.moves.to_string(),
                    rate(share, low, high),
                    band.mean_drop.map_or("-".to_owned(), |drop| format!("{drop:.0}")),
                    worst.unwrap_or_default(),
                ]);
            }
        }
        table.titled(tr!(
            language,
            "Blunders: an engine's own value fell by {drop} or more by its next move",
            "悪手: 自分の評価値が次の手番までに {drop} 以上下がった手",
            drop = self.blunders.least_drop
        ))
    }

    fn notes(&self, language: Language) -> Vec<String> {
        let found = &self.calibration;
        let least = found.bins.least_positions;
        let splits = found.splits.iter().map(|split| [&split.holds, &split.opposite]);
        let mut notes: Vec<String> = ([[&found.all; 2]].into_iter().chain(splits))
            .filter(|pair| pair.iter().all(|curves| curves.before.is_empty()))
            .map(|[Curves { condition, .. }, _]| {
                tr!(
                    language,
                    "No curve for `{condition}`: no bin has {least} positions from 10 games.",
                    "`{condition}` の曲線はありません。10 局以上から {least} 局面を集めた区間がありません。"
                )
            })
            .collect();
        if found.scale.is_none() {
            notes.push(tr!(
                language,
                "These games are too few, or these values foretell too little, for a scale.",
                "対局が少ないか、評価値と勝敗の関係が弱いため、係数を求められません。"
            ));
        }
        let LeftOut { without_result, duplicates, unplayable } = self.left_out;
        let unfinished = both!(
            "unfinished or forfeited, with no mate on the board",
            "詰みのないまま中断か反則負けで終わった"
        );
        let left_out = [
            remarks::left_out(without_result, unfinished),
            remarks::left_out(duplicates, both!("that repeat earlier ones", "棋譜が重複する")),
            remarks::left_out(
                unplayable,
                both!("from a position that no game could reach", "実戦で現れない局面から始まる"),
            ),
        ];
        notes.extend(left_out.iter().flatten().map(|found| found.texts.get(language).to_owned()));
        notes
    }
}

fn overall(all: &Curves, language: Language) -> Vec<Block> {
    let mut table = Table::in_language(
        language,
        ["Value", "Positions", "Games", "Win rate", "Binomial interval"],
        ["評価値", "局面数", "対局数", "勝率", "二項分布の区間"],
    );
    table.rows.extend(all.before.iter().map(|bin| {
        vec![
            format!("{:+}", bin.centre),
            bin.positions.to_string(),
            bin.games.to_string(),
            rate(bin.win_rate, bin.low, bin.high),
            format!("[{:.1}, {:.1}]", 100.0 * bin.binomial_low, 100.0 * bin.binomial_high),
        ]
    }));
    table.titled(tr!(language, "All positions", "全局面"))
}

fn split_table(SplitReport { holds, opposite }: &SplitReport, language: Language) -> Vec<Block> {
    let [value, corrected] = language.pick(["Value", "Corrected"], ["評価値", "補正後"]);
    let mut table =
        Table::new(&[value, &holds.condition, corrected, &opposite.condition, corrected]);
    let columns = [&holds.before, &holds.logistic, &opposite.before, &opposite.logistic];
    let mut rows: BTreeMap<i32, [String; 4]> = BTreeMap::new();
    for (column, bins) in columns.iter().enumerate() {
        for bin in *bins {
            let row = rows.entry(bin.centre).or_insert_with(|| ["-"; 4].map(str::to_owned));
            row[column] = if column % 2 == 0 {
                rate(bin.win_rate, bin.low, bin.high)
            } else {
                percent(Some(bin.win_rate))
            };
        }
    }
    table.rows.extend(
        rows.into_iter()
            .map(|(centre, cells)| [vec![format!("{centre:+}")], cells.into()].concat()),
    );
    table.titled(tr!(
        language,
        "Split: {condition}",
        "条件別: {condition}",
        condition = holds.condition
    ))
}

fn discovery(discovery: &Discovery, language: Language) -> Vec<Block> {
    let mut table = Table::in_language(
        language,
        ["#", "<Condition", "Size", "<", "z", "Corrected p", "<"],
        ["#", "<条件", "大きさ", "<", "z", "補正後の p", "<"],
    );
    for (rank, row) in (1..).zip(&discovery.findings) {
        table.rows.push(vec![
            format!("{rank}"),
            row.condition.clone(),
            estimate(row.size),
            if row.stretches { language.pick("per 1000", "1000 あたり") } else { "" }.to_owned(),
            format!("{:+.1}", row.z),
            format!("{:.3}", row.p),
            if row.significant { language.pick("distorts", "偏りあり") } else { "" }.to_owned(),
        ]);
    }
    let tested = counted(discovery.tested as u64, "condition", "個の条件");
    let verdict = if discovery.findings.iter().any(|row| row.significant) {
        tr!(
            language,
            "Tested {tested}. A size is what the side that meets the condition is worth beyond its value.",
            "{tested}を調べました。大きさは、条件を満たす側が評価値よりどれだけ有利かを表します。",
            tested = tested
        )
    } else {
        tr!(
            language,
            "Tested {tested}, and none distorts the curve by more than chance would.",
            "{tested}を調べましたが、偶然を超える偏りはありません。",
            tested = tested
        )
    };
    let mut blocks = table.titled(tr!(language, "Discovery", "偏りの探索"));
    blocks.push(Block::Lines(vec![verdict]));
    blocks
}
