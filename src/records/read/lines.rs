//! A file as lines, and its lines as games.

use super::draft::IllegalMove;
use super::recorded::{Flaw, MAX_RECORD_BYTES, Recorded};

/// A line's number, and its text without the space around it.
pub type Line<'a> = (usize, &'a str);

/// The lines that are not blank. Joining files leaves their byte-order marks in the middle.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let trimmed =
        text.lines().map(|l| l.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
    // A record that was copied from a page may come with its code fence.
    (1..).zip(trimmed).filter(|(_, line)| !line.is_empty() && !line.starts_with("```"))
}

/// Cuts a file into games. One that has had a line that `is_play` ends before a line that `opens`.
pub fn split_games<'a>(
    text: &'a str,
    is_play: fn(&str) -> bool,
    opens: fn(&str) -> bool,
) -> impl Iterator<Item = Result<Vec<Line<'a>>, Flaw>> {
    let mut lines = lines(text).peekable();
    std::iter::from_fn(move || {
        let first = lines.peek()?.0;
        let (mut game, mut played, mut length) = (Vec::new(), false, 0);
        while let Some(line) = lines.next_if(|(_, line)| !(played && opens(line))) {
            played = played || is_play(line.1);
            length += line.1.len() + 1;
            game.extend((length <= MAX_RECORD_BYTES).then_some(line));
        }
        Some(if length <= MAX_RECORD_BYTES { Ok(game) } else { Err(Flaw::too_long(first)) })
    })
}

/// Reads a game's lines in turn, and blames a failure on the line at hand.
pub fn read_lines<'a, R>(
    lines: &[Line<'a>],
    mut reader: R,
    read: impl Fn(&mut R, Line<'a>) -> anyhow::Result<()>,
    finish: impl FnOnce(R) -> anyhow::Result<Recorded>,
) -> Result<Recorded, Flaw> {
    let blame = |line: usize, cause: anyhow::Error| {
        let line = cause.downcast_ref::<IllegalMove>().map_or(line, |illegal| illegal.line);
        Flaw { line, cause }
    };
    for &line in lines {
        read(&mut reader, line).map_err(|cause| blame(line.0, cause))?;
    }
    finish(reader).map_err(|cause| blame(lines.last().map_or(1, |line| line.0), cause))
}
