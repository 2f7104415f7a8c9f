//! Which book a run plays, and in what order.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use crate::random::Random;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BookPlan {
    /// A file's path as it was given, `startpos`, or a bundled book's name.
    pub source: String,
    pub size: usize,
    pub order: BookOrder,
    /// The first opening to play, from 1, after any shuffling.
    pub start: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
        Self { source: "startpos".to_owned(), size: 1, order: BookOrder::Sequential, start: 1 }
    }

    /// Every opening's number in the book, from 1, in the order of play.
    pub fn numbers(&self, seed: u64) -> Vec<u32> {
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
            BookPlan { source: String::new(), size: 5, order, start }.numbers(seed)
        };
        assert_eq!(numbers(BookOrder::Sequential, 4, 1), [4, 5, 1, 2, 3]);
        assert_eq!(numbers(BookOrder::Random, 1, 1)[1..], numbers(BookOrder::Random, 2, 1)[..4]);
        assert_ne!(numbers(BookOrder::Random, 1, 1), numbers(BookOrder::Random, 1, 2));
    }
}
