//! Depth-first proof-number search for a mate by consecutive checks.
//!
//! Repeating a position is perpetual check, so it is an escape for the defender. Such an escape
//! holds only on the path that it was found on, and is stored under that path alone.

mod table;

use crate::Error;
use crate::board::{Board, Checks, Color, Move};
use table::{Key, Numbers, Table, UNBOUNDED};

/// Lines are cut off here, to fit any thread's stack. A problem that needs more is `Unknown`.
const MAX_LENGTH: usize = 400;
const NO_LOOP: u16 = u16::MAX;
/// Nodes between two calls of `must_stop`.
const POLL_INTERVAL: u64 = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Solution {
    /// Ends in checkmate; a shorter line may exist.
    Mate(Vec<Move>),
    NoMate,
    Unknown,
}

#[derive(Clone, Copy)]
struct Outcome {
    numbers: Numbers,
    /// The first ply of the path that an escape needs to repeat.
    loops_to: u16,
}

impl From<Numbers> for Outcome {
    fn from(numbers: Numbers) -> Self {
        Self { numbers, loops_to: NO_LOOP }
    }
}

#[derive(Clone, Copy)]
struct Child {
    mv: Move,
    key: Key,
    outcome: Outcome,
}

/// The children of a node taken together. Numbers are by the mover: to win, then to lose.
struct ChildTotals {
    outcome: Outcome,
    numbers: [u32; 2],
    best: usize,
    /// The number to win by the second best child.
    runner_up: u32,
}

pub struct Dfpn {
    table: Table,
    /// The children of each node on the path.
    children: Vec<Child>,
    /// Each position on the path, and a key for the whole path up to it.
    path: Vec<(Key, Key)>,
    pub nodes: u64,
}

struct Problem<'a> {
    attacker: Color,
    node_limit: u64,
    must_stop: &'a dyn Fn() -> bool,
    has_loops: bool,
    is_cut_off: bool,
}

impl Numbers {
    fn by_mover(self, attacks: bool) -> [u32; 2] {
        if attacks { [self.proof, self.disproof] } else { [self.disproof, self.proof] }
    }
}

impl Dfpn {
    pub fn new(megabytes: usize) -> Result<Self, Error> {
        Ok(Self { table: Table::new(megabytes)?, children: Vec::new(), path: Vec::new(), nodes: 0 })
    }

    /// Whether the side to move can force mate. The answer depends on the arguments alone.
    pub fn solve(
        &mut self,
        board: &Board,
        node_limit: u64,
        must_stop: &dyn Fn() -> bool,
    ) -> Solution {
        self.table.start_problem(node_limit);
        self.nodes = 0;
        let mut problem = Problem {
            attacker: board.turn(),
            node_limit,
            must_stop,
            has_loops: false,
            is_cut_off: false,
        };
        match self.search(&mut problem, board, [UNBOUNDED; 2]).numbers {
            Numbers { proof: 0, .. } => {
                self.mating_line(&mut problem, board).map_or(Solution::Unknown, Solution::Mate)
            }
            Numbers { disproof: 0, .. } if !problem.is_cut_off => Solution::NoMate,
            _ => Solution::Unknown,
        }
    }

    /// Searches until one of the mover's numbers reaches its threshold.
    fn search(&mut self, problem: &mut Problem, board: &Board, thresholds: [u32; 2]) -> Outcome {
        let (attacks, ply, nodes_before) =
            (board.turn() == problem.attacker, self.path.len(), self.nodes);
        let key = Key { board: board.board_key(), hand: board.hand(problem.attacker) };
        if attacks && !board.in_check() && board.mate_in_one().is_some() {
            self.table.store(key, Numbers::mate(1), 0);
            return Numbers::mate(1).into();
        }
        if ply >= MAX_LENGTH {
            problem.is_cut_off = true;
            return Outcome { numbers: Numbers::ESCAPE, loops_to: 0 };
        }
        let path_key = self.path.last().map_or(key, |&(_, path)| key.on_path(path));
        self.path.push((key, path_key));
        let first = self.add_children(problem, board);

        let mut outcome = loop {
            let ChildTotals { outcome, numbers, best, runner_up } =
                summarise(&self.children[first..], attacks);
            if numbers[0] >= thresholds[0]
                || numbers[1] >= thresholds[1]
                || self.nodes >= problem.node_limit
            {
                break outcome;
            }
            self.nodes += 1;
            if self.nodes.is_multiple_of(POLL_INTERVAL) && (problem.must_stop)() {
                problem.node_limit = 0;
            }
            let child = self.children[first + best];
            // Going a little past the runner-up saves switching back and forth between the two.
            let to_win = thresholds[0].min(runner_up + runner_up / 4 + 1);
            let to_lose = thresholds[1] - numbers[1] + child.outcome.numbers.by_mover(attacks)[1];
            let outcome =
                self.search(problem, &board.after(child.mv), [to_lose.min(UNBOUNDED), to_win]);
            self.children[first + best].outcome = outcome;
        };
        self.children.truncate(first);
        self.path.pop();
        if usize::from(outcome.loops_to) >= ply {
            outcome.loops_to = NO_LOOP;
        }
        // An escape has no length, so that field keeps the ply that it loops to.
        let key = if outcome.loops_to == NO_LOOP { key } else { path_key };
        let numbers = if outcome.loops_to == NO_LOOP {
            outcome.numbers
        } else {
            Numbers { length: outcome.loops_to, ..outcome.numbers }
        };
        self.table.store(key, numbers, self.nodes - nodes_before);
        outcome
    }

