//! Whether a run was the test that its user meant, as far as its games can tell.

mod likeness;
mod machine;
mod record;
mod vitals;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use self::likeness::Likeness;
pub use self::record::Record;
pub use self::vitals::Vitals;
use crate::both;
use crate::experiment::{Experiment, Format};
use crate::finding::{Code, Finding};
use crate::game::{PlayerId, Summary};
use crate::language::Text;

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

    /// The sentences call the players by `labels`. Two engines are called alike only on
    /// `fewest_pairs` or more.
    pub fn findings(
        &self,
        experiment: &Experiment,
        labels: &[String],
        fewest_pairs: u64,
    ) -> Vec<Finding> {
        let mut found = Vec::new();
        for (player, (record, vitals)) in self.records.iter().zip(&self.players).enumerate() {
            let Some(label) = labels.get(player) else { break };
            let crashes =
                vitals.crashes(label).map(|text| Finding::new(Code::CrashedOffTurn, text));
            let own = record.findings(label).chain(crashes);
            found.extend(own.map(|finding| finding.about([experiment.name(player)])));
        }
        let pairings: Vec<_> = self.likeness.keys().copied().collect();
        found.extend(machine::findings(experiment, labels, &self.players, &pairings));
        if !matches!(experiment.format, Format::Tune { .. }) {
            found.extend(self.alike(experiment, labels, fewest_pairs));
        }
        found
    }

    fn alike(&self, experiment: &Experiment, labels: &[String], fewest_pairs: u64) -> Vec<Finding> {
        let (mut found, mut alike) = (Vec::new(), Vec::new());
        for (&(a, b), likeness) in &self.likeness {
            let [first, second] = [a, b].map(|player| &experiment.engines[player]);
            // At odds, it is the clocks that are meant to differ.
            let Some(control) = first.tc.filter(|_| first.tc == second.tc) else { continue };
            let names = [a, b].map(|player| labels[player].as_str());
            let Some(text) = likeness.sentence(names, control, fewest_pairs) else { continue };
            if second.same_as == Some(first.same_as.unwrap_or(a)) {
                let [a, b] = names;
                let text = both!(
                    "{a} and {b} are one engine with the same settings, so any difference is chance.",
                    "{a} と {b} は設定も同じエンジンなので、差はすべて偶然によるものです。"
                );
                found.push(Finding::new(Code::SelfPlay, text).about([&first.name, &second.name]));
            } else {
                alike.push(([a, b], text));
            }
        }
        if let Some((_, first)) = alike.first() {
            let players: BTreeSet<PlayerId> = alike.iter().flat_map(|pairing| pairing.0).collect();
            let others: Vec<String> = alike[1..]
                .iter()
                .map(|([a, b], _)| format!("{} vs {}", labels[*a], labels[*b]))
                .collect();
            let names = players.into_iter().map(|player| experiment.name(player));
            found.push(Finding::new(Code::SearchAlike, likewise(first, &others)).about(names));
        }
        found
    }
}

/// One sentence for a cause that several have in common.
fn likewise(first: &Text, others: &[impl AsRef<str>]) -> Text {
    if others.is_empty() {
        return first.clone();
    }
    both!(
        "{first} The same holds for {others}.",
        "{first}{others} も同様です。",
        first = first,
        others = Text::list(others)
    )
}

/// What was known before the first game. It is stored in English.
pub fn cautions(experiment: &Experiment, labels: &[String]) -> Vec<Finding> {
    let mut found = Vec::new();
    for (engine, label) in experiment.engines.iter().zip(labels) {
        for caution in &engine.cautions {
            let text =
                both!("{label} {caution}", "対局前の確認で {label} に問題がありました: {caution}");
            found.push(Finding::new(Code::Caution, text).about([&engine.name]));
        }
    }
    found
}

#[cfg(test)]
mod tests;
