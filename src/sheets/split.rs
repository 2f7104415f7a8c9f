//! A row cut into cells. The csv crate cannot change its separator within a file, and reads on
//! past a stray quote.

use std::borrow::Cow;

/// A quote that is not closed within this has been left open.
pub const MAX_ROW_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    At(char),
    /// Ordo's text: `  1 NAME   :  2344.2   55.3`
    Ordo,
    /// A list of one name a line.
    Whole,
}

pub const SEPARATORS: [Split; 6] = [
    Split::At(','),
    Split::At(';'),
    Split::At('\t'),
    Split::At('|'),
    Split::At('，'),
    Split::At('、'),
];

pub type Cells<'a> = Vec<Cow<'a, str>>;

#[inline]
pub fn trim(text: &str) -> &str {
    if let [first, .., last] = text.as_bytes()
        && first.is_ascii_graphic()
        && last.is_ascii_graphic()
    {
        return text;
    }
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

pub fn first_line(text: &str) -> &str {
    &text[..memchr::memchr(b'\n', text.as_bytes()).unwrap_or(text.len())]
}

impl Split {
    /// Fills `cells` from the row that `text` begins with, and returns the row's length without
    /// its line end. `None` if a quote is out of place.
    pub fn row<'a>(self, text: &'a str, cells: &mut Cells<'a>) -> Option<usize> {
        cells.clear();
        let line = first_line(text);
        match self {
            Self::At(separator) if line.bytes().any(|byte| byte == b'"') => {
                return quoted(text, separator, cells);
            }
            Self::At(separator) => cells.extend(line.split([separator]).map(|c| trim(c).into())),
            // A spreadsheet quotes a name with a comma, also in a single column.
            Self::Whole if quoted(line, '\n', cells).is_some() => {}
            Self::Whole => *cells = vec![trim(line).into()],
            Self::Ordo => {
                let (player, figures) = line.rsplit_once(" : ").unwrap_or((line, ""));
                let (rank, name) = trim(player).split_once(' ').unwrap_or((player, ""));
                // These mark a perfect score.
                let name = name.strip_suffix(" >").or(name.strip_suffix(" <")).unwrap_or(name);
                cells.extend([rank, name].map(|cell| trim(cell).into()));
                cells.extend(figures.split_whitespace().map(Cow::Borrowed));
            }
        }
        Some(line.len())
    }
}

fn quoted<'a>(whole: &'a str, separator: char, cells: &mut Cells<'a>) -> Option<usize> {
    let is_padding = |c: char| matches!(c, ' ' | '\t' | '　' | '\u{feff}') && c != separator;
    let text = &whole[..whole.floor_char_boundary(MAX_ROW_BYTES)];
    let mut rest = text;
    loop {
        if let Some(inside) = rest.trim_start_matches(is_padding).strip_prefix('"') {
            let mut end = inside.find('"')?;
            while inside[end + 1..].starts_with('"') {
                end += 2 + inside[end + 2..].find('"')?;
            }
            let cell = trim(&inside[..end]);
            let has_quotes = cell.contains('"');
            cells.push(if has_quotes { cell.replace("\"\"", "\"").into() } else { cell.into() });
            rest = inside[end + 1..].trim_start_matches(is_padding);
        } else {
            let (cell, after) = rest.split_at(rest.find([separator, '\n']).unwrap_or(rest.len()));
            cells.push(trim(cell).into());
            rest = after;
        }
        if rest.starts_with('\n') || rest.is_empty() && text.len() == whole.len() {
            return Some(text.len() - rest.len());
        }
        rest = rest.strip_prefix(separator)?;
    }
}

/// The cell as [`Split::row`] reads it back.
pub fn quote(cell: &str, separator: char) -> Cow<'_, str> {
    if cell.contains([separator, '"', '\n']) || cell.starts_with(['#', '/']) {
        format!("\"{}\"", cell.replace('"', "\"\"")).into()
    } else {
        cell.into()
    }
}
