//! The outcome of `calibrate`, and its tables.

use std::collections::BTreeMap;

use serde::Serialize;

use super::document::{Block, Table};
use super::format::Printable;
use super::numbers::percent;
use crate::analysis::blunders::BlunderReport;
use crate::analysis::calibration::{Calibration, Curves, Discovery, Estimate, SplitReport};
use crate::analysis::positions::LeftOut;
use crate::text::count;

/// Serialised, this is the JSON report.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CalibrationReport {
    /// `reported`, or a built-in's name.
    pub values: String,
    pub quiescence: bool,
    #[serde(flatten)]
    pub calibration: Calibration,
    pub left_out: LeftOut,
    pub blunders: BlunderReport,
    /// Where the games that `blunders` names came from, unless all are from one run.
    pub sources: BTreeMap<u64, String>,
    pub warnings: Vec<String>,
}

fn estimate(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |e| format!("{:+.0} [{:+.0}, {:+.0}]", e.points, e.low, e.high))
}

fn rate(rate: f64, low: f64, high: f64) -> String {
    format!("{} [{:.1}, {:.1}]", percent(Some(rate)), 100.0 * low, 100.0 * high)
}

fn titled(title: &str, table: Table) -> Vec<Block> {
    if table.rows.is_empty() {
        return Vec::new();
    }
    vec![Block::Heading(title.to_owned()), Block::Table(table)]
}

impl Printable for CalibrationReport {
    fn blocks(&self) -> Vec<Block> {
        let found = &self.calibration;
        let values = match (self.values.as_str(), self.quiescence) {
            ("reported", _) => "The values that the engines reported".to_owned(),
            (name, true) => format!("The values of {name} after quiescence"),
            (name, false) => format!("The static values of {name}"),
        };
        let (positions, games) =
            (count(found.positions as u64, "position"), count(found.games as u64, "game"));
        let mut blocks = vec![Block::Lines(vec![
            format!("{values}, within ±{}: {positions} of {games}.", found.bins.limit),
            "Values and win rates are sente's. Intervals are 95%, and allow for a game's positions sharing its result.".to_owned(),
        ])];
        blocks.extend(titled("Scale: win rate = 1 / (1 + exp(-value / scale))", self.scales()));
        blocks.extend(titled("All positions", overall(&found.all)));
        blocks.extend(found.discovery.iter().flat_map(discovery));
        for split in &found.splits {
            blocks.extend(titled(&format!("Split: {}", split.holds.condition), split_table(split)));
        }
        let mut weights = Table::new(&["<Term", "Least squares", "Logistic"]);
        weights.rows.extend((found.corrections.iter()).map(|row| {
            vec![row.term.clone(), estimate(row.least_squares), estimate(row.logistic)]
        }));
        blocks.extend(titled("Corrections, in points to add for each unit of the term", weights));
        let falls = format!(
            "Blunders: an engine's own value fell by {} or more by its next move",
            self.blunders.least_drop
        );
        blocks.extend(titled(&falls, self.blunder_table()));
        blocks.extend(Some(self.notes()).filter(|notes| !notes.is_empty()).map(Block::Lines));
        blocks.extend(self.warnings.iter().cloned().map(Block::Warning));
        blocks
    }
}

impl CalibrationReport {
    fn scales(&self) -> Table {
        let mut table = Table::new(&["<Values of", "Positions", "Scale"]);
        let scales = self.calibration.scales.iter();
        table.rows.extend(scales.map(|row| {
            vec![row.name.clone(), row.positions.to_string(), estimate(row.scale).replace('+', "")]
        }));
        table
    }

    fn blunder_table(&self) -> Table {
        let mut table = Table::new(&[
            "<Engine",
            "Value before",
            "Moves",
            "Blunder rate",
            "Mean fall",
            "<Worst",
        ]);
        for player in &self.blunders.players {
            for band in player.bands.iter().filter(|band| band.moves > 0) {
                let edge =
                    |edge: Option<i32>| edge.map(|edge| format!("{edge:+}")).unwrap_or_default();
                let worst = band.worst.first().map(|worst| {
                    let game = self
                        .sources
                        .get(&worst.game)
                        .cloned()
                        .unwrap_or(format!("game {}", worst.game));
                    format!("{game}, move {}", worst.ply)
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
        table
    }

    fn notes(&self) -> Vec<String> {
        let found = &self.calibration;
        let least = found.bins.least_positions;
        let splits = found.splits.iter().map(|split| [&split.holds, &split.opposite]);
        let mut notes: Vec<String> = ([[&found.all; 2]].into_iter().chain(splits))
            .filter(|pair| pair.iter().all(|curves| curves.before.is_empty()))
            .map(|[curves, _]| {
                format!(
                    "No curve for `{}`: no bin has {least} positions from 10 games.",
                    curves.condition
                )
            })
            .collect();
        if found.scale.is_none() {
            notes.push(
                "These games are too few, or these values foretell too little, for a scale."
                    .to_owned(),
            );
        }
        let LeftOut { without_result, duplicates, unplayable } = self.left_out;
        for (number, why) in [
            (without_result, "unfinished or forfeited, with no mate on the board"),
            (duplicates, "that repeat earlier ones"),
            (unplayable, "from a position that no game could reach"),
        ] {
            notes.extend(
                (number > 0).then(|| format!("Left out: {} {why}.", count(number, "game"))),
            );
        }
        notes
    }
}

fn overall(all: &Curves) -> Table {
    let mut table = Table::new(&["Value", "Positions", "Games", "Win rate", "Binomial interval"]);
    table.rows.extend(all.before.iter().map(|bin| {
        vec![
            format!("{:+}", bin.centre),
            bin.positions.to_string(),
            bin.games.to_string(),
            rate(bin.win_rate, bin.low, bin.high),
            format!("[{:.1}, {:.1}]", 100.0 * bin.binomial_low, 100.0 * bin.binomial_high),
        ]
    }));
    table
}

fn split_table(SplitReport { holds, opposite }: &SplitReport) -> Table {
    let mut table =
        Table::new(&["Value", &holds.condition, "Corrected", &opposite.condition, "Corrected"]);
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
    table
}

fn discovery(discovery: &Discovery) -> Vec<Block> {
    let mut table = Table::new(&["#", "<Condition", "Size", "<", "z", "Corrected p", "<"]);
    for (rank, row) in (1..).zip(&discovery.findings) {
        table.rows.push(vec![
            format!("{rank}"),
            row.condition.clone(),
            estimate(row.size),
            if row.stretches { "per 1000" } else { "" }.to_owned(),
            format!("{:+.1}", row.z),
            format!("{:.3}", row.p),
            if row.significant { "distorts" } else { "" }.to_owned(),
        ]);
    }
    let tested = count(discovery.tested as u64, "condition");
    let verdict = if discovery.findings.iter().any(|row| row.significant) {
        format!(
            "Tested {tested}. A size is what the side that meets the condition is worth beyond its value."
        )
    } else {
        format!("Tested {tested}, and none distorts the curve by more than chance would.")
    };
    let mut blocks = titled("Discovery", table);
    blocks.push(Block::Lines(vec![verdict]));
    blocks
}
