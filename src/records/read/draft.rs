//! A game as it is read, move by move. Every format's reader fills one.

use anyhow::{Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Move, PieceType, Square};

use super::{Recorded, comment};
use crate::records::diagram::{self, KING, Kind, PROMOTED};
use crate::text::excerpt;
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::game::{Game, GameResult, Outcome, Reason, Search, Summary, WinReason};

const UNNAMED: [&str; 2] = ["(sente)", "(gote)"];

/// How a record says that a game ended. Most of its words are about the side to move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    MoverLoses(Reason),
    MoverWins(Reason),
    Decided(Outcome),
    NoResult,
}

impl Ending {
    pub fn draw(reason: Reason) -> Self {
        Self::Decided(Outcome::recorded(GameResult::Draw, reason))
    }

    /// CSA's codes, which JKF shares.
    pub fn from_code(code: &str) -> Option<Self> {
        Some(match code {
            "TORYO" => Self::MoverLoses(Reason::Resign),
            "TSUMI" => Self::MoverLoses(Reason::Checkmate),
            "TIME_UP" => Self::MoverLoses(Reason::Time),
            "ILLEGAL_MOVE" => Self::MoverLoses(Reason::IllegalMove),
            "+ILLEGAL_ACTION" => Self::Decided(Outcome::loss(Color::Black, WinReason::IllegalMove)),
            "-ILLEGAL_ACTION" => Self::Decided(Outcome::loss(Color::White, WinReason::IllegalMove)),
            "KACHI" => Self::MoverWins(Reason::Declaration),
            "SENNICHITE" => Self::draw(Reason::Repetition),
            "JISHOGI" => Self::draw(Reason::Declaration),
            "MAX_MOVES" => Self::draw(Reason::MaxMoves),
            "HIKIWAKE" => Self::draw(Reason::Other),
            "CHUDAN" | "ERROR" | "FUZUMI" | "MATTA" => Self::NoResult,
            _ => return None,
        })
    }

    fn outcome(self, mover: Color) -> Option<Outcome> {
        match self {
            Self::MoverLoses(reason) => {
                Some(Outcome::recorded(GameResult::won_by(mover.flip()), reason))
            }
            Self::MoverWins(reason) => Some(Outcome::recorded(GameResult::won_by(mover), reason)),
            Self::Decided(outcome) => Some(outcome),
            Self::NoResult => None,
        }
    }
}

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
    pub ending: Option<Ending>,
    /// From a comment of tachiai's own, which is finer than any format's endings.
    reason: Option<Reason>,
    /// A record may close with the move that lost the game by being illegal.
    illegal: Option<IllegalMove>,
}

impl Draft {
    pub fn new(position: Position) -> Self {
        let (moves, searches) = (Vec::with_capacity(160), Vec::with_capacity(160));
        let start = position.to_sfen(None);
        Self { start, position, moves, searches, ending: None, reason: None, illegal: None }
    }

    /// The move that leaves the mover's piece of kind `after` on `to`.
    pub fn move_leaving(&self, after: Kind, from: Option<Square>, to: Square) -> Option<Move> {
        let Some(from) = from else {
            return (after < KING).then(|| Move::drop(PieceType::new(after as i8 + 1), to));
        };
        match diagram::piece_on(&self.position, from)?.1 {
            _ if from == to => None,
            before if before == after => Some(Move::normal(from, to)),
            before if before + PROMOTED == after => Some(Move::promotion(from, to)),
            _ => None,
        }
    }

    /// `None` stands for a move that cannot even be expressed in this position.
    pub fn play(&mut self, mv: Option<Move>, line: usize, text: &str) -> Result<()> {
        self.check_legal()?;
        ensure!(self.ending.is_none(), "`{}` comes after the game's end", excerpt(text));
        ensure!(self.moves.len() < MAX_PLIES as usize, "there are more than {MAX_PLIES} moves");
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
    fn last_search(&mut self) -> Option<&mut Search> {
        self.searches.last_mut().filter(|_| self.ending.is_none() && self.illegal.is_none())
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
        } else if let Some(search) = self.last_search() {
            comment::read(text, last_mover, search);
        }
    }

    /// The first ending counts: servers repeat theirs.
    pub fn end(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
    }

    pub fn finish(mut self, header: Header) -> Result<Recorded> {
        let mover = self.position.turn();
        let mut outcome = self.ending.and_then(|ending| ending.outcome(mover));
        if self.illegal.is_some() {
            if outcome.is_none_or(|outcome| outcome.reason() != Reason::IllegalMove) {
                self.check_legal()?;
            }
            outcome = Some(Outcome::loss(mover, WinReason::IllegalMove));
        }
        // Moves that nobody timed or judged, before those that somebody did, came from a book.
        let from_book = self.searches.iter().position(|search| *search != Search::default());
        self.searches.drain(..from_book.unwrap_or(0));

        let summary = Summary {
            reason: outcome
                .map_or(Reason::Other, |outcome| self.reason.unwrap_or(outcome.reason())),
            started_ms: header.started_ms,
            ..Summary::bare(0, 0, 1, outcome.map(|outcome| outcome.result()))
        };
        let detail = self.illegal.map(|illegal| illegal.to_string());
        let Self { start, moves, searches, .. } = self;
        let mut game = Game {
            summary,
            start,
            moves,
            searches,
            detail,
            last_lines: None,
            lines: Vec::new(),
            notes: Vec::new(),
        };
        game.summarize();
        game.summary.duration_ms = game.summary.effort.iter().map(|effort| effort.time_ms).sum();
        let name = |side: usize| match excerpt(header.names[side].trim()) {
            name if name.is_empty() => UNNAMED[side].to_owned(),
            name => name,
        };
        Ok(Recorded { names: [name(0), name(1)], game })
    }
}
