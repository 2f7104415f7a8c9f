//! Lists of results in CSV, as people and spreadsheets save them.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

use crate::text::{self, excerpt};
use tachiai_core::game::GameResult;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header may stand below this many lines of titles.
const TITLE_LINES: usize = 20;

/// The names that each column goes by, the usual one first.
pub const BLACK: &[&str] = &["black", "sente", "先手"];
pub const WHITE: &[&str] = &["white", "gote", "後手"];
pub const RESULT: &[&str] = &["result", "winner", "結果", "勝者", "勝敗"];

/// Visits the wanted cells of each row, trimmed. A file with no header must hold just those
/// columns, in that order, and begin with a row that `is_data` accepts.
pub fn each_row<const N: usize>(
    path: &Path,
    columns: [&[&str]; N],
    is_data: impl Fn([&str; N]) -> bool,
    visit: impl FnMut([&str; N]) -> Result<()>,
) -> Result<()> {
    each_row_of(path, &text::read(path)?, columns, is_data, visit)
}

fn each_row_of<const N: usize>(
    path: &Path,
    text: &str,
    columns: [&[&str]; N],
    is_data: impl Fn([&str; N]) -> bool,
    mut visit: impl FnMut([&str; N]) -> Result<()>,
) -> Result<()> {
    let layout = find_layout(text, columns, is_data).with_context(|| {
        let header = columns.map(|names| names[0]).join(",");
        format!(
            "{}:1: there is no header\n  help: the first line should be `{header}`",
            path.display()
        )
    })?;
    let mut reader = reader(&text[layout.start..], layout.separator);
    let mut record = csv::StringRecord::new();
    while reader
        .read_record(&mut record)
        .with_context(|| format!("cannot read {}", path.display()))?
    {
        let cells = layout.places.map(|place| record.get(place).map_or("", clean));
        // Files that were joined repeat their header.
        if cells.iter().all(|cell| cell.is_empty())
            || is_named(cells[0], columns[0]) && is_named(cells[N - 1], columns[N - 1])
        {
            continue;
        }
        if cells.iter().any(|cell| cell.contains('\n')) {
            let start = layout.start + record.position().map_or(0, |at| at.byte() as usize);
            let blank = text[start..].len() - text[start..].trim_start().len();
            let line = 1 + text[..start + blank].matches('\n').count();
            bail!(
                "{}:{line}: a quote is not closed\n  help: close it, or remove it",
                path.display()
            );
        }
        if let Err(error) = visit(cells) {
            // A comment, but not a spreadsheet's `#REF!`.
            if record.get(0).is_some_and(|first| {
                first.starts_with("# ") || first.starts_with('#') && record.len() == 1
            }) {
                continue;
            }
            let end = layout.start + reader.position().byte() as usize;
            bail!("{}:{}: {error}", path.display(), text[..end].trim_end().lines().count());
        }
    }
    Ok(())
}

struct Layout<const N: usize> {
    separator: u8,
    places: [usize; N],
    /// The offset of the first row of data.
    start: usize,
}

