//! The transposition table, shared between threads without locks.
//!
//! A race or a key collision can pair a position with another's entry. That costs a little
//! accuracy and no safety, because a stored move is checked before it is played.

use std::sync::atomic::{AtomicU16, AtomicU64, Ordering::Relaxed};

use bytemuck::Zeroable;

use crate::Error;
use crate::board::Move;
use crate::memory::{LargeArray, prefetch};
use crate::search::score::{INFINITE, shift_mate};

/// How a stored value relates to the true one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    None,
    Upper,
    Lower,
    Exact,
}

impl Bound {
    /// For a node in which `best`, if any, raised alpha.
    #[inline]
    pub fn of(best: Move, value: i32, beta: i32) -> Self {
        match best.is_some() {
            true if value >= beta => Self::Lower,
            true => Self::Exact,
            false => Self::Upper,
        }
    }
}

/// Stands for the static value of a position that has none, being in check.
pub const NO_VALUE: i32 = -INFINITE - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub best: Move,
    pub value: i32,
    pub static_value: i32,
    /// 0 for quiescence.
    pub depth: i32,
    pub bound: Bound,
    /// The position has been on the best line.
    pub was_pv: bool,
}

impl Entry {
    pub const MISSING: Self = Self {
        best: Move::NONE,
        value: 0,
        static_value: NO_VALUE,
        depth: -1,
        bound: Bound::None,
        was_pv: false,
    };

    /// Whether the entry tells on which side of `threshold` the true value lies.
    #[inline]
    pub fn decides(&self, threshold: i32) -> bool {
        let needed = if self.value >= threshold { Bound::Lower } else { Bound::Upper };
        self.bound as u8 & needed as u8 != 0
    }
}

const WAYS: usize = 3;
const GENERATIONS: u8 = 32;

#[derive(Zeroable)]
#[repr(C, align(32))]
struct Bucket {
    /// From the low bits: move, value, static value, depth + 1 (0 when free), bound, `was_pv`,
    /// generation.
    entries: [AtomicU64; WAYS],
    tags: [AtomicU16; WAYS],
}

pub struct Table {
    buckets: LargeArray<Bucket>,
    generation: u8,
    is_used: bool,
}

impl Table {
    pub fn new(megabytes: usize) -> Result<Self, Error> {
        let len = megabytes.saturating_mul((1 << 20) / size_of::<Bucket>());
        let buckets = LargeArray::zeroed(len, "USI_Hash")?;
        // Counted as used, so that the first `clear` takes the page faults off the clock.
        Ok(Self { buckets, generation: 0, is_used: true })
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.buckets.clear();
        }
        self.generation = 0;
    }

    pub fn start_search(&mut self) {
        self.generation = (self.generation + 1) % GENERATIONS;
        self.is_used = true;
    }

    #[inline]
    fn bucket(&self, key: u64) -> &Bucket {
        &self.buckets[((u128::from(key) * self.buckets.len() as u128) >> 64) as usize]
    }

    #[inline]
    pub fn prefetch(&self, key: u64) {
        prefetch(self.bucket(key));
    }

    #[inline]
    pub fn probe(&self, key: u64, ply: usize) -> Entry {
        let bucket = self.bucket(key);
        let Some(way) = bucket.tags.iter().position(|tag| tag.load(Relaxed) == key as u16) else {
            return Entry::MISSING;
        };
        let bits = bucket.entries[way].load(Relaxed);
        if bits == 0 {
            return Entry::MISSING;
        }
        Entry {
            best: Move::from_bits(bits as u16),
            value: shift_mate(i32::from((bits >> 16) as i16), -(ply as i32)),
            static_value: i32::from((bits >> 32) as i16),
            depth: depth_of(bits),
            bound: [Bound::None, Bound::Upper, Bound::Lower, Bound::Exact]
                [(bits >> 56) as usize & 3],
            was_pv: bits >> 58 & 1 == 1,
        }
    }

    #[inline]
    pub fn store(&self, key: u64, ply: usize, mut entry: Entry) {
        /// An entry of this search survives a result that is this much shallower.
        const DEPTH_SLACK: i32 = 4;
        let bucket = self.bucket(key);
        let age = |bits: u64| self.generation.wrapping_sub((bits >> 59) as u8) % GENERATIONS;
        let same = bucket.tags.iter().position(|tag| tag.load(Relaxed) == key as u16);
        if let Some(way) = same {
            let old = bucket.entries[way].load(Relaxed);
            if entry.bound != Bound::Exact
                && age(old) == 0
                && entry.depth + DEPTH_SLACK <= depth_of(old)
            {
                return;
            }
            if !entry.best.is_some() {
                entry.best = Move::from_bits(old as u16);
            }
        }
        let way = same.unwrap_or_else(|| {
            let worth = |way: usize| {
                let bits = bucket.entries[way].load(Relaxed);
                depth_of(bits) - 4 * i32::from(age(bits))
            };
            (0..WAYS).min_by_key(|&way| worth(way)).unwrap_or(0)
        });
        let bits = u64::from(entry.best.bits())
            | u64::from(shift_mate(entry.value, ply as i32) as u16) << 16
            | u64::from(entry.static_value as u16) << 32
            | u64::from((entry.depth + 1) as u8) << 48
            | (entry.bound as u64) << 56
            | u64::from(entry.was_pv) << 58
            | u64::from(self.generation) << 59;
        bucket.entries[way].store(bits, Relaxed);
        bucket.tags[way].store(key as u16, Relaxed);
    }
}

#[inline]
fn depth_of(bits: u64) -> i32 {
    i32::from((bits >> 48) as u8) - 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::score::mate_in;

    #[test]
    fn a_mate_keeps_its_distance_from_the_position() {
        let table = Table::new(1).unwrap();
        let best = Move::from_usi("G*5b").unwrap();
        let entry = |value| Entry {
            best,
            value,
            static_value: -7,
            depth: 3,
            bound: Bound::Lower,
            was_pv: true,
        };
        table.store(12345, 4, entry(mate_in(9)));
        assert_eq!(table.probe(12345, 2), entry(mate_in(7)));
        assert_eq!(table.probe(12346, 2), Entry::MISSING);
    }
}
