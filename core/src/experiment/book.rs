//! Which book a run plays, and in what order.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use crate::random::Random;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct BookPlan {
    /// A file's path as it was given, `startpos`, or a bundled book's name.
    pub source: String,
    pub size: usize,
    pub order: BookOrder,
    /// The first opening to play, from 1, after any shuffling.
    pub start: u64,
    /// Set in a second stage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spent: Option<Spent>,
}

/// The openings that an earlier stage played from the same book. They come last in this one's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Spent {
    /// That stage's seed.
    pub seed: u64,
    /// How many it played. It is 0 until that stage is over.
    pub count: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum BookOrder {
    #[default]
    Random,
    Sequential,
    /// Shuffled as shogitest does it. The workers of one test share out one order by `start`.
    Shogitest,
}

impl BookPlan {
    pub fn startpos() -> Self {
        Self {
            source: "startpos".to_owned(),
            size: 1,
            order: BookOrder::Sequential,
            start: 1,
            spent: None,
        }
    }

    /// Every opening's number in the book, from 1, in the order of play.
    pub fn numbers(&self, seed: u64) -> Vec<u32> {
        let mut numbers = self.order_for(seed);
        if let Some(Spent { seed, count }) = self.spent {
            let mut is_spent = vec![false; self.size + 1];
            for (number, _) in self.order_for(seed).into_iter().zip(0..count) {
                is_spent[number as usize] = true;
            }
            numbers.sort_by_key(|&number| is_spent[number as usize]);
        }
        numbers
    }

    fn order_for(&self, seed: u64) -> Vec<u32> {
        let mut numbers: Vec<u32> = (1..=self.size as u32).collect();
        match self.order {
            BookOrder::Random => Random::new(seed).shuffle(&mut numbers),
            BookOrder::Shogitest => numbers.shuffle(&mut chacha20::ChaCha8Rng::seed_from_u64(seed)),
            BookOrder::Sequential => {}
        }
        let first = self.start.saturating_sub(1).checked_rem(self.size as u64).unwrap_or(0);
        numbers.rotate_left(first as usize);
        numbers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_follows_the_seed_and_the_start() {
        let numbers = |order, start, seed| {
            BookPlan { source: String::new(), size: 5, order, start, spent: None }.numbers(seed)
        };
        assert_eq!(numbers(BookOrder::Sequential, 4, 1), [4, 5, 1, 2, 3]);
        assert_eq!(numbers(BookOrder::Random, 1, 1)[1..], numbers(BookOrder::Random, 2, 1)[..4]);
        assert_ne!(numbers(BookOrder::Random, 1, 1), numbers(BookOrder::Random, 1, 2));
    }

    #[test]
    fn a_second_stage_plays_the_spent_openings_last() {
        for order in [BookOrder::Random, BookOrder::Sequential] {
            let first = BookPlan { source: String::new(), size: 30, order, start: 7, spent: None };
            let second = BookPlan { spent: Some(Spent { seed: 1, count: 12 }), ..first.clone() };
            let mut parts = [first.numbers(1)[..12].to_vec(), second.numbers(2)[18..].to_vec()];
            parts.iter_mut().for_each(|part| part.sort_unstable());
            assert_eq!(parts[0], parts[1]);
        }
    }
}
