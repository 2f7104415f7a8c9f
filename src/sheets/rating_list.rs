//! A table of players and their ratings: typed by hand, or written by `rate` or by Ordo.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::cells::{self, Number};
use super::columns::{Column, Columns};
use super::layout::{Row, Shape};
use super::reading::{Reading, Role};
use super::table::{self, Kind, Source};
use crate::text::{self, excerpt};
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::stats::Z95;

const LARGEST: f64 = 10_000.0;
/// What a spreadsheet's last row may be called.
const TOTALS: [&str; 7] = ["total", "sum", "average", "mean", "合計", "計", "平均"];
/// The standard error given to a player whose perfect score only bounds its rating.
pub const ERROR_OF_A_BOUND: f64 = 200.0;

const LIST: Kind = Kind {
    shape: Shape {
        required: &[Column::Name, Column::Elo],
        optional: &[Column::Error, Column::EloHigh, Column::Group, Column::Games, Column::Score],
    },
    usual: Role("rating", "ratings"),
    is_data: |row| Entry::parse(row).is_ok(),
    without_header: &[],
};

#[derive(Clone, Debug, PartialEq)]
pub struct Rated {
    pub name: String,
    pub elo: f64,
    /// Half the 95% interval.
    pub error: f64,
}

/// A row, before the whole table has settled how its numbers are written.
struct Entry {
    line: usize,
    name: String,
    /// The rating, its error and the top of its interval, each with its text.
    numbers: [Option<(Number, String)>; 3],
    /// `rate` gives a perfect score no rating: how far from its opponents such a player stands.
    perfect: Option<f64>,
    group: String,
}

impl Entry {
    fn parse(row: &Row) -> Result<Self> {
        let name = cells::name(row.cell(Column::Name))?.to_owned();
        let number = |column| match row.cell(column) {
            // Ordo writes dashes for an anchor's error.
            cell if cells::is_dash(cell) => Ok(None),
            cell => (Number::parse(cell).map(|number| Some((number, excerpt(cell)))))
                .with_context(|| format!("`{}` is not a number of Elo", excerpt(cell))),
        };
        let numbers = [number(Column::Elo)?, number(Column::Error)?, number(Column::EloHigh)?];
        // In other tables than our own, these headings may mean anything.
        let own = |column| row.layout.place(Column::EloHigh).map_or("", |_| row.cell(column));
        let figure = |column| Number::parse(own(column))?.value(Some('.'));
        // The score that it would have after one more game, drawn.
        let lead = |games: f64| 400.0 * (2.0 * games + 1.0).log10();
        let perfect = match (figure(Column::Games), figure(Column::Score)) {
            _ if numbers[0].is_some() => None,
            (Some(games @ 1.0..), Some(1.0)) => Some(lead(games)),
            (Some(games @ 1.0..), Some(0.0)) => Some(-lead(games)),
            _ => bail!("{} has no rating\n  help: give it one, or remove the row", excerpt(&name)),
        };
        Ok(Self { line: row.line, name, numbers, perfect, group: excerpt(own(Column::Group)) })
    }

    /// A perfect score's rating is still to be counted from the others' mean.
    fn rated(&self, decimal_mark: Option<char>) -> Result<Rated> {
        let value = |at: usize| {
            let Some((number, text)) = &self.numbers[at] else { return Ok(None) };
            let value = number.value(decimal_mark).with_context(|| {
                format!("`{text}` could be read in two ways\n  help: write no thousands separator, and one or two decimals or none")
            })?;
            ensure!(value.abs() <= LARGEST, "`{text}` is not a number of Elo within ±{LARGEST}");
            Ok(Some(value))
        };
        let (name, [elo, error, high]) = (self.name.clone(), [value(0)?, value(1)?, value(2)?]);
        let Some(elo) = elo else {
            return Ok(Rated {
                name,
                elo: self.perfect.unwrap_or(0.0),
                error: ERROR_OF_A_BOUND * Z95,
            });
        };
        let error = error.or(high.map(|high| high - elo)).unwrap_or(0.0);
        ensure!(error >= 0.0, "an error cannot be negative");
        Ok(Rated { name, elo, error })
    }
}

