//! What a server said of a game that it hosted. Each game of `connect` has its own, in its notes.

use tachiai_core::game::Game;
use tachiai_core::game::time_control::ClockRule;

const ID: &str = "The server's game id: ";
const CLOCKS: [&str; 2] =
    ["Sente's main time+byoyomi+increment: ", "Gote's main time+byoyomi+increment: "];
const MAX_MOVES: &str = "The server's move limit: ";

#[derive(Debug, Default, PartialEq)]
pub struct Hosted<'a> {
    pub id: Option<&'a str>,
    /// As a CSA record writes them, `300+0+10`.
    pub clocks: [Option<&'a str>; 2],
    pub max_moves: Option<&'a str>,
}

impl<'a> Hosted<'a> {
    pub fn notes(id: &str, clocks: [Option<ClockRule>; 2], max_moves: Option<u32>) -> Vec<String> {
        let clock = |(label, rule): (&str, Option<ClockRule>)| {
            let [main, byoyomi, increment] =
                [rule?.main, rule?.byoyomi, rule?.increment].map(|ms| ms as f64 / 1000.0);
            Some(format!("{label}{main}+{byoyomi}+{increment}"))
        };
        let id = (!id.is_empty()).then(|| format!("{ID}{id}"));
        let limit = max_moves.map(|plies| format!("{MAX_MOVES}{plies}"));
        id.into_iter()
            .chain(CLOCKS.into_iter().zip(clocks).filter_map(clock))
            .chain(limit)
            .collect()
    }

    pub fn of(game: &'a Game) -> Self {
        let find = |label: &str| {
            let found = game.notes.iter().find_map(|note| note.strip_prefix(label));
            found.filter(|text| !text.contains(crate::text::breaks_a_line))
        };
        Self { id: find(ID), clocks: CLOCKS.map(find), max_moves: find(MAX_MOVES) }
    }
}
