//! Main lines from comments, in USI's, CSA's or Japanese notation.

use rsshogi::board::Position;
use rsshogi::types::{Color, Move};

use super::csa;
use super::japanese::{self, Written};
use super::recorded::Recorded;
use tachiai_core::game::notation;

/// More than any engine reports.
const LONGEST: usize = 256;

impl Recorded {
    /// Fills the game's main lines. Each begins with the move that was played.
    pub fn read_main_lines(&mut self) {
        if self.main_lines.is_empty() {
            return;
        }
        let (mut written, mut previous) = (std::mem::take(&mut self.main_lines).into_iter(), None);
        let mut lines = Vec::new();
        let replayed = self.game.replay(|position, mv, search| {
            let text = written.next().unwrap_or_default();
            let before = previous.replace(mv);
            match search {
                // CSA and KIF give the moves after the one played, which may be none.
                Some(search) if text.is_empty() => {
                    lines.push(search.score.map(|_| vec![mv]).unwrap_or_default())
                }
                Some(_) => lines.push(read(&text, position, before, mv)),
                None => {}
            }
        });
        if replayed.is_ok() {
            self.game.lines = lines;
        }
    }
}

/// Some hosts begin with the move that was played, and some with the reply to it.
fn read(text: &str, position: &Position, before: Option<Move>, played: Move) -> Vec<Move> {
    let spaced: String;
    let mut words: Box<dyn Iterator<Item = &str>> = if text.starts_with(japanese::MARKS) {
        spaced = japanese::MARKS
            .iter()
            .fold(text.to_owned(), |text, mark| text.replace(*mark, &format!("\n{mark}")));
        Box::new(spaced.lines().skip(1))
    } else {
        Box::new(text.split_whitespace())
    };
    let first = words.next();
    let is_played = first.and_then(|word| parse(word, position, before)) == Some(played);
    let (mut position, mut line) = (position.clone(), vec![played]);
    position.apply_move(played);
    for word in first.filter(|_| !is_played).into_iter().chain(words).take(LONGEST) {
        let Some(mv) = parse(word, &position, line.last().copied()) else { break };
        position.apply_move(mv);
        line.push(mv);
    }
    line
}

/// `None` unless it is a legal move of the side to move.
fn parse(word: &str, position: &Position, previous: Option<Move>) -> Option<Move> {
    let mv = if let Some(text) = word.strip_prefix(japanese::MARKS) {
        let side =
            if word.starts_with(['▲', '☗', '▼']) { Color::Black } else { Color::White };
        let written = Written::parse(text).filter(|_| side == position.turn())?.0;
        written.resolve(position, previous, text).ok()?
    } else if word.starts_with(['+', '-']) {
        csa::resolve_move(word, position)?
    } else {
        notation::parse_move(word.as_bytes())
    };
    mv.filter(|&mv| mv.is_normal() && position.is_legal_move(mv))
}
