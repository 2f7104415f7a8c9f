//! A position that is put to engines, with what is known of it beforehand.

use anyhow::{Context, Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Move, Square};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::{Game, Score, notation};

use crate::books;
use crate::records::diagram::{self, Diagram, Handicap, KING};
use crate::usi::Analysis;

/// The words that may follow a problem's position: its best moves, moves to avoid, and a mate's plies.
const KEYS: [&str; 3] = ["bm", "am", "mate"];

pub struct Case {
    pub position: Opening,
    /// Where it comes from.
    pub place: String,
    /// Equal for the cases of one game, which come one after another.
    pub game: u64,
    pub key: Key,
    /// What the side to move got from the game: 0, 1 or 2.
    pub half_points: Option<usize>,
}

/// What an engine's move is held against.
#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Unknown,
    Played(Move),
    Problem(Problem),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    pub best: Vec<Move>,
    pub avoid: Vec<Move>,
    /// The plies of a mate that is to be found.
    pub mate: Option<u16>,
}

impl Problem {
    /// A mate must be announced. One by another move counts if it is no longer.
    pub fn is_solved_by(&self, found: &Analysis) -> bool {
        let Some(mv) = found.best().filter(|mv| !self.avoid.contains(mv)) else { return false };
        match (self.mate, found.score) {
            (None, _) => self.best.is_empty() || self.best.contains(&mv),
            (Some(length), Some(Score::Mates(plies))) => {
                self.best.is_empty() || self.best.contains(&mv) || (1..=length).contains(&plies)
            }
            (Some(_), _) => false,
        }
    }

    /// As it follows a position in a line.
    pub fn to_text(&self) -> String {
        let mate = self.mate.map(|plies| plies.to_string()).unwrap_or_default();
        let values = [notation::join_moves(&self.best), notation::join_moves(&self.avoid), mate];
        let given = KEYS.into_iter().zip(values).filter(|pair| !pair.1.is_empty());
        given.map(|(key, value)| format!("{key} {value}")).collect::<Vec<_>>().join(" ")
    }
}

/// Whether a line of positions has a problem's words.
pub fn is_problem_line(line: &str) -> bool {
    line.split_whitespace().any(|word| KEYS.iter().any(|key| word.eq_ignore_ascii_case(key)))
}

/// Reads `POSITION [bm MOVE…] [am MOVE…] [mate PLIES]`.
pub fn parse_problem_line(line: &str) -> Result<(Opening, Key)> {
    let words = line
        .split(|c: char| c.is_whitespace() || matches!(c, ';' | ','))
        .filter(|word| !word.is_empty());
    let key = |word: &str| KEYS.into_iter().find(|key| word.eq_ignore_ascii_case(key));
    let words: Vec<&str> = words.map(|word| key(word).unwrap_or(word)).collect();
    let mut parts = words.chunk_by(|_, next| !KEYS.contains(next));
    let position = books::parse_line(&parts.next().unwrap_or_default().join(" "))?;
    let mut problem = Problem::default();
    for part in parts {
        let value = part[1..].join(" ");
        match part[0] {
            "bm" => problem.best.extend(notation::parse_moves(&value)?),
            "am" => problem.avoid.extend(notation::parse_moves(&value)?),
            _ => problem.mate = Some(value.parse().ok().context("`mate` takes a number of plies")?),
        }
    }
    ensure!(
        problem.mate.is_none_or(|plies| plies % 2 == 1),
        "`mate` counts the plies of both sides, so it takes an odd number"
    );
    if let Some(mv) = problem.best.iter().find(|mv| problem.avoid.contains(mv)) {
        anyhow::bail!("{mv} follows both `bm` and `am`");
    }
    let position = playable(position, &problem.best)?;
    let referee = Referee::new(&position, Rules::UNLIMITED)?;
    for &mv in problem.best.iter().chain(&problem.avoid) {
        ensure!(referee.position().is_legal_move(mv), "the answer {mv} is illegal");
    }
    Ok((position, if problem == Problem::default() { Key::Unknown } else { Key::Problem(problem) }))
}

/// Whether a record is a diagram with its answer, and not a game from a set position.
pub fn is_problem(game: &Game, has_players: bool) -> bool {
    let is_diagram = game.start != notation::STARTPOS_SFEN && Handicap::of(&game.start).is_none();
    let was_played =
        game.searches.iter().any(|search| search.score.is_some() || search.time_ms > Some(0));
    let lacks_a_king =
        game.start.split(' ').next().is_some_and(|board| board.matches(['k', 'K']).count() < 2);
    lacks_a_king || is_diagram && (!has_players || game.moves.len() <= 1 && !was_played)
}

