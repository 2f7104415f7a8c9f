//! The ties of a knockout.

use serde::Serialize;
use tachiai_core::schedule::knockout::Tie;

use anyhow::Result;
use tachiai_core::finding::Finding;

use super::Section;
use crate::report::Figures;
use crate::report::View;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::numbers::record;
use crate::report::source::Source;
use tachiai_core::language::Text;
use tachiai_core::{both, tr};

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct TieRow {
    pub round: u64,
    /// "Final", "Semifinals" and so on.
    pub stage: String,
    /// `None` until the tie before is decided, and for the missing side of a bye.
    pub players: [Option<String>; 2],
    pub seeds: [Option<usize>; 2],
    /// The first player's.
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub winner: Option<String>,
    /// `games`, `seed` or `bye`.
    pub decided_by: Option<&'static str>,
}

fn rows(ties: &[Tie], names: &[String]) -> Vec<TieRow> {
    let last = ties.last().map_or(0, |tie| tie.round);
    let row = |tie: &Tie| {
        let [losses, draws, wins] = tie.results;
        TieRow {
            round: tie.round,
            stage: stage(last - tie.round).en,
            players: tie.players.map(|player| Some(names[player?].clone())),
            seeds: tie.players.map(|player| Some(player? + 1)),
            wins,
            draws,
            losses,
            winner: tie.winner.map(|player| names[player].clone()),
            decided_by: tie.winner.map(|_| match tie.players {
                [_, None] => "bye",
                _ if wins == losses => "seed",
                _ => "games",
            }),
        }
    };
    ties.iter().map(row).collect()
}

fn stage(rounds_left: u64) -> Text {
    match rounds_left {
        0 => both!("Final", "決勝"),
        1 => both!("Semifinals", "準決勝"),
        2 => both!("Quarterfinals", "準々決勝"),
        left => both!("Round of {size}", "ベスト {size}", size = 2u64 << left),
    }
}

impl Section for Vec<TieRow> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let ties = source.run.as_ref().map_or(&[][..], |run| run.conclusions.bracket);
        Ok(rows(ties, &source.digest.names))
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let winner = self.last()?.winner.as_deref();
        let text = match winner.map(|name| figures.label(name)) {
            Some(label) => both!("Winner: {label}", "優勝: {label}"),
            None => both!("The knockout has no winner yet.", "優勝はまだ決まっていません。"),
        };
        Some(Answer::new(text, winner))
    }

    fn blocks(&self, view @ View { language, .. }: View) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Round", "<Player (seed)", "W-L-D", "<Opponent (seed)", "<Goes on"],
            ["<回戦", "<対局者（シード）", "勝-敗-分", "<相手（シード）", "<勝ち上がり"],
        );
        let last = self.last().map_or(0, |tie| tie.round);
        for tie in self {
            let side = |at: usize| match (&tie.players[at], tie.seeds[at]) {
                (Some(name), Some(seed)) => format!("{} ({seed})", view.label(name)),
                _ if tie.winner.is_some() => tr!(language, "bye", "不戦"),
                _ => "?".to_owned(),
            };
            let is_played = tie.wins + tie.losses + tie.draws > 0;
            let score =
                if is_played { record(tie.wins, tie.losses, tie.draws) } else { "-".to_owned() };
            let winner = match (tie.winner.as_deref().map(|name| view.label(name)), tie.decided_by)
            {
                (Some(label), Some("seed")) => {
                    tr!(language, "{label}, as the better seed", "{label}（シード上位）")
                }
                (label, _) => label.unwrap_or("?").to_owned(),
            };
            let round = stage(last - tie.round).get(language).to_owned();
            table.rows.push(vec![round, side(0), score, side(1), winner]);
        }
        table.titled(tr!(language, "Bracket", "トーナメント表"))
    }
}
