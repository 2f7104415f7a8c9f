//! Whether a run was the test that its user meant, as far as its games can tell.

mod likeness;
mod record;
mod vitals;

use std::collections::{BTreeMap, HashMap};

use self::likeness::Likeness;
pub use self::record::Record;
pub use self::vitals::Vitals;
use crate::experiment::{Experiment, Format};
use crate::game::time_control::TimeControl;
use crate::game::{PlayerId, Summary};

/// A share of waiting that sets two engines apart, if one also waits twice as long as the other.
const UNEVEN_WAIT: f64 = 0.08;

/// A warning about how a run was played.
#[derive(Clone, Debug, PartialEq)]
pub struct Caveat {
    /// The same for as long as the cause is, whatever the figures in `text`.
    pub kind: &'static str,
    /// It bears on the games of all of these together. With none, it bears on every game.
    pub players: Vec<PlayerId>,
    pub text: String,
}

impl Caveat {
    /// Whether the result may be wrong, and not just the engine.
    pub fn is_doubt(&self) -> bool {
        ["nodes", "depth", "side"].contains(&self.kind)
    }
}

/// A pair in which a game was forfeited.
#[derive(Clone, Copy, Debug)]
pub struct ForfeitedPair {
    pub round: u64,
    /// The first player's, from 0 to 4.
    pub half_points: usize,
    /// The games that each player forfeited.
    pub forfeits: [u64; 2],
    /// Equal for pairs with the same moves.
    pub fingerprint: [i64; 2],
}

#[derive(Default)]
pub struct Monitor {
    pub players: Vec<Vitals>,
    pub records: Vec<Record>,
    /// By the two players, the lower number first.
    pub forfeited_pairs: BTreeMap<(PlayerId, PlayerId), Vec<ForfeitedPair>>,
    likeness: BTreeMap<(PlayerId, PlayerId), Likeness>,
    /// Games whose partners have not come yet, by pair.
    open_pairs: HashMap<u64, Summary>,
}

impl Monitor {
    pub fn add(&mut self, game: &Summary) {
        let (a, b) = (game.black.min(game.white), game.black.max(game.white));
        self.players.resize_with(self.players.len().max(b + 1), Vitals::default);
        for (player, effort) in [game.black, game.white].into_iter().zip(&game.effort) {
            self.players[player].add(game, effort);
        }
        self.records.resize_with(self.players.len(), Record::default);
        for color in rsshogi::types::Color::iter() {
            self.records[game.player(color)].add(game, color);
        }
        let Some(pair) = game.pair else { return };
        let Some(other) = self.open_pairs.remove(&pair) else {
            self.open_pairs.insert(pair, game.clone());
            return;
        };
        let games = if game.black == a { [game, &other] } else { [&other, game] };
        self.likeness.entry((a, b)).or_default().add(games);
        if games.iter().any(|game| game.reason.is_forfeit()) {
            self.forfeited_pairs.entry((a, b)).or_default().push(ForfeitedPair {
                round: game.round,
                forfeits: [a, b].map(|player| {
                    games
                        .iter()
                        .filter(|game| game.reason.is_forfeit() && game.loser() == Some(player))
                        .count() as u64
                }),
                half_points: games.iter().filter_map(|game| game.half_points(a)).sum(),
                fingerprint: games.map(|game| game.fingerprint),
            });
        }
    }

    /// Two engines are called alike only on `fewest_pairs` or more.
    pub fn caveats(&self, experiment: &Experiment, fewest_pairs: u64) -> Vec<Caveat> {
        let is_timed =
            |player: PlayerId| matches!(experiment.engines[player].tc, Some(TimeControl::Clock(_)));
        let is_tuning = matches!(experiment.format, Format::Tune { .. });
        let mut found = Vec::new();
        for (player, (vitals, engine)) in self.players.iter().zip(&experiment.engines).enumerate() {
            let name = &engine.name;
            found.extend(self.records[player].caveats(player, name));
            let on_a_clock = [
                ("starved", vitals.starvation(name)),
                ("drift", vitals.drift(name).filter(|_| !is_tuning)),
                ("margin", vitals.overtime(name)),
                ("excused", vitals.free_time(name)),
            ];
            let all = on_a_clock
                .into_iter()
                .filter(|_| is_timed(player))
                .chain([("crash", vitals.crashes(name))]);
            found.extend(all.filter_map(|(kind, text)| {
                Some(Caveat { kind, players: vec![player], text: text? })
            }));
        }
        for (&(a, b), likeness) in &self.likeness {
            let (names, controls) = (
                [a, b].map(|player| experiment.name(player)),
                [a, b].map(|player| experiment.engines[player].tc),
            );
            let waits = self.players[a].settled_wait().zip(self.players[b].settled_wait());
            if let Some((first, second)) = waits.filter(|_| is_timed(a) && is_timed(b))
                && (first - second).abs() >= UNEVEN_WAIT.max(first.min(second))
            {
                let text = format!(
                    "{} waited for a CPU for {:.0}% of its time and {} for {:.0}%, so the machine did not treat them equally.",
                    names[0],
                    100.0 * first,
                    names[1],
                    100.0 * second
                );
                found.push(Caveat { kind: "uneven", players: vec![a, b], text });
            }
            // At odds, it is the clocks that are meant to differ.
            if let Some(control) = controls[0].filter(|_| controls[0] == controls[1] && !is_tuning)
            {
                let text = likeness.sentence(names, control, fewest_pairs);
                found.extend(text.map(|text| Caveat { kind: "alike", players: vec![a, b], text }));
            }
        }
        found
    }
}

/// What was known before the first game.
pub fn cautions(experiment: &Experiment) -> impl Iterator<Item = Caveat> {
    experiment.engines.iter().enumerate().flat_map(|(player, engine)| {
        let caveat = move |text| Caveat {
            kind: "caution",
            players: vec![player],
            text: format!("{} {text}", engine.name),
        };
        engine.cautions.iter().map(caveat)
    })
}

#[cfg(test)]
mod tests;