/// A record's first move is the answer. One that ends in a mate by that side is a mate problem.
pub fn problem_of(game: &Game) -> Result<(Opening, Key)> {
    let position = playable(game.after(0), &game.moves)?;
    let Some(&best) = game.moves.first() else { return Ok((position, Key::Unknown)) };
    let mates = game.moves.len() % 2 == 1 && game.replay(|_, _, _| {})?.is_mated();
    let mate = mates.then_some(game.moves.len() as u16);
    Ok((position, Key::Problem(Problem { best: vec![best], avoid: Vec::new(), mate })))
}

/// Engines need both kings, and a mate problem has one. The attacker's goes as far from the other as
/// it can stand without disturbing `solution`.
fn playable(position: Opening, solution: &[Move]) -> Result<Opening> {
    let start = notation::parse_diagram(position.start())?;
    let (attacker, target) = (start.turn(), start.king_square(start.turn().flip()));
    if !start.king_square(attacker).is_none() || target.is_none() {
        return Ok(position);
    }
    let (diagram, (file, rank)) = (Diagram::of(&start), diagram::file_and_rank(target));
    let mut squares: Vec<usize> = (0..81).filter(|&at| diagram.board[at].is_none()).collect();
    squares.sort_by_key(|&at| {
        let (its_file, its_rank) = diagram::file_and_rank(Square::from_index(at));
        std::cmp::Reverse(its_file.abs_diff(file) + its_rank.abs_diff(rank))
    });
    let with_king = |at: usize| {
        let mut diagram = diagram.clone();
        diagram.board[at] = Some((attacker, KING));
        let placed: Position = diagram.position().ok()?;
        let mut board = placed.clone();
        for &mv in position.moves.iter().chain(solution) {
            let is_harmless = board.turn() != attacker || !board.is_in_check();
            // A line's `bm` moves are not a sequence, so only the first need fit.
            if !is_harmless || !board.is_legal_move(mv) {
                return (is_harmless && board.key() != placed.key()).then(|| placed.to_sfen(None));
            }
            board.apply_move(mv);
        }
        (!placed.is_in_check()).then(|| placed.to_sfen(None))
    };
    let sfen =
        squares.into_iter().find_map(with_king).context("the attacker's king fits nowhere")?;
    Ok(Opening::new(&sfen, position.moves.clone()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_mate_problem_gets_its_missing_king_far_from_the_fight() {
        let (position, key) =
            parse_problem_line("4k4/9/4P4/9/9/9/9/9/9 b G 1 bm G*5b mate 1").unwrap();
        assert_eq!(position.start(), "4k4/9/4P4/9/9/9/9/9/8K b G 1");
        let Key::Problem(problem) = key else { panic!() };
        assert_eq!(problem.to_text(), "bm G*5b mate 1");
        let solves = |mv, score| {
            let line = notation::parse_moves(mv).unwrap();
            problem.is_solved_by(&Analysis { line, score: Some(score), ..Analysis::default() })
        };
        assert!(solves("G*5b", Score::Mates(0)) && solves("G*4b", Score::Mates(1)));
        assert!(!solves("G*5b", Score::Cp(900)) && !solves("G*4b", Score::Mates(3)));
    }

    #[test]
    fn an_illegal_answer_is_refused_and_none_is_unknown() {
        assert!(parse_problem_line("startpos bm 7g7e").unwrap_err().to_string().contains("7g7e"));
        assert!(
            ["startpos bm 7g7f am 7g7f", "startpos mate 2"]
                .iter()
                .all(|line| parse_problem_line(line).is_err())
        );
        assert_eq!(
            parse_problem_line("startpos\u{a0}BM 7g7f").unwrap(),
            parse_problem_line("startpos bm 7g7f").unwrap()
        );
        assert_eq!(parse_problem_line("startpos moves 7g7f bm").unwrap().1, Key::Unknown);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_problems_line_is_refused_or_reads_back(tail in "( (bm|am|mate|moves|7g7f|2g2f|3c3d|5|;|歩)){0,6}") {
            if let Ok((position, Key::Problem(problem))) = parse_problem_line(&format!("startpos{tail}")) {
                let again = parse_problem_line(&format!("{} {}", position.to_usi(), problem.to_text()));
                prop_assert_eq!(again.unwrap(), (position, Key::Problem(problem)));
            }
        }
    }
}
