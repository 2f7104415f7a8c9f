//! The report for reading.

use std::collections::HashMap;

use unicode_width::UnicodeWidthStr;

use super::document::{Block, Table};
use super::numbers::{elo_interval, percent_interval};
pub use super::numbers::{percent, signed};
use super::{PairingRow, PlayerRow, Report, tuning};
use crate::text::count;

/// Larger fields have these two tables only in JSON and CSV.
const MOST_PLAYERS_IN_A_MATRIX: usize = 24;
const MOST_PAIRINGS_LISTED: usize = 300;
/// Beyond this total width of the names, the matrix's columns are numbered instead.
const WIDEST_HEADER: usize = 70;

impl Report {
    pub fn blocks(&self) -> Vec<Block> {
        let mut blocks = vec![Block::Lines(vec![self.headline()])];
        if let Some(parameters) = &self.tuning {
            blocks.extend(self.warnings.iter().cloned().map(Block::Warning));
            blocks.extend(tuning::blocks(parameters));
            return blocks;
        }
        let mut notes = self.notes.clone();
        blocks.extend(self.pick.iter().flat_map(super::versions::Pick::blocks));
        if !self.stages.is_empty() {
            blocks.extend([Block::Heading("Ratings".to_owned()), Block::Table(self.ranking())]);
            blocks.extend(self.stages.iter().flat_map(super::StageReport::blocks));
        } else if let Some(test) = &self.sprt {
            blocks.push(Block::Verbatim(test.block.clone()));
        } else if self.is_duel {
            blocks.extend(self.pairings.iter().flat_map(duel));
        } else {
            blocks.extend([Block::Heading("Ranking".to_owned()), Block::Table(self.ranking())]);
            if self.players.len() <= MOST_PLAYERS_IN_A_MATRIX {
                let title = "Self-play table (wins-losses-draws, row against column)";
                blocks.extend([Block::Heading(title.to_owned()), Block::Table(self.matrix())]);
            }
            match self.pairings.len() {
                0 => {}
                1..=MOST_PAIRINGS_LISTED => {
                    blocks.extend([
                        Block::Heading("Pairings".to_owned()),
                        Block::Table(self.pairing_table()),
                    ]);
                }
                _ => notes
                    .push("The pairings are too many to list; --format json has them.".to_owned()),
            }
        }
        blocks.extend(super::bracket::blocks(&self.bracket));

        blocks.extend(super::health::blocks(
            self.players.iter().map(|row| (row.name.as_str(), &row.health)),
        ));
        if !self.workers.is_empty() {
            blocks.extend([
                Block::Heading("Workers".to_owned()),
                Block::Table(super::workers::table(&self.workers)),
            ]);
        }
        blocks.push(Block::Lines([self.totals(), notes].concat()));
        blocks.extend(super::readiness::blocks(&self.readiness));
        blocks.extend(self.warnings.iter().cloned().map(Block::Warning));
        let tests = self
            .pairings
            .iter()
            .filter_map(|row| row.sprt.as_ref().filter(|_| self.sprt.is_none()));
        blocks.extend(tests.map(|test| Block::Verbatim(test.block.clone())));
        blocks
    }

    fn headline(&self) -> String {
        let games = count(self.games, "game");
        match &self.run {
            Some(run) => {
                let state = if run.finished { "" } else { " so far" };
                format!(
                    "{}: {games}{state}, tc {}, openings {}, seed {}",
                    run.format, run.tc, run.openings, run.seed
                )
            }
            None => format!("{games} among {}", count(self.players.len() as u64, "player")),
        }
    }

    fn ranking(&self) -> Table {
        let mut table = Table::new(&[
            "#",
            "<Player",
            "Elo",
            "95% interval",
            "Games",
            "W-L-D",
            "Score",
            "P(best)",
        ]);
        let grouped = self.players.iter().any(|row| row.group > Some(1));
        table.columns.extend(grouped.then(|| ("Group".to_owned(), false)));
        for (rank, row) in (1..).zip(&self.players) {
            let elo = match row {
                PlayerRow { elo_above: Some(_), .. } => format!("> {}", signed(row.elo_above)),
                PlayerRow { elo_below: Some(_), .. } => format!("< {}", signed(row.elo_below)),
                _ => signed(row.elo),
            };
            let mut cells = vec![
                format!("{rank}"),
                row.name.clone(),
                elo,
                elo_interval(row.elo_low, row.elo_high),
                row.games.to_string(),
                format!("{}-{}-{}", row.wins, row.losses, row.draws),
                percent(row.score),
                row.p_best.map_or("-".to_owned(), |chance| format!("{:.0}%", 100.0 * chance)),
            ];
            cells.extend(
                grouped.then(|| row.group.map_or("-".to_owned(), |group| group.to_string())),
            );
            table.rows.push(cells);
        }
        table
    }

