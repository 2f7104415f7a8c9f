//! A YaneuraOu `.db` book of the moves that won most often.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::{Result, ensure};
use rsshogi::types::Move;

use tachiai_core::game::{Game, notation};
use tachiai_core::stats::binomial::wilson;

use super::playing::LEAST_DEPTH;

/// A score is the win rate's log-odds, times this.
const POINTS_PER_LOGIT: f64 = 600.0;

#[derive(Clone, Copy, Debug)]
pub struct MoveFilter {
    /// Only the first so many moves of each game count.
    pub plies: usize,
    pub least_games: u32,
    pub least_win_rate: f64,
    /// For each position.
    pub most_moves: usize,
}

/// How one move has fared, for the side that made it.
struct Record {
    mv: Move,
    /// The key of the position after it.
    leads_to: u64,
    games: u32,
    half_points: u32,
}

impl Record {
    fn points(&self) -> f64 {
        f64::from(self.half_points) / 2.0
    }

    /// A lucky move of few games must not beat a sound one of many.
    fn assured_win_rate(&self) -> f64 {
        wilson(self.points(), self.games.into()).0
    }

    fn score(&self) -> i32 {
        let odds = (self.points() + 0.5) / (f64::from(self.games) - self.points() + 0.5);
        (POINTS_PER_LOGIT * odds.ln()).round() as i32
    }
}

#[derive(Default)]
struct Node {
    moves: Vec<Record>,
    /// Once a move has games enough. YaneuraOu looks an SFEN up with its move number, so a
    /// position can have several.
    sfens: BTreeSet<String>,
}

pub struct WinRates {
    selection: MoveFilter,
    positions: HashMap<u64, Node>,
    seen: HashSet<u64>,
    pub games: u64,
}

impl WinRates {
    pub fn new(selection: MoveFilter) -> Self {
        Self { selection, positions: HashMap::new(), seen: HashSet::new(), games: 0 }
    }

    /// Leaves out a game that says nothing of its moves: unfinished, forfeited or a duplicate.
    pub fn add(&mut self, game: &Game) -> Result<()> {
        let (Some(result), Ok(mut position)) =
            (game.summary.result_on_the_board(), notation::parse_position(&game.start))
        else {
            return Ok(());
        };
        if !self.seen.insert(game.summary.duplicate_key()) {
            return Ok(());
        }
        self.games += 1;
        let mut counted = HashSet::new();
        for (ply, &mv) in game.moves.iter().take(self.selection.plies).enumerate() {
            ensure!(position.is_legal_move(mv), game.illegal_move(ply));
            let key = position.key().low_u64();
            let node = self.positions.entry(key).or_default();
            let at = node.moves.iter().position(|known| known.mv == mv).unwrap_or_else(|| {
                node.moves.push(Record { mv, leads_to: 0, games: 0, half_points: 0 });
                node.moves.len() - 1
            });
            let record = &mut node.moves[at];
            if counted.insert((key, mv.raw())) {
                record.games += 1;
                record.half_points += result.half_points(position.turn()) as u32;
            }
            if record.games >= self.selection.least_games {
                node.sfens.insert(position.to_sfen(None));
            }
            position.apply_move(mv);
            record.leads_to = position.key().low_u64();
        }
        Ok(())
    }

    fn best_moves<'a>(&self, node: &'a Node) -> Vec<&'a Record> {
        let MoveFilter { least_games, least_win_rate, most_moves, .. } = self.selection;
        let is_good = |record: &&Record| {
            record.games >= least_games
                && record.points() >= least_win_rate * f64::from(record.games)
        };
        let mut moves: Vec<&Record> = node.moves.iter().filter(is_good).collect();
        moves.sort_by(|a, b| b.assured_win_rate().total_cmp(&a.assured_win_rate()));
        moves.truncate(most_moves);
        moves
    }

    /// Each position's lines, sorted as YaneuraOu needs them to bisect the file.
    pub fn entries(&self) -> Vec<String> {
        let line = |record: &Record| {
            let next = self.positions.get(&record.leads_to);
            let reply = next.and_then(|next| Some(self.best_moves(next).first()?.mv.to_usi()));
            let reply = reply.as_deref().unwrap_or("none");
            format!(
                "{} {reply} {} {LEAST_DEPTH} {}\n",
                record.mv.to_usi(),
                record.score(),
                record.games
            )
        };
        let mut entries = Vec::new();
        for node in self.positions.values() {
            let lines: String = self.best_moves(node).into_iter().map(line).collect();
            let sfens = node.sfens.iter().filter(|_| !lines.is_empty());
            entries.extend(sfens.map(|sfen| format!("sfen {sfen}\n{lines}")));
        }
        entries.sort();
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::finished_game;
    use tachiai_core::game::GameResult::{Black, White};
    use tachiai_core::game::notation::STARTPOS_SFEN;
    use tachiai_core::game::{GameResult, Reason};

    fn book(games: &[(&str, GameResult, Reason, u64)]) -> String {
        let selection = MoveFilter { plies: 8, least_games: 2, least_win_rate: 0.2, most_moves: 1 };
        let mut rates = WinRates::new(selection);
        let each = games.iter().flat_map(|game| (0..game.3).map(move |_| game));
        for (id, &(moves, result, reason, _)) in (1..).zip(each) {
            rates.add(&finished_game(id, moves, result, reason)).unwrap();
        }
        rates.entries().concat()
    }

    #[test]
    fn a_well_tried_move_beats_a_lucky_one_and_forfeits_do_not_count() {
        let text = book(&[
            ("7g7f 3c3d", Black, Reason::Resign, 15),
            ("7g7f 3c3d", White, Reason::Resign, 5),
            ("2g2f 8c8d", Black, Reason::Resign, 2),
            ("1g1f 8c8d", Black, Reason::Time, 50),
        ]);
        let after = "lnsgkgsnl/1r5b1/ppppppppp/9/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL w - 2";
        // 600 ln(15.5 / 5.5) is 622.
        let expected = format!(
            "sfen {after}\n3c3d none -622 16 20\nsfen {STARTPOS_SFEN}\n7g7f 3c3d 622 16 20\n"
        );
        assert_eq!(text, expected);
    }

    #[test]
    fn a_move_that_a_game_repeats_counts_once() {
        assert_eq!(book(&[("5i5h 5a5b 5h5i 5b5a 5i5h", Black, Reason::Resign, 1)]), "");
    }
}
