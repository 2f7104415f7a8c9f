//! The one reader of tables and lists. Each line is used, or is plainly a title, a comment or
//! blank, or is named in an error. It never goes by position past a header that it does not know.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::cells;
use super::columns::{self, Column, Columns};
use super::layout::{Layout, Row, Shape};
use super::reading::{Reading, Role};
use super::split::{self, Cells, MAX_ROW_BYTES, SEPARATORS, Split};
use crate::text::{excerpt, loosely};

/// A header may stand below this many lines of titles.
const MAX_TITLES: usize = 100;
const TITLE: Role = Role("title", "titles");
const COMMENT: Role = Role("comment", "comments");
const UNKNOWN_HEADER: Role = Role("header", "headers");
const JOINED: Role =
    Role("header that seems to run into a row", "headers that seem to run into a row");
const UNFILLED: Role = Role("row with these columns empty", "rows with these columns empty");
const SEVERAL_LINES: Role = Role("row of several lines", "rows of several lines");
const HASH: Role = Role(
    "row that is used though it begins with #, since a comment begins with `# `",
    "rows that are used though they begin with #, since a comment begins with `# `",
);
const AS_COMMENT: &str = "If the line is no part of the table, put `# ` before it";

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub columns: &'a Columns,
}

impl Source<'_> {
    pub(super) fn blame(&self, line: usize, cause: impl std::fmt::Display) -> Error {
        anyhow!("{}:{line}: {cause}", self.path.display())
    }
}

/// One kind of table.
pub struct Kind {
    pub shape: Shape,
    /// What most rows are.
    pub usual: Role,
    /// Whether a row is beyond doubt one of data, and neither a header nor a title.
    pub is_data: fn(&Row) -> bool,
    /// How a table with no header may be split. Empty if it needs a header.
    pub without_header: &'static [Split],
}

/// The rest of the text, from the start of a line.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    rest: &'a str,
    length: usize,
    /// The line without the space around it.
    text: &'a str,
}

impl<'a> Line<'a> {
    fn new(number: usize, rest: &'a str) -> Self {
        let line = split::first_line(rest);
        Self { number, rest, length: line.len(), text: split::trim(line) }
    }

    /// The line after a row of `length` bytes.
    fn after(self, length: usize) -> Self {
        let breaks = self
            .rest
            .get(self.length..length)
            .map_or(0, |more| more.bytes().filter(|&byte| byte == b'\n').count());
        Self::new(self.number + 1 + breaks, self.rest.get(length + 1..).unwrap_or(""))
    }

    fn next(self) -> Self {
        self.after(self.length)
    }

    fn cells(self, split: Split) -> Option<(Cells<'a>, usize)> {
        let mut cells = Cells::new();
        split.row(self.rest, &mut cells).map(|length| (cells, length))
    }

    /// Nothing but separators, a ruled line, a code fence, or Excel's `sep=;`.
    fn is_blank(self) -> bool {
        let text = self.text;
        if text.starts_with(|c: char| c.is_alphanumeric() && c != 's') {
            return false;
        }
        let is_gap = |c: char| c.is_whitespace() || ",;|，、\"".contains(c);
        text.chars().all(is_gap)
            || text.chars().all(|c| is_gap(c) || "-=+:".contains(c)) && text.len() > 5
            || text.starts_with("```")
            || text.strip_prefix("sep=").is_some_and(|rest| rest.chars().all(is_gap))
    }

    fn is_comment(self) -> bool {
        let after = |mark| self.text.strip_prefix(mark);
        let is_set_off = |rest: &str| rest.chars().next().is_none_or(|c| " \t　#".contains(c));
        ["#", "＃", "//"].into_iter().filter_map(after).any(is_set_off)
    }

    /// The most cells that it could be meant to have. Prose has a space after each comma.
    fn width(self, counting_prose: bool) -> usize {
        let width = |split| {
            let Split::At(separator) = split else { return 1 };
            let pieces = self.text.split(separator).filter(|piece| !split::trim(piece).is_empty());
            pieces.filter(|piece| counting_prose || !piece.starts_with(' ')).count()
        };
        SEPARATORS.into_iter().map(width).max().unwrap_or(1)
    }
}

fn filled(cells: &Cells) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

/// The first header of this kind, if the text has one. It may be an unclear one.
pub fn find_header(source: Source, kind: &Kind) -> Option<Result<Layout>> {
    let reader = Reader::new(source, kind);
    let lines = std::iter::successors(Some(Line::new(1, source.text)), |line| {
        Some(line.next()).filter(|line| !line.rest.is_empty())
    });
    let lines = lines.filter(|line| !line.is_blank()).take(MAX_TITLES);
    let mut lines = lines.take_while(|line| line.text.len() <= MAX_ROW_BYTES);
    lines.find_map(|line| Some(reader.header(line)?.0))
}

