//! The figures that any set of games gives.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::answer::{Answer, Lead};
use super::digest::Digest;
use super::numbers::{self, finite};
use super::sprt::SprtReport;
use tachiai_core::both;
use tachiai_core::fairness::Monitor;
use tachiai_core::game::{PlayerId, Reason};
use tachiai_core::stats::Z95;
use tachiai_core::stats::elo::{self, Counts};
use tachiai_core::stats::interval::Measured;
use tachiai_core::stats::pool::{self, Rating};
use tachiai_core::stats::tally::Pairing;

/// With a smaller chance of being the strongest, the top of a list may be there by luck.
pub const SURELY_BEST: f64 = 0.95;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Figures {
    /// Games with a result.
    pub games: u64,
    /// Whether one figure, the difference between two players, says all that a ranking would.
    #[serde(skip)]
    pub is_duel: bool,
    /// The best first.
    pub players: Vec<PlayerRow>,
    pub pairings: Vec<PairingRow>,
    pub duplicates: u64,
    pub sente: Sente,
    pub first_move: Option<FirstMove>,
    /// How many games ended for each reason.
    pub reasons: BTreeMap<Reason, u64>,
    pub forfeits: Vec<Forfeits>,
    /// Each player's place in `players`, and each name's player.
    #[serde(skip)]
    places: Vec<usize>,
    #[serde(skip)]
    ids: HashMap<String, PlayerId>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PlayerRow {
    pub name: String,
    /// A short name, made from what differs where `name` has only a number.
    pub label: String,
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
    /// The mean number of its moves a game that came from its own book. `None` if that cannot be told.
    pub book_plies: Option<f64>,
    #[serde(flatten)]
    pub health: HealthRow,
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
    /// The file or run of each, where the games come from several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct HealthRow {
    pub nps: Option<f64>,
    /// The share of its thinking time that it waited for a CPU.
    pub cpu_wait: Option<f64>,
    pub margin_moves: u64,
    pub excused_ms: u64,
    /// For an ensemble, the moves for which a member was dead or late.
    pub lost_member_moves: u64,
}

impl HealthRow {
    pub fn new(monitor: &Monitor, player: PlayerId) -> Self {
        let measured = monitor.players.get(player).zip(monitor.records.get(player));
        measured.map_or(Self::default(), |(vitals, record)| Self {
            nps: vitals.nps().map(f64::round),
            cpu_wait: vitals.cpu_wait(),
            margin_moves: vitals.margin_moves,
            excused_ms: vitals.excused_ms,
            lost_member_moves: record.moves_with_a_lost_member(),
        })
    }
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
        [name, label]: [&str; 2],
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
            label: label.to_owned(),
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
            book_plies: None,
            health: Default::default(),
            elo_above: if let Rating::WonAll { above } = rating { above } else { None },
            elo_below: if let Rating::LostAll { below } = rating { below } else { None },
        }
    }
}