    /// Lists the checks or the evasions with what is known of them. Returns where they start.
    fn add_children(&mut self, problem: &mut Problem, board: &Board) -> usize {
        let (first, attacks) = (self.children.len(), board.turn() == problem.attacker);
        let mut add = |mv: Move| {
            let hand = if attacks { board.hand_after(mv) } else { board.hand(problem.attacker) };
            let key = Key { board: board.board_key_after(mv), hand };
            self.table.prefetch(key);
            self.children.push(Child { mv, key, outcome: first_guess(board, mv, attacks).into() });
        };
        if attacks {
            Checks::new(board).legal_moves(board, &mut add);
        } else {
            board.for_each_legal_move(&mut add);
        }
        for child in &mut self.children[first..] {
            // Coming back with no more in hand than before is as good as a repetition.
            let repeats = |(earlier, _): &(Key, Key)| {
                earlier.board == child.key.board && earlier.hand.covers(child.key.hand)
            };
            let by_path = |&(_, path): &(Key, Key)| self.table.probe(child.key.on_path(path));
            if let Some(ply) = self.path.iter().position(repeats) {
                child.outcome = Outcome { numbers: Numbers::ESCAPE, loops_to: ply as u16 };
                problem.has_loops = true;
            } else if problem.has_loops
                && let Some(escape) = self.path.last().and_then(by_path)
            {
                child.outcome = Outcome { numbers: Numbers::ESCAPE, loops_to: escape.length };
            } else if let Some(numbers) = self.table.probe(child.key) {
                child.outcome = numbers.into();
            }
        }
        first
    }

    /// Follows the shortest known mate against the longest defence.
    fn mating_line(&mut self, problem: &mut Problem, board: &Board) -> Option<Vec<Move>> {
        let (mut board, mut line) = (board.clone(), Vec::new());
        // Parts of the proof may have left the table, and have to be found again.
        problem.node_limit = problem.node_limit.saturating_mul(2);
        while line.len() < MAX_LENGTH {
            let attacks = board.turn() == problem.attacker;
            if attacks
                && !board.in_check()
                && let Some(mate) = board.mate_in_one()
            {
                line.push(mate);
                return Some(line);
            }
            let mut children = self.proven_children(problem, &board);
            if children.is_empty() && !attacks && board.sensible_legal_moves().is_empty() {
                return Some(line);
            }
            if children.is_empty() {
                self.search(problem, &board, [UNBOUNDED; 2]);
                children = self.proven_children(problem, &board);
            }
            let sign = if attacks { 1 } else { -1 };
            let next = children
                .iter()
                .min_by_key(|child| sign * i32::from(child.outcome.numbers.length))?;
            line.push(next.mv);
            board.play(next.mv);
        }
        None
    }

    fn proven_children(&mut self, problem: &mut Problem, board: &Board) -> Vec<Child> {
        let first = self.add_children(problem, board);
        self.children.drain(first..).filter(|child| child.outcome.numbers.proof == 0).collect()
    }
}

/// Tries first the checks that cannot simply be taken, and the defences that take a piece.
fn first_guess(board: &Board, mv: Move, attacks: bool) -> Numbers {
    let attackers = |color| board.attackers(color, mv.to(), board.occupied()).len();
    let captures = board.at(mv.to()).is_some();
    let (proof, disproof) = if attacks {
        let support = attackers(board.turn()) + i32::from(mv.is_drop());
        (if attackers(!board.turn()) >= support && !captures { 4 } else { 2 }, 2)
    } else if captures {
        (4, 2)
    } else if mv.is_drop() {
        (2, 4)
    } else {
        (2, 2)
    };
    Numbers { proof, disproof, length: 0 }
}