/// Visits each row of data. `visit` says what it took the row for.
pub fn read(
    source: Source,
    kind: &Kind,
    mut visit: impl FnMut(&Row) -> Result<Role>,
) -> Result<Reading> {
    let mut reader = Reader::new(source, kind);
    let mut line = Line::new(1, source.text);
    let mut cells = Cells::new();
    while !line.rest.is_empty() {
        if line.length > MAX_ROW_BYTES {
            let cause = "the line is longer than 64 KiB\n  help: check that it is the right file";
            return Err(source.blame(line.number, cause));
        }
        line = if line.is_blank() {
            line.next()
        } else {
            reader.take(line, &mut cells, &mut visit)?
        };
    }
    if reader.layout.is_none() || !reader.waiting.is_empty() {
        return Err(reader.refusal());
    }
    Ok(reader.reading)
}

struct Reader<'a> {
    source: Source<'a>,
    kind: &'a Kind,
    layout: Option<Layout>,
    /// Lines that are titles if a table begins below them.
    waiting: Vec<Line<'a>>,
    /// The first header, which means the same wherever it is said again.
    first_header: Option<(&'a str, Layout)>,
    /// Cells that are known to be no headings. Most recur, and looking one up is slow.
    no_headings: HashSet<String>,
    reading: Reading,
}

impl<'a> Reader<'a> {
    fn new(source: Source<'a>, kind: &'a Kind) -> Self {
        let mut reading = Reading::default();
        reading.usual = Some((kind.usual, 0));
        Self {
            source,
            kind,
            layout: None,
            waiting: Vec::new(),
            first_header: None,
            no_headings: HashSet::new(),
            reading,
        }
    }

