//! Names in seed order: one a line, or a table with a column of names.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::cells;
use super::columns::{self, Column, Columns};
use super::layout::{Layout, Row, Shape};
use super::reading::{Reading, Role};
use super::split::Split;
use super::table::{self, Kind, Source};
use crate::text::{self, excerpt};
use tachiai_core::experiment::MAX_PLAYERS;

const SEEDS: Kind = Kind {
    shape: Shape { required: &[Column::Name], optional: &[Column::Seed] },
    usual: Role("seed", "seeds"),
    is_data,
    without_header: &[Split::Whole],
};

/// Any line can be a name, so only one that speaks of seeds, or leads up to a list, is a title.
fn is_data(row: &Row) -> bool {
    let name = row.cell(Column::Name);
    let is_heading = |word: &str| {
        Column::of(&columns::plain(word)).is_some_and(|found| found == (Column::Seed, 0))
    };
    let is_title =
        name.ends_with([':', '：']) || name.contains("シード") || name.split(' ').any(is_heading);
    let is_seeded = row.layout.place(Column::Seed).is_none()
        || cells::ordinal(row.cell(Column::Seed)).is_some();
    !name.is_empty() && is_seeded && (row.layout.split != Split::Whole || !is_title)
}

pub fn read(path: &Path, columns: &Columns) -> Result<Vec<String>> {
    let (names, reading) = parse(Source { path, text: &text::read(path)?, columns })?;
    reading.tell(path);
    Ok(names)
}

pub fn parse(source: Source) -> Result<(Vec<String>, Reading)> {
    // A title above a table would otherwise begin a plain list. `Engine` alone may be a name.
    let is_beyond_doubt = |layout: Layout| {
        layout.width > 1 || Column::of(&layout.places[0].plain) == Some((Column::Name, 0))
    };
    let is_table = table::find_header(source, &SEEDS)
        .is_some_and(|header| header.map_or(true, is_beyond_doubt));
    let titled = Kind {
        is_data: |row| row.layout.place(Column::Seed).is_some() && is_data(row),
        without_header: &[],
        ..SEEDS
    };
    let mut seeds: Vec<(usize, usize, String)> = Vec::new();
    let mut is_plain = true;
    let reading = table::read(source, if is_table { &titled } else { &SEEDS }, |row| {
        ensure!(seeds.len() < MAX_PLAYERS, "there are more than {MAX_PLAYERS} players");
        let cell = row.cell(Column::Seed);
        let seed = match row.layout.place(Column::Seed) {
            Some(_) => cells::ordinal(cell)
                .with_context(|| format!("`{}` is not a seed", excerpt(cell)))?,
            None => seeds.len() + 1,
        };
        // Players who are level share a rank.
        let is_rank = row
            .layout
            .place(Column::Seed)
            .is_some_and(|place| Column::of(&place.plain) == Some((Column::Seed, 1)));
        ensure!(
            is_rank || seeds.iter().all(|other| other.0 != seed),
            "seed {seed} is given twice\n  help: list one stage only"
        );
        is_plain &= row.layout.split == Split::Whole;
        let name = row.cell(Column::Name);
        seeds.push((seed, row.line, name.to_owned()));
        Ok(SEEDS.usual)
    })?;
    let is_numbered =
        is_plain && seeds.iter().all(|(seed, _, line)| without_number(line, *seed).is_some());
    seeds.sort();
    let mut names = Vec::new();
    for (seed, line, cell) in &seeds {
        let cell = without_number(cell, *seed).filter(|_| is_numbered).unwrap_or(cell);
        // A spreadsheet pads the rows of a single column.
        let cell = if is_plain { cell.trim_end_matches([',', ';']) } else { cell };
        names.push((*line, cells::name(cell).map_err(|cause| source.blame(*line, cause))?));
    }
    cells::refuse_lookalikes(&names).map_err(|(line, cause)| source.blame(line, cause))?;
    Ok((names.into_iter().map(|name| name.1.to_owned()).collect(), reading))
}

/// `3. Name`, `3) Name` or `3,Name` as the third line of a list.
fn without_number(line: &str, seed: usize) -> Option<&str> {
    let (number, name) = line.split_once(|c: char| c.is_whitespace() || ".．)）,;:".contains(c))?;
    (cells::ordinal(number) == Some(seed)).then(|| name.trim())
}
