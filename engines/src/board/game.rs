//! The rules that look beyond one move: repetition and entering kings.

use super::{Bitboard, Board, Color, Hand, Kind, Move, PositionError, Square, attacks};

/// A position and the way to it.
#[derive(Clone, Debug)]
pub struct Game {
    pub board: Board,
    pub path: Path,
    start: Board,
    moves: Vec<Move>,
}

impl Game {
    pub fn new(board: Board) -> Self {
        let mut path = Path(Vec::new());
        path.push(&board);
        Self { start: board.clone(), board, path, moves: Vec::new() }
    }

    /// Reads what follows `position` in USI. A bare SFEN will do as well.
    pub fn from_usi(text: &str) -> Result<Self, PositionError> {
        let game = Self::problem_from_usi(text)?;
        Ok(Self { start: game.start.with_both_kings()?, ..game })
    }

    /// Like [`Self::from_usi`], but it may be a mate problem whose attacker has no king.
    pub fn problem_from_usi(text: &str) -> Result<Self, PositionError> {
        let (mut game, moves) = Self::start_of_problem(text)?;
        for word in moves {
            let mv = game.read_move(word)?;
            game.play(mv);
        }
        Ok(game)
    }

    /// The game before the moves of a `position` command, and those moves.
    pub fn start_of_usi(text: &str) -> Result<(Self, impl Iterator<Item = &str>), PositionError> {
        let (game, moves) = Self::start_of_problem(text)?;
        Ok((Self::new(game.board.with_both_kings()?), moves))
    }

    fn start_of_problem(text: &str) -> Result<(Self, impl Iterator<Item = &str>), PositionError> {
        let text = text.trim_start();
        let text = text.strip_prefix("position").unwrap_or(text);
        let (start, moves) = text.split_once("moves").unwrap_or((text, ""));
        let board = match start.trim() {
            "startpos" => Board::start(),
            sfen => {
                Board::problem_from_sfen(sfen.strip_prefix("sfen").unwrap_or(sfen).trim_start())?
            }
        };
        Ok((Self::new(board), moves.split_ascii_whitespace()))
    }

    pub fn read_move(&self, word: &str) -> Result<Move, PositionError> {
        Move::from_usi(word).filter(|&mv| self.board.allows(mv)).ok_or_else(|| {
            PositionError(format!("move {}, `{word}`, is not legal", self.board.ply() + 1))
        })
    }

    pub fn play(&mut self, mv: Move) {
        self.board.play(mv);
        self.path.push(&self.board);
        self.moves.push(mv);
    }

    /// The moves by which this game goes on from `earlier`, if it does.
    pub fn moves_since(&self, earlier: &Self) -> Option<&[Move]> {
        let start = |game: &Self| (game.start.key(), game.start.ply());
        self.moves.strip_prefix(&earlier.moves[..]).filter(|_| start(self) == start(earlier))
    }

    /// What follows `position` in USI.
    pub fn to_usi(&self) -> String {
        let sfen = self.start.to_sfen();
        let start = if sfen == rsshogi::board::STARTPOS_SFEN {
            "startpos".into()
        } else {
            format!("sfen {sfen}")
        };
        let moves: String = self.moves.iter().map(|mv| format!(" {mv}")).collect();
        format!("{start}{}{moves}", if moves.is_empty() { "" } else { " moves" })
    }
}

/// How the last position of a path repeats an earlier one, for the side to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repetition {
    Draw,
    /// The opponent checks perpetually, or has only lost pieces from hand.
    Win,
    Loss,
}

#[derive(Clone, Copy, Debug)]
struct Visit {
    board_key: u64,
    hand: Hand,
    in_check: bool,
    /// Plies back to the start, or to a null move: nothing before that can be repeated.
    age: u32,
}

/// The positions of a game and of the line being searched, the current one last.
#[derive(Clone, Debug, Default)]
pub struct Path(Vec<Visit>);

impl Path {
    #[inline]
    pub fn push(&mut self, board: &Board) {
        let age = self.0.last().map_or(0, |visit| visit.age + 1);
        self.push_aged(board, age);
    }

    #[inline]
    pub fn push_after_null_move(&mut self, board: &Board) {
        self.push_aged(board, 0);
    }

    #[inline]
    fn push_aged(&mut self, board: &Board, age: u32) {
        let (hand, in_check) = (board.hand(board.turn), board.in_check());
        self.0.push(Visit { board_key: board.board_key, hand, in_check, age });
    }

    #[inline]
    pub fn pop(&mut self) {
        self.0.pop();
    }

    /// Judges the current position, `ply` moves into a search, by its first recurrence.
    #[inline]
    pub fn repetition(&self, ply: usize) -> Option<Repetition> {
        /// Longer cycles are too rare to look for, except where the move is about to be played.
        const LONGEST_CYCLE: usize = 16;
        let (now, earlier) = self.0.split_last()?;
        let reach = (now.age as usize).min(if ply > 2 { LONGEST_CYCLE } else { usize::MAX });
        let mut distance = 2;
        while distance + 2 <= reach {
            distance += 2;
            let then = &earlier[earlier.len() - distance];
            if then.board_key != now.board_key {
                continue;
            }
            if then.hand == now.hand {
                return Some(self.judge_cycle(distance));
            }
            // A better hand than before the search began says nothing about the choices left.
            if distance < ply && now.hand.covers(then.hand) {
                return Some(Repetition::Win);
            }
            if distance < ply && then.hand.covers(now.hand) {
                return Some(Repetition::Loss);
            }
        }
        None
    }

    fn judge_cycle(&self, length: usize) -> Repetition {
        let cycle = &self.0[self.0.len() - length..];
        let always_checked = |first| cycle.iter().skip(first).step_by(2).all(|v| v.in_check);
        if always_checked(1) {
            Repetition::Win
        } else if always_checked(0) {
            Repetition::Loss
        } else {
            Repetition::Draw
        }
    }
}

/// How a king that has entered the enemy camp can win.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EnteringKing {
    Never,
    Points24,
    #[default]
    Points27,
    Try,
}

impl Board {
    /// Whether the side to move wins by declaring.
    #[inline]
    pub fn can_declare(&self, rule: EnteringKing) -> bool {
        let (us, zone) = (self.turn, Bitboard::promotion_zone(self.turn));
        if !zone.has(self.king(us)) || self.in_check() {
            return false;
        }
        let needed = match (rule, us) {
            (EnteringKing::Points24, _) => 31,
            (EnteringKing::Points27, Color::Black) => 28,
            (EnteringKing::Points27, Color::White) => 27,
            _ => return false,
        };
        let entered = self.side(us) & zone & !Bitboard::of(self.king(us));
        let hand = self.hand(us);
        let held: usize = Kind::IN_HAND.iter().map(|&kind| hand.count(kind)).sum();
        let majors = (entered & (self.moving_like(Kind::BISHOP) | self.moving_like(Kind::ROOK)))
            .len()
            + (hand.count(Kind::BISHOP) + hand.count(Kind::ROOK)) as i32;
        entered.len() >= 10 && entered.len() + held as i32 + 4 * majors >= needed
    }

    /// The king's move onto the other king's starting square, where that wins.
    #[inline]
    pub fn winning_try(&self, rule: EnteringKing) -> Option<Move> {
        let (king, goal) = (self.king(self.turn), Square::new(36).seen_by(self.turn));
        if rule != EnteringKing::Try || !attacks::ring(king).has(goal) {
            return None;
        }
        Some(Move::step(king, goal, false)).filter(|&mv| self.allows(mv))
    }
}
