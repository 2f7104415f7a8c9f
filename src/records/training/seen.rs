//! The positions that have come by, in a fixed amount of memory.

use rsshogi::board::Position;
use tachiai_core::random::mix;

/// One cache line of tags.
const WAYS: usize = 16;
/// 128 MB, for 33 million positions. The system lends only the pages that are used.
const BUCKETS: usize = 1 << 21;

/// When a bucket is full, the position that was seen longest ago is forgotten. About one new
/// position in 250 million is taken for an old one.
pub struct Seen(Vec<u32>);

impl Default for Seen {
    fn default() -> Self {
        Self(vec![0; BUCKETS * WAYS])
    }
}

impl Seen {
    pub const CAPACITY: u64 = (BUCKETS * WAYS) as u64;

    /// Returns whether it is new.
    pub fn insert(&mut self, position: &Position) -> bool {
        self.insert_key(mix(position.key().low_u64()))
    }

    fn insert_key(&mut self, key: u64) -> bool {
        let tag = ((key >> 32) as u32).max(1);
        let bucket = &mut self.0[key as usize % BUCKETS * WAYS..][..WAYS];
        let found = bucket.iter().position(|&known| known == tag);
        bucket.copy_within(..found.unwrap_or(WAYS - 1), 1);
        bucket[0] = tag;
        found.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_bucket_keeps_what_comes_often() {
        let mut seen = Seen::default();
        assert!(seen.insert_key(1 << 32));
        for other in 2..100 {
            assert!(seen.insert_key(other << 32) && !seen.insert_key(1 << 32));
        }
        assert!(!seen.insert_key(99 << 32) && seen.insert_key(2 << 32));
    }
}
