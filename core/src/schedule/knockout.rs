//! Seeded single elimination. A player is its seed, from 0.

use std::collections::{HashMap, HashSet};

use super::{Conclusions, Ending, Fixture, Job, Progress, Schedule};
use crate::game::{GameResult, PlayerId, Summary};

/// The games between two players, for one place in the next round.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tie {
    /// From 1.
    pub round: u64,
    /// `None` until the tie before is decided, and for the missing side of a bye.
    pub players: [Option<PlayerId>; 2],
    /// The first player's losses, draws and wins.
    pub results: [u64; 3],
    pub winner: Option<PlayerId>,
    /// The pairs that it is due so far.
    pairs: u64,
    /// No pair before this one has a game left to hand out.
    next_pair: u64,
}

pub struct Knockout {
    /// Round by round, so that tie `n` sends its winner to tie `n / 2` of the next round.
    ties: Vec<Tie>,
    pairs: u64,
    extra_pairs: u64,
    /// Results by id, of ties whose players are not known yet. Ids interleave the ties, so a
    /// replay meets a final's first games before a first round's last.
    early: HashMap<usize, Vec<(u64, GameResult)>>,
    recorded: HashSet<u64>,
}

/// The seeds down the bracket, so that the best two can meet only in the final.
fn bracket(size: usize) -> Vec<usize> {
    let mut seeds = vec![0];
    while seeds.len() < size {
        let last = 2 * seeds.len() - 1;
        seeds = seeds.iter().flat_map(|&seed| [seed, last - seed]).collect();
    }
    seeds
}

impl Knockout {
    pub fn new(players: usize, games: u64, extra_pairs: u64) -> Self {
        let (size, pairs) = (players.next_power_of_two().max(2), games.div_ceil(2));
        let rounds = (1..=size.ilog2()).flat_map(|round| {
            vec![Tie { round: round.into(), pairs, ..Tie::default() }; size >> round]
        });
        let (early, recorded) = Default::default();
        let mut knockout = Self { ties: rounds.collect(), pairs, extra_pairs, early, recorded };
        for (place, seeds) in bracket(size).chunks(2).enumerate() {
            let is_bye = seeds[1] >= players;
            knockout.ties[place].players = [Some(seeds[0]), (!is_bye).then_some(seeds[1])];
            if is_bye {
                knockout.advance(place, seeds[0]);
            }
        }
        knockout
    }

    fn advance(&mut self, place: usize, winner: PlayerId) {
        self.ties[place].winner = Some(winner);
        let next = self.ties.len().div_ceil(2) + place / 2;
        let Some(tie) = self.ties.get_mut(next) else { return };
        tie.players[place % 2] = Some(winner);
        if tie.players.iter().all(Option::is_some) {
            for (id, result) in self.early.remove(&next).unwrap_or_default() {
                self.count(next, id, result);
            }
        }
    }

    fn count(&mut self, place: usize, id: u64, result: GameResult) {
        let tie = &mut self.ties[place];
        let [Some(first), Some(second)] = tie.players else {
            return self.early.entry(place).or_default().push((id, result));
        };
        let color = rsshogi::types::Color::Black;
        tie.results[result.half_points(if id % 2 == 1 { color } else { color.flip() })] += 1;
        let [losses, draws, wins] = tie.results;
        if losses + draws + wins < 2 * tie.pairs {
            return;
        }
        match wins.cmp(&losses) {
            std::cmp::Ordering::Greater => self.advance(place, first),
            std::cmp::Ordering::Less => self.advance(place, second),
            _ if tie.pairs < self.pairs + self.extra_pairs => tie.pairs += 1,
            _ => self.advance(place, first.min(second)),
        }
    }
}

