//! A game as it is read, move by move. Every format's reader fills one.

use anyhow::{Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::Move;

use super::comment;
use super::ending::{Board, Ending, Verdict, describe};
use super::recorded::{Doubt, Recorded};
use crate::text::{excerpt, printable};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::game::{Game, Outcome, Reason, Search, Summary, WinReason};

pub const UNNAMED: [&str; 2] = ["(sente)", "(gote)"];
const LONGEST_NAME: usize = 200;

#[derive(Clone, Debug)]
pub struct IllegalMove {
    pub line: usize,
    number: usize,
    text: String,
}

impl std::fmt::Display for IllegalMove {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "move {}, `{}`, is illegal", self.number, self.text)
    }
}

impl std::error::Error for IllegalMove {}

/// What a record says before its moves.
#[derive(Default)]
pub struct Header {
    pub names: [String; 2],
    pub started_ms: i64,
}

impl Header {
    pub fn players(&self) -> [String; 2] {
        std::array::from_fn(|side| match self.names[side].trim() {
            "" => UNNAMED[side].to_owned(),
            name => printable(name).chars().take(LONGEST_NAME).collect(),
        })
    }
    /// Takes `2024/05/05 15:05:40` and its like as local time, and anything else as unknown.
    pub fn set_start_time(&mut self, text: &str) {
        let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
        let fields: Vec<&str> = numbers.chain(["0"; 6]).take(6).collect();
        let read = || {
            let year = fields[0].parse().ok().filter(|&year| year > 1000)?;
            let field = |at: usize| fields[at].parse().ok();
            let (month, day) = (field(1)?, field(2)?);
            let time =
                jiff::civil::DateTime::new(year, month, day, field(3)?, field(4)?, field(5)?, 0);
            let zoned = time.ok()?.to_zoned_datetime(jiff::tz::TimeZone::system()).ok()?;
            Some(zoned.timestamp().as_millisecond())
        };
        self.started_ms = read().unwrap_or(self.started_ms);
    }
}

pub struct Draft {
    pub start: String,
    pub position: Position,
    pub moves: Vec<Move>,
    pub searches: Vec<Search>,
    /// The main lines as they are written, up to the last move that has one.
    main_lines: Vec<String>,
    /// With its line, and its text if it leaves the result open.
    ending: Option<(Ending, usize, String)>,
    verdict: Option<(Verdict, usize)>,
    /// tachiai put the last move in a comment, so the ending is about the side that made it.
    pub last_move_is_withheld: bool,
    /// From a comment of tachiai's own, which is finer than any format's endings.
    pub reason: Option<Reason>,
    /// A record may close with the move that lost the game by being illegal.
    illegal: Option<IllegalMove>,
    /// A comment that tells how the game ended, and its text. It counts only if no move follows.
    closing_comment: Option<(Ending, String)>,
    last_move_line: usize,
}

impl Draft {
    pub fn new(position: Position) -> Self {
        Self {
            start: position.to_sfen(None),
            position,
            moves: Vec::with_capacity(160),
            searches: Vec::with_capacity(160),
            main_lines: Vec::new(),
            ending: None,
            verdict: None,
            last_move_is_withheld: false,
            reason: None,
            illegal: None,
            closing_comment: None,
            last_move_line: 1,
        }
    }

