//! Adaptive pairing for a field that grows, or is large. Games go to the players whose ratings are
//! not yet known, each against the opponents that tell the most about it. Pairings that never meet
//! cost nothing, so a newcomer's games do not grow with the field.

use std::collections::{BTreeMap, BTreeSet};

use super::evidence::Evidence;
use super::field::Field;
use super::ledger::Ledger;
use super::pool_tally::PoolTally;
use super::{Conclusions, Ending, Job, Progress, Schedule};
use crate::experiment::{Experiment, MOST_IDS_BEFORE_GROWTH, StopRule};
use crate::game::{PlayerId, Summary};
use crate::stats::Z95;
use crate::stats::elo::{NELO_SCALE, score};
use crate::stats::pool::Rating;

/// A player is given up after this many times the games that a level match needs for the error.
/// One that wins or loses nearly all would otherwise take the whole run.
const PATIENCE: f64 = 10.0;
const FEWEST_GAMES_TO_GIVE_UP: u64 = 200;
/// The standard deviation of a rating that is only guessed.
const UNKNOWN: f64 = 300.0;

type Pairing = (PlayerId, PlayerId);

pub struct Ladder {
    field: Field,
    /// The experiment without its engines.
    rules: Experiment,
    wanted: Option<f64>,
    series: BTreeMap<Pairing, (Ledger, Evidence)>,
    /// The pairings with a pair that is begun and can be finished.
    unfinished: BTreeSet<Pairing>,
    tally: PoolTally,
    /// Each player's games, those under way included.
    begun: Vec<u64>,
    played: u64,
    games_in_all: u64,
    look: Option<Look>,
}

/// The ratings as they stood after `played` games.
struct Look {
    played: u64,
    next: u64,
    /// Each player's Elo and its variance.
    ratings: Vec<(f64, f64)>,
    /// The games that each still needs.
    needs: Vec<u64>,
}

impl Ladder {
    pub fn new(experiment: &Experiment) -> Self {
        let field = Field::new(experiment);
        Self {
            rules: Experiment { engines: Vec::new(), ..experiment.clone() },
            wanted: match experiment.stop {
                Some(StopRule::Error(elo)) => Some(elo),
                _ => None,
            },
            series: BTreeMap::new(),
            unfinished: BTreeSet::new(),
            tally: PoolTally::new(experiment),
            begun: vec![0; field.players()],
            played: 0,
            games_in_all: experiment.games.saturating_mul(field.pairings as u64),
            look: None,
            field,
        }
    }

    /// Changes one pairing, and keeps the totals in step.
    fn update<T>(&mut self, (a, b): Pairing, change: impl FnOnce(&mut Ledger) -> T) -> T {
        let new = || (self.field.ledger((a, b)), Evidence::new(&self.rules, true));
        let (ledger, evidence) = self.series.entry((a, b)).or_insert_with(new);
        let (begun, played) = (ledger.rounds_begun(), ledger.played);
        let outcome = change(ledger);
        while let Some((round, pair)) = ledger.settle() {
            if evidence.ending.is_none() && evidence.add(round, pair) {
                self.tally.add(ledger, round, pair);
            }
        }
        self.played += ledger.played - played;
        for player in [a, b] {
            self.begun[player] += 2 * (ledger.rounds_begun() - begun);
        }
        let can_play = self.field.is_active(a) && self.field.is_active(b);
        if can_play && ledger.rounds_begun() > ledger.settled() {
            self.unfinished.insert((a, b));
        } else {
            self.unfinished.remove(&(a, b));
        }
        outcome
    }

    fn look_again(&mut self) {
        let (mut ratings, mut needs) = (Vec::<(f64, f64)>::new(), Vec::new());
        for (player, rating) in self.tally.ratings().into_iter().enumerate() {
            let (elo, error) = match rating {
                Rating::Rated { elo, error, group: 0 } => (elo, Some(error)),
                Rating::WonAll { above: Some(elo) } | Rating::LostAll { below: Some(elo) } => {
                    (elo, None)
                }
                // A version is most like the one before it.
                _ => (ratings.last().map_or(0.0, |before| before.0), None),
            };
            ratings.push((elo, error.map_or(UNKNOWN, |error| error / Z95).powi(2)));
            let games = self.tally.games[player];
            let need = match (self.wanted, error.filter(|_| self.tally.can_judge(player))) {
                _ if !self.field.is_active(player) => 0,
                (Some(wanted), Some(error)) => {
                    (games as f64 * ((error / wanted).powi(2) - 1.0)).ceil() as u64
                }
                (Some(wanted), None) => games_for(wanted).max(2),
                (None, _) => self.games_in_all,
            };
            needs.push(need);
        }
        // Ratings are measured from the mean, so one that is unknown widens all the others' errors.
        // Those wait until it has caught up.
        let games = &self.tally.games;
        let needy: Vec<PlayerId> = self
            .field
            .active()
            .filter(|&player| needs[player] > 0 && self.may_play(player))
            .collect();
        let fewest = needy.iter().map(|&player| games[player]).min().unwrap_or(0);
        let mut step = 0;
        for player in needy {
            if games[player] > 2 * fewest + 4 {
                needs[player] = 0;
            } else {
                // Early ratings choose poor opponents, so look again once its games have doubled.
                step += (needs[player] / 2).clamp(2, games[player].max(4));
            }
        }
        let next = self.played + step.max(2);
        self.look = Some(Look { played: self.played, next, ratings, needs });
    }

