//! Where a table keeps each of its columns.

use anyhow::{Result, bail};

use super::columns::{self, Choice, Column, Columns};
use super::split::{self, Cells, Split};
use crate::text::{excerpt, loosely};

/// The columns of one kind of table.
#[derive(Clone, Copy)]
pub struct Shape {
    /// In the order of a table that has no header.
    pub required: &'static [Column],
    pub optional: &'static [Column],
}

impl Shape {
    pub fn columns(self) -> impl Iterator<Item = Column> {
        self.required.iter().chain(self.optional).copied()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub column: Column,
    pub at: usize,
    /// As the file has it. Empty without a header.
    pub heading: String,
    /// As it is compared.
    pub plain: String,
    /// By `--columns`.
    pub is_chosen: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub split: Split,
    pub places: Vec<Place>,
    /// How many cells a row may have.
    pub width: usize,
}

impl Layout {
    /// `None` if the cells are not a header, and an error if they are an unclear one.
    pub fn of_header(
        shape: Shape,
        chosen: &Columns,
        split: Split,
        cells: &Cells,
    ) -> Option<Result<Self>> {
        let plain: Vec<String> = cells.iter().map(|cell| columns::plain(cell)).collect();
        let named = |choice: &Choice| -> Vec<usize> {
            let is_named = |&at: &usize| match choice {
                Choice::Heading(heading) => loosely(&cells[at]) == loosely(heading),
                Choice::Place(place) => at == *place,
            };
            (0..cells.len()).filter(is_named).collect()
        };
        let taken: Vec<usize> =
            shape.columns().filter_map(|column| chosen.choice(column)).flat_map(named).collect();
        let known = |column: Column| -> Vec<usize> {
            let rank = |at: usize| {
                Column::of(&plain[at]).filter(|found| found.0 == column && !taken.contains(&at))
            };
            let best = (0..cells.len()).filter_map(rank).min_by_key(|found| found.1);
            (0..cells.len()).filter(|&at| best.is_some() && rank(at) == best).collect()
        };
        let (mut places, mut doubt) = (Vec::new(), None);
        for column in shape.columns() {
            let choice = chosen.choice(column);
            let found = choice.map_or_else(|| known(column), named);
            let Some(&at) = found.first() else {
                if shape.required.contains(&column) || choice.is_some() {
                    return None;
                }
                continue;
            };
            // Of `result` and `winner` either will do, and the wrong one would not read.
            let rivals = |&&other: &&usize| column != Column::Result || plain[other] == plain[at];
            if let Some(other) = found[1..].iter().find(rivals) {
                doubt.get_or_insert((column.key(), at + 1, other + 1));
            }
            let (heading, plain) = (excerpt(&cells[at]), plain[at].clone());
            places.push(Place { column, at, heading, plain, is_chosen: choice.is_some() });
        }
        Some(match doubt {
            Some((key, one, other)) => Err(anyhow::anyhow!(
                "columns {one} and {other} could both be `{key}`\n  help: choose with --columns {key}={one}"
            )),
            None => Self { split, places, width: cells.len() }.checked(),
        })
    }

    /// For a table with no header: the columns that `chosen` numbers, or else the usual order.
    /// `None` if `chosen` asks for a header.
    pub fn by_position(shape: Shape, chosen: &Columns, split: Split) -> Option<Self> {
        let is_chosen = shape.columns().any(|column| chosen.choice(column).is_some());
        let mut places = Vec::new();
        for (usual, column) in shape.columns().enumerate() {
            let at = match (chosen.choice(column), shape.required.contains(&column)) {
                (Some(Choice::Place(at)), _) => *at,
                (None, true) if !is_chosen => usual,
                (None, false) => continue,
                _ => return None,
            };
            let (heading, plain) = Default::default();
            places.push(Place { column, at, heading, plain, is_chosen });
        }
        Some(Self { split, places, width: shape.required.len() })
    }

    pub fn checked(self) -> Result<Self> {
        for (index, place) in self.places.iter().enumerate() {
            if let Some(other) = self.places[..index].iter().find(|other| other.at == place.at) {
                let (one, other) = (other.column.key(), place.column.key());
                bail!("--columns gives one column for both {one} and {other}");
            }
        }
        Ok(self)
    }

    pub fn place(&self, column: Column) -> Option<&Place> {
        self.places.iter().find(|place| place.column == column)
    }

    /// `sente = "先手名", gote = "後手名", result = "勝敗"`
    pub fn describe(&self) -> String {
        if self.split == Split::Whole {
            return "one name a line".to_owned();
        }
        let is_shown =
            |place: &&Place| !matches!(place.column, Column::Group | Column::Games | Column::Score);
        let describe = |place: &Place| match place.heading.as_str() {
            "" => format!("{} = column {}", place.column.key(), place.at + 1),
            heading => format!("{} = \"{heading}\"", place.column.key()),
        };
        self.places.iter().filter(is_shown).map(describe).collect::<Vec<_>>().join(", ")
    }

    /// A row that suits the table, with its line end.
    pub fn write(&self, values: &[(Column, String)]) -> String {
        let separator = if let Split::At(separator) = self.split { separator } else { ',' };
        let cell = |at: usize| {
            let is_here = |(column, _): &&(Column, String)| {
                self.place(*column).is_some_and(|place| place.at == at)
            };
            split::quote(values.iter().find(is_here).map_or("", |value| &value.1), separator)
        };
        (0..self.width).map(cell).collect::<Vec<_>>().join(&separator.to_string()) + "\n"
    }
}

/// A line of data.
pub struct Row<'a> {
    pub line: usize,
    pub layout: &'a Layout,
    pub cells: &'a Cells<'a>,
}

impl<'a> Row<'a> {
    /// Empty if the table lacks the column, or the row is too short for it.
    pub fn cell(&self, column: Column) -> &'a str {
        self.layout.place(column).and_then(|place| self.cells.get(place.at)).map_or("", |cell| cell)
    }
}
