//! Maximum-likelihood ratings for a pool of players (the Bradley-Terry model).

mod best;
mod fit;
mod linear;
mod pick;
mod shared_openings;
#[cfg(test)]
mod tests;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

pub use self::fit::{Fit, Meeting};
pub use self::pick::PickEstimate;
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
    rate_and_fit(players, tally, options).0
}

/// The ratings, and each player's chance of being the strongest. No player has one unless all who
/// played are connected by their games.
pub fn rate_with_chances(
    players: usize,
    tally: &Tally,
    options: &Options,
) -> (Ratings, Vec<Option<f64>>) {
    let (ratings, field, fit) = fit_field(players, tally, options);
    let mut chances = vec![None; players];
    for (&player, chance) in field.iter().zip(fit.iter().flat_map(best::chances)) {
        chances[player] = Some(chance);
    }
    (ratings, chances)
}

/// The Elo of `pick` and the ends of its 95% interval, allowing for its having been picked from
/// `candidates`. It is over the mean of `references`, which are all candidates or none.
pub fn rate_pick(
    players: usize,
    tally: &Tally,
    pick: PlayerId,
    candidates: &[PlayerId],
    references: &[PlayerId],
) -> Option<PickEstimate> {
    let (_, field, fit) = fit_field(players, tally, &Options::default());
    let places = |players: &[PlayerId]| -> Option<Vec<usize>> {
        players.iter().map(|player| field.binary_search(player).ok()).collect()
    };
    let pick = candidates.iter().position(|&candidate| candidate == pick)?;
    let meeting = |(&(a, b), games): (&(PlayerId, PlayerId), _)| {
        Some(
            Meeting::new(field.binary_search(&a).ok()?, field.binary_search(&b).ok()?, games)
                .steadied(),
        )
    };
    let meetings: Vec<Meeting> = tally.pairings.iter().filter_map(meeting).collect();
    pick::estimate(&fit?, &meetings, pick, &places(candidates)?, &places(references)?)
}

/// The ratings, all who played, and one fit of them all if their games connect them.
fn fit_field(
    players: usize,
    tally: &Tally,
    options: &Options,
) -> (Ratings, Vec<PlayerId>, Option<Fit>) {
    let (ratings, fit) = rate_and_fit(players, tally, options);
    let mut opponents = vec![0u32; players];
    tally.pairings.keys().flat_map(|&(a, b)| [a, b]).for_each(|player| opponents[player] += 1);
    let field: Vec<PlayerId> = (0..players).filter(|&player| opponents[player] > 0).collect();
    let fit = fit.filter(|_| ratings.groups[0] == field).or_else(|| {
        let met = tally.pairings.keys().flat_map(|&(a, b)| [(a, b), (b, a)]);
        if connected_groups(players, met).len() != 1 {
            return None;
        }
        // One-sided results have no finite fit, so each player gets about one draw among them.
        let (group, place) =
            (places(players, &ratings.groups), places(players, std::slice::from_ref(&field)));
        let meeting = |(&(a, b), games): (&(PlayerId, PlayerId), _)| {
            let meeting = Meeting::new(place[a]?.1, place[b]?.1, games);
            let rated_together = group[a].zip(group[b]).is_some_and(|(a, b)| a.0 == b.0);
            let draws = 1.0 / f64::from(opponents[a].min(opponents[b]));
            Some(if rated_together { meeting } else { meeting.with_draws(draws) })
        };
        fit_group(
            &field,
            &tally.pairings.iter().filter_map(meeting).collect::<Vec<_>>(),
            tally,
            options,
        )
    });
    (ratings, field, fit)
}

/// With the fit of the largest group.
fn rate_and_fit(players: usize, tally: &Tally, options: &Options) -> (Ratings, Option<Fit>) {
    // An arrow means "won or drew against".
    let arrows = tally.pairings.iter().flat_map(|(&(a, b), pairing)| {
        let [losses, draws, wins] = pairing.results();
        [(wins + draws > 0).then_some((a, b)), (losses + draws > 0).then_some((b, a))]
    });
    let groups = connected_groups(players, arrows.flatten());
    let places = places(players, &groups);
    let mut meetings: Vec<Vec<Meeting>> = groups.iter().map(|_| Vec::new()).collect();
    for (&(a, b), games) in &tally.pairings {
        if let (Some((group, a)), Some((other, b))) = (places[a], places[b])
            && group == other
        {
            meetings[group].push(Meeting::new(a, b, games));
        }
    }
    let (mut ratings, mut largest) = (vec![Rating::Unrated; players], None);
    for (group, (members, meetings)) in groups.iter().zip(meetings).enumerate() {
        let Some(fit) = fit_group(members, &meetings, tally, options) else { continue };
        for (&player, (elo, variance)) in members.iter().zip(fit.ratings()) {
            ratings[player] = Rating::Rated { elo, error: Z95 * variance.sqrt(), group };
        }
        if group == 0 {
            largest = Some(fit);
        }
    }
    bound_perfect_scores(&mut ratings, tally);
    let first_move = largest
        .as_ref()
        .and_then(Fit::first_move)
        .map(|(elo, variance)| (elo, Z95 * variance.sqrt()));
    (Ratings { players: ratings, groups, first_move }, largest)
}

fn fit_group(
    members: &[PlayerId],
    meetings: &[Meeting],
    tally: &Tally,
    options: &Options,
) -> Option<Fit> {
    let anchors: Vec<(usize, f64)> = (options.anchors.iter())
        .filter_map(|(player, elo)| Some((members.binary_search(player).ok()?, *elo)))
        .collect();
    let solve = |first_move| Fit::solve(members.len(), meetings, &anchors, first_move);
    let mut fit = options.first_move.then(|| solve(true)).flatten().or_else(|| solve(false))?;
    if meetings.len() > 1 {
        fit.widen(shared_openings::variances(members, meetings, &fit, tally));
    }
    Some(fit)
}

/// Each player's group, and its place in it.
fn places(players: usize, groups: &[Vec<PlayerId>]) -> Vec<Option<(usize, usize)>> {
    let mut places = vec![None; players];
    for (group, members) in groups.iter().enumerate() {
        members
            .iter()
            .enumerate()
            .for_each(|(place, &player)| places[player] = Some((group, place)));
    }
    places
}

/// The strongly connected sets of two or more, the largest first, each in order.
fn connected_groups(
    players: usize,
    arrows: impl Iterator<Item = (PlayerId, PlayerId)>,
) -> Vec<Vec<PlayerId>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(players, 0);
    graph.extend_with_edges(arrows.map(|(from, to)| (from as u32, to as u32)));
    let sets = kosaraju_scc(&graph).into_iter().filter(|set| set.len() > 1);
    let mut groups: Vec<Vec<PlayerId>> =
        sets.map(|set| set.iter().map(|node| node.index()).collect()).collect();
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group[0]));
    groups
}

/// Sets perfect scores aside, again and again, and bounds each by its games with the main group.
fn bound_perfect_scores(ratings: &mut [Rating], tally: &Tally) {
    let unrated = |player: PlayerId| ratings[player] == Rating::Unrated;
    let pairings: Vec<_> =
        tally.pairings.iter().filter(|((a, b), _)| unrated(*a) || unrated(*b)).collect();
    loop {
        let mut records = vec![(0.0, 0.0, Vec::new()); ratings.len()];
        for &(&(a, b), pairing) in &pairings {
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