    fn matrix(&self) -> Table {
        let mut cells = HashMap::new();
        for PairingRow { a, b, wins, losses, draws, .. } in &self.pairings {
            cells.insert((a, b), format!("{wins}-{losses}-{draws}"));
            cells.insert((b, a), format!("{losses}-{wins}-{draws}"));
        }
        let named = self.players.iter().map(|row| row.name.width()).sum::<usize>() <= WIDEST_HEADER;
        let mut table = Table::new(&["#", "<"]);
        for (rank, row) in (1..).zip(&self.players) {
            table.columns.push((if named { row.name.clone() } else { format!("{rank}") }, false));
            let against = self
                .players
                .iter()
                .map(|other| cells.remove(&(&row.name, &other.name)).unwrap_or("-".to_owned()));
            table
                .rows
                .push([format!("{rank}"), row.name.clone()].into_iter().chain(against).collect());
        }
        table
    }

    fn pairing_table(&self) -> Table {
        let mut table = Table::new(&[
            "<Pairing",
            "W-L-D",
            "Win rate",
            "95% interval",
            "Elo",
            "95% interval",
            "LOS",
            "Pentanomial",
        ]);
        for row in &self.pairings {
            table.rows.push(vec![
                format!("{} vs {}", row.a, row.b),
                format!("{}-{}-{}", row.wins, row.losses, row.draws),
                percent(row.win_rate),
                percent_interval(row.win_rate_low, row.win_rate_high),
                signed(row.elo),
                elo_interval(row.elo_low, row.elo_high),
                percent(Some(row.los)),
                row.pentanomial.map_or("-".to_owned(), |pairs| format!("{pairs:?}")),
            ]);
        }
        table
    }

    fn totals(&self) -> Vec<String> {
        let sente = &self.sente;
        let mut lines = vec![format!(
            "Sente: {}-{}-{}, win rate {} {}",
            sente.wins,
            sente.losses,
            sente.draws,
            percent(sente.win_rate),
            percent_interval(sente.win_rate_low, sente.win_rate_high)
        )];
        if let Some(first) = &self.first_move {
            let range = elo_interval(Some(first.elo_low), Some(first.elo_high));
            lines.push(format!("First-move advantage: {} Elo {range}", signed(Some(first.elo))));
        }
        if !self.reasons.is_empty() {
            let reasons: Vec<String> = self
                .reasons
                .iter()
                .map(|(reason, games)| format!("{} {games}", reason.name()))
                .collect();
            let forfeits: u64 = self.forfeits.iter().map(|forfeits| forfeits.count).sum();
            lines.push(format!("Endings: {}", reasons.join(", ")));
            lines.push(format!("Forfeits: {forfeits}. Duplicates: {}.", self.duplicates));
        }
        lines
    }
}

/// The difference between two players, and what it comes from.
fn duel(row: &PairingRow) -> [Block; 2] {
    let PairingRow { a, b, wins, losses, draws, los, .. } = row;
    let perfect = if wins > losses { "+∞" } else { "-∞" };
    let elo = row.elo.map_or(perfect.to_owned(), |_| signed(row.elo));
    let reading = match los {
        0.975.. => format!("{a} is stronger."),
        ..=0.025 => format!("{b} is stronger."),
        _ => "These games do not show which is stronger.".to_owned(),
    };
    let pairs = row.pentanomial.map_or(String::new(), |pairs| format!(", pentanomial {pairs:?}"));
    let win_rate = percent_interval(row.win_rate_low, row.win_rate_high);
    [
        Block::Heading(format!(
            "{a} vs {b}: {elo} Elo {} (95%)",
            elo_interval(row.elo_low, row.elo_high)
        )),
        Block::Lines(vec![
            format!("LOS {}. {reading}", percent(Some(*los))),
            format!(
                "W-L-D {wins}-{losses}-{draws}, win rate {} {win_rate}{pairs}",
                percent(row.win_rate)
            ),
        ]),
    ]
}
