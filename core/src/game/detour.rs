//! The moves that set one game from a line of a book apart from all the others from that line.
//!
//! The number of the visit to the line is spelled out in moves, a digit for each. So no two visits
//! get the same moves, though no game knows of any other.

use rsshogi::board::MoveList;
use rsshogi::board::movegen::generate_legal_all;
use rsshogi::types::Move;
use serde::{Deserialize, Serialize};

use super::opening::Opening;
use super::referee::{Referee, Rules};
use super::{Candidate, Score};
use crate::random::mix;

/// A line that is nearly over may have no room for all the digits.
const MOST_EXTRA_MOVES: u32 = 64;

/// The moves that follow a line of the book, before the engine plays its best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Variety {
    pub random_moves: u32,
    /// The engine's MultiPV.
    pub lines: u32,
    /// So many moves are then taken from those lines.
    pub line_moves: u32,
    /// How many centipawns such a move may lie below the best.
    pub margin: u32,
}

pub struct Detour {
    variety: Variety,
    rules: Rules,
    referee: Referee,
    pub opening: Opening,
    made: u32,
    /// What is left of the visit's number.
    rest: u64,
    salt: u64,
    is_stuck: bool,
}

impl Detour {
    /// For the `nth` game, from 0, of a run whose book has so many `lines`.
    pub fn new(
        (variety, rules): (Variety, Rules),
        opening: &Opening,
        (nth, lines): (u64, u64),
        seed: u64,
    ) -> anyhow::Result<Self> {
        let lines = lines.max(1);
        Ok(Self {
            variety,
            rules,
            referee: Referee::new(opening, rules)?,
            opening: opening.clone(),
            made: 0,
            rest: nth / lines,
            salt: mix(mix(seed) ^ (nth % lines)),
            is_stuck: false,
        })
    }

    fn planned(&self) -> u32 {
        self.variety.random_moves.saturating_add(self.variety.line_moves)
    }

    pub fn is_over(&self) -> bool {
        let is_spelled =
            self.rest == 0 || self.made.saturating_sub(self.planned()) >= MOST_EXTRA_MOVES;
        self.is_stuck || self.made >= self.planned() && is_spelled
    }

    /// Whether [`Self::step`] needs the engine's moves in the present position.
    pub fn needs_a_search(&self) -> bool {
        self.made >= self.variety.random_moves
    }

    /// Makes a move. `found` has the engine's own move first, or is empty if it gave none.
    pub fn step(&mut self, found: &[Candidate]) {
        let is_extra = self.made >= self.planned();
        let mut choices = self.open_moves();
        let best = found.first().filter(|best| choices.contains(&best.mv));
        match best {
            // The visit without this digit plays the best move here.
            Some(best) if is_extra && choices.len() > 1 => choices.retain(|&mv| mv != best.mv),
            Some(best) if !is_extra => {
                let value = |score: Score| i64::from(score.centipawns());
                let least = value(best.score) - i64::from(self.variety.margin);
                choices.retain(|&mv| {
                    found.iter().any(|one| one.mv == mv && value(one.score) >= least)
                });
            }
            _ => {}
        }
        let count = choices.len() as u64;
        self.is_stuck = count == 0;
        if self.is_stuck {
            return;
        }
        // An extra move has no digit 0, which would spell a smaller number again.
        let is_forced = count == 1 && best.is_none_or(|best| best.mv == choices[0]);
        let number = self.rest - u64::from(is_extra && !is_forced);
        let shift = mix(self.salt ^ self.referee.position().key().low_u64()) % count;
        let mv = choices[((number % count + shift) % count) as usize];
        (self.rest, self.made) = (number / count, self.made + 1);
        self.referee.play(mv);
        self.opening.moves.push(mv);
    }

    /// The legal moves that leave a game to play, in an order that no release changes.
    fn open_moves(&self) -> Vec<Move> {
        if self.referee.plies() + 1 >= self.rules.max_moves {
            return Vec::new();
        }
        let mut legal = MoveList::new();
        generate_legal_all(self.referee.position(), &mut legal);
        let mut moves: Vec<Move> = legal.iter().copied().collect();
        moves.sort_unstable_by_key(|mv| mv.raw());
        moves.retain(|&mv| self.referee.clone().play(mv).is_none());
        moves
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// An engine that likes the moves in their order, each 30 less than the one before.
    fn opinion(detour: &Detour) -> Vec<Candidate> {
        let moves = detour.open_moves().into_iter().zip(0..4);
        moves.map(|(mv, rank)| Candidate { mv, score: Score::Cp(-30 * rank) }).collect()
    }

    fn game(variety: Variety, nth: u64) -> Vec<Move> {
        let rules = Rules::UNLIMITED;
        let mut detour = Detour::new((variety, rules), &Opening::startpos(), (nth, 1), 5).unwrap();
        while !detour.is_over() {
            let found = if detour.needs_a_search() { opinion(&detour) } else { Vec::new() };
            detour.step(&found);
        }
        while detour.opening.moves.len() < 6 {
            let best = opinion(&detour)[0].mv;
            detour.referee.play(best);
            detour.opening.moves.push(best);
        }
        detour.opening.moves
    }

    #[test]
    fn no_two_visits_to_a_line_give_the_same_game() {
        for (random_moves, line_moves) in [(0, 0), (1, 0), (0, 2), (1, 1)] {
            let variety = Variety { random_moves, lines: 4, line_moves, margin: 70 };
            let games: HashSet<_> = (0..1000).map(|nth| game(variety, nth)).collect();
            assert_eq!(games.len(), 1000, "{variety:?}");
        }
    }

    #[test]
    fn a_move_from_the_lines_keeps_within_the_margin() {
        let variety = Variety { random_moves: 0, lines: 4, line_moves: 1, margin: 70 };
        let first: HashSet<_> = (0..40).map(|nth| game(variety, nth)[0]).collect();
        assert_eq!(first.len(), 3);
    }
}
