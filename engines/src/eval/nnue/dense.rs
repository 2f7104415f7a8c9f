//! A dense layer of 8-bit weights, with a kernel for each kind of processor.
//!
//! Weights are stored in tiles of 16 outputs by 4 inputs. That is one 512-bit dot-product
//! instruction, and leaves each output in a lane of its own, with nothing to add up across lanes.

use bytemuck::{Pod, Zeroable};

use super::shape::padded;
use crate::simd::{Level, Simd, body_is_one_vector};

pub const TILE_OUTPUTS: usize = 16;
const TILE_INPUTS: usize = 4;
/// Tiles in flight at once, to hide an instruction's latency. Inputs are padded to this many.
const CHAINS: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Tile([[i8; TILE_INPUTS]; TILE_OUTPUTS]);

type Sums = [i32; TILE_OUTPUTS];
type Inputs = [[u8; TILE_INPUTS]; CHAINS];

pub struct Dense {
    pub inputs: usize,
    pub outputs: usize,
    /// Padded to whole tiles.
    pub biases: Vec<i32>,
    /// By group of outputs, then by inputs.
    tiles: Vec<Tile>,
    /// For each [`CHAINS`] tiles: whether their products could overflow 16 bits, when each lane
    /// takes two inputs of every tile. Trained weights are mostly too small for that.
    is_heavy: Vec<bool>,
    /// The same weights by output, widened, for processors without byte products.
    rows: Vec<i16>,
}

impl Dense {
    pub fn zeroed(inputs: usize, outputs: usize) -> Self {
        let groups = outputs.div_ceil(TILE_OUTPUTS);
        let tiles = vec![Tile::zeroed(); groups * padded(inputs) / TILE_INPUTS];
        let rows = vec![0; outputs * padded(inputs)];
        let is_heavy = vec![false; tiles.len() / CHAINS];
        Self { inputs, outputs, biases: vec![0; groups * TILE_OUTPUTS], tiles, is_heavy, rows }
    }

    /// Takes a layer off the front of `bytes`, which must be long enough.
    pub fn read(bytes: &mut &[u8], inputs: usize, outputs: usize) -> Self {
        let mut layer = Self::zeroed(inputs, outputs);
        let (biases, rest) = bytes.split_at(4 * outputs);
        let (weights, rest) = rest.split_at(outputs * padded(inputs));
        for (output, row) in weights.chunks(padded(inputs)).enumerate() {
            layer.biases[output] = i32::from_le_bytes(biases.as_chunks().0[output]);
            for (input, &weight) in row[..inputs].iter().enumerate() {
                layer.set_weight(output, input, weight as i8);
            }
        }
        *bytes = rest;
        layer
    }

    pub fn weight(&self, output: usize, input: usize) -> i8 {
        self.rows[output * padded(self.inputs) + input] as i8
    }

    pub fn set_weight(&mut self, output: usize, input: usize, weight: i8) {
        self.rows[output * padded(self.inputs) + input] = weight.into();
        let tile = (output / TILE_OUTPUTS * padded(self.inputs) + input) / TILE_INPUTS;
        self.tiles[tile].0[output % TILE_OUTPUTS][input % TILE_INPUTS] = weight;
        let run = self.tiles[tile / CHAINS * CHAINS..][..CHAINS].iter();
        let lane = run.flat_map(|tile| &tile.0[output % TILE_OUTPUTS][input & 2..][..2]);
        let alike = lane.filter(|&&other| (other < 0) == (weight < 0));
        let most: i32 = alike.map(|&other| 127 * i32::from(other).abs()).sum();
        self.is_heavy[tile / CHAINS] |= most > i16::MAX.into();
    }

    /// Writes the clipped outputs, in whole tiles. Inputs are at most 127, and padded.
    #[inline(always)]
    pub fn activate(&self, simd: Simd, input: &[u8], output: &mut [u8]) {
        const WEIGHT_BITS: u32 = 6;
        let input = &input[..padded(self.inputs)];
        let groups = self.biases.as_chunks::<TILE_OUTPUTS>().0.iter();
        for (group, (biases, output)) in
            groups.zip(output.as_chunks_mut::<TILE_OUTPUTS>().0).enumerate()
        {
            let sums = self.products(simd, group, input);
            let mut clipped = [0; TILE_OUTPUTS];
            for lane in 0..TILE_OUTPUTS {
                clipped[lane] =
                    (biases[lane].wrapping_add(sums[lane]) >> WEIGHT_BITS).clamp(0, 127) as u8;
            }
            body_is_one_vector();
            *output = clipped;
        }
    }

