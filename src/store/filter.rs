//! Choosing games by what their summaries say.

use std::ops::RangeInclusive;

use tachiai_core::game::{GameResult, PlayerId, Reason};

/// A game must meet every field, and any one item of a list. An empty list asks nothing.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub with_surplus: bool,
    pub ids: Vec<RangeInclusive<u64>>,
    /// All of these must play.
    pub players: Vec<PlayerId>,
    pub winner: Option<PlayerId>,
    pub loser: Option<PlayerId>,
    pub results: Vec<GameResult>,
    pub reasons: Vec<Reason>,
    pub plies: Option<RangeInclusive<u32>>,
    pub opening: Option<u32>,
}

impl Filter {
    /// SQL that holds only numbers and the names of enums, and so no one's text.
    pub(super) fn condition(&self) -> String {
        fn any<T>(items: &[T], term: impl Fn(&T) -> String) -> Option<String> {
            let terms: Vec<String> = items.iter().map(term).collect();
            (!terms.is_empty()).then(|| format!("({})", terms.join(" OR ")))
        }
        let by_result = |player: PlayerId, [as_black, as_white]: [&str; 2]| {
            format!(
                "(black = {player} AND result = '{as_black}' OR white = {player} AND result = '{as_white}')"
            )
        };
        let terms = [
            Some(if self.with_surplus { "true" } else { "NOT surplus" }.to_owned()),
            any(&self.ids, |ids| format!("id BETWEEN {} AND {}", ids.start(), ids.end())),
            self.winner.map(|player| by_result(player, ["black", "white"])),
            self.loser.map(|player| by_result(player, ["white", "black"])),
            any(&self.results, |result| format!("result = '{}'", result.name())),
            any(&self.reasons, |reason| format!("reason = '{}'", reason.name())),
            self.plies.as_ref().map(|n| format!("plies BETWEEN {} AND {}", n.start(), n.end())),
            self.opening.map(|opening| format!("opening = {opening}")),
        ];
        let players = self.players.iter().map(|player| format!("{player} IN (black, white)"));
        terms.into_iter().flatten().chain(players).collect::<Vec<_>>().join(" AND ")
    }
}
