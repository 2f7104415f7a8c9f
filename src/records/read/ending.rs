//! How records say that a game ended, and the result that follows.

use rsshogi::board::Position;
use rsshogi::types::{Color, Move};

use crate::records::diagram;
use tachiai_core::game::notation::side_name;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::{DrawReason, GameResult, Outcome, Reason, WinReason};

const SIDES: [(&str, Color); 4] = [
    ("先手", Color::Black),
    ("下手", Color::Black),
    ("後手", Color::White),
    ("上手", Color::White),
];

/// The side that `text` begins with, and the rest.
pub fn side(text: &str) -> Option<(Color, &str)> {
    SIDES.iter().find_map(|&(name, color)| Some((color, text.strip_prefix(name)?)))
}

/// The word that closes the moves. Most such words are about the side to move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    MoverLoses(WinReason),
    MoverWins(WinReason),
    Decided(Outcome),
    /// It says how, but not who won.
    Unsettled(WinReason),
    NoResult,
}

/// A line that names the winner, and so outranks an [`Ending`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    pub result: GameResult,
    pub reason: Option<Reason>,
}

impl Ending {
    pub const UNKNOWN: Self = Self::Unsettled(WinReason::Other);

    pub fn draw(reason: DrawReason) -> Self {
        Self::Decided(Outcome::Draw(reason))
    }

    /// CSA's codes, which JKF shares.
    pub fn from_code(code: &str) -> Self {
        match code {
            "TORYO" => Self::MoverLoses(WinReason::Resign),
            "TSUMI" => Self::MoverLoses(WinReason::Checkmate),
            "TIME_UP" => Self::MoverLoses(WinReason::Time),
            "ILLEGAL_MOVE" => Self::MoverLoses(WinReason::IllegalMove),
            "+ILLEGAL_ACTION" => Self::Decided(Outcome::loss(Color::Black, WinReason::IllegalMove)),
            "-ILLEGAL_ACTION" => Self::Decided(Outcome::loss(Color::White, WinReason::IllegalMove)),
            "KACHI" => Self::MoverWins(WinReason::Declaration),
            "OUTE_SENNICHITE" => Self::Unsettled(WinReason::PerpetualCheck),
            "TRY" => Self::Unsettled(WinReason::Declaration),
            "SENNICHITE" => Self::draw(DrawReason::Repetition),
            "JISHOGI" | "HIKIWAKE" => Self::draw(DrawReason::Declaration),
            "MAX_MOVES" => Self::draw(DrawReason::MaxMoves),
            "CHUDAN" | "ERROR" | "FUZUMI" | "MATTA" => Self::NoResult,
            _ => Self::UNKNOWN,
        }
    }

    /// KIF's words, and those of the programs and sites that write it.
    pub fn from_word(text: &str) -> Self {
        let Some((named, rest)) = side(text) else { return Self::from_bare_word(text) };
        let word = rest.trim_start_matches(|c: char| c.is_whitespace() || "のが".contains(c));
        Self::Decided(match Self::from_bare_word(word) {
            Self::MoverWins(by) => Outcome::win(named, by),
            Self::Unsettled(by @ WinReason::Declaration) => Outcome::win(named, by),
            // `先手玉が詰み` would be a loss, and `先手の詰み勝ち` a win.
            Self::MoverLoses(WinReason::Checkmate) => return Self::UNKNOWN,
            Self::UNKNOWN if word.starts_with('勝') => Outcome::win(named, WinReason::Other),
            Self::UNKNOWN if word.starts_with('負') => Outcome::loss(named, WinReason::Other),
            Self::MoverLoses(by) | Self::Unsettled(by)
                if by != WinReason::Other || word.starts_with("不戦") =>
            {
                let first_word = word.split_whitespace().next().unwrap_or_default();
                let has_won =
                    first_word.ends_with("勝ち") && !first_word.contains(['先', '後', '下', '上']);
                if has_won { Outcome::win(named, by) } else { Outcome::loss(named, by) }
            }
            other => return other,
        })
    }

    /// 81Dojo ends a game that no move ended with a comment, such as `時間切れにて終局`.
    pub fn from_comment(text: &str) -> Option<Self> {
        match Self::from_word(text.trim().strip_suffix("にて終局")?) {
            Self::UNKNOWN => None,
            Self::Unsettled(WinReason::Crash) => Some(Self::MoverLoses(WinReason::Crash)),
            ending => Some(ending),
        }
    }

    /// Whether it says that a foul ended the game, whoever made it.
    pub fn is_foul(self) -> bool {
        match self {
            Self::MoverLoses(by) | Self::MoverWins(by) | Self::Unsettled(by) => {
                by == WinReason::IllegalMove
            }
            Self::Decided(outcome) => outcome.reason() == Reason::IllegalMove,
            Self::NoResult => false,
        }
    }

