//! A Swiss stage from a CSV of `round,black,white,result`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::results::{BLACK, RESULT, WHITE, each_row, parse_result};
use crate::text::{self, excerpt};
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::game::GameResult;
use tachiai_core::game::find_player;
use tachiai_core::schedule::swiss::{Board, BoardResult, Crosstable};

const ROUND: &[&str] = &["round", "回戦"];
pub const NAME: &[&str] = &["name", "player", "engine", "program", "名前"];

/// Sente, gote and the result.
pub type Row = (String, String, Option<GameResult>);

/// Each round's games. A bye has no row.
pub fn read(path: &Path) -> Result<Vec<Vec<Row>>> {
    let mut rounds: BTreeMap<usize, Vec<Row>> = BTreeMap::new();
    let mut seated = HashSet::new();
    let is_data = |cells: [&str; 4]| cells[0].parse::<usize>().is_ok();
    each_row(path, [ROUND, BLACK, WHITE, RESULT], is_data, |[round, black, white, result]| {
        let number = round
            .trim_end_matches(".0")
            .parse()
            .ok()
            .filter(|number| (1..=MAX_PLAYERS).contains(number));
        let number: usize =
            number.with_context(|| format!("`{}` is not a round's number", excerpt(round)))?;
        let games = rounds.entry(number).or_default();
        let is_player = |name: &&str| !["", "bye", "-"].contains(&&*name.to_lowercase());
        let players: Vec<&str> = [black, white].into_iter().filter(is_player).collect();
        for &name in &players {
            ensure!(
                seated.insert((number, name.to_owned())),
                "{} plays twice in round {number}",
                excerpt(name)
            );
        }
        match players[..] {
            [black, white] => games.push((
                black.to_owned(),
                white.to_owned(),
                parse_result(result, black, white)?,
            )),
            // It only tells that the player is in the field.
            [player] => games.push((player.to_owned(), String::new(), None)),
            _ => anyhow::bail!("the players' names are missing"),
        }
        Ok(())
    })?;
    let missing = (1..).zip(rounds.keys()).find(|(expected, found)| expected != *found);
    if let Some((missing, _)) = missing {
        anyhow::bail!("{} has no game of round {missing}", path.display());
    }
    Ok(rounds.into_values().collect())
}

/// Names in seed order: one a line, or a CSV with `seed` and `name` columns.
pub fn read_seeds(path: &Path) -> Result<Vec<String>> {
    let text = text::read(path)?;
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let mut names: Vec<String> = lines.map(str::to_owned).collect();
    if names.first().is_some_and(|header| {
        header.to_lowercase().contains("seed") && header.contains([',', ';', '\t'])
    }) {
        let mut seeds = BTreeMap::new();
        each_row(
            path,
            [&["seed"], NAME],
            |_| false,
            |[seed, name]| {
                let seed: u32 =
                    seed.parse().with_context(|| format!("`{}` is not a seed", excerpt(seed)))?;
                ensure!(
                    seeds.insert(seed, name.to_owned()).is_none(),
                    "seed {seed} is given twice\n  help: list one stage only"
                );
                Ok(())
            },
        )?;
        names = seeds.into_values().collect();
    }
    ensure!(
        names.iter().collect::<HashSet<_>>().len() == names.len(),
        "{} lists a name twice",
        path.display()
    );
    Ok(names)
}

/// Reads the seeds off round 1, in which seed `i` has sente against seed `N + 1 - i` on board `i`.
pub fn guess_seeds(rounds: &[Vec<Row>]) -> Vec<String> {
    let first = rounds.iter().take(1).flatten().filter(|row| !row.1.is_empty());
    let folded: Vec<&String> =
        first.clone().map(|row| &row.0).chain(first.rev().map(|row| &row.1)).collect();
    let mut seen: HashSet<&String> = folded.iter().copied().collect();
    let everyone = rounds.iter().flatten().flat_map(|row| [&row.0, &row.1]);
    // Whoever sat round 1 out had the bye, which goes to the top seed.
    let absent: Vec<&String> =
        everyone.filter(|name| !name.is_empty() && seen.insert(name)).collect();
    absent.into_iter().chain(folded).cloned().collect()
}

/// In an odd field, the one player without a game in a round has the bye.
pub fn crosstable(
    rounds: &[Vec<Row>],
    seeds: &[String],
    draw_points: [u32; 2],
) -> Result<Crosstable> {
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
    for rows in rounds {
        let mut boards = Vec::new();
        for (black, white, result) in rows.iter().filter(|row| !row.1.is_empty()) {
            boards.push(Board {
                black: seed(black)?,
                white: seed(white)?,
                verdict: result.map_or(BoardResult::Pending, BoardResult::Played),
            });
        }
        if let Some(dummy) = table.dummy().filter(|_| 2 * boards.len() + 1 == seeds.len()) {
            let seated: usize = boards.iter().map(|board| board.black + board.white).sum();
            boards.push(table.board((0..seeds.len()).sum::<usize>() - seated, dummy));
        }
        table.rounds.push(boards);
    }
    Ok(table)
}

#[cfg(test)]
mod swiss_tests;
