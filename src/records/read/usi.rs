//! USI lines: a game a line, as `position` takes it.

use anyhow::Result;

use super::draft::{Draft, Ending, Header};
use super::{Flaw, Recorded};
use crate::books;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::{Reason, notation};

pub fn is_telltale(line: &str) -> bool {
    let first = line.trim_start_matches('"').split_whitespace().next().unwrap_or_default();
    matches!(first, "position" | "startpos" | "sfen") || first.matches('/').count() == 8
}

pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    super::lines(text)
        .map(|(line, text)| (line, text.trim_matches('"').split('#').next().unwrap_or_default()))
        .filter(|(_, text)| !text.is_empty() && !text.starts_with("//"))
        .map(|(line, text)| read(line, text.trim_end()).map_err(|cause| Flaw { line, cause }))
}

fn read(line: usize, text: &str) -> Result<Recorded> {
    let (rest, last) = text.rsplit_once(char::is_whitespace).unwrap_or((text, ""));
    let ending = match last {
        "resign" => Some(Ending::MoverLoses(Reason::Resign)),
        "win" => Some(Ending::MoverWins(Reason::Declaration)),
        "timeout" => Some(Ending::MoverLoses(Reason::Time)),
        "rep_draw" => Some(Ending::draw(Reason::Repetition)),
        "draw" => Some(Ending::draw(Reason::Other)),
        "break" => Some(Ending::NoResult),
        _ => None,
    };
    let game = books::parse_line(if ending.is_some() { rest } else { text })?;
    let mut draft = Draft::new(notation::parse_diagram(game.start())?);
    for &mv in &game.moves {
        draft.play(Some(mv), line, &mv.to_usi())?;
    }
    draft.ending = ending.or_else(|| ruling(&game));
    draft.finish(Header::default())
}

/// A line seldom says how its game ended, but the rules may.
fn ruling(game: &Opening) -> Option<Ending> {
    let (&last, before) = game.moves.split_last()?;
    let opening = Opening::new(game.start(), before.to_vec());
    let outcome = Referee::new(&opening, Rules::UNLIMITED).ok()?.play(last)?;
    (outcome.reason() != Reason::IllegalMove).then_some(Ending::Decided(outcome))
}