fn find_layout<const N: usize>(
    text: &str,
    columns: [&[&str]; N],
    is_data: impl Fn([&str; N]) -> bool,
) -> Option<Layout<N>> {
    let lines = text
        .split_inclusive('\n')
        .scan(0, |offset, line| Some((std::mem::replace(offset, *offset + line.len()), line)));
    for (offset, line) in lines.filter(|(_, line)| !line.trim().is_empty()).take(TITLE_LINES) {
        for separator in SEPARATORS {
            let Some(Ok(record)) = reader(line, separator).into_records().next() else { continue };
            let cells: Vec<&str> = record.iter().map(clean).collect();
            let places = columns.map(|names| cells.iter().position(|cell| is_named(cell, names)));
            if places.iter().all(Option::is_some) {
                return Some(Layout {
                    separator,
                    places: places.map(Option::unwrap_or_default),
                    start: offset + line.len(),
                });
            }
            if <[&str; N]>::try_from(cells).is_ok_and(&is_data) {
                return Some(Layout {
                    separator,
                    places: std::array::from_fn(|place| place),
                    start: offset,
                });
            }
        }
    }
    None
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

fn clean(cell: &str) -> &str {
    let cell = cell.trim().trim_start_matches('\u{feff}');
    // After a space, the CSV reader no longer takes quotes for quotes.
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

fn is_named(cell: &str, names: &[&str]) -> bool {
    names.iter().any(|name| cell.eq_ignore_ascii_case(name))
}

/// Reads a result, or a winner's name. `None` is a game that has no result yet.
pub fn parse_result(cell: &str, black: &str, white: &str) -> Result<Option<GameResult>> {
    if let Some(result) = GameResult::from_name(cell) {
        return Ok(Some(result));
    }
    if matches!((cell, black, white), ("1", _, "1") | ("0", "0", _)) {
        bail!(
            "`{cell}` could be sente's points or the winner's name\n  help: write black or white"
        );
    }
    let plain: String =
        cell.to_lowercase().replace(['–', '−', '－', ':'], "-").split_whitespace().collect();
    Ok(Some(match plain.trim_start_matches(['\'', '=']).trim_matches('"') {
        "" | "*" | "-" | "?" | "unknown" | "null" => return Ok(None),
        _ if cell == black => GameResult::Black,
        _ if cell == white => GameResult::White,
        "black" | "sente" | "1-0" | "1" | "1.0" | "先手" | "先手勝ち" => GameResult::Black,
        "white" | "gote" | "0-1" | "0" | "0.0" | "後手" | "後手勝ち" => GameResult::White,
        "draw" | "1/2-1/2" | "½-½" | "0.5-0.5" | "1/2" | "½" | "0.5" | "0,5" | "引き分け"
        | "引分" | "千日手" | "持将棋" => GameResult::Draw,
        _ => {
            let help = "write black, white or draw, or 1-0, 0-1 or 1/2-1/2";
            return Err(anyhow!("`{}` is not a result\n  help: {help}", excerpt(cell)));
        }
    }))
}

/// Visits each game of a `black,white,result` file.
pub fn each_game(
    path: &Path,
    text: &str,
    mut visit: impl FnMut(&str, &str, Option<GameResult>) -> Result<()>,
) -> Result<()> {
    let is_data = |[black, white, result]: [&str; 3]| {
        matches!(parse_result(result, black, white), Ok(Some(_)))
    };
    each_row_of(path, text, [BLACK, WHITE, RESULT], is_data, |[black, white, result]| {
        anyhow::ensure!(!black.is_empty() && !white.is_empty(), "a player's name is missing");
        visit(black, white, parse_result(result, black, white)?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<String>> {
        let mut games = Vec::new();
        each_game(
            Path::new("games.csv"),
            &text::decode(text.as_bytes()),
            |black, white, result| {
                games.push(format!("{black}/{white}/{}", result.map_or("none", GameResult::name)));
                Ok(())
            },
        )?;
        Ok(games)
    }

    #[test]
    fn spreadsheets_spellings_give_the_same_games() {
        for text in [
            "black,white,result\na b,c,black\nc,a b,draw\n",
            "\u{feff}sep=;\r\nMy league;;\r\n\r\nResult;WHITE;Black\r\n1-0;c;a b\r\n;;\r\n½-½;a b;c",
            "日付\t先手\t後手\t結果\n1\ta b\tc\t先手勝ち\n2\tc\t a b \t千日手\n",
            "\"a b\", \"c\", 1\nc, a b, 0.5\n",
            "black,white,winner\na b,c,a b\n# second file\nblack,white,winner\nc,a b,1/2 - 1/2\n",
        ] {
            assert_eq!(read(text).unwrap(), ["a b/c/black", "c/a b/draw"], "{text}");
        }
    }

    #[test]
    fn a_bad_row_is_named_by_its_line() {
        for (rows, complaint) in [
            ("a,b,#REF!", ":2: `#REF!`"),
            ("0,1,1", ":2: `1` could be"),
            ("\na,\"b,white\nc,d,draw", ":3: a quote"),
        ] {
            let error = read(&format!("black,white,result\n{rows}\n")).unwrap_err().to_string();
            assert!(error.contains(complaint), "{error}");
        }
        assert!(read("result,black,white\n#REF!,a,b\n").is_err());
        let error = read("title\nblack,white,result\n\na,b,black\n\na,b,Jan-00\n\n")
            .unwrap_err()
            .to_string();
        assert!(error.contains(":6: `Jan-00` is not a result"), "{error}");
    }
}