    pub fn board(&self) -> Board<'_> {
        Board { start: &self.start, moves: &self.moves, position: &self.position }
    }

    fn has_ended(&self) -> bool {
        self.ending.is_some() || self.verdict.is_some()
    }

    /// `None` stands for a move that cannot even be expressed in this position.
    pub fn play(&mut self, mv: Option<Move>, line: usize, text: &str) -> Result<()> {
        self.check_legal()?;
        ensure!(!self.has_ended(), "`{}` comes after the game's end", excerpt(text));
        ensure!(self.moves.len() < MAX_PLIES as usize, "there are more than {MAX_PLIES} moves");
        (self.closing_comment, self.last_move_line) = (None, line);
        match mv.filter(|&mv| mv.is_normal() && self.position.is_legal_move(mv)) {
            Some(mv) => {
                self.position.apply_move(mv);
                self.moves.push(mv);
                self.searches.push(Search::default());
            }
            None => {
                let number = self.moves.len() + 1;
                self.illegal = Some(IllegalMove { line, number, text: excerpt(text) });
            }
        }
        Ok(())
    }

    pub fn check_legal(&self) -> Result<()> {
        self.illegal.clone().map_or(Ok(()), |illegal| Err(illegal.into()))
    }

    /// What follows an ending is about the ending, and not about the last move.
    pub fn last_search(&mut self) -> Option<&mut Search> {
        let is_open = !self.has_ended() && self.illegal.is_none();
        self.searches.last_mut().filter(|_| is_open)
    }

    /// Call it only where there is a last search.
    pub fn set_main_line(&mut self, text: &str) {
        self.main_lines.resize(self.moves.len().saturating_sub(1), String::new());
        self.main_lines.push(text.to_owned());
    }

    pub fn set_seconds(&mut self, seconds: f64) {
        if let Some(search) = self.last_search() {
            search.time_ms = Some((1000.0 * seconds).round() as u32);
        }
    }

    /// Takes one line of a comment, without the mark that opens it.
    pub fn note(&mut self, text: &str) {
        let last_mover = self.position.turn().flip();
        if let Some(name) = text.strip_prefix("reason:") {
            self.reason = Reason::from_name(name.trim());
        } else if let Some(ending) = Ending::from_comment(text) {
            self.closing_comment = Some((ending, text.trim().to_owned()));
        } else if let Some(search) = self.last_search()
            && let Some(line) = comment::read(text, last_mover, search)
        {
            self.set_main_line(line);
        }
    }

    /// The first ending that says anything counts: servers repeat theirs.
    pub fn end(&mut self, ending: Ending, line: usize, text: &str) {
        let replaces = |old: Ending| {
            matches!(old, Ending::Unsettled(_)) && !matches!(ending, Ending::Unsettled(_))
        };
        if self.ending.as_ref().is_none_or(|old| replaces(old.0)) {
            self.ending = Some((ending, line, excerpt(text)));
        }
    }

    pub fn rule(&mut self, verdict: Verdict, line: usize) {
        self.verdict.get_or_insert((verdict, line));
    }

    /// The outcome, and what a reader should know about it.
    fn outcome(&self) -> Result<(Option<Outcome>, Option<Doubt>)> {
        let (mover, board) = (self.position.turn(), self.board());
        let said = self.ending.as_ref().map(|ending| ending.0);
        let subject = if self.last_move_is_withheld { mover.flip() } else { mover };
        let by_word = said.and_then(|ending| ending.outcome(subject, &board));
        let outcome = self.verdict.map(|verdict| verdict.0.outcome(said, by_word)).or(by_word);
        if self.illegal.is_some() {
            let is_foul = said.is_some_and(Ending::is_foul)
                || outcome.is_some_and(|outcome| outcome.reason() == Reason::IllegalMove);
            if !is_foul {
                self.check_legal()?;
            }
            let ruling = Outcome::loss(mover, WinReason::IllegalMove);
            let other = self.verdict.filter(|verdict| verdict.0.result != ruling.result());
            let doubt = other.map(|(_, line)| {
                (
                    line,
                    format!("this names another winner, but the moves give {}", describe(ruling)),
                )
            });
            return Ok((Some(ruling), doubt));
        }
        let (word_line, word) = self.ending.as_ref().map_or((0, ""), |e| (e.1, e.2.as_str()));
        let line = self.verdict.map_or(word_line, |verdict| verdict.1);
        let by_the_rules = || said.is_none().then(|| board.mate_or_repetition())?;
        let Some(outcome) = outcome.or_else(by_the_rules) else {
            let doubt = matches!(said, Some(Ending::Unsettled(_))).then(|| {
                format!("`{word}` does not say who won, so the game is kept without a result")
            });
            return Ok((None, doubt.map(|doubt| (line, doubt))));
        };
        // A server writes a false declaration or a lost connection with a word that does not fit.
        let is_plain = matches!(outcome.reason(), Reason::Resign | Reason::Other);
        let other = match board.contradiction(outcome) {
            Some(ruling) => Some(("the moves give".to_owned(), ruling)),
            None => (by_word.filter(|by_word| is_plain && by_word.result() != outcome.result()))
                .map(|by_word| (format!("`{word}` on line {word_line} gives"), by_word)),
        };
        let doubt = other.map(|(source, other)| {
            let (followed, other) = (describe(outcome), describe(other));
            (line, format!("this says {followed}, which is followed, though {source} {other}"))
        });
        Ok((Some(outcome), doubt))
    }

    pub fn finish(mut self, header: Header) -> Result<Recorded> {
        if let Some((ending, text)) = self.closing_comment.take() {
            self.end(ending, self.last_move_line, &text);
        }
        let (outcome, doubt) = self.outcome()?;
        // Moves that nobody timed or judged, before those that somebody did, came from a book.
        let from_book = self.searches.iter().position(|search| *search != Search::default());
        self.searches.drain(..from_book.unwrap_or(0));

        let summary = Summary {
            reason: outcome
                .map_or(Reason::Other, |outcome| self.reason.unwrap_or(outcome.reason())),
            started_ms: header.started_ms,
            ..Summary::bare(0, 0, 1, outcome.map(Outcome::result))
        };
        let mut game = Game::begin(summary, &Opening::new(&self.start, Vec::new()));
        (game.moves, game.searches) = (self.moves, self.searches);
        game.detail = self.illegal.map(|illegal| illegal.to_string());
        game.summarize();
        game.summary.duration_ms = game.summary.effort.iter().map(|effort| effort.time_ms).sum();
        Ok(Recorded {
            names: header.players(),
            game,
            has_moves: true,
            doubt,
            main_lines: self.main_lines,
        })
    }
}