    /// Hands over each output with its number, unscaled and unclipped.
    #[inline(always)]
    pub fn for_each_output(&self, simd: Simd, input: &[u8], mut take: impl FnMut(usize, i32)) {
        for group in 0..self.outputs.div_ceil(TILE_OUTPUTS) {
            let sums = self.products(simd, group, &input[..padded(self.inputs)]);
            for (output, sum) in (group * TILE_OUTPUTS..self.outputs).zip(sums) {
                take(output, self.biases[output].wrapping_add(sum));
            }
        }
    }

    /// The first output, unscaled and unclipped.
    #[inline(always)]
    pub fn first_output(&self, input: &[u8]) -> i32 {
        self.biases[0].wrapping_add(dot(&self.rows[..padded(self.inputs)], input))
    }

    #[inline(always)]
    fn products(&self, simd: Simd, group: usize, input: &[u8]) -> Sums {
        let count = input.len() / TILE_INPUTS;
        #[cfg_attr(
            not(any(target_arch = "x86_64", target_arch = "aarch64")),
            allow(unused_variables)
        )]
        let (tiles, inputs): (&[[Tile; CHAINS]], &[Inputs]) =
            (self.tiles[group * count..][..count].as_chunks().0, input.as_chunks().0.as_chunks().0);
        match simd.level() {
            Level::Portable => {
                let mut sums = Sums::default();
                let rows = self.rows.chunks_exact(input.len()).skip(group * TILE_OUTPUTS);
                sums.iter_mut().zip(rows).for_each(|(sum, row)| *sum = dot(row, input));
                sums
            }
            // SAFETY: a `Simd` exists only for a level that the processor has.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe {
                x86::products_avx2(tiles, &self.is_heavy[group * tiles.len()..], inputs)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::products_avx512(tiles, inputs) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => unsafe { arm::products_neon(tiles, inputs) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::DotProd => unsafe { arm::products_dotprod(tiles, inputs) },
        }
    }
}

