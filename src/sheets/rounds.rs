//! A Swiss stage from a table of `round,black,white,result`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::cells;
use super::columns::{Column, Columns};
use super::layout::Shape;
use super::reading::Reading;
use super::results::{BYE, GAME, UNFINISHED};
use super::split::SEPARATORS;
use super::table::{self, Kind, Source};
use crate::text::{self, Decoded, excerpt};
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::game::{GameResult, find_player};
use tachiai_core::schedule::swiss::{Board, BoardResult, Crosstable};

const ROUNDS: Kind = Kind {
    shape: Shape {
        required: &[Column::Round, Column::Sente, Column::Gote, Column::Result],
        optional: &[],
    },
    usual: GAME,
    is_data: |row| {
        cells::ordinal(row.cell(Column::Round)).is_some() && !row.cell(Column::Sente).is_empty()
    },
    without_header: &SEPARATORS,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Round {
    /// Sente, gote and the result.
    pub games: Vec<(String, String, Option<GameResult>)>,
    /// Those whose row has no opponent, and whether it says that this is a bye.
    pub alone: Vec<(String, bool)>,
}

/// A file of rounds.
pub struct Rounds {
    pub rounds: Vec<Round>,
    pub reading: Reading,
    file: Decoded,
}

pub fn read(path: &Path, columns: &Columns) -> Result<Rounds> {
    let file = Decoded::read(path, text::MAX_FILE_BYTES)?;
    let (rounds, reading) = parse(Source { path, text: &file.text, columns })?;
    reading.tell(path);
    Ok(Rounds { rounds, reading, file })
}

impl Rounds {
    /// Rows of round, sente and gote that suit the file: its columns, separator, encoding and
    /// line ends.
    pub fn to_append<'a>(
        &self,
        games: impl IntoIterator<Item = (u64, &'a str, Option<&'a str>)>,
    ) -> Result<Vec<u8>> {
        let layout = self.reading.layouts.last().context("the file has no table")?;
        let mut rows = if self.file.text.ends_with('\n') { "" } else { "\n" }.to_owned();
        for (round, black, white) in games {
            rows += &layout.write(&[
                (Column::Round, round.to_string()),
                (Column::Sente, cells::escape(black).into()),
                (Column::Gote, cells::escape(white.unwrap_or_default()).into()),
            ]);
        }
        self.file.encode(&rows).with_context(|| {
            let encoding = self.file.encoding.name();
            format!("{encoding} cannot hold all the names\n  help: save the file as UTF-8")
        })
    }
}

pub fn parse(source: Source) -> Result<(Vec<Round>, Reading)> {
    let mut rounds: BTreeMap<usize, Round> = BTreeMap::new();
    let (mut seated, mut first_lines) = (HashSet::new(), HashMap::new());
    let reading = table::read(source, &ROUNDS, |row| {
        let cell = row.cell(Column::Round);
        ensure!(!cell.is_empty(), "the round is missing\n  help: write its number in every row");
        let number = cells::ordinal(cell).filter(|&number| number <= MAX_PLAYERS);
        let number =
            number.with_context(|| format!("`{}` is not a round's number", excerpt(cell)))?;
        let sides = [Column::Sente, Column::Gote].map(|side| row.cell(side));
        let players =
            sides.into_iter().filter(|&side| !cells::is_dash(side) && !cells::is_bye(side));
        let players: Vec<&str> = players.map(cells::name).collect::<Result<_>>()?;
        for &name in &players {
            ensure!(
                seated.insert((number, name.to_owned())),
                "{} plays twice in round {number}",
                excerpt(name)
            );
            first_lines.entry(name.to_owned()).or_insert(row.line);
            ensure!(first_lines.len() <= MAX_PLAYERS, "there are more than {MAX_PLAYERS} players");
        }
        let round = rounds.entry(number).or_default();
        match players[..] {
            [black, white] => {
                let result = cells::result(row, [black, white])?;
                round.games.push((black.to_owned(), white.to_owned(), result));
                Ok(if result.is_some() { GAME } else { UNFINISHED })
            }
            [player] => {
                let is_sente = !cells::is_dash(sides[0]) && !cells::is_bye(sides[0]);
                let names = if is_sente { [player, ""] } else { ["", player] };
                let winner = cells::result(row, names).ok().flatten().and_then(GameResult::winner);
                ensure!(
                    sides.into_iter().any(cells::is_bye)
                        || winner.is_none_or(|winner| names[winner.to_index()] == player),
                    "the winner's name is missing\n  help: write it; for a bye, leave the result empty"
                );
                round.alone.push((player.to_owned(), sides.into_iter().any(cells::is_bye)));
                Ok(BYE)
            }
            _ => anyhow::bail!("the players' names are missing"),
        }
    })?;
    let mut names: Vec<(usize, &str)> =
        first_lines.iter().map(|(name, &line)| (line, name.as_str())).collect();
    names.sort_unstable();
    cells::refuse_lookalikes(&names).map_err(|(line, cause)| source.blame(line, cause))?;
    let missing = (1..).zip(rounds.keys()).find(|(expected, found)| expected != *found);
    if let Some((missing, _)) = missing {
        anyhow::bail!("{} has no game of round {missing}", source.path.display());
    }
    Ok((rounds.into_values().collect(), reading))
}

