//! Headings, tables and sentences, written for a terminal or as Markdown.

use comfy_table::{CellAlignment, presets};

use crate::text::printable;

#[derive(Clone)]
pub enum Block {
    Heading(String),
    Table(Table),
    Lines(Vec<String>),
    Warning(String),
    /// To be copied as it stands.
    Verbatim(Vec<String>),
}

#[derive(Clone)]
pub struct Table {
    /// Each column's title, and whether it is aligned left.
    pub columns: Vec<(String, bool)>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// A title that starts with `<` is aligned left, and the rest right.
    pub fn new(titles: &[&str]) -> Self {
        let column =
            |title: &&str| (title.trim_start_matches('<').to_owned(), title.starts_with('<'));
        Self { columns: titles.iter().map(column).collect(), rows: Vec::new() }
    }
}

/// With `color`, headings are bold and warnings red.
pub fn for_terminal(blocks: &[Block], color: bool) -> String {
    let styled = |code: &str, text: &str| {
        if color { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
    };
    let mut text = String::new();
    for block in blocks {
        text += &match block {
            Block::Heading(title) => styled("1", &printable(title)) + "\n",
            Block::Warning(warning) => {
                styled("1;31", &format!("warning: {}", printable(warning))) + "\n\n"
            }
            Block::Lines(lines) | Block::Verbatim(lines) => each_line(lines, printable) + "\n",
            Block::Table(table) => {
                let mut grid = comfy_table::Table::new();
                grid.load_style(presets::NOTHING)
                    .set_header(table.columns.iter().map(|column| printable(&column.0)));
                grid.add_rows(table.rows.iter().map(|row| row.iter().map(|cell| printable(cell))));
                for (column, (_, left)) in grid.column_iter_mut().zip(&table.columns) {
                    column.set_cell_alignment(if *left {
                        CellAlignment::Left
                    } else {
                        CellAlignment::Right
                    });
                }
                grid.trim_fmt() + "\n\n"
            }
        };
    }
    text.trim_end().to_owned() + "\n"
}

pub fn as_markdown(blocks: &[Block]) -> String {
    let row = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let mut text = String::new();
    for block in blocks {
        text += &match block {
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