impl Schedule for Knockout {
    fn record(&mut self, game: &Summary) {
        if let (Some(index), Some(result)) = (game.id.checked_sub(1), game.result)
            && self.recorded.insert(game.id)
        {
            self.count((index / 2 % self.ties.len() as u64) as usize, game.id, result);
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        let count = self.ties.len() as u64;
        for (place, tie) in (0..).zip(&mut self.ties) {
            let ([Some(first), Some(second)], None) = (tie.players, tie.winner) else { continue };
            while tie.next_pair < tie.pairs {
                let (pair, nth) = (tie.next_pair * count + place, tie.next_pair);
                tie.next_pair += 1;
                let sides = (2 * pair + 1..).zip([(first, second), (second, first)]);
                let games: Vec<Fixture> = sides
                    .filter(|(id, _)| !self.recorded.contains(id))
                    .map(|(id, (black, white))| Fixture { id, black, white })
                    .collect();
                if !games.is_empty() {
                    let opening = (tie.round - 1) * (self.pairs + self.extra_pairs) + nth;
                    let (pair, round) = (Some(pair + 1), tie.round);
                    return Some(Job { pair, round, opening, games, options: Vec::new() });
                }
            }
        }
        None
    }

    fn ending(&mut self) -> Option<Ending> {
        self.ties.last()?.winner.map(|_| Ending::AllPlayed)
    }

    fn progress(&self) -> Progress {
        let open = self.ties.iter().filter(|tie| tie.winner.is_none());
        let left = open.map(|tie| (2 * tie.pairs).saturating_sub(tie.results.iter().sum()));
        Progress { played: self.recorded.len() as u64, left: left.sum() }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions { bracket: &self.ties, ..Conclusions::default() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::Random;

    /// Plays to the end, starting afresh from the stored games once `stop` have been played.
    fn play(
        players: usize,
        games: u64,
        stop: usize,
        result: impl Fn(Fixture) -> GameResult,
    ) -> (Vec<Tie>, Vec<Summary>) {
        let (mut knockout, mut played) = (Knockout::new(players, games, 2), Vec::<Summary>::new());
        while knockout.ending().is_none() {
            let jobs: Vec<Job> = std::iter::from_fn(|| knockout.next_job()).collect();
            assert!(!jobs.is_empty(), "the schedule is stuck");
            for (job, &game) in
                jobs.iter().rev().flat_map(|job| job.games.iter().map(move |game| (job, game)))
            {
                played.push(Summary { result: Some(result(game)), ..job.summary(game, None) });
                knockout.record(played.last().unwrap());
                if played.len() == stop {
                    played.sort_by_key(|game| game.id);
                    knockout = Knockout::new(players, games, 2);
                    played.iter().for_each(|game| knockout.record(game));
                    break;
                }
            }
        }
        assert_eq!(knockout.progress().left, 0);
        played.sort_by_key(|game| game.id);
        (knockout.ties.into_iter().map(|tie| Tie { next_pair: 0, ..tie }).collect(), played)
    }

    #[test]
    fn the_best_seeds_have_the_byes_and_meet_last() {
        let worse_seed_wins = |game: Fixture| {
            if game.black > game.white { GameResult::Black } else { GameResult::White }
        };
        let (ties, games) = play(6, 2, 0, worse_seed_wins);
        let seats: Vec<_> =
            ties.iter().map(|tie| tie.players.map(|seed| seed.unwrap_or(9))).collect();
        assert_eq!(seats, [[0, 9], [3, 4], [1, 9], [2, 5], [0, 4], [1, 5], [4, 5]]);
        assert_eq!((ties[6].winner, games.len()), (Some(5), 10));
    }

    #[test]
    fn a_level_tie_gets_its_extra_pairs_and_then_goes_to_the_better_seed() {
        let (ties, games) = play(4, 3, 0, |_| GameResult::Black);
        assert_eq!(ties.iter().map(|tie| tie.winner.unwrap()).collect::<Vec<_>>(), [0, 1, 0]);
        assert!(ties.iter().all(|tie| tie.results == [4, 0, 4]) && games.len() == 24);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn a_stop_changes_neither_the_games_nor_the_bracket(players in 2..20usize, games in 1..7u64, stop in 1..60usize, seed: u64) {
            let result = |game: Fixture| {
                [GameResult::Black, GameResult::Draw, GameResult::White][Random::stream(seed, game.id).below(3)]
            };
            prop_assert_eq!(play(players, games, stop, result), play(players, games, 0, result));
        }
    }
}
