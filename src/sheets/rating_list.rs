//! A CSV of players and their ratings.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::results::each_row;
use super::rounds::NAME;
use crate::text::{self, excerpt};

const ELO: &[&str] = &["elo", "rating", "rate"];
const ERROR: &[&str] = &["error", "elo_error", "±"];
const ELO_HIGH: &[&str] = &["elo_high"];
const LARGEST: f64 = 10_000.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Rated {
    pub name: String,
    pub elo: f64,
    /// Half the 95% interval.
    pub error: f64,
}

/// `None` if the file's header is not that of a rating list. `tachiai rate --format csv` writes one.
pub fn read(path: &Path) -> Result<Option<Vec<Rated>>> {
    let text = text::read(path)?;
    let has = |line: &str, names: &[&str]| {
        line.split([',', ';', '\t', '|'])
            .any(|cell| names.contains(&&*cell.trim().trim_matches('"').to_lowercase()))
    };
    let Some(header) = text.lines().take(100).find(|line| has(line, NAME) && has(line, ELO)) else {
        return Ok(None);
    };
    let third = [ERROR, ELO_HIGH].into_iter().find(|names| has(header, names));

    let number = |cell: &str| {
        ensure!(
            cell.rsplit_once(',').is_none_or(|(_, end)| end.len() != 3),
            "`{}` could be read in two ways\n  help: write no thousands separator, and a point for decimals",
            excerpt(cell)
        );
        let number = cell
            .replace(',', ".")
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.abs() <= LARGEST);
        number.with_context(|| {
            format!("`{}` is not a number of Elo within ±{LARGEST}", excerpt(cell))
        })
    };
    let mut list: Vec<Rated> = Vec::new();
    each_row(
        path,
        [NAME, ELO, third.unwrap_or(ELO)],
        |_| false,
        |[name, elo, extra]| {
            let elo = number(elo)?;
            let error = match third {
                Some(names) if !extra.is_empty() => {
                    number(extra)? - if names == ELO_HIGH { elo } else { 0.0 }
                }
                _ => 0.0,
            };
            ensure!(error >= 0.0, "an error cannot be negative");
            ensure!(
                list.len() <= tachiai_core::experiment::MAX_PLAYERS,
                "there are too many players"
            );
            ensure!(
                list.iter().all(|other| other.name != name),
                "{} is listed twice",
                excerpt(name)
            );
            list.push(Rated { name: name.to_owned(), elo, error });
            Ok(())
        },
    )?;
    Ok(Some(list))
}
