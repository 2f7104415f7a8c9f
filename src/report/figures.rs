//! The figures that any set of games gives, and the sentences that explain the missing ones.

use serde::Serialize;

use super::{Digest, Report, SprtReport};
use crate::text::count;
use tachiai_core::game::Reason;
use tachiai_core::stats::binomial::wilson;
use tachiai_core::stats::elo;
use tachiai_core::stats::pool::{self, Rating, Ratings};
use tachiai_core::stats::tally::Pairing;

#[derive(Debug, Serialize)]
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
    /// Ratings compare only within one group, numbered from 1.
    pub group: Option<usize>,
    /// In place of a rating, after a perfect score.
    pub elo_above: Option<f64>,
    pub elo_below: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct PairingRow {
    pub a: String,
    pub b: String,
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub pentanomial: Option<[u64; 5]>,
    /// A draw counts half. The interval is Wilson's.
    pub score: f64,
    pub score_low: f64,
    pub score_high: f64,
    /// Of the decisive games.
    pub win_rate: Option<f64>,
    pub win_rate_low: Option<f64>,
    pub win_rate_high: Option<f64>,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    pub los: Option<f64>,
    pub sprt: Option<SprtReport>,
}

#[derive(Debug, Serialize)]
pub struct Sente {
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub win_rate: Option<f64>,
    pub win_rate_low: Option<f64>,
    pub win_rate_high: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct FirstMove {
    pub elo: f64,
    pub elo_low: f64,
    pub elo_high: f64,
}

#[derive(Debug, Serialize)]
pub struct Forfeits {
    pub player: String,
    pub reason: Reason,
    pub count: u64,
    /// The first few.
    pub game_ids: Vec<u64>,
}

/// The share of the decisive games that were won, and its interval.
fn win_rate(wins: u64, losses: u64) -> [Option<f64>; 3] {
    let (wins, decisive) = (wins as f64, (wins + losses) as f64);
    let (low, high) = wilson(wins, decisive.max(1.0));
    [wins / decisive, low, high].map(|figure| (decisive > 0.0).then_some(figure))
}

/// A name without the differences of case, width and spacing that slip into a list typed by hand.
fn loosely(name: &str) -> String {
    let half_width = |c: char| {
        if ('！'..='～').contains(&c) { char::from((c as u32 - 0xFEE0) as u8) } else { c }
    };
    name.trim_end_matches('.')
        .chars()
        .filter(|c| !c.is_whitespace())
        .map(half_width)
        .collect::<String>()
        .to_lowercase()
}

impl PairingRow {
    pub fn new(a: &str, b: &str, pairing: &Pairing) -> Self {
        let [losses, draws, wins] = pairing.results();
        let (score_low, score_high) = wilson(pairing.points(), pairing.total() as f64);
        let [win_rate, win_rate_low, win_rate_high] = win_rate(wins, losses);
        let counts = pairing.counts();
        let estimate = elo::estimate(counts);
        let one_sided = draws == 0 && wins.min(losses) == 0;
        let bounded = |figure: f64| (!one_sided && !elo::is_unbounded(figure)).then_some(figure);
        Self {
            a: a.to_owned(),
            b: b.to_owned(),
            wins,
            draws,
            losses,
            pentanomial: Some(pairing.pentanomial()).filter(|pairs| *pairs != [0; 5]),
            score: pairing.points() / pairing.total() as f64,
            score_low,
            score_high,
            win_rate,
            win_rate_low,
            win_rate_high,
            elo: bounded(estimate.elo),
            elo_low: bounded(estimate.elo_low).filter(|_| counts.vary()),
            elo_high: bounded(estimate.elo_high).filter(|_| counts.vary()),
            los: counts.vary().then_some(estimate.los),
            sprt: None,
        }
    }
}

impl PlayerRow {
    fn new(name: &str, [losses, draws, wins]: [u64; 3], rating: Rating) -> Self {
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
            group: rated.map(|(.., group)| group + 1),
            elo_above: if let Rating::WonAll { above } = rating { above } else { None },
            elo_below: if let Rating::LostAll { below } = rating { below } else { None },
        }
    }
}

impl Report {
    pub fn of_games(digest: &Digest, options: &pool::Options) -> Self {
        let names = &digest.names;
        let ratings = pool::rate(names.len(), &digest.tally, options);
        let mut results = vec![[0; 3]; names.len()];
        for (&(a, b), pairing) in &digest.tally.pairings {
            for (result, count) in pairing.results().into_iter().enumerate() {
                results[a][result] += count;
                results[b][2 - result] += count;
            }
        }
        let mut players: Vec<(Rating, PlayerRow)> =
            (names.iter().zip(results).zip(&ratings.players))
                .map(|((name, results), &rating)| (rating, PlayerRow::new(name, results, rating)))
                .collect();
        players.sort_by_key(|(rating, row)| {
            let by_score = -(1e6 * row.score.unwrap_or(-1.0)) as i64;
            match *rating {
                Rating::WonAll { .. } => (0, 0, by_score),
                Rating::Rated { elo, group, .. } => (1, group, -(1e6 * elo).round() as i64),
                Rating::LostAll { .. } | Rating::Unrated => (2, 0, by_score),
            }
        });

        let [losses, draws, wins] = digest.sente;
        let [win_rate, win_rate_low, win_rate_high] = win_rate(wins, losses);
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
            .map(|(&(a, b), games)| PairingRow::new(&names[a], &names[b], games));
        let mut report = Self {
            games: losses + draws + wins,
            players: players.into_iter().map(|(_, row)| row).collect(),
            pairings: pairings.collect(),
            duplicates: digest.duplicates,
            sprt: None,
            sente: Sente { wins, draws, losses, win_rate, win_rate_low, win_rate_high },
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
            segments: Vec::new(),
            workers: digest.workers.rows(),
            warnings: Vec::new(),
            notes: Vec::new(),
            run: None,
        };
        report.warn();
        report.explain(digest, &ratings, options);
        report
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
            if let Some(other) = spellings.insert(loosely(&row.name), &row.name) {
                self.warnings.push(format!(
                    "{other} and {} are rated as two players. If they are one, spell it alike.",
                    row.name
                ));
            }
        }
        if self.duplicates > 0 {
            self.warnings.push(format!(
                "{} of {} games are duplicates of earlier ones, so the intervals are too narrow. Use a book with more openings.",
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
        if self.pairings.iter().any(|row| row.los.is_none()) {
            notes.push(
                "A pairing whose games, or pairs, all ended alike has no Elo interval or LOS yet."
                    .to_owned(),
            );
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
