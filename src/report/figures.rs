//! The figures that any set of games gives, and the sentences that explain the missing ones.

use serde::Serialize;

use super::numbers::finite;
use super::{Digest, Report, SprtReport};
use crate::text::count;
use tachiai_core::game::Reason;
use tachiai_core::schedule::Ending;
use tachiai_core::stats::Z95;
use tachiai_core::stats::elo::{self, Counts};
use tachiai_core::stats::interval::Measured;
use tachiai_core::stats::pool::{self, Rating, Ratings};
use tachiai_core::stats::tally::Pairing;

/// With a smaller chance of being the strongest, the top of a list gets a note on luck.
const SURELY_BEST: f64 = 0.95;
/// Reused openings get a note when they take this share of the games' worth.
const NOTABLE_LOSS: f64 = 0.1;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PlayerRow {
    pub name: String,
    pub games: u64,
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub score: Option<f64>,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    /// The chance of being the strongest.
    pub p_best: Option<f64>,
    /// Ratings compare only within one group, numbered from 1.
    pub group: Option<usize>,
    /// In place of a rating, after a perfect score.
    pub elo_above: Option<f64>,
    pub elo_below: Option<f64>,
    #[serde(flatten)]
    pub health: super::health::HealthRow,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PairingRow {
    pub a: String,
    pub b: String,
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub pentanomial: Option<[u64; 5]>,
    /// How many different openings the games are known to have had.
    pub openings: u32,
    /// The number of games from new openings that would tell as much.
    pub effective_games: f64,
    /// A draw counts half.
    pub score: f64,
    pub score_low: f64,
    pub score_high: f64,
    /// Of the decisive games.
    pub win_rate: Option<f64>,
    pub win_rate_low: Option<f64>,
    pub win_rate_high: Option<f64>,
    /// After a perfect score, the estimate and one end are infinite, and so `None`.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    pub los: f64,
    pub sprt: Option<Box<SprtReport>>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Sente {
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub win_rate: Option<f64>,
    pub win_rate_low: Option<f64>,
    pub win_rate_high: Option<f64>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct FirstMove {
    pub elo: f64,
    pub elo_low: f64,
    pub elo_high: f64,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Forfeits {
    pub player: String,
    pub reason: Reason,
    pub count: u64,
    /// The first few.
    pub game_ids: Vec<u64>,
}

/// The warning for a run that has ended without the error that was asked for.
pub fn missed_error(wanted: f64, ending: Ending) -> Option<String> {
    let cause = match ending {
        Ending::PreciseEnough => return None,
        Ending::BookTooSmall | Ending::NoNewPairs => {
            "the book is too small. Use one with more openings"
        }
        _ => "its games or its openings ran out first",
    };
    Some(format!("The run did not reach an error of {wanted} Elo: {cause}."))
}

impl Sente {
    fn new(digest: &Digest) -> Self {
        let [losses, draws, wins] = digest.sente;
        let (results, counts) = ([losses, 0, wins], Counts::Games([losses, 0, wins]));
        let measured =
            Measured::new(counts, digest.sente_reuse.spread(results, counts).design_effect());
        let [win_rate_low, win_rate_high] =
            [0, 1].map(|end| measured.map(|found| found.interval(Z95)[end]));
        Self {
            wins,
            draws,
            losses,
            win_rate: measured.map(|found| found.score),
            win_rate_low,
            win_rate_high,
        }
    }
}

impl PairingRow {
    /// `None` without games.
    pub fn new(a: &str, b: &str, pairing: &Pairing) -> Option<Self> {
        let [losses, draws, wins] = pairing.results();
        let measured = pairing.measured()?;
        let (score, [score_low, score_high]) = (measured.score, measured.interval(Z95));
        let [elo_low, elo_high] = measured.elo_interval(Z95).map(finite);
        // The same interval on the scale of the decisive games, so that the two agree about 50%.
        let decisive = (wins + losses) as f64 / pairing.total() as f64;
        let [win_rate_low, win_rate_high] = [score_low, score_high].map(|score| {
            (decisive > 0.0).then(|| (0.5 + (score - 0.5) / decisive).clamp(0.0, 1.0))
        });
        let fishtests =
            Some(elo::elo(pairing.counts().sample().mean)).filter(|&elo| !elo::is_unbounded(elo));
        Some(Self {
            a: a.to_owned(),
            b: b.to_owned(),
            wins,
            draws,
            losses,
            pentanomial: Some(pairing.pentanomial()).filter(|pairs| *pairs != [0; 5]),
            openings: pairing.reuse.openings,
            effective_games: pairing.total() as f64 / pairing.design_effect(),
            score,
            score_low,
            score_high,
            win_rate: finite(wins as f64 / (wins + losses) as f64),
            win_rate_low,
            win_rate_high,
            elo: finite(measured.elo()).map(|plain| fishtests.unwrap_or(plain)),
            elo_low,
            elo_high,
            los: measured.los(),
            sprt: None,
        })
    }
}

impl PlayerRow {
    fn new(
        name: &str,
        [losses, draws, wins]: [u64; 3],
        rating: Rating,
        p_best: Option<f64>,
    ) -> Self {
        let games = losses + draws + wins;
        let rated = if let Rating::Rated { elo, error, group } = rating {
            Some((elo, error, group))
        } else {
            None
        };
        Self {
            name: name.to_owned(),
            games,
            wins,
            draws,
            losses,
            score: (games > 0).then(|| (wins as f64 + draws as f64 / 2.0) / games as f64),
            elo: rated.map(|(elo, ..)| elo),
            elo_low: rated.map(|(elo, error, _)| elo - error),
            elo_high: rated.map(|(elo, error, _)| elo + error),
            p_best,
            group: rated.map(|(.., group)| group + 1),
            health: Default::default(),
            elo_above: if let Rating::WonAll { above } = rating { above } else { None },
            elo_below: if let Rating::LostAll { below } = rating { below } else { None },
        }
    }
}

impl Report {
    pub fn of_games(digest: &Digest, options: &pool::Options) -> Self {
        let names = &digest.names;
        let (ratings, chances) = pool::rate_with_chances(names.len(), &digest.tally, options);
        let mut results = vec![[0; 3]; names.len()];
        for (&(a, b), pairing) in &digest.tally.pairings {
            for (result, count) in pairing.results().into_iter().enumerate() {
                results[a][result] += count;
                results[b][2 - result] += count;
            }
        }
        let mut players: Vec<(Rating, PlayerRow)> =
            (names.iter().zip(results).zip(&ratings.players).zip(chances))
                .map(|(((name, results), &rating), chance)| {
                    (rating, PlayerRow::new(name, results, rating, chance))
                })
                .collect();
        players.sort_by_key(|(rating, row)| {
            let by_score = -(1e6 * row.score.unwrap_or(-1.0)) as i64;
            match *rating {
                Rating::WonAll { .. } => (0, 0, by_score),
                Rating::Rated { elo, group, .. } => (1, group, -(1e6 * elo).round() as i64),
                Rating::LostAll { .. } | Rating::Unrated => (2, 0, by_score),
            }
        });

        let forfeits = digest.forfeits.iter().map(|(&(player, reason), (count, ids))| Forfeits {
            player: names[player].clone(),
            reason,
            count: *count,
            game_ids: ids.clone(),
        });
        let pairings = digest
            .tally
            .pairings
            .iter()
            .filter_map(|(&(a, b), games)| PairingRow::new(&names[a], &names[b], games));
        let mut report = Self {
            games: digest.sente.iter().sum(),
            is_duel: names.len() == 2
                && digest.tally.pairings.len() == 1
                && options.anchors.is_empty()
                && !options.first_move,
            players: players.into_iter().map(|(_, row)| row).collect(),
            pairings: pairings.collect(),
            duplicates: digest.duplicates,
            sprt: None,
            sente: Sente::new(digest),
            first_move: ratings.first_move.map(|(elo, error)| FirstMove {
                elo,
                elo_low: elo - error,
                elo_high: elo + error,
            }),
            reasons: digest.reasons.clone(),
            forfeits: forfeits.collect(),
            tuning: None,
            stages: Vec::new(),
            readiness: Vec::new(),
            bracket: Vec::new(),
            pick: None,
            series: Vec::new(),
            segments: Vec::new(),
            workers: digest.workers.rows(),
            warnings: Vec::new(),
            notes: Vec::new(),
            run: None,
        };
        report.halve_the_difference();
        report.warn();
        report.weigh_evidence(digest);
        report.explain(digest, &ratings, options);
        report
    }

    /// Two players have one figure between them, so their rows take it from their pairing.
    fn halve_the_difference(&mut self) {
        let Some(pairing) = self.pairings.first().filter(|_| self.is_duel) else { return };
        let half = |end: Option<f64>, sign: f64| pairing.elo.and(end).map(|end| sign * end / 2.0);
        for row in &mut self.players {
            (row.p_best, row.elo_low, row.elo_high) = if row.name == pairing.a {
                (Some(pairing.los), half(pairing.elo_low, 1.0), half(pairing.elo_high, 1.0))
            } else {
                (Some(1.0 - pairing.los), half(pairing.elo_high, -1.0), half(pairing.elo_low, -1.0))
            };
        }
    }

    /// Says where the figures rest on less than they seem to.
    fn weigh_evidence(&mut self, digest: &Digest) {
        let worth: f64 = self.pairings.iter().map(|row| row.effective_games).sum();
        if worth < (1.0 - NOTABLE_LOSS) * self.games as f64 {
            self.notes.push(format!(
                "Openings were played more than once, so the {} games tell as much as {worth:.0} from new openings. The intervals allow for that.",
                self.games
            ));
        }
        let mut pairings = digest.tally.pairings.values();
        let mut openings = digest.tally.clusters().map(|((opening, ..), _)| opening);
        let first = openings.next();
        let is_one_for_all = first.is_some() && openings.all(|opening| Some(opening) == first);
        if self.games > 2
            && is_one_for_all
            && pairings.clone().all(|pairing| pairing.reuse.is_one_opening())
        {
            self.notes.push("Every game began from the same position, so the intervals hold for that position alone.".to_owned());
        } else if pairings.any(|pairing| pairing.total() > 2 && pairing.reuse.is_one_opening()) {
            self.notes.push("Where all the games of a pairing began from one position, its interval holds for that position alone.".to_owned());
        }
        let field = self.players.iter().filter(|row| row.p_best.is_some()).count();
        if let Some(PlayerRow { name, p_best: Some(chance), .. }) = self.players.first()
            && field > 2
            && *chance < SURELY_BEST
        {
            self.notes.push(format!(
                "{name} may be on top by luck: its chance of being the strongest of the {field} is {:.0}%. \
                 Each interval and LOS is one test of many, and the top rating tends to be too high, so confirm it with new games.",
                100.0 * chance
            ));
        }
    }

    fn warn(&mut self) {
        for Forfeits { player, reason, count: number, game_ids } in &self.forfeits {
            let ids: Vec<String> = game_ids.iter().map(u64::to_string).collect();
            let more = if *number > ids.len() as u64 { ", …" } else { "" };
            let games = count(*number, "game");
            self.warnings.push(format!(
                "{player} forfeited {games} by {} (id {}{more}).",
                reason.name(),
                ids.join(", ")
            ));
        }
        for worker in self.workers.iter().filter(|worker| worker.stands_apart) {
            self.warnings.push(format!(
                "The results of worker {} stand apart from the others'. Check that machine.",
                worker.name
            ));
        }
        let mut spellings = std::collections::HashMap::new();
        for row in &self.players {
            if let Some(other) = spellings.insert(crate::text::loosely(&row.name), &row.name) {
                self.warnings.push(format!(
                    "{other} and {} are rated as two players. If they are one, spell it alike.",
                    row.name
                ));
            }
        }
        if self.duplicates > 0 {
            self.warnings.push(format!(
                "{} of {} games are duplicates of earlier ones, and add no evidence. Use a book with more openings.",
                self.duplicates, self.games
            ));
        }
    }

    fn explain(&mut self, digest: &Digest, ratings: &Ratings, options: &pool::Options) {
        let notes = &mut self.notes;
        if self.games == 0 {
            notes.push("No game has a result yet, so there is nothing to rate.".to_owned());
        }
        let unrated = self.players.iter().filter(|row| row.elo.is_none() && row.games > 0);
        for row in unrated {
            let cause = match (row.wins + row.draws, row.losses + row.draws) {
                (_, 0) => "won every game",
                (0, _) => "lost every game",
                _ => "had only one-sided results against the rated players",
            };
            let bound = match (row.elo_above, row.elo_below) {
                (None, None) => "",
                _ if self.is_duel => "",
                _ => " The bound shown is the rating of a score half a point less extreme.",
            };
            notes.push(format!("{} {cause}, so it has no finite Elo.{bound}", row.name));
        }
        if ratings.groups.len() > 1 {
            notes.push(format!(
                "The players form {} groups that are not connected: they never met, or one took every point \
                 from another. Each group has a scale of its own, and they cannot be compared.",
                ratings.groups.len()
            ));
        }
        for &(player, _) in options
            .anchors
            .iter()
            .filter(|(player, _)| !matches!(ratings.players[*player], Rating::Rated { .. }))
        {
            notes.push(format!(
                "{} cannot be an anchor, because it has no finite Elo.",
                digest.names[player]
            ));
        }
        if options.first_move && ratings.first_move.is_none() {
            let cause = "the colours were never swapped, or one colour won every game";
            notes.push(format!("The first-move advantage could not be fitted: {cause}."));
        }

        for (number, why) in [
            (digest.without_result, "without a result"),
            (digest.against_self, "of a player against itself"),
        ] {
            notes.extend(
                (number > 0).then(|| format!("Left out: {} {why}.", count(number, "game"))),
            );
        }
    }
}
