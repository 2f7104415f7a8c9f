//! The WCSC's Swiss pairing, as reconstructed from its real pairings. docs/wcsc.md states it.

use std::collections::HashSet;

use rsshogi::types::Color;

use super::crosstable::{Board, BoardResult, Crosstable};
use super::matching::{Met, Pairs, Preference};
use crate::experiment::POINT;
use crate::game::GameResult;

/// Floats tried for each player before the procedure is given up for a plain matching.
const FLOATS_PER_PLAYER: usize = 40;

/// How many of the first rounds' results go into the pairing of `round`, counted from 1.
pub fn results_needed(round: usize) -> usize {
    if round <= 3 { round.saturating_sub(2) } else { round - 1 }
}

/// The next round, best board first and any bye last. `None` if each one would hold a rematch.
pub fn pair_round(table: &Crosstable) -> Option<Vec<Board>> {
    let round = table.rounds.len() + 1;
    // Round 2 is taken as drawn, which must not split the field by colour.
    let even = (round == 3 && table.draw_points[0] != table.draw_points[1])
        .then(|| Crosstable { draw_points: [POINT / 2; 2], ..table.clone() });
    let ranking = even.as_ref().unwrap_or(table).ranking(|index, board| match (round, index) {
        _ if table.is_bye(board) => board.verdict,
        (2, _) => BoardResult::Played(GameResult::won_by(if board.black < board.white {
            Color::Black
        } else {
            Color::White
        })),
        (3, 1) => BoardResult::Played(GameResult::Draw),
        _ => board.verdict,
    });
    let mut place_of = vec![0; ranking.len()];
    ranking.iter().enumerate().for_each(|(place, row)| place_of[row.seed] = place);
    let (mut met, mut sente_count) = (Met::new(ranking.len()), vec![0; ranking.len()]);
    for board in table.rounds.iter().flatten() {
        met.add(place_of[board.black], place_of[board.white]);
        sente_count[board.black] += usize::from(!table.is_bye(board));
    }

    let points: Vec<u32> = ranking.iter().map(|row| row.points).collect();
    let board = |(first, second): (usize, usize)| {
        let seeds = [ranking[first].seed, ranking[second].seed];
        let (better, worse) = (seeds[0].min(seeds[1]), seeds[0].max(seeds[1]));
        let order = sente_count[better].cmp(&sente_count[worse]);
        if order.is_lt() || order.is_eq() && round % 2 == 1 {
            table.board(better, worse)
        } else {
            table.board(worse, better)
        }
    };
    let mut boards: Vec<Board> = pair_places(&points, &met)?.into_iter().map(board).collect();
    boards.sort_by_key(|board| table.is_bye(board));
    Some(boards)
}

/// Pairs places in the ranking, given each one's points.
fn pair_places(points: &[u32], met: &Met) -> Option<Pairs> {
    let mut search = Search {
        points,
        met,
        paired: vec![false; points.len()],
        pairs: Vec::with_capacity(points.len() / 2),
        dead_ends: HashSet::new(),
        floats_left: 2000 + FLOATS_PER_PLAYER * points.len(),
    };
    if search.pair_from(0) {
        return Some(search.pairs);
    }
    let everyone: Vec<usize> = (0..points.len()).collect();
    met.pair_all(
        &everyone,
        if search.floats_left == 0 { Preference::Nearest } else { Preference::Fold },
    )
}

struct Search<'a> {
    points: &'a [u32],
    met: &'a Met,
    paired: Vec<bool>,
    pairs: Pairs,
    /// Values of `paired` from which the rest cannot be paired.
    dead_ends: HashSet<Vec<bool>>,
    floats_left: usize,
}

impl Search<'_> {
    /// Pairs everyone who is left, all of whom stand at `from` or below, or changes nothing.
    fn pair_from(&mut self, from: usize) -> bool {
        let size = self.points.len();
        let Some(top) = (from..size).find(|&place| !self.paired[place]) else { return true };
        if !self.dead_ends.is_empty() && self.dead_ends.contains(&self.paired) {
            return false;
        }
        let group = self.group_of(top);
        let members: Vec<usize> = (top..group.end).filter(|&place| !self.paired[place]).collect();
        let solved = match self.met.pair_all(&members, Preference::Fold) {
            Some(fold) => self.try_pairs(&fold, group.end),
            None => self.float(top, group),
        };
        if !solved && self.floats_left > 0 {
            self.dead_ends.insert(self.paired.clone());
        }
        solved
    }

    /// One from the upper half of its group looks at each lower group from the bottom up.
    fn float(&mut self, top: usize, group: std::ops::Range<usize>) -> bool {
        let from_the_bottom = 2 * (top - group.start) < group.len();
        let mut next = group.end;
        while next < self.points.len() {
            let lower = self.group_of(next);
            for step in 0..lower.len() {
                let candidate =
                    if from_the_bottom { lower.end - 1 - step } else { lower.start + step };
                if self.floats_left == 0 {
                    return false;
                }
                if !self.paired[candidate] && !self.met.has(top, candidate) {
                    self.floats_left -= 1;
                    if self.try_pairs(&[(top, candidate)], top) {
                        return true;
                    }
                }
            }
            next = lower.end;
        }
        false
    }

    fn try_pairs(&mut self, pairs: &[(usize, usize)], then_from: usize) -> bool {
        let mark = |paired: &mut [bool], value| {
            pairs.iter().for_each(|&(a, b)| (paired[a], paired[b]) = (value, value))
        };
        mark(&mut self.paired, true);
        self.pairs.extend(pairs);
        if self.pair_from(then_from) {
            return true;
        }
        mark(&mut self.paired, false);
        self.pairs.truncate(self.pairs.len() - pairs.len());
        false
    }

    fn group_of(&self, place: usize) -> std::ops::Range<usize> {
        let own = self.points[place];
        self.points.partition_point(|&points| points > own)
            ..self.points.partition_point(|&points| points >= own)
    }
}
