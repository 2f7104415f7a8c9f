//! How the pairs of games from each opening turned out.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, GameResult};

/// A pair tells two engines apart only if the opening leaves its result to them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pairs {
    pub count: u32,
    /// The same colour won both games.
    pub one_sided: u32,
    /// Both games were drawn.
    pub drawn: u32,
}

#[derive(Default)]
pub struct PairOutcomes {
    /// By the opening's last position, so that it does not matter how a book spells it.
    by_position: HashMap<u64, Pairs>,
    /// The first game of each pair, until the second comes.
    waiting: HashMap<u64, (GameResult, u64)>,
    seen: HashSet<u64>,
}

impl PairOutcomes {
    /// Pairs are numbered within a run.
    pub fn begin_run(&mut self) {
        self.waiting.clear();
    }

    /// A pair with a forfeit, or one that repeats an earlier pair, does not count.
    pub fn add(&mut self, game: &Game) -> Result<()> {
        let summary = &game.summary;
        let (Some(pair), Some(result)) = (summary.pair, summary.result_on_the_board()) else {
            return Ok(());
        };
        let Some((first, first_key)) = self.waiting.remove(&pair) else {
            self.waiting.insert(pair, (result, summary.duplicate_key()));
            return Ok(());
        };
        if self.seen.insert(first_key.wrapping_add(summary.duplicate_key())) {
            let opening = Opening::new(&game.start, game.moves[..game.opening_plies()].to_vec());
            let pairs = self.by_position.entry(super::key(&opening)?).or_default();
            pairs.count += 1;
            pairs.one_sided += u32::from(first == result && result != GameResult::Draw);
            pairs.drawn += u32::from(first == result && result == GameResult::Draw);
        }
        Ok(())
    }

    pub fn of(&self, opening: &Opening) -> Result<Pairs> {
        Ok(self.by_position.get(&super::key(opening)?).copied().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::books::parse_line;
    use crate::testing::finished_game;
    use tachiai_core::game::GameResult::{Black, Draw, White};
    use tachiai_core::game::Reason::{Crash, Resign};

    #[test]
    fn pairs_are_sorted_by_outcome_and_found_by_position() {
        let mut outcomes = PairOutcomes::default();
        let pairs = [
            (Black, Black, Resign),
            (Black, White, Resign),
            (Draw, Draw, Resign),
            (White, White, Crash),
        ];
        for (pair, (first, second, reason)) in (0..).zip(pairs) {
            for (id, result, reason) in [(2 * pair, first, Resign), (2 * pair + 1, second, reason)]
            {
                let mut game = finished_game(id, "7g7f 3c3d 2g2f", result, reason);
                game.summary.pair = Some(pair);
                outcomes.add(&game).unwrap();
            }
        }
        let transposed = parse_line("startpos moves 2g2f 3c3d 7g7f").unwrap();
        assert_eq!(outcomes.of(&transposed).unwrap(), Pairs { count: 3, one_sided: 1, drawn: 1 });
        assert_eq!(outcomes.of(&Opening::startpos()).unwrap(), Pairs::default());
    }
}