    fn may_play(&self, player: PlayerId) -> bool {
        let most =
            |wanted| ((PATIENCE * games_for(wanted) as f64) as u64).max(FEWEST_GAMES_TO_GIVE_UP);
        self.wanted.is_none_or(|wanted| self.begun[player] < most(wanted))
    }

    fn next_pairing(&self) -> Option<Pairing> {
        let look = self.look.as_ref()?;
        if self.begun.iter().sum::<u64>() / 2 >= self.games_in_all {
            return None;
        }
        let is_needy = |&player: &PlayerId| look.needs[player] > 0 && self.may_play(player);
        let mut needy: Vec<PlayerId> = self.field.active().filter(is_needy).collect();
        needy.sort_by_key(|&player| self.begun[player]);
        needy.into_iter().find_map(|player| {
            let offer = |other: PlayerId| {
                let pairing = (player.min(other), player.max(other));
                let series = self.series.get(&pairing);
                series.is_none_or(|(_, evidence)| evidence.ending.is_none()).then(|| {
                    let games = series.map_or(0, |(ledger, _)| 2 * ledger.rounds_begun());
                    let serves = if is_needy(&other) { 2.0 } else { 1.0 };
                    let gain = gain(look.ratings[player].0, look.ratings[other], games as f64);
                    (serves * gain, pairing)
                })
            };
            let opponents = self.field.active().filter(|&other| self.field.meets(player, other));
            let distance = |(a, b): Pairing| b - a;
            let best = opponents
                .filter_map(offer)
                .max_by(|x, y| x.0.total_cmp(&y.0).then(distance(y.1).cmp(&distance(x.1))));
            best.map(|(_, pairing)| pairing)
        })
    }
}

/// The games that a level match needs for that error.
fn games_for(error: f64) -> u64 {
    (Z95 * NELO_SCALE / error).powi(2).ceil() as u64
}

/// What one more pair tells of a player of `elo`, after `games` against that opponent. The
/// opponent's own variance limits what its games can tell, so the games spread over several.
fn gain(elo: f64, (opponent, variance): (f64, f64), games: f64) -> f64 {
    let expected = score(elo - opponent);
    let per_game = 4.0 * expected * (1.0 - expected) / NELO_SCALE.powi(2);
    let information = |games: f64| games * per_game / (1.0 + games * per_game * variance);
    information(games + 2.0) - information(games)
}

impl Schedule for Ladder {
    fn record(&mut self, game: &Summary) {
        if let Some(pairing) = self.field.pairing_of(game) {
            self.update(pairing, |ledger| ledger.record(game));
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        // After a resume, pairs that were begun come first.
        for pairing in self.unfinished.clone() {
            let job = self.update(pairing, |ledger| ledger.take_job(2 * ledger.rounds_begun()));
            if job.is_some() {
                return job;
            }
        }
        if self.look.is_none() {
            self.look_again();
        }
        self.update(self.next_pairing()?, |ledger| ledger.take_job(MOST_IDS_BEFORE_GROWTH))
    }

    /// Every pair that is begun is finished, so no game is surplus.
    fn ending(&mut self) -> Option<Ending> {
        if self.look.as_ref().is_none_or(|look| self.played >= look.next) {
            self.look_again();
        }
        if !self.unfinished.is_empty() || self.next_pairing().is_some() {
            return None;
        }
        if self.look.as_ref()?.played < self.played {
            self.look_again();
            return self.ending();
        }
        let is_precise = self.look.as_ref()?.needs.iter().all(|&need| need == 0);
        Some(if is_precise { Ending::PreciseEnough } else { Ending::AllPlayed })
    }

    fn progress(&self) -> Progress {
        let unplayed = self.games_in_all.saturating_sub(self.played);
        let needed = self.look.as_ref().filter(|_| self.wanted.is_some()).map(|look| {
            let needy = self.field.active().filter(|&player| self.may_play(player));
            let needs = needy.map(|player| look.needs[player]).fold(0, u64::saturating_add);
            needs.saturating_sub(self.played - look.played)
        });
        Progress {
            played: self.played,
            left: needed.map_or(unplayed, |needed| needed.min(unplayed)),
        }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions::default()
    }
}
