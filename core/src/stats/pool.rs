//! Maximum-likelihood ratings for a pool of players (the Bradley-Terry model).

mod fit;
#[cfg(test)]
mod tests;

pub use self::fit::{Fit, Meeting};
use super::elo::score;
use super::tally::Tally;
use super::{Z95, bisect};
use crate::game::PlayerId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rating {
    /// `error` is half the 95% interval. Ratings compare only within one `group`.
    Rated {
        elo: f64,
        error: f64,
        group: usize,
    },
    /// A perfect score has no finite rating. The bound is the rating of half a point less.
    WonAll {
        above: Option<f64>,
    },
    LostAll {
        below: Option<f64>,
    },
    /// It has no games, or none that tie it to another player both ways.
    Unrated,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Players held at given ratings. A group without one has its mean at 0.
    pub anchors: Vec<(PlayerId, f64)>,
    pub first_move: bool,
}

#[derive(Clone, Debug)]
pub struct Ratings {
    pub players: Vec<Rating>,
    /// Sets of players that can be compared with each other, the largest first.
    pub groups: Vec<Vec<PlayerId>>,
    /// Sente's advantage in the largest group, and its error, if asked for and if it is finite.
    pub first_move: Option<(f64, f64)>,
}

pub fn rate(players: usize, tally: &Tally, options: &Options) -> Ratings {
    let mut ratings = Ratings {
        players: vec![Rating::Unrated; players],
        groups: connected_groups(players, tally),
        first_move: None,
    };
    for (group, members) in ratings.groups.iter().enumerate() {
        let place = |player: &PlayerId| members.binary_search(player).ok();
        let meetings: Vec<Meeting> = (tally.pairings.iter())
            .filter_map(|((a, b), &games)| Some(Meeting { a: place(a)?, b: place(b)?, games }))
            .collect();
        let anchors: Vec<(usize, f64)> = options
            .anchors
            .iter()
            .filter_map(|(player, elo)| Some((place(player)?, *elo)))
            .collect();
        let solve = |first_move| Fit::solve(members.len(), &meetings, &anchors, first_move);
        let Some(fit) = options.first_move.then(|| solve(true)).flatten().or_else(|| solve(false))
        else {
            continue;
        };
        for (&player, (elo, variance)) in members.iter().zip(fit.ratings()) {
            ratings.players[player] = Rating::Rated { elo, error: Z95 * variance.sqrt(), group };
        }
        if group == 0 {
            ratings.first_move =
                fit.first_move().map(|(elo, variance)| (elo, Z95 * variance.sqrt()));
        }
    }
    bound_perfect_scores(&mut ratings.players, tally);
    ratings
}

/// The strongly connected sets of two or more, where an arrow means "won or drew against".
fn connected_groups(players: usize, tally: &Tally) -> Vec<Vec<PlayerId>> {
    let mut arrows = [vec![Vec::new(); players], vec![Vec::new(); players]];
    for (&(a, b), pairing) in &tally.pairings {
        let [losses, draws, wins] = pairing.results();
        for (from, to, scored) in [(a, b, wins + draws), (b, a, losses + draws)] {
            if scored > 0 {
                arrows[0][from].push(to);
                arrows[1][to].push(from);
            }
        }
    }
    let mut placed = vec![false; players];
    let mut groups = Vec::new();
    for first in 0..players {
        if placed[first] {
            continue;
        }
        let [ahead, behind] = arrows.each_ref().map(|arrows| reachable(first, arrows, &placed));
        let group: Vec<PlayerId> = (0..players).filter(|&p| ahead[p] && behind[p]).collect();
        group.iter().for_each(|&player| placed[player] = true);
        groups.extend((group.len() > 1).then_some(group));
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups
}

fn reachable(from: PlayerId, arrows: &[Vec<PlayerId>], barred: &[bool]) -> Vec<bool> {
    let mut seen = vec![false; arrows.len()];
    let mut stack = vec![from];
    while let Some(player) = stack.pop() {
        if !barred[player] && !std::mem::replace(&mut seen[player], true) {
            stack.extend(&arrows[player]);
        }
    }
    seen
}

/// Sets perfect scores aside, again and again, and bounds each by its games with the main group.
fn bound_perfect_scores(ratings: &mut [Rating], tally: &Tally) {
    loop {
        let mut records = vec![(0.0, 0.0, Vec::new()); ratings.len()];
        for (&(a, b), pairing) in &tally.pairings {
            let (games, points) = (pairing.total() as f64, pairing.points());
            for (player, opponent, points) in [(a, b, points), (b, a, games - points)] {
                let (its_games, its_points, rated_opponents) = &mut records[player];
                match ratings[opponent] {
                    Rating::WonAll { .. } | Rating::LostAll { .. } => continue,
                    Rating::Rated { elo, group: 0, .. } => rated_opponents.push((elo, games)),
                    _ => {}
                }
                *its_games += games;
                *its_points += points;
            }
        }
        let mut changed = false;
        for (rating, (games, points, opponents)) in ratings.iter_mut().zip(records) {
            if *rating != Rating::Unrated || games == 0.0 || (0.0 < points && points < games) {
                continue;
            }
            let met: f64 = opponents.iter().map(|opponent| opponent.1).sum();
            let expected = |elo: f64| opponents.iter().map(|(its, n)| n * score(elo - its)).sum();
            let bound = |points| (met > 0.0).then(|| bisect(-1e6, 1e6, points, expected));
            *rating = if points > 0.0 {
                Rating::WonAll { above: bound(met - 0.5) }
            } else {
                Rating::LostAll { below: bound(0.5) }
            };
            changed = true;
        }
        if !changed {
            return;
        }
    }
}
