//! Headings, tables and sentences, written for a terminal or as Markdown.

use comfy_table::{CellAlignment, presets};
use serde::Serialize;
use tachiai_core::finding::{Finding, Level};
use tachiai_core::language::Language;
use unicode_width::UnicodeWidthStr;

use super::width::{COLUMNS, share_columns, wrap};
use crate::text::printable;

/// Serialised, it is what a page draws.
#[derive(Clone, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Block {
    /// The answer that a report begins with.
    Lead(String),
    Heading(String),
    Table(Table),
    Lines(Vec<String>),
    Warning(String),
    /// `title` is the level, in the language of `text`.
    Finding {
        level: Level,
        title: &'static str,
        text: String,
    },
    /// To be copied as it stands.
    Verbatim(Vec<String>),
}

#[derive(Clone, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Table {
    /// Each column's title, and whether it is aligned left.
    pub columns: Vec<(String, bool)>,
    pub rows: Vec<Vec<String>>,
}

impl Block {
    pub fn finding(Finding { level, texts, .. }: &Finding, language: Language) -> Self {
        let text = texts.get(language).to_owned();
        Self::Finding { level: *level, title: title_of(*level, language), text }
    }
}

pub fn title_of(level: Level, language: Language) -> &'static str {
    match level {
        Level::Doubt => language.pick("doubt", "疑義"),
        Level::Warning => language.pick("warning", "警告"),
        Level::Note => language.pick("note", "注"),
    }
}

impl Table {
    /// A title that starts with `<` is aligned left, and the rest right.
    pub fn new(titles: &[&str]) -> Self {
        let column =
            |title: &&str| (title.trim_start_matches('<').to_owned(), title.starts_with('<'));
        Self { columns: titles.iter().map(column).collect(), rows: Vec::new() }
    }

    pub fn in_language<const N: usize>(language: Language, en: [&str; N], ja: [&str; N]) -> Self {
        Self::new(&language.pick(en, ja))
    }

    /// Nothing, if it has no rows.
    pub fn titled(self, title: String) -> Vec<Block> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        vec![Block::Heading(title), Block::Table(self)]
    }

    /// Leaves out the columns that have only dashes.
    pub fn without_blanks(self) -> Self {
        let is_used = |&at: &usize| self.rows.iter().any(|row| row[at] != "-");
        self.part(&(0..self.columns.len()).filter(is_used).collect::<Vec<_>>())
    }

    fn part(&self, columns: &[usize]) -> Self {
        let cells =
            |row: &Vec<String>| columns.iter().filter_map(|&at| row.get(at).cloned()).collect();
        let titles = columns.iter().map(|&at| self.columns[at].clone());
        Self { columns: titles.collect(), rows: self.rows.iter().map(cells).collect() }
    }

    /// As several tables if it is too wide. Each begins with the columns up to the names.
    fn fitted(&self) -> Vec<Self> {
        let width = |(at, column): (usize, &(String, bool))| {
            let cells = self.rows.iter().filter_map(|row| row.get(at));
            cells.chain([&column.0]).map(|cell| cell.width()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = self.columns.iter().enumerate().map(width).collect();
        let keys = self.columns.iter().position(|column| column.1).map_or(0, |at| at + 1);
        // A tie is known by its round and its players.
        let is_key = |&at: &usize| {
            self.columns[at].1 && widths[..=at].iter().sum::<usize>() <= 2 * COLUMNS / 3
        };
        let keys = keys + (keys..widths.len().saturating_sub(1)).take_while(is_key).count();
        share_columns(&widths, keys).iter().map(|columns| self.part(columns)).collect()
    }

    fn as_text(&self) -> String {
        let mut grid = comfy_table::Table::new();
        grid.load_style(presets::NOTHING)
            .set_header(self.columns.iter().map(|column| printable(&column.0)));
        grid.add_rows(self.rows.iter().map(|row| row.iter().map(|cell| printable(cell))));
        for (column, (_, left)) in grid.column_iter_mut().zip(&self.columns) {
            column.set_cell_alignment(if *left {
                CellAlignment::Left
            } else {
                CellAlignment::Right
            });
        }
        grid.trim_fmt() + "\n\n"
    }
}

#[derive(Clone, Copy, Default)]
pub struct Terminal {
    /// Headings are then bold, and warnings red.
    pub color: bool,
    /// Whether lines and tables are broken so that they fit.
    pub fits: bool,
}

pub fn for_terminal(blocks: &[Block], Terminal { color, fits }: Terminal) -> String {
    let columns = if fits { COLUMNS } else { usize::MAX };
    let broken = |text: &str| {
        let text = printable(text);
        if text.width() <= columns { text } else { wrap(&text, columns - 2).join("\n  ") }
    };
    let styled = |code: &str, text: &str| {
        if color { format!("\x1b[{code}m{}\x1b[0m\n", broken(text)) } else { broken(text) + "\n" }
    };
    let mut text = String::new();
    for block in blocks {
        text += &match block {
            Block::Lead(answer) => styled("1", answer) + "\n",
            Block::Heading(title) => styled("1", title),
            Block::Warning(warning) => styled("1;31", &format!("warning: {warning}")) + "\n",
            Block::Finding { level, title, text } => {
                let code = if *level == Level::Note { "0" } else { "1;31" };
                styled(code, &format!("{title}: {text}")) + "\n"
            }
            Block::Lines(lines) => each_line(lines, broken) + "\n",
            Block::Verbatim(lines) => each_line(lines, printable) + "\n",
            Block::Table(table) if fits => table.fitted().iter().map(Table::as_text).collect(),
            Block::Table(table) => table.as_text(),
        };
    }
    text.trim_end().to_owned() + "\n"
}

pub fn as_markdown(blocks: &[Block]) -> String {
    let row = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let mut text = String::new();
    for block in blocks {
        text += &match block {
            Block::Lead(answer) => format!("**{}**\n", escape(answer)),
            Block::Finding { title, text, .. } => {
                let mut title = title.to_string();
                title.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
                format!("> **{title}:** {}\n", escape(text))
            }
            Block::Heading(title) => format!("### {}\n", escape(title)),
            Block::Warning(warning) => format!("> **Warning:** {}\n", escape(warning)),
            Block::Lines(lines) => each_line(lines, |line| format!("- {}", escape(line))),
            // No line of a block starts with a name, so none can close the fence.
            Block::Verbatim(lines) => format!("```\n{}```\n", each_line(lines, printable)),
            Block::Table(Table { columns, rows }) => {
                row(columns.iter().map(|column| escape(&column.0)).collect())
                    + &row(columns
                        .iter()
                        .map(|column| if column.1 { ":--" } else { "--:" }.to_owned())
                        .collect())
                    + &rows
                        .iter()
                        .map(|cells| row(cells.iter().map(|cell| escape(cell)).collect()))
                        .collect::<String>()
            }
        };
        text.push('\n');
    }
    text.trim_end().to_owned() + "\n"
}

fn each_line(lines: &[String], write: impl Fn(&str) -> String) -> String {
    lines.iter().map(|line| write(line) + "\n").collect()
}

fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '|' | '*' | '_' | '`' | '[' | '~' | '$' => format!("\\{c}"),
        _ => c.to_string(),
    };
    printable(text).chars().map(escaped).collect()
}
