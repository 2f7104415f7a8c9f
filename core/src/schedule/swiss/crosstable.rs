//! Who met whom in one stage, and the ranking that follows. A player is its seed, from 0.

use std::cmp::Reverse;

use rsshogi::types::Color;

use crate::experiment::POINT;
use crate::game::GameResult;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoardResult {
    Pending,
    Played(GameResult),
    /// Not played, because of a bye or a withdrawal: the winner, unless both have withdrawn.
    Walkover(Option<Color>),
}

impl BoardResult {
    pub fn winner(self) -> Option<Color> {
        match self {
            Self::Pending => None,
            Self::Played(result) => result.winner(),
            Self::Walkover(winner) => winner,
        }
    }
}

/// In a bye, `white` is the dummy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Board {
    pub black: usize,
    pub white: usize,
    pub verdict: BoardResult,
}

impl Board {
    /// Each side's colour, itself and its opponent.
    pub fn sides(&self) -> [(Color, usize, usize); 2] {
        [(Color::Black, self.black, self.white), (Color::White, self.white, self.black)]
    }
}

#[derive(Clone, Debug)]
pub struct Crosstable {
    pub players: usize,
    pub rounds: Vec<Vec<Board>>,
    /// For sente, then gote.
    pub draw_points: [u32; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Standing {
    pub seed: usize,
    pub points: u32,
    /// The points of all its opponents.
    pub solkoff: u32,
    /// The points of the opponents it beat.
    pub sb: u32,
    /// SB without the highest and the lowest.
    pub medium: u32,
    /// Wins less losses against those level with it on all the above.
    pub head_to_head: i32,
}

impl Crosstable {
    pub fn new(players: usize, draw_points: [u32; 2]) -> Self {
        Self { players, rounds: Vec::new(), draw_points }
    }

    /// An odd field gets a last seed that loses every game. Its opponent has the bye.
    pub fn dummy(&self) -> Option<usize> {
        (self.players % 2 == 1).then_some(self.players)
    }

    /// The players and the dummy.
    pub fn seats(&self) -> usize {
        self.players.next_multiple_of(2)
    }

    pub fn board(&self, black: usize, white: usize) -> Board {
        let bye = |player, dummy| Board {
            black: player,
            white: dummy,
            verdict: BoardResult::Walkover(Some(Color::Black)),
        };
        match self.dummy() {
            Some(dummy) if dummy == black => bye(white, dummy),
            Some(dummy) if dummy == white => bye(black, dummy),
            _ => Board { black, white, verdict: BoardResult::Pending },
        }
    }

    pub fn is_bye(&self, board: &Board) -> bool {
        board.white == self.players
    }

    /// The best first, without the dummy.
    pub fn standings(&self) -> Vec<Standing> {
        let mut ranking = self.ranking(|_, board| board.verdict);
        ranking.retain(|standing| standing.seed < self.players);
        ranking
    }

    /// Ranks every seat as if each board had the verdict that `read` gives for it and its round.
    pub fn ranking(&self, read: impl Fn(usize, &Board) -> BoardResult) -> Vec<Standing> {
        let mut decided = Vec::with_capacity(self.rounds.len() * self.seats() / 2);
        for (round, boards) in self.rounds.iter().enumerate() {
            let boards = boards.iter().map(|board| Board { verdict: read(round, board), ..*board });
            decided.extend(boards.filter(|board| board.verdict != BoardResult::Pending));
        }
        let mut rows: Vec<Standing> =
            (0..self.seats()).map(|seed| Standing { seed, ..Standing::default() }).collect();
        let mut wins = Vec::with_capacity(decided.len());
        for &Board { black, white, verdict } in &decided {
            if let Some(winner) = verdict.winner() {
                let (winner, loser) =
                    if winner == Color::Black { (black, white) } else { (white, black) };
                rows[winner].points += POINT;
                wins.push((winner, loser));
            } else if verdict == BoardResult::Played(GameResult::Draw) {
                rows[black].points += self.draw_points[0];
                rows[white].points += self.draw_points[1];
            }
        }
        for &Board { black, white, .. } in &decided {
            rows[black].solkoff += rows[white].points;
            rows[white].solkoff += rows[black].points;
        }
        let mut extremes = vec![(u32::MAX, 0); rows.len()];
        for &(winner, loser) in &wins {
            let (points, (lowest, highest)) = (rows[loser].points, extremes[winner]);
            rows[winner].sb += points;
            extremes[winner] = (points.min(lowest), points.max(highest));
        }
        for (row, (lowest, highest)) in rows.iter_mut().zip(extremes) {
            row.medium = row.sb.saturating_sub(lowest).saturating_sub(highest);
        }
        let level = |row: &Standing| (row.points, row.solkoff, row.sb, row.medium);
        for (winner, loser) in wins {
            if level(&rows[winner]) == level(&rows[loser]) {
                rows[winner].head_to_head += 1;
                rows[loser].head_to_head -= 1;
            }
        }
        rows.sort_unstable_by_key(|row| (Reverse((level(row), row.head_to_head)), row.seed));
        rows
    }
}