    /// Deals with the row at `line`, and returns the line after it.
    fn take(
        &mut self,
        line: Line<'a>,
        cells: &mut Cells<'a>,
        visit: &mut impl FnMut(&Row) -> Result<Role>,
    ) -> Result<Line<'a>> {
        let source = self.source;
        let blame = |cause: Error| source.blame(line.number, cause);
        let split = self.layout.as_ref().map(|layout| layout.split);
        let length = split.and_then(|split| split.row(line.rest, cells));
        let is_single = length.is_none() || filled(cells) < 2;
        // Files that were joined have a header each.
        if let Some((_, layout)) = self.first_header.as_ref().filter(|first| first.0 == line.text) {
            self.begin(layout.clone(), true)?;
            return Ok(line.next());
        }
        if (is_single || self.could_head(cells))
            && let Some((layout, length)) = self.header(line)
        {
            let layout = layout.map_err(blame)?;
            if self.layout.is_none() && line.after(length).number == line.number + 1 {
                self.first_header = Some((line.text, layout.clone()));
            }
            let holds_row = self.holds_row(line, &layout);
            self.begin(layout, true)?;
            if holds_row {
                self.reading.add(JOINED, line.number, None);
            }
            return Ok(line.after(length));
        }
        if line.is_comment() {
            self.reading.add(COMMENT, line.number, None);
            return Ok(line.next());
        }
        let has_mark = line.text.starts_with(['#', '/']) && !cells::is_failure(line.text);
        let Some(layout) = &self.layout else {
            return match self.by_position(line) {
                Some(layout) if !has_mark || layout.split != Split::Whole => {
                    self.begin(layout.checked().map_err(blame)?, false)?;
                    Ok(line)
                }
                _ if has_mark => self.pass(line, COMMENT),
                _ => self.wait(line),
            };
        };
        let row = Row { line: line.number, layout, cells };
        let is_data = || length.is_some() && (self.kind.is_data)(&row);
        if has_mark && (layout.split == Split::Whole || !is_data()) {
            return self.pass(line, COMMENT);
        }
        let is_footer = layout.split == Split::Ordo && !line.text.contains(" : ");
        if is_footer && line.text.contains(" = ") {
            return Ok(line.next());
        }
        let Some(length) = length else {
            return Err(blame(anyhow!(
                "a quote is not closed where its cell ends\n  help: close it, or remove it"
            )));
        };
        let is_unfilled = layout.places.iter().all(|place| row.cell(place.column).is_empty());
        if is_single && !is_unfilled && layout.width > 1 && !is_data() {
            return self.wait(line);
        }
        if !self.waiting.is_empty() {
            return Err(self.refusal());
        }
        check_cells(&row, length > line.length).map_err(blame)?;
        let role = if is_unfilled { UNFILLED } else { visit(&row).map_err(blame)? };
        let next = line.after(length);
        self.reading.add(role, line.number, None);
        for (applies, role) in [(has_mark, HASH), (next.number > line.number + 1, SEVERAL_LINES)] {
            if applies {
                self.reading.add(role, line.number, None);
            }
        }
        Ok(next)
    }

    /// Whether enough of the cells are known headings for the row to be a header.
    fn could_head(&mut self, cells: &Cells) -> bool {
        let mut is_other = |cell: &str| {
            self.no_headings.contains(cell) || {
                let is_other = Column::of(&columns::plain(cell)).is_none();
                if is_other && self.no_headings.len() < 10_000 {
                    self.no_headings.insert(cell.to_owned());
                }
                is_other
            }
        };
        let spare = cells.len().checked_sub(self.kind.shape.required.len());
        spare.is_some_and(|spare| cells.iter().filter(|cell| is_other(cell)).nth(spare).is_none())
    }

    fn pass(&mut self, line: Line<'a>, role: Role) -> Result<Line<'a>> {
        self.reading.add(role, line.number, Some(line.text));
        Ok(line.next())
    }

    fn wait(&mut self, line: Line<'a>) -> Result<Line<'a>> {
        self.waiting.push(line);
        if self.waiting.len() > MAX_TITLES { Err(self.refusal()) } else { Ok(line.next()) }
    }

    /// The layout that the line gives if it is a header, and its length.
    fn header(&self, line: Line<'a>) -> Option<(Result<Layout>, usize)> {
        let (shape, usual) = (self.kind.shape, Columns::default());
        // What tachiai appends has the usual headings, whatever stands above.
        let chosen = if self.layout.is_some() { &usual } else { self.source.columns };
        let has_numbers = Layout::by_position(shape, chosen, Split::Whole)
            .is_some_and(|layout| layout.places[0].is_chosen);
        let is_ordo = line.text.starts_with("# PLAYER");
        let splits = SEPARATORS.into_iter().chain(is_ordo.then_some(Split::Ordo));
        let headers = splits.filter_map(|split| {
            let (cells, length) = line.cells(split)?;
            // `# players` above a list is a comment, and a name may hold a comma.
            let split = if cells.len() == 1 { Split::Whole } else { split };
            if has_numbers || split == Split::Whole && line.is_comment() {
                return None;
            }
            Some((cells.len(), Layout::of_header(shape, chosen, split, &cells)?, length))
        });
        let (_, layout, length) = headers.max_by_key(|header| header.0)?;
        // Within a list, `Engine` is a name.
        let is_name =
            self.layout.is_some() && layout.as_ref().is_ok_and(|new| new.places.len() == 1);
        (!is_name).then_some((layout, length))
    }

    /// Whether a header's unknown cells read as a row, as when its line end was lost.
    fn holds_row(&self, line: Line<'a>, layout: &Layout) -> bool {
        let cells = line.cells(layout.split).unwrap_or_default().0;
        let last = layout.places.iter().map(|place| place.at).max().unwrap_or(0);
        // The row's first cell is joined to the header's last.
        (last.max(1)..cells.len().min(last + 100)).any(|first| {
            let mut cells: Cells = cells[first..].iter().take(last + 1).cloned().collect();
            cells[0] = "1".into();
            cells.len() > last.max(1)
                && (self.kind.is_data)(&Row { line: line.number, layout, cells: &cells })
        })
    }

    /// The layout in which the line is the first row of a table without a known header.
    fn by_position(&self, line: Line<'a>) -> Option<Layout> {
        let (shape, chosen) = (self.kind.shape, self.source.columns);
        let is_chosen = shape.columns().any(|column| chosen.choice(column).is_some());
        let splits = if is_chosen { &SEPARATORS } else { self.kind.without_header };
        splits.iter().find_map(|&split| {
            let (cells, _) = line.cells(split)?;
            let mut layout = Layout::by_position(shape, chosen, split)?;
            if is_chosen {
                layout.width = cells.len();
            }
            let row = Row { line: line.number, layout: &layout, cells: &cells };
            let fits = cells.iter().skip(layout.width).all(|cell| cell.is_empty())
                && layout.places.iter().all(|place| place.at < cells.len())
                && (self.kind.is_data)(&row);
            fits.then_some(layout)
        })
    }

    /// Begins a table. The lines that wait above it must be plainly titles.
    fn begin(&mut self, mut layout: Layout, has_header: bool) -> Result<()> {
        let is_chosen = !has_header && layout.places[0].is_chosen;
        let header = self.waiting.pop_if(|line| is_chosen && line.width(true) > 1);
        for &line in &self.waiting {
            let is_data = |(cells, _): (Cells, usize)| {
                (self.kind.is_data)(&Row { line: line.number, layout: &layout, cells: &cells })
            };
            let is_title = match has_header {
                true => line.width(false) < self.kind.shape.required.len().max(3),
                false => line.width(true) < 2,
            };
            if !is_title || line.cells(layout.split).is_some_and(is_data) {
                return Err(self.unclear(line));
            }
        }
        for line in std::mem::take(&mut self.waiting) {
            self.pass(line, TITLE)?;
        }
        if let Some(header) = header {
            let cells = header.cells(layout.split).map(|row| row.0).unwrap_or_default();
            layout.width = layout.width.max(cells.len());
            for place in &mut layout.places {
                place.plain =
                    cells.get(place.at).map(|cell| columns::plain(cell)).unwrap_or_default();
            }
            self.first_header = Some((header.text, layout.clone()));
            self.pass(header, UNKNOWN_HEADER)?;
        }
        if self.layout.as_ref() != Some(&layout) {
            self.reading.layouts.truncate(MAX_TITLES);
            self.reading.layouts.push(layout.clone());
        }
        self.layout = Some(layout);
        Ok(())
    }

    /// The error for lines that wait with no table below them.
    fn refusal(&self) -> Error {
        let Some(&first) = self.waiting.first() else {
            let header = self.usual_header();
            return self.source.blame(
                1,
                format!("there is no header\n  help: the first line should be `{header}`"),
            );
        };
        if self.layout.is_some() {
            let cause = format!(
                "`{}` has only one cell filled\n  help: fill and separate the cells as in the rows above. {AS_COMMENT}",
                excerpt(first.text)
            );
            return self.source.blame(first.number, cause);
        }
        let widest = self.waiting.iter().rev().max_by_key(|line| line.width(true).min(3));
        self.unclear(*widest.unwrap_or(&first))
    }

    fn usual_header(&self) -> String {
        self.kind.shape.required.iter().map(|column| column.heading()).collect::<Vec<_>>().join(",")
    }

    /// The error for a line that should have been a header, or the first row.
    fn unclear(&self, line: Line<'a>) -> Error {
        let rows = SEPARATORS.into_iter().filter_map(|split| Some(line.cells(split)?.0));
        let cells = rows.max_by_key(Vec::len).unwrap_or_default();
        let chosen = self.source.columns;
        let lacks = |&column: &Column| match chosen.choice(column) {
            Some(columns::Choice::Heading(heading)) => {
                !cells.iter().any(|cell| loosely(cell) == loosely(heading))
            }
            Some(columns::Choice::Place(at)) => *at >= cells.len(),
            None => {
                let is_it = |cell: &str| {
                    Column::of(&columns::plain(cell)).is_some_and(|found| found.0 == column)
                };
                self.kind.shape.required.contains(&column) && !cells.iter().any(|cell| is_it(cell))
            }
        };
        let lacking: Vec<&str> = self.kind.shape.columns().filter(lacks).map(Column::key).collect();
        let lack = match lacking.is_empty() {
            true => String::new(),
            false => format!(": no heading for {} is found in it", lacking.join(", ")),
        };
        let numbered = self.kind.shape.required.iter().zip(1..);
        let example: Vec<String> =
            numbered.map(|(column, at)| format!("{}={at}", column.key())).collect();
        let cause = format!(
            "`{}` is neither a header nor a {}{lack}\n  help: head the table with `{}`, or name or \
             number its columns, as in --columns {}. {AS_COMMENT}",
            excerpt(line.text),
            self.kind.usual.0,
            self.usual_header(),
            example.join(",")
        );
        self.source.blame(line.number, cause)
    }
}

/// Surplus cells are the sign of two rows on one line, or of a separator within a name.
fn check_cells(row: &Row, has_several_lines: bool) -> Result<()> {
    let surplus = row.cells.iter().skip(row.layout.width).find(|cell| !cell.is_empty());
    if let Some(cell) = surplus.filter(|cell| !cell.starts_with("# ")) {
        bail!(
            "`{}` stands beyond the table's last column\n  help: put quotes around a name that holds \
             a separator, or give the column a heading",
            excerpt(cell)
        );
    }
    for place in &row.layout.places {
        ensure!(
            !has_several_lines || !row.cell(place.column).contains('\n'),
            "a quote is not closed on its line\n  help: close it, or remove it"
        );
    }
    Ok(())
}