impl Round {
    fn players(&self) -> impl Iterator<Item = &String> {
        let in_games = self.games.iter().flat_map(|game| [&game.0, &game.1]);
        in_games.chain(self.alone.iter().map(|alone| &alone.0))
    }
}

/// Reads the seeds off round 1, in which seed `i` has sente against seed `N + 1 - i` on board `i`.
pub fn guess_seeds(rounds: &[Round]) -> Vec<String> {
    let first = rounds.iter().take(1).flat_map(|round| &round.games);
    let folded: Vec<&String> =
        first.clone().map(|game| &game.0).chain(first.rev().map(|game| &game.1)).collect();
    let mut seen: HashSet<&String> = folded.iter().copied().collect();
    // Whoever sat round 1 out had the bye, which goes to the top seed.
    let absent: Vec<&String> =
        rounds.iter().flat_map(Round::players).filter(|name| seen.insert(name)).collect();
    absent.into_iter().chain(folded).cloned().collect()
}

/// In an odd field, the one player without a game in a round has the bye, or else the one whose
/// row says so.
pub fn crosstable(rounds: &[Round], seeds: &[String], draw_points: [u32; 2]) -> Result<Crosstable> {
    ensure!(
        (2..=MAX_PLAYERS).contains(&seeds.len()),
        "a field has from 2 to {MAX_PLAYERS} players, not {}",
        seeds.len()
    );
    let known: HashMap<&str, usize> = seeds.iter().map(String::as_str).zip(0..).collect();
    let seed = |name: &str| {
        known.get(name).copied().map_or_else(|| find_player(name, seeds).context("the seeds"), Ok)
    };
    let mut table = Crosstable::new(seeds.len(), draw_points);
    for round in rounds {
        let mut boards = Vec::new();
        for (black, white, result) in &round.games {
            boards.push(Board {
                black: seed(black)?,
                white: seed(white)?,
                verdict: result.map_or(BoardResult::Pending, BoardResult::Played),
            });
        }
        let alone: Vec<usize> =
            round.alone.iter().map(|row| seed(&row.0)).collect::<Result<_>>()?;
        let seated: usize = boards.iter().map(|board| board.black + board.white).sum();
        let bye = match round.alone[..] {
            _ if 2 * boards.len() + 1 == seeds.len() => {
                Some((0..seeds.len()).sum::<usize>() - seated)
            }
            [(_, true)] => Some(alone[0]),
            _ => None,
        };
        boards.extend(bye.zip(table.dummy()).map(|(player, dummy)| table.board(player, dummy)));
        table.rounds.push(boards);
    }
    Ok(table)
}

/// A sentence for each round that lacks a player: the sign of a lost row, or of a mistyped name.
pub fn absences(rounds: &[Round], table: &Crosstable, seeds: &[String]) -> Vec<String> {
    let list = |names: Vec<&str>| excerpt(&names.join(", "));
    let mut found = Vec::new();
    for (number, boards) in (1..).zip(&table.rounds) {
        let seated: HashSet<usize> = boards.iter().flat_map(|b| [b.black, b.white]).collect();
        let absent = (0..seeds.len()).filter(|seed| !seated.contains(seed));
        let absent: Vec<&str> = absent.map(|seed| seeds[seed].as_str()).collect();
        if !absent.is_empty() {
            found.push(format!("round {number} has no game, and no point, for {}", list(absent)));
        }
    }
    let named: HashSet<&String> = rounds.iter().flat_map(Round::players).collect();
    let unnamed: Vec<&str> =
        seeds.iter().filter(|seed| !named.contains(seed)).map(String::as_str).collect();
    if !rounds.is_empty() && !unnamed.is_empty() {
        found.push(format!("among the seeds, but in no row: {}", list(unnamed)));
    }
    found
}

#[cfg(test)]
mod swiss_tests;
