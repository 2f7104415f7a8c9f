//! USI lines: a game a line, as `position` takes it.

use anyhow::Result;

use super::draft::{Draft, Header};
use super::ending::Ending;
use super::lines::lines;
use super::recorded::{Flaw, MAX_RECORD_BYTES, Recorded};
use crate::books;
use tachiai_core::game::{DrawReason, Game, WinReason, notation};

pub fn is_telltale(line: &str) -> bool {
    let first = line.trim_start_matches('"').split_whitespace().next().unwrap_or_default();
    matches!(first, "position" | "startpos" | "sfen") || first.matches('/').count() == 8
}

pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    lines(text)
        .map(|(line, text)| (line, text.trim_matches('"').split('#').next().unwrap_or_default()))
        .filter(|(_, text)| !text.is_empty() && !text.starts_with("//"))
        .map(|(line, text)| match text.len() {
            ..=MAX_RECORD_BYTES => {
                read(line, text.trim_end()).map_err(|cause| Flaw { line, cause })
            }
            _ => Err(Flaw::too_long(line)),
        })
}

/// One line's game.
pub fn game(text: &str) -> Result<Game> {
    Ok(read(1, text)?.game)
}

pub fn without_ending(text: &str) -> &str {
    split_ending(text).0
}

/// The moves, and the word after them with its meaning.
fn split_ending(text: &str) -> (&str, Option<(Ending, &str)>) {
    let (rest, last) = text.rsplit_once(char::is_whitespace).unwrap_or((text, ""));
    let ending = match last {
        "resign" => Some(Ending::MoverLoses(WinReason::Resign)),
        "win" => Some(Ending::MoverWins(WinReason::Declaration)),
        "timeout" => Some(Ending::MoverLoses(WinReason::Time)),
        "rep_draw" => Some(Ending::draw(DrawReason::Repetition)),
        "draw" => Some(Ending::draw(DrawReason::Other)),
        "break" => Some(Ending::NoResult),
        _ => None,
    };
    ending.map_or((text, None), |ending| (rest, Some((ending, last))))
}

fn read(line: usize, text: &str) -> Result<Recorded> {
    let (moves, ending) = split_ending(text);
    let game = books::parse_line(moves)?;
    let mut draft = Draft::new(notation::parse_diagram(game.start())?);
    for &mv in &game.moves {
        draft.play(Some(mv), line, &mv.to_usi())?;
    }
    if let Some((ending, last)) = ending {
        draft.end(ending, line, last);
    }
    draft.finish(Header::default())
}
