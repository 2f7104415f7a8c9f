//! The WCSC's Swiss pairing, as reconstructed from its real pairings. docs/wcsc.md states it.

use std::collections::HashSet;
use std::ops::Range;

use rsshogi::types::Color;

use super::crosstable::{Board, BoardResult, Crosstable};
use super::matching::{Met, Pairs, Preference};
use crate::experiment::POINT;
use crate::game::GameResult;

/// Floats tried for each player before the procedure is given up for a plain matching.
const FLOATS_PER_PLAYER: usize = 40;

/// A run is replayed by pairing it again, so it keeps the procedure that it began with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Procedure {
    /// Always floats the top of an odd group, never breaks up an even group that folds, and counts
    /// round 2's bye as a win in pairing round 3.
    Version1,
    Current,
}

impl Procedure {
    pub fn of_version(version: u32) -> Self {
        if version == 1 { Self::Version1 } else { Self::Current }
    }
}

/// How many of the first rounds' results go into the pairing of `round`, counted from 1.
pub fn results_needed(round: usize) -> usize {
    if round <= 3 { round.saturating_sub(2) } else { round - 1 }
}

/// The next round, best board first and any bye last. `None` if each one would hold a rematch.
pub fn pair_round(table: &Crosstable) -> Option<Vec<Board>> {
    pair_round_by(table, Procedure::Current)
}

