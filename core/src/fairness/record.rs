//! One engine's conduct over a run, and when it is worth a warning.

use rsshogi::types::Color;

use super::Caveat;
use crate::game::conduct::Lapses;
use crate::game::{Effort, PlayerId, Summary};
use crate::text::count;

/// A limit is ignored if it was passed on this share of the moves, and on two or more.
const IGNORED: f64 = 0.2;
/// Scores are from the wrong side if this share of the clear ones is, in this many games or more.
const WRONG_SIDE: f64 = 0.8;
const FEWEST_WRONG: u64 = 3;

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    count: u64,
    /// The game with the lowest id.
    first: Option<(u64, Lapses)>,
}

impl Tally {
    fn add(&mut self, game: u64, lapses: Lapses) {
        self.count += u64::from(lapses.count);
        if !lapses.is_empty() && self.first.is_none_or(|(first, _)| game < first) {
            self.first = Some((game, lapses));
        }
    }

    /// How many, where the first was, and its figure.
    fn cite(&self) -> Option<(u64, String, i64)> {
        let (game, Lapses { ply, figure, .. }) = self.first?;
        Some((self.count, format!("game {game}, ply {ply}"), figure))
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Signs {
    right: u64,
    wrong: Tally,
}

impl Signs {
    fn are_mostly_wrong(&self) -> bool {
        self.wrong.count as f64 >= WRONG_SIDE * (self.wrong.count + self.right) as f64
    }
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    moves: u64,
    over_nodes: Tally,
    over_depth: Tally,
    /// As sente, as gote, and in the games that it won.
    signs: [Signs; 3],
    illegal_lines: Tally,
    unkept_mates: Tally,
    lost_members: Tally,
}

impl Record {
    pub fn add(&mut self, game: &Summary, color: Color) {
        let Effort { moves, conduct, .. } = game.effort[color.to_index()];
        self.moves += u64::from(moves);
        self.over_nodes.add(game.id, conduct.over_nodes);
        self.over_depth.add(game.id, conduct.over_depth);
        self.illegal_lines.add(game.id, conduct.illegal_lines);
        self.unkept_mates.add(game.id, conduct.unkept_mate);
        self.lost_members.add(game.id, conduct.lost_members);
        let has_won =
            game.result_on_the_board().is_some_and(|result| result.winner() == Some(color));
        for at in [color.to_index()].into_iter().chain(has_won.then_some(2)) {
            self.signs[at].right += u64::from(conduct.right_sign);
            self.signs[at].wrong.add(game.id, conduct.wrong_sign);
        }
    }

    pub fn moves_with_a_lost_member(&self) -> u64 {
        self.lost_members.count
    }

    pub fn caveats(&self, player: PlayerId, name: &str) -> impl Iterator<Item = Caveat> {
        let wrong_side = self.wrong_side(name);
        let line = self.illegal_lines.cite().map(|(lines, place, _)| {
            format!("{name} printed {} with an illegal move, among those that were checked (first in {place}).", count(lines, "main line"))
        });
        // A mate of the wrong sign is the same fault again.
        let mate = self.unkept_mates.cite().filter(|_| wrong_side.is_none()).map(|(games, place, length)| {
            let length = if length > 0 { format!(" in {length}") } else { String::new() };
            format!("{name} claimed a mate and did not win, in {} (first in {place}: mate{length}).", count(games, "game"))
        });
        let members = self.lost_members.cite().map(|(moves, place, _)| {
            format!(
                "{name} lacked a member, dead or late, on {moves} of {} (first in {place}).",
                count(self.moves, "move")
            )
        });
        let found = [
            ("nodes", self.ignored_limit(name, &self.over_nodes, "node limit", "nodes")),
            ("depth", self.ignored_limit(name, &self.over_depth, "depth limit", "plies deep")),
            ("side", wrong_side),
            ("line", line),
            ("mate", mate),
            ("members", members),
        ];
        found.into_iter().filter_map(move |(kind, text)| {
            Some(Caveat { kind, players: vec![player], text: text? })
        })
    }

    fn ignored_limit(&self, name: &str, tally: &Tally, limit: &str, unit: &str) -> Option<String> {
        let (moves, place, figure) = tally.cite()?;
        (moves >= 2 && moves as f64 >= IGNORED * self.moves as f64).then(|| format!(
            "{name} ignores its {limit}, which puts the result in doubt: it searched far beyond it on {moves} of {} ({place}: {figure} {unit}). Mend it, or use a clock.",
            count(self.moves, "move")
        ))
    }

    /// A weak engine may be sure of itself until it loses, but with either colour, and not when it wins.
    fn wrong_side(&self, name: &str) -> Option<String> {
        let [sente, gote, wins] = &self.signs;
        let is_wrong =
            |signs: &Signs| signs.wrong.count >= FEWEST_WRONG && signs.are_mostly_wrong();
        let (signs, whose, games) =
            if is_wrong(gote) && sente.right >= FEWEST_WRONG.max(4 * sente.wrong.count) {
                (gote, "sente's", "as gote")
            } else if is_wrong(wins) {
                (wins, "the wrong", "that it won")
            } else {
                return None;
            };
        let (wrong, place, score) = signs.wrong.cite()?;
        Some(format!(
            "{name} scores from {whose} side, which puts the result in doubt, and spoils adjudication and teacher data: its last score named the loser in {wrong} of {} {games} ({place}: {score:+}). USI scores are the mover's.",
            count(wrong + signs.right, "clear game")
        ))
    }
}
