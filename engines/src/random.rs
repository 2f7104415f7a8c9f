//! SplitMix64. Seeds must give the same games and weights in every release, so it lives here.

/// Output number `index` of the sequence that starts from `seed`.
pub const fn splitmix(seed: u64, index: u64) -> u64 {
    let mut z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

#[derive(Clone, Debug)]
pub struct Random {
    seed: u64,
    index: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { seed: splitmix(seed, 0), index: 0 }
    }

    pub fn bits(&mut self) -> u64 {
        self.index += 1;
        splitmix(self.seed, self.index)
    }

    /// A number from -1 to 1.
    pub fn signed(&mut self) -> f32 {
        (self.bits() >> 40) as f32 / (1 << 23) as f32 - 1.0
    }

    /// An index of `chances`, which add up to 1.
    pub fn weighted(&mut self, chances: &[f32]) -> usize {
        let mut draw = (self.signed() + 1.0) / 2.0;
        let reaches_draw = |chance: &f32| {
            draw -= chance;
            draw <= 0.0
        };
        chances.iter().position(reaches_draw).unwrap_or(0)
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    /// A number below `bound`, or 0 if there is none.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }
}
