//! Proof and disproof numbers by position. A proof also holds with more pieces in the attacker's
//! hand, and a disproof with fewer.

use bytemuck::Zeroable;

use crate::Error;
use crate::board::Hand;
use crate::memory::{LargeArray, prefetch};
use crate::random::splitmix;

pub const UNBOUNDED: u32 = u32::MAX / 4;
const WAYS: usize = 8;

/// How many leaves must still be solved to prove a mate, and to disprove it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Zeroable)]
pub struct Numbers {
    pub proof: u32,
    pub disproof: u32,
    /// Of a proven mate, in plies.
    pub length: u16,
}

impl Numbers {
    pub const ESCAPE: Self = Self { proof: UNBOUNDED, disproof: 0, length: 0 };

    pub const fn mate(length: u16) -> Self {
        Self { proof: 0, disproof: UNBOUNDED, length }
    }
}

/// A position: its squares and side to move, and the attacker's hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Zeroable)]
pub struct Key {
    pub board: u64,
    pub hand: Hand,
}

#[derive(Clone, Copy, Zeroable)]
struct Entry {
    numbers: Numbers,
    hand: Hand,
    /// The logarithm of the nodes that the entry cost.
    effort: u8,
}

#[derive(Zeroable)]
#[repr(C, align(64))]
struct Bucket {
    /// A bucket that carries the number of an earlier problem counts as empty.
    problem: u32,
    len: u32,
    tags: [u32; WAYS],
    entries: [Entry; WAYS],
}

pub struct Table {
    buckets: LargeArray<Bucket>,
    problem: u32,
    /// Small problems use only the front of the table, which stays in the cache.
    buckets_in_use: usize,
}

impl Table {
    pub fn new(megabytes: usize) -> Result<Self, Error> {
        let len = megabytes.max(1).saturating_mul(1 << 20) / size_of::<Bucket>();
        Ok(Self {
            buckets: LargeArray::zeroed(len, "the mate search")?,
            problem: 0,
            buckets_in_use: len,
        })
    }

    /// Forgets everything, for a search of at most `nodes`.
    pub fn start_problem(&mut self, nodes: u64) {
        self.problem = self.problem.wrapping_add(1);
        self.buckets_in_use = (nodes / 4 + 64).min(self.buckets.len() as u64) as usize;
    }

    fn place(&self, key: Key) -> (usize, u32) {
        (((u128::from(key.board) * self.buckets_in_use as u128) >> 64) as usize, key.board as u32)
    }

    pub fn prefetch(&self, key: Key) {
        prefetch(&self.buckets[self.place(key).0]);
    }

    pub fn probe(&self, key: Key) -> Option<Numbers> {
        let (index, tag) = self.place(key);
        let bucket = &self.buckets[index];
        let len = if bucket.problem == self.problem { bucket.len as usize } else { 0 };
        let mut found: Option<Numbers> = None;
        for (_, entry) in
            bucket.tags[..len].iter().zip(&bucket.entries).filter(|(other, _)| **other == tag)
        {
            let shorter =
                found.is_none_or(|known| known.proof != 0 || entry.numbers.length < known.length);
            if entry.numbers.disproof == 0 && entry.hand.covers(key.hand) {
                return Some(entry.numbers);
            } else if entry.numbers.proof == 0 && key.hand.covers(entry.hand) && shorter
                || entry.hand == key.hand && found.is_none()
            {
                found = Some(entry.numbers);
            }
        }
        found
    }

    pub fn store(&mut self, key: Key, numbers: Numbers, nodes: u64) {
        /// Losing a solved entry costs more than its own search: a mating line is read from it.
        const SOLVED_BONUS: u8 = 4;
        let (index, tag) = self.place(key);
        let bucket = &mut self.buckets[index];
        if bucket.problem != self.problem {
            (bucket.problem, bucket.len) = (self.problem, 0);
        }
        let len = bucket.len as usize;
        let same =
            (0..len).find(|&way| bucket.tags[way] == tag && bucket.entries[way].hand == key.hand);
        let cheapest = || (0..WAYS).min_by_key(|&way| bucket.entries[way].effort).unwrap_or(0);
        let way = same.unwrap_or_else(|| if len < WAYS { len } else { cheapest() });
        let is_solved = numbers.proof == 0 || numbers.disproof == 0;
        let effort = (nodes + 1).ilog2() as u8 + SOLVED_BONUS * u8::from(is_solved);
        let effort = effort.max(same.map_or(0, |way| bucket.entries[way].effort));
        bucket.len = len.max(way + 1) as u32;
        bucket.tags[way] = tag;
        bucket.entries[way] = Entry { numbers, hand: key.hand, effort };
    }
}

impl Key {
    /// Stands for this position when it is reached by the path that `path` stands for.
    pub fn on_path(self, path: Self) -> Self {
        Self { board: splitmix(path.board ^ self.board, self.hand.bits()), hand: self.hand }
    }
}
