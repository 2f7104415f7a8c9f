//! The ties of a knockout.

use serde::Serialize;
use tachiai_core::schedule::knockout::Tie;

use super::document::{Block, Table};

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

pub fn rows(ties: &[Tie], names: &[String]) -> Vec<TieRow> {
    let last = ties.last().map_or(0, |tie| tie.round);
    let row = |tie: &Tie| {
        let [losses, draws, wins] = tie.results;
        TieRow {
            round: tie.round,
            stage: match last - tie.round {
                0 => "Final".to_owned(),
                1 => "Semifinals".to_owned(),
                2 => "Quarterfinals".to_owned(),
                left => format!("Round of {}", 2 << left),
            },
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

pub fn blocks(ties: &[TieRow]) -> Vec<Block> {
    let Some(last) = ties.last() else { return Vec::new() };
    let mut table =
        Table::new(&["<Round", "<Player (seed)", "W-L-D", "<Opponent (seed)", "<Goes on"]);
    for tie in ties {
        let side = |at: usize| match (&tie.players[at], tie.seeds[at]) {
            (Some(name), Some(seed)) => format!("{name} ({seed})"),
            _ if tie.winner.is_some() => "bye".to_owned(),
            _ => "?".to_owned(),
        };
        let is_played = tie.wins + tie.losses + tie.draws > 0;
        let score = if is_played {
            format!("{}-{}-{}", tie.wins, tie.losses, tie.draws)
        } else {
            "-".to_owned()
        };
        let how = if tie.decided_by == Some("seed") { ", as the better seed" } else { "" };
        let winner = tie.winner.as_ref().map_or("?".to_owned(), |name| format!("{name}{how}"));
        table.rows.push(vec![tie.stage.clone(), side(0), score, side(1), winner]);
    }
    let winner = last.winner.as_ref().map(|name| Block::Lines(vec![format!("Winner: {name}")]));
    [Block::Heading("Bracket".to_owned()), Block::Table(table)].into_iter().chain(winner).collect()
}
