//! The rating list, and the table of everyone against everyone.

use std::collections::HashMap;

use tachiai_core::tr;
use unicode_width::UnicodeWidthStr;

use super::Shown;
use crate::report::document::{Block, Table};
use crate::report::numbers::{chance, elo_interval, percent, record, signed};
use crate::report::{PairingRow, PlayerRow, Report, View};

/// Larger fields have this table only in JSON and CSV.
const MOST_PLAYERS_IN_A_MATRIX: usize = 24;
/// Beyond this total width of the names, the matrix's columns are numbered instead.
const WIDEST_HEADER: usize = 56;

#[derive(Debug, Default)]
pub struct Ranking;

#[derive(Debug, Default)]
pub struct Matrix;

/// Whether there is a field to rank, and not just one difference to measure.
pub fn applies(report @ Report { figures, sprt, sections, .. }: &Report) -> bool {
    let is_one_figure = sprt.is_some() || figures.is_duel;
    !report.has_own_question()
        && figures.games > 0
        && (!is_one_figure || !sections.stages.is_empty())
}

impl Shown for Ranking {
    fn blocks(View { report, language }: View) -> Vec<Block> {
        if !applies(report) {
            return Vec::new();
        }
        let mut table = Table::in_language(
            language,
            ["#", "<Player", "Elo", "95% interval", "Games", "W-L-D", "Score", "P(best)", "Group"],
            [
                "#",
                "<対局者",
                "Elo",
                "95% 信頼区間",
                "対局数",
                "勝-敗-分",
                "得点率",
                "最強確率",
                "グループ",
            ],
        );
        let players = &report.figures.players;
        let is_grouped = players.iter().any(|row| row.group > Some(1));
        for (rank, row) in (1..).zip(players) {
            let elo = match row {
                PlayerRow { elo_above: Some(_), .. } => format!("> {}", signed(row.elo_above)),
                PlayerRow { elo_below: Some(_), .. } => format!("< {}", signed(row.elo_below)),
                _ => signed(row.elo),
            };
            table.rows.push(vec![
                format!("{rank}"),
                row.label.clone(),
                elo,
                elo_interval(row.elo_low, row.elo_high),
                row.games.to_string(),
                record(row.wins, row.losses, row.draws),
                percent(row.score),
                row.p_best.map_or("-".to_owned(), chance),
                row.group.filter(|_| is_grouped).map_or("-".to_owned(), |group| group.to_string()),
            ]);
        }
        // An event has a ranking of its own.
        let is_event = !report.sections.stages.is_empty() || !report.sections.bracket.is_empty();
        let title = if is_event {
            tr!(language, "Ratings", "レーティング")
        } else {
            tr!(language, "Ranking", "順位")
        };
        table.without_blanks().titled(title)
    }
}

impl Shown for Matrix {
    fn blocks(View { report, language }: View) -> Vec<Block> {
        let (players, sections) = (&report.figures.players, &report.sections);
        let is_event = !sections.stages.is_empty() || !sections.bracket.is_empty();
        if !applies(report) || is_event || players.len() > MOST_PLAYERS_IN_A_MATRIX {
            return Vec::new();
        }
        let mut cells = HashMap::new();
        for &PairingRow { ref a, ref b, wins, losses, draws, .. } in &report.figures.pairings {
            cells.insert((a, b), record(wins, losses, draws));
            cells.insert((b, a), record(losses, wins, draws));
        }
        let named = players.iter().map(|row| row.label.width()).sum::<usize>() <= WIDEST_HEADER;
        let mut table = Table::new(&["#", "<"]);
        for (rank, row) in (1..).zip(players) {
            table.columns.push((if named { row.label.clone() } else { format!("{rank}") }, false));
            let against = players
                .iter()
                .map(|other| cells.remove(&(&row.name, &other.name)).unwrap_or("-".to_owned()));
            table
                .rows
                .push([format!("{rank}"), row.label.clone()].into_iter().chain(against).collect());
        }
        table.without_blanks().titled(tr!(
            language,
            "Self-play table (wins-losses-draws, row against column)",
            "対戦表（行の側から見た 勝-敗-分）"
        ))
    }
}