    fn from_bare_word(text: &str) -> Self {
        let endings = [
            ("投了", Self::MoverLoses(WinReason::Resign)),
            ("詰", Self::MoverLoses(WinReason::Checkmate)),
            ("切れ負け", Self::MoverLoses(WinReason::Time)),
            ("時間切れ", Self::MoverLoses(WinReason::Time)),
            ("Time-up", Self::MoverLoses(WinReason::Time)),
            ("反則負け", Self::MoverLoses(WinReason::IllegalMove)),
            ("反則勝ち", Self::MoverWins(WinReason::IllegalMove)),
            ("反則", Self::Unsettled(WinReason::IllegalMove)),
            ("二歩", Self::Unsettled(WinReason::IllegalMove)),
            ("打ち歩詰", Self::Unsettled(WinReason::IllegalMove)),
            ("王手放置", Self::Unsettled(WinReason::IllegalMove)),
            ("切断", Self::Unsettled(WinReason::Crash)),
            ("不戦敗", Self::MoverLoses(WinReason::Other)),
            ("不戦勝", Self::MoverWins(WinReason::Other)),
            ("入玉宣言負け", Self::MoverLoses(WinReason::FalseDeclaration)),
            ("入玉宣言失敗", Self::MoverLoses(WinReason::FalseDeclaration)),
            ("入玉勝ち", Self::MoverWins(WinReason::Declaration)),
            ("入玉宣言", Self::MoverWins(WinReason::Declaration)),
            ("宣言勝ち", Self::MoverWins(WinReason::Declaration)),
            ("27点宣言勝ち", Self::MoverWins(WinReason::Declaration)),
            ("24点宣言勝ち", Self::MoverWins(WinReason::Declaration)),
            ("トライ", Self::Unsettled(WinReason::Declaration)),
            ("連続王手", Self::Unsettled(WinReason::PerpetualCheck)),
            ("王手千日手", Self::Unsettled(WinReason::PerpetualCheck)),
            ("接続切れ", Self::Unsettled(WinReason::Crash)),
            ("切断", Self::Unsettled(WinReason::Crash)),
            ("千日手", Self::draw(DrawReason::Repetition)),
            ("持将棋", Self::draw(DrawReason::Declaration)),
            ("最大手数", Self::draw(DrawReason::MaxMoves)),
            ("引き分け", Self::draw(DrawReason::Other)),
            ("中断", Self::NoResult),
            ("封じ手", Self::NoResult),
            ("不詰", Self::NoResult),
        ];
        let text = crate::text::narrow(text);
        endings.into_iter().find(|entry| text.starts_with(entry.0)).map_or(Self::UNKNOWN, |e| e.1)
    }

    /// `mover` is the side that the word is about.
    pub fn outcome(self, mover: Color, board: &Board) -> Option<Outcome> {
        match self {
            Self::MoverLoses(by) => Some(Outcome::loss(mover, by)),
            Self::MoverWins(by) => Some(Outcome::win(mover, by)),
            Self::Decided(outcome) => Some(outcome),
            // A perpetual check is the one foul that legal moves can make.
            Self::Unsettled(WinReason::PerpetualCheck | WinReason::IllegalMove) => {
                board.ruling().filter(|ruling| ruling.reason() == Reason::PerpetualCheck)
            }
            Self::Unsettled(WinReason::Declaration) => board.try_by_last_move(),
            Self::Unsettled(_) | Self::NoResult => None,
        }
    }
}

impl Verdict {
    /// `said` is the word that came before it, and `by_word` what that word alone would give.
    pub fn outcome(self, said: Option<Ending>, by_word: Option<Outcome>) -> Outcome {
        let agreeing = by_word.filter(|outcome| outcome.result() == self.result);
        let by_word = match said {
            Some(Ending::Unsettled(by)) => Outcome::win(Color::Black, by).reason(),
            Some(_) => agreeing.map_or(Reason::Other, Outcome::reason),
            // KI2 has no word for a resignation.
            None => Reason::Resign,
        };
        Outcome::recorded(self.result, self.reason.unwrap_or(by_word))
    }
}

/// A game's moves, and the position after them.
pub struct Board<'a> {
    pub start: &'a str,
    pub moves: &'a [Move],
    pub position: &'a Position,
}

impl Board<'_> {
    /// What the rules say of the last position.
    pub fn ruling(&self) -> Option<Outcome> {
        let mut referee =
            Referee::new(&Opening::new(self.start, Vec::new()), Rules::UNLIMITED).ok()?;
        self.moves.iter().fold(None, |_, &mv| referee.play(mv))
    }

    fn try_by_last_move(&self) -> Option<Outcome> {
        let mover = self.position.turn().flip();
        let goal = diagram::square(5, if mover == Color::Black { 1 } else { 9 })?;
        (self.moves.last()?.to_sq() == goal && self.position.king_square(mover) == goal)
            .then_some(Outcome::win(mover, WinReason::Declaration))
    }

    /// The rules' outcome, if it is not the recorded one.
    pub fn contradiction(&self, recorded: Outcome) -> Option<Outcome> {
        self.mate_or_repetition().filter(|ruling| ruling.result() != recorded.result())
    }

    pub fn mate_or_repetition(&self) -> Option<Outcome> {
        // The referee replays the game, which most records do not need. One that ends in a
        // repetition has made its last move at least three times.
        let last = self.moves.last()?;
        let may_repeat = self.moves.iter().filter(|&mv| mv == last).count() >= 3;
        let is_over = may_repeat || self.position.is_in_check() && self.position.is_mated();
        is_over.then(|| self.ruling())?
    }
}

/// `a win for sente by perpetual check`
pub fn describe(outcome: Outcome) -> String {
    let what =
        outcome.winner().map_or("a draw".to_owned(), |c| format!("a win for {}", side_name(c)));
    match outcome.reason() {
        Reason::Other => what,
        reason => format!("{what} ({})", reason.name()),
    }
}