/// `None` if the file's header is not that of a rating list.
pub fn read(path: &Path, columns: &Columns) -> Result<Option<Vec<Rated>>> {
    let found = parse(Source { path, text: &text::read(path)?, columns })?;
    Ok(found.map(|(list, reading)| {
        reading.tell(path);
        list
    }))
}

pub fn parse(source: Source) -> Result<Option<(Vec<Rated>, Reading)>> {
    let is_chosen = LIST.shape.columns().any(|column| source.columns.choice(column).is_some());
    if !is_chosen && table::find_header(source, &LIST).is_none() {
        return Ok(None);
    }
    let mut entries = Vec::new();
    let mut reading = table::read(source, &LIST, |row| {
        ensure!(entries.len() < MAX_PLAYERS, "there are more than {MAX_PLAYERS} players");
        entries.push(Entry::parse(row)?);
        Ok(LIST.usual)
    })?;
    if let Some(last) = entries.last().filter(|last| TOTALS.contains(&&*text::loosely(&last.name)))
    {
        let cause = format!(
            "`{}` looks like a sum, not a player\n  help: remove the row, or move a player of that name up",
            last.name
        );
        return Err(source.blame(last.line, cause));
    }
    let numbers = entries.iter().flat_map(|entry| entry.numbers.iter().flatten());
    let mut marks = numbers.filter_map(|number| number.0.decimal_mark());
    let mark = marks.next().filter(|&first| marks.all(|mark| mark == first));
    let rate = |entry: &Entry| entry.rated(mark).map_err(|cause| source.blame(entry.line, cause));
    let mut list: Vec<Rated> = entries.iter().map(rate).collect::<Result<_>>()?;

    check_scale(source, &entries, &list, &reading)?;
    let rated = entries.iter().zip(&list).filter(|(entry, _)| entry.perfect.is_none());
    let (count, sum) = rated.fold((0.0, 0.0), |(count, sum), row| (count + 1.0, sum + row.1.elo));
    for (entry, player) in entries.iter().zip(&mut list).filter(|row| row.0.perfect.is_some()) {
        player.elo += sum / f64::max(count, 1.0);
        reading.warnings.push(format!(
            "line {}: {} has a perfect score and no rating, and is put at {:.0} ± {:.0}",
            entry.line,
            excerpt(&entry.name),
            player.elo,
            player.error
        ));
    }
    for (first, second) in text::lookalikes(list.iter().map(|player| player.name.as_str())) {
        let (line, name) = (entries[second].line, &entries[second].name);
        if entries[first..second].iter().any(|earlier| earlier.name == *name) {
            return Err(source.blame(line, format!("{} is listed twice", excerpt(name))));
        }
        let (first, second) = (excerpt(&list[first].name), excerpt(name));
        reading
            .warnings
            .push(format!("line {line}: {first} and {second} are taken for two players"));
    }
    Ok(Some((list, reading)))
}

/// Refuses ratings that are not Elo on one scale.
fn check_scale(source: Source, entries: &[Entry], list: &[Rated], reading: &Reading) -> Result<()> {
    let mut grouped = entries.iter().filter(|entry| !entry.group.is_empty());
    if let Some(first) = grouped.next()
        && let Some(other) = grouped.find(|entry| entry.group != first.group)
    {
        let cause = format!(
            "{} is in group {} and {} in group {}, whose ratings cannot be compared\n  help: let the \
             groups play each other, or keep the rows of one",
            excerpt(&other.name),
            other.group,
            excerpt(&first.name),
            first.group
        );
        return Err(source.blame(other.line, cause));
    }
    let place = reading.layouts.first().and_then(|layout| layout.place(Column::Elo));
    let doubtful = place
        .filter(|place| !place.is_chosen && Column::of(&place.plain) == Some((Column::Elo, 1)));
    if let (Some(place), Some(first)) = (doubtful, entries.first())
        && list.iter().all(|player| (0.0..=100.0).contains(&player.elo))
    {
        let cause = format!(
            "\"{}\" looks like a win rate, not a rating\n  help: if it is in Elo, add --columns elo={}",
            place.heading,
            place.at + 1
        );
        return Err(source.blame(first.line, cause));
    }
    Ok(())
}
