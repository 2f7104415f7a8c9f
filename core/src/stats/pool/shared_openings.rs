//! What a rating loses when its player meets several opponents in the same openings.
//!
//! An opening that suits an engine helps it against every opponent, so those results are not
//! independent, even if no pairing plays the opening twice.

use super::fit::{Fit, Meeting};
use crate::game::PlayerId;
use crate::stats::tally::Tally;

/// Adds up the products of every two different terms.
#[derive(Clone, Copy, Default)]
struct Products {
    terms: f64,
    sum: f64,
}

impl Products {
    fn add(&mut self, term: f64) {
        self.sum += 2.0 * term * self.terms;
        self.terms += term;
    }
}

/// The variance, in logits, that the choice of openings adds to each of `members`. `meetings` are
/// theirs, in order.
pub fn variances(members: &[PlayerId], meetings: &[Meeting], fit: &Fit, tally: &Tally) -> Vec<f64> {
    let place = |player: PlayerId| members.binary_search(&player).ok();
    // For each player: its surprises, their expected size, and the information in its games.
    let mut sums = vec![[Products::default(); 3]; members.len()];
    let mut last_opening = vec![None; members.len()];
    for ((opening, a, b), cluster) in tally.clusters() {
        let found = place(a).zip(place(b)).and_then(|players| {
            meetings.binary_search_by_key(&players, |meeting| (meeting.a, meeting.b)).ok()
        });
        let Some(meeting) = found.map(|at| &meetings[at]) else { continue };
        let pairing = &tally.pairings[&(a, b)];
        let share = f64::from(cluster.games) / pairing.total() as f64;
        // Against the pairing's own score, so that a player who merely suits an opponent adds none.
        let surprise = f64::from(cluster.half_points) / 2.0 - share * pairing.points();
        let information = f64::from(cluster.games) * fit.game_weight(meeting);
        for (player, surprise) in [(meeting.a, surprise), (meeting.b, -surprise)] {
            if last_opening[player].replace(opening) != Some(opening) {
                sums[player].iter_mut().for_each(|products| products.terms = 0.0);
            }
            let terms = [surprise, information * (1.0 - share).sqrt(), information];
            sums[player].iter_mut().zip(terms).for_each(|(products, term)| products.add(term));
        }
    }
    // How much a player's strength varies by opening. One player's openings are too few to tell.
    let [seen, expected] = [0, 1].map(|kind| sums.iter().map(|sums| sums[kind].sum).sum::<f64>());
    if seen <= 0.0 || expected <= 0.0 {
        return vec![0.0; members.len()];
    }
    let mut information = vec![0.0; members.len()];
    for meeting in meetings {
        let weight = meeting.games() * fit.game_weight(meeting);
        [meeting.a, meeting.b].into_iter().for_each(|player| information[player] += weight);
    }
    (sums.iter().zip(information))
        .map(|(sums, all)| seen / expected * sums[2].sum / (all * all))
        .collect()
}