fn summarise(children: &[Child], attacks: bool) -> ChildTotals {
    let (mut to_win, mut runner_up, mut to_lose, mut best) = (UNBOUNDED, UNBOUNDED, 0u32, 0);
    let mut blocked = 0u128;
    for (index, child) in children.iter().enumerate() {
        let [win, lose] = child.outcome.numbers.by_mover(attacks);
        // Drops on one square mostly fall to the same reply, so they are taken one at a time.
        if !attacks && child.mv.is_drop() && win != 0 && lose != 0 {
            let square = 1 << child.mv.to().index();
            if blocked & square != 0 {
                continue;
            }
            blocked |= square;
        }
        to_lose = (to_lose + lose).min(UNBOUNDED - 1);
        if win < to_win {
            (runner_up, to_win, best) = (to_win, win, index);
        } else {
            runner_up = runner_up.min(win);
        }
    }
    let numbers = [to_win, if to_win == 0 { UNBOUNDED } else { to_lose }];
    let [proof, disproof] = if attacks { numbers } else { [numbers[1], numbers[0]] };
    let outcomes = children.iter().map(|child| child.outcome);
    let outcome = if proof == 0 {
        let lengths = outcomes.filter(|o| o.numbers.proof == 0).map(|o| o.numbers.length + 1);
        Numbers::mate(if attacks { lengths.min() } else { lengths.max() }.unwrap_or(0)).into()
    } else if disproof == 0 {
        let loops = outcomes.filter(|o| o.numbers.disproof == 0).map(|o| o.loops_to);
        let loops_to = if attacks { loops.min() } else { loops.max() }.unwrap_or(NO_LOOP);
        Outcome { numbers: Numbers::ESCAPE, loops_to }
    } else {
        Numbers { proof, disproof, length: 0 }.into()
    };
    ChildTotals { outcome, numbers, best, runner_up }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::tests::random_games;

    fn solve(board: &Board, nodes: u64) -> Solution {
        Dfpn::new(4).unwrap().solve(board, nodes, &|| false)
    }

    fn assert_mates(board: &Board, line: &[Move]) {
        let mut board = board.clone();
        for (ply, &mv) in line.iter().enumerate() {
            assert!(board.allows(mv), "{line:?}");
            board.play(mv);
            assert!(ply % 2 == 1 || board.in_check(), "{line:?}");
        }
        assert!(line.len() % 2 == 1 && board.legal_moves().is_empty(), "{line:?}");
    }

    fn mates_within(board: &Board, plies: u32) -> bool {
        let mut checks =
            board.legal_moves().into_iter().map(|mv| board.after(mv)).filter(Board::in_check);
        checks.any(|next| {
            next.legal_moves()
                .iter()
                .all(|&mv| plies > 1 && mates_within(&next.after(mv), plies - 2))
        })
    }

    #[test]
    fn answers_agree_with_brute_force_and_lines_end_in_checkmate() {
        let (mut mates, mut escapes) = (0, 0);
        for (board, _) in random_games(12, 200).concat() {
            match solve(&board, 5000) {
                Solution::Mate(line) => {
                    assert_mates(&board, &line);
                    mates += 1;
                }
                Solution::NoMate => {
                    assert!(!mates_within(&board, 5) && board.mate_in_three().is_none());
                    escapes += 1;
                }
                Solution::Unknown => assert!(!mates_within(&board, 1)),
            }
        }
        assert!(mates > 100 && escapes > 100, "{mates} {escapes}");
    }

    #[test]
    fn a_pawn_drop_is_no_mate() {
        let with =
            |hand| Board::from_sfen(&format!("7nk/7l1/7G1/9/9/9/9/9/K8 b {hand} 1")).unwrap();
        assert_eq!(solve(&with("P"), 10_000), Solution::NoMate);
        assert_eq!(
            solve(&with("L"), 10_000),
            Solution::Mate(vec![Move::from_usi("L*1b").unwrap()])
        );
    }

    #[test]
    fn endless_checks_are_no_mate() {
        let board = Board::from_sfen("8k/9/9/9/9/9/9/9/K6+R1 b 2b4g4s4n4l18p 1").unwrap();
        assert_eq!(solve(&board, 1_000_000), Solution::NoMate);
    }
}