#[inline(always)]
fn dot(weights: &[i16], input: &[u8]) -> i32 {
    weights.iter().zip(input).fold(0, |sum, (&w, &x)| sum.wrapping_add(i32::from(w) * i32::from(x)))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{CHAINS, Inputs, Sums, Tile};

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn products_avx2(tiles: &[[Tile; CHAINS]], is_heavy: &[bool], inputs: &[Inputs]) -> Sums {
        let mut sums = [_mm256_setzero_si256(); 2];
        let widened = |pairs| _mm256_madd_epi16(pairs, _mm256_set1_epi16(1));
        for ((tiles, &is_heavy), inputs) in tiles.iter().zip(is_heavy).zip(inputs) {
            // Two products of at most 127 by 128 cannot saturate 16 bits.
            let pairs = |chain: usize, half: usize| {
                let input = _mm256_set1_epi32(i32::from_le_bytes(inputs[chain]));
                _mm256_maddubs_epi16(input, cast::<_, [__m256i; 2]>(tiles[chain])[half])
            };
            if is_heavy {
                for chain in 0..CHAINS {
                    for (half, sum) in sums.iter_mut().enumerate() {
                        *sum = _mm256_add_epi32(*sum, widened(pairs(chain, half)));
                    }
                }
            } else {
                let mut narrow = [_mm256_setzero_si256(); 2];
                for chain in 0..CHAINS {
                    for (half, sum) in narrow.iter_mut().enumerate() {
                        *sum = _mm256_add_epi16(*sum, pairs(chain, half));
                    }
                }
                for half in 0..2 {
                    sums[half] = _mm256_add_epi32(sums[half], widened(narrow[half]));
                }
            }
        }
        cast(sums)
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vnni")]
    pub fn products_avx512(tiles: &[[Tile; CHAINS]], inputs: &[Inputs]) -> Sums {
        let mut sums = [_mm512_setzero_si512(); CHAINS];
        for (tiles, inputs) in tiles.iter().zip(inputs) {
            for chain in 0..CHAINS {
                let input = _mm512_set1_epi32(i32::from_le_bytes(inputs[chain]));
                sums[chain] = _mm512_dpbusd_epi32(sums[chain], input, cast(tiles[chain]));
            }
        }
        let mut total = sums[0];
        for sum in &sums[1..] {
            total = _mm512_add_epi32(total, *sum);
        }
        cast(total)
    }
}

/// A vector is a quarter of a tile. Inputs are at most 127, so they can be read as signed.
#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;
    use std::mem::transmute;

    use super::{CHAINS, Inputs, Sums, TILE_INPUTS, Tile};

    #[inline]
    #[target_feature(enable = "neon")]
    pub fn products_neon(tiles: &[[Tile; CHAINS]], inputs: &[Inputs]) -> Sums {
        // Each output has two lanes here, so a quarter has a low and a high vector.
        let mut sums = [[vdupq_n_s32(0); 2]; 4];
        for (tiles, inputs) in tiles.iter().zip(inputs) {
            for chain in (0..CHAINS).step_by(2) {
                let (x, y) = (repeated(inputs[chain]), repeated(inputs[chain + 1]));
                let (by_x, by_y) = (quarters(tiles[chain]), quarters(tiles[chain + 1]));
                for quarter in 0..4 {
                    let (a, b) = (by_x[quarter], by_y[quarter]);
                    // Two products of at most 127 by 128 fit in 16 bits.
                    let low = vmull_s8(vget_low_s8(a), vget_low_s8(x));
                    let low = vmlal_s8(low, vget_low_s8(b), vget_low_s8(y));
                    let high = vmlal_high_s8(vmull_high_s8(a, x), b, y);
                    let [lows, highs] = sums[quarter];
                    sums[quarter] = [vpadalq_s16(lows, low), vpadalq_s16(highs, high)];
                }
            }
        }
        lanes(sums.map(|[lows, highs]| vpaddq_s32(lows, highs)))
    }

    #[inline]
    #[target_feature(enable = "neon,dotprod")]
    pub fn products_dotprod(tiles: &[[Tile; CHAINS]], inputs: &[Inputs]) -> Sums {
        // Even and odd tiles add up apart, to hide the instruction's latency.
        let mut sums = [[vdupq_n_s32(0); 2]; 4];
        for (tiles, inputs) in tiles.iter().zip(inputs) {
            for chain in 0..CHAINS {
                let (input, weights) = (repeated(inputs[chain]), quarters(tiles[chain]));
                for quarter in 0..4 {
                    // SAFETY: this function is compiled for `dotprod`, and the instruction touches
                    // only these registers. Its intrinsic is not yet in stable Rust.
                    unsafe {
                        std::arch::asm!(
                            "sdot {sum:v}.4s, {weights:v}.16b, {input:v}.16b",
                            sum = inout(vreg) sums[quarter][chain % 2],
                            weights = in(vreg) weights[quarter],
                            input = in(vreg) input,
                            options(pure, nomem, nostack, preserves_flags),
                        );
                    }
                }
            }
        }
        lanes(sums.map(|[even, odd]| vaddq_s32(even, odd)))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn repeated(inputs: [u8; TILE_INPUTS]) -> int8x16_t {
        vreinterpretq_s8_s32(vdupq_n_s32(i32::from_le_bytes(inputs)))
    }

    #[inline(always)]
    fn quarters(tile: Tile) -> [int8x16_t; 4] {
        // SAFETY: both are 64 plain bytes.
        unsafe { transmute(tile) }
    }

    #[inline(always)]
    fn lanes(sums: [int32x4_t; 4]) -> Sums {
        // SAFETY: both are sixteen 32-bit integers.
        unsafe { transmute(sums) }
    }
}

#[test]
fn the_largest_products_overflow_on_no_path() {
    // Sixteen weights of 16 are the most that a 16-bit lane can take.
    for weight in [i8::MIN, -17, -16, 16, 17, i8::MAX] {
        let mut layer = Dense::zeroed(512, TILE_OUTPUTS);
        (0..512 * TILE_OUTPUTS).for_each(|at| layer.set_weight(at / 512, at % 512, weight));
        for (path, simd) in Simd::available() {
            let expected = [512 * 127 * i32::from(weight); TILE_OUTPUTS];
            assert_eq!(layer.products(simd, 0, &[127; 512]), expected, "{path}");
        }
    }
}
