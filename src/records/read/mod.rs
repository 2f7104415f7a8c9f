//! Reading game records. The format is told from the text, since a file's extension says little.

mod comment;
pub(super) mod csa;
mod draft;
mod japanese;
mod json;
mod kif;
#[cfg(test)]
mod tests;
mod usi;

use tachiai_core::game::Game;

/// The extensions of the files that are looked for in a folder.
pub const EXTENSIONS: [&str; 9] =
    ["csa", "kif", "kifu", "ki2", "ki2u", "jkf", "jsonl", "sfen", "usi"];

/// A game from a record. Its summary has no id and no players yet.
#[derive(Debug, PartialEq)]
pub struct Recorded {
    /// Black's, then White's.
    pub names: [String; 2],
    pub game: Game,
}

/// Why one game of a file could not be read.
#[derive(Debug)]
pub struct Flaw {
    pub line: usize,
    pub cause: anyhow::Error,
}

pub type Games<'a> = Box<dyn Iterator<Item = Result<Recorded, Flaw>> + 'a>;

/// The games of a file, each read when it is asked for. `None` if the text is no game record.
pub fn games(text: &str) -> Option<Games<'_>> {
    lines(text).find_map(|(_, line)| -> Option<Games> {
        if line.starts_with(['{', '[']) && text.trim_start().starts_with(line) {
            Some(Box::new(json::games(text)))
        } else if csa::is_telltale(line) {
            Some(Box::new(csa::games(text)))
        } else if kif::is_telltale(line) {
            Some(Box::new(kif::games(text)))
        } else if usi::is_telltale(line) {
            Some(Box::new(usi::games(text)))
        } else {
            None
        }
    })
}

/// A line's number, and its text without the space around it.
type Line<'a> = (usize, &'a str);

/// The lines that are not blank. Joining files leaves their byte-order marks in the middle.
fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let trimmed =
        text.lines().map(|l| l.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
    (1..).zip(trimmed).filter(|(_, line)| !line.is_empty())
}

/// Cuts a file into games. One that has had a line that `is_play` ends before a line that `opens`.
fn split_games<'a>(
    text: &'a str,
    is_play: fn(&str) -> bool,
    opens: fn(&str) -> bool,
) -> impl Iterator<Item = Vec<Line<'a>>> {
    let mut lines = lines(text).peekable();
    std::iter::from_fn(move || {
        let (mut game, mut played) = (Vec::new(), false);
        while let Some(line) = lines.next_if(|(_, line)| !(played && opens(line))) {
            played = played || is_play(line.1);
            game.push(line);
        }
        (!game.is_empty()).then_some(game)
    })
}

/// Reads a game's lines in turn, and blames a failure on the line at hand.
fn read_lines<R>(
    lines: &[Line],
    mut reader: R,
    read: impl Fn(&mut R, Line) -> anyhow::Result<()>,
    finish: impl FnOnce(R) -> anyhow::Result<Recorded>,
) -> Result<Recorded, Flaw> {
    let blame = |line: usize, cause: anyhow::Error| {
        let line = cause.downcast_ref::<draft::IllegalMove>().map_or(line, |illegal| illegal.line);
        Flaw { line, cause }
    };
    for &line in lines {
        read(&mut reader, line).map_err(|cause| blame(line.0, cause))?;
    }
    finish(reader).map_err(|cause| blame(lines.last().map_or(1, |line| line.0), cause))
}