impl Figures {
    pub fn new(digest: &Digest, options: &pool::Options, labels: &[String]) -> Self {
        let names = &digest.names;
        let (ratings, chances) = pool::rate_with_chances(names.len(), &digest.tally, options);
        let mut results = vec![[0; 3]; names.len()];
        for (&(a, b), pairing) in &digest.tally.pairings {
            for (result, count) in pairing.results().into_iter().enumerate() {
                results[a][result] += count;
                results[b][2 - result] += count;
            }
        }
        let row = |player: PlayerId| {
            let (named, rating) = ([&*names[player], &labels[player]], ratings.players[player]);
            (rating, PlayerRow::new(named, results[player], rating, chances[player]), player)
        };
        let mut players: Vec<(Rating, PlayerRow, PlayerId)> = (0..names.len()).map(row).collect();
        players.sort_by_key(|(rating, row, _)| {
            let by_score = -(1e6 * row.score.unwrap_or(-1.0)) as i64;
            match *rating {
                Rating::WonAll { .. } => (0, 0, by_score),
                Rating::Rated { elo, group, .. } => (1, group, -(1e6 * elo).round() as i64),
                Rating::LostAll { .. } | Rating::Unrated => (2, 0, by_score),
            }
        });

        let mut places = vec![0; names.len()];
        players.iter().enumerate().for_each(|(at, row)| places[row.2] = at);
        let forfeits = digest.forfeits.iter().map(|(&(player, reason), games)| Forfeits {
            player: names[player].clone(),
            reason,
            count: games.count,
            game_ids: games.ids.clone(),
            sources: games.sources.clone(),
        });
        let pairings = digest
            .tally
            .pairings
            .iter()
            .filter_map(|(&(a, b), games)| PairingRow::new(&names[a], &names[b], games));
        let mut figures = Self {
            games: digest.sente.iter().sum(),
            is_duel: names.len() == 2
                && digest.tally.pairings.len() == 1
                && options.anchors.is_empty()
                && !options.first_move,
            players: players.into_iter().map(|(_, row, _)| row).collect(),
            pairings: pairings.collect(),
            duplicates: digest.duplicates,
            sente: Sente::new(digest),
            first_move: ratings.first_move.map(|(elo, error)| FirstMove {
                elo,
                elo_low: elo - error,
                elo_high: elo + error,
            }),
            reasons: digest.reasons.clone(),
            forfeits: forfeits.collect(),
            places,
            ids: names.iter().cloned().zip(0..).collect(),
        };
        figures.halve_the_difference();
        figures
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

    pub fn row(&self, player: PlayerId) -> Option<&PlayerRow> {
        self.players.get(*self.places.get(player)?)
    }

    pub fn each_player(&mut self, mut change: impl FnMut(PlayerId, &mut PlayerRow)) {
        self.places
            .iter()
            .enumerate()
            .for_each(|(player, &at)| change(player, &mut self.players[at]));
    }

    pub fn label<'a>(&'a self, name: &'a str) -> &'a str {
        self.ids.get(name).and_then(|&player| self.row(player)).map_or(name, |row| &row.label)
    }

    /// Who is the strongest, going by the ratings alone.
    pub fn answer(&self) -> Answer {
        let [top, second, ..] = &self.players[..] else { return no_answer() };
        let Some(row) = self.pairings.first() else { return no_answer() };
        if self.players.len() == 2 {
            let (elo, low, high, is_ahead) = (row.elo, row.elo_low, row.elo_high, row.score >= 0.5);
            let lead = Lead { elo, low, high, is_ahead };
            let engines = [&row.a, &row.b].map(|name| (name.as_str(), self.label(name)));
            return Answer::of_two(engines, lead, lead.stronger());
        }
        let Some(chance) = top.p_best else {
            let text = both!(
                "These games do not link all the players, so none can be called the strongest.",
                "対局でつながっていない対局者がいるため、最強は決められません。"
            );
            return Answer::new(text, None);
        };
        let gap = top.elo.zip(second.elo).filter(|_| top.group == second.group);
        let (a, b, percent) = (&top.label, &second.label, numbers::chance(chance));
        let margin = match gap.map(|(first, second)| first - second) {
            Some(gap) => both!("{gap:.0} Elo ahead of {b}", "2 位の {b} との差は {gap:.0} Elo"),
            None => both!("ahead of {b}", "2 位は {b}"),
        };
        if chance >= SURELY_BEST {
            let text = both!(
                "{a} is the strongest (P(best) {percent}), {margin}.",
                "最も強いのは {a} です（最強確率 {percent}）。{margin}。",
                margin = margin
            );
            return Answer::new(text, Some(&top.name));
        }
        let text = both!(
            "{a} leads, {margin}, but its chance of being the strongest is only {percent}.",
            "首位は {a} ですが、最強確率は {percent} にとどまります。{margin}。",
            margin = margin
        );
        Answer::new(text, None)
    }
}

fn no_answer() -> Answer {
    Answer::new(both!("There is no result yet.", "まだ結果がありません。"), None)
}