pub fn pair_round_by(table: &Crosstable, procedure: Procedure) -> Option<Vec<Board>> {
    let round = table.rounds.len() + 1;
    // Round 2 is taken as drawn, which must not split the field by colour.
    let even = (round == 3 && table.draw_points[0] != table.draw_points[1])
        .then(|| Crosstable { draw_points: [POINT / 2; 2], ..table.clone() });
    let ranking = even.as_ref().unwrap_or(table).ranking(|index, board| match (round, index) {
        (3, 1) if procedure == Procedure::Current => BoardResult::Played(GameResult::Draw),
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
    let mut boards: Vec<Board> =
        pair_places(&points, &met, procedure)?.into_iter().map(board).collect();
    boards.sort_by_key(|board| table.is_bye(board));
    Some(boards)
}

/// Pairs places in the ranking, given each one's points.
fn pair_places(points: &[u32], met: &Met, procedure: Procedure) -> Option<Pairs> {
    let mut search = Search {
        procedure,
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
    procedure: Procedure,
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
        let solved = match (self.met.pair_all(&members, Preference::Fold), self.procedure) {
            (Some(fold), Procedure::Version1) => self.try_pairs(&fold, group.end),
            (None, Procedure::Version1) => self.float(top, group),
            (Some(fold), Procedure::Current) => {
                self.try_pairs(&fold, group.end) || self.can_be_paired() && self.float(top, group)
            }
            (None, Procedure::Current) => match self.odd_one_out(&members) {
                Some((floater, fold)) => {
                    self.with_pairs(&fold, |search| search.float(floater, group))
                }
                None => self.float(top, group),
            },
        };
        if !solved && self.floats_left > 0 {
            self.dead_ends.insert(self.paired.clone());
        }
        solved
    }

    /// The first member of an odd group without whom the others fold, and that fold.
    fn odd_one_out(&self, members: &[usize]) -> Option<(usize, Pairs)> {
        if members.len().is_multiple_of(2) {
            return None;
        }
        (0..members.len()).find_map(|at| {
            let others = [&members[..at], &members[at + 1..]].concat();
            Some((members[at], self.met.pair_all(&others, Preference::Fold)?))
        })
    }

    /// Whether those who are left can meet in any way at all. Asking spares a search that must fail.
    fn can_be_paired(&self) -> bool {
        let left: Vec<usize> = (0..self.points.len()).filter(|&at| !self.paired[at]).collect();
        self.met.is_pairable(&left)
    }

    /// One from the upper half of its group looks at each lower group from the bottom up.
    fn float(&mut self, floater: usize, group: Range<usize>) -> bool {
        let from_the_bottom = 2 * (floater - group.start) < group.len();
        let mut next = group.end;
        while next < self.points.len() {
            let lower = self.group_of(next);
            for step in 0..lower.len() {
                let candidate =
                    if from_the_bottom { lower.end - 1 - step } else { lower.start + step };
                if self.floats_left == 0 {
                    return false;
                }
                if !self.paired[candidate] && !self.met.has(floater, candidate) {
                    self.floats_left -= 1;
                    if self.try_pairs(&[(floater, candidate)], group.start) {
                        return true;
                    }
                }
            }
            next = lower.end;
        }
        false
    }

    fn try_pairs(&mut self, pairs: &[(usize, usize)], then_from: usize) -> bool {
        self.with_pairs(pairs, |search| search.pair_from(then_from))
    }

    /// Keeps `pairs` if `rest` then succeeds.
    fn with_pairs(
        &mut self,
        pairs: &[(usize, usize)],
        rest: impl FnOnce(&mut Self) -> bool,
    ) -> bool {
        let mark = |paired: &mut [bool], value| {
            pairs.iter().for_each(|&(a, b)| (paired[a], paired[b]) = (value, value))
        };
        mark(&mut self.paired, true);
        self.pairs.extend(pairs);
        if rest(self) {
            return true;
        }
        mark(&mut self.paired, false);
        self.pairs.truncate(self.pairs.len() - pairs.len());
        false
    }

    fn group_of(&self, place: usize) -> Range<usize> {
        let own = self.points[place];
        self.points.partition_point(|&points| points > own)
            ..self.points.partition_point(|&points| points >= own)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::Random;

    /// The procedure word for word as the manual gives it, with no shortcut.
    struct Plain<'a>(&'a [u32], &'a Met);

    fn without(places: &[usize], gone: &[usize]) -> Vec<usize> {
        places.iter().copied().filter(|place| !gone.contains(place)).collect()
    }

    impl Plain<'_> {
        fn fold(&self, group: &[usize]) -> Option<Pairs> {
            let Some((&first, rest)) = group.split_first() else { return Some(Vec::new()) };
            let mut partners = rest.iter().rev().filter(|&&other| !self.1.has(first, other));
            partners.find_map(|&other| {
                Some([vec![(first, other)], self.fold(&without(rest, &[other]))?].concat())
            })
        }

        fn pair(&self, left: &[usize]) -> Option<Pairs> {
            let Some(&top) = left.first() else { return Some(Vec::new()) };
            let (group, lower) =
                left.split_at(left.partition_point(|&at| self.0[at] == self.0[top]));
            if let Some((fold, rest)) =
                self.fold(group).and_then(|fold| Some((fold, self.pair(lower)?)))
            {
                return Some([fold, rest].concat());
            }
            match group.iter().find_map(|&one| Some((one, self.fold(&without(group, &[one]))?))) {
                Some((one, fold)) => Some([fold, self.float(one, lower)?].concat()),
                None => self.float(top, &left[1..]),
            }
        }

        fn float(&self, one: usize, left: &[usize]) -> Option<Pairs> {
            let level =
                |places: &[u32]| places.iter().filter(|&&points| points == self.0[one]).count();
            let mut candidates = left.to_vec();
            candidates.retain(|&at| self.0[at] < self.0[one] && !self.1.has(one, at));
            if 2 * level(&self.0[..one]) < level(self.0) {
                candidates.sort_by_key(|&at| std::cmp::Reverse((self.0[at], at)));
            }
            let try_with =
                |other| Some([vec![(one, other)], self.pair(&without(left, &[other]))?].concat());
            candidates.into_iter().find_map(try_with)
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1500))]

        #[test]
        fn the_shortcuts_change_no_pairing(boards in 1..8usize, levels in 1..7usize, density in 0.0..0.7, seed: u64) {
            let (size, mut random) = (2 * boards, Random::new(seed));
            let mut points: Vec<u32> = (0..size).map(|_| random.below(levels) as u32).collect();
            points.sort_by(|a, b| b.cmp(a));
            let mut met = Met::new(size);
            for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
                if random.fraction() < density {
                    met.add(a, b);
                }
            }
            let (plain, everyone) = (Plain(&points, &met), (0..size).collect::<Vec<_>>());
            let expected = plain.pair(&everyone).or_else(|| plain.fold(&everyone));
            prop_assert_eq!(pair_places(&points, &met, Procedure::Current), expected);
        }
    }
}
