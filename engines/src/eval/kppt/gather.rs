//! Sums of scattered entries of a table. The time goes into waiting for memory, so what counts is
//! how few cache lines a search touches, and how many loads are in flight at once. NEON cannot
//! gather, so ARM loads the entries one by one.

use super::tables::{Encoding, Table, Terms};
use crate::eval::pieces::{INDICES, LIST_LEN, Swap};
use crate::simd::Simd;

pub const PADDED_LEN: usize = LIST_LEN.next_multiple_of(16);
/// A list of piece indices, with room to load it in whole vectors.
pub type Padded = [u16; PADDED_LEN];

#[inline(always)]
pub fn plus(a: Terms, b: Terms) -> Terms {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
}

#[inline(always)]
pub fn minus(a: Terms, b: Terms) -> Terms {
    [a[0].wrapping_sub(b[0]), a[1].wrapping_sub(b[1])]
}

/// The sum of the entries of `row` at the first `count` indices of `list`.
#[inline(always)]
pub fn row_sum(simd: Simd, table: &Table, row: usize, list: &Padded, count: usize) -> Terms {
    sum::<1>(simd, table, row * INDICES, list, count)
}

/// Over the rows that `list` names, counted from `first_row`: column `new` less column `old`.
///
/// A symmetric table has the same numbers in two rows. But most pieces stay put throughout a
/// search, so their rows stay in the cache, and a line of one serves sixteen squares.
#[inline(always)]
pub fn column_change(
    simd: Simd,
    table: &Table,
    first_row: usize,
    list: &Padded,
    Swap { old, new }: Swap,
) -> Terms {
    let first = first_row * INDICES;
    minus(
        sum::<INDICES>(simd, table, first + usize::from(new), list, LIST_LEN),
        sum::<INDICES>(simd, table, first + usize::from(old), list, LIST_LEN),
    )
}

/// The sum of the entries at `first + STRIDE * index`, for the first `count` indices of `list`.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn sum<const STRIDE: usize>(
    simd: Simd,
    table: &Table,
    first: usize,
    list: &Padded,
    count: usize,
) -> Terms {
    #[inline(always)]
    fn span<const SIZE: usize>(table: &Table, first: usize, stride: usize) -> &[[u8; SIZE]] {
        &table.bytes.as_chunks().0[first..][..=(INDICES - 1) * stride]
    }
    let places = list[..count].iter().map(|&index| usize::from(index) * STRIDE);
    let (mut board, mut turn) = (0i32, 0i32);
    match table.encoding {
        Encoding::Wide => {
            let entries = span(table, first, STRIDE);
            for place in places {
                let entry = i64::from_le_bytes(entries[place]);
                board = board.wrapping_add(entry as i32);
                turn = turn.wrapping_add((entry >> 32) as i32);
            }
        }
        Encoding::Narrow => {
            let entries = span(table, first, STRIDE);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Simd` exists only for a level that the processor has.
            unsafe {
                match simd.level() {
                    crate::simd::Level::Avx512 => {
                        return x86::sum_avx512::<STRIDE>(entries, list, count);
                    }
                    crate::simd::Level::Avx2 => {
                        return x86::sum_avx2::<STRIDE>(entries, list, count);
                    }
                    crate::simd::Level::Portable => {}
                }
            }
            for place in places {
                let entry = i32::from_le_bytes(entries[place]);
                board += i32::from(entry as i16);
                turn += entry >> 16;
            }
        }
        Encoding::BoardOnly => {
            let entries = span(table, first, STRIDE);
            for place in places {
                board += i32::from(i16::from_le_bytes(entries[place]));
            }
        }
    }
    [board, turn]
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Padded, Terms};

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    pub fn sum_avx512<const STRIDE: usize>(
        entries: &[[u8; 4]],
        list: &Padded,
        count: usize,
    ) -> Terms {
        let (zero, stride) = (_mm512_setzero_si512(), _mm512_set1_epi32(STRIDE as i32));
        let last = _mm512_set1_epi32(last_place(entries));
        let (mut board, mut turn) = (zero, zero);
        for (part, indices) in list.as_chunks::<16>().0.iter().enumerate().take(count.div_ceil(16))
        {
            let wanted = (((1u64 << count) - 1) >> (16 * part)) as u16;
            let indices = _mm512_cvtepu16_epi32(bytemuck::cast(*indices));
            let places = _mm512_min_epu32(_mm512_madd_epi16(indices, stride), last);
            // SAFETY: the places have just been limited to `entries`, and need no alignment.
            let found = unsafe {
                _mm512_mask_i32gather_epi32::<4>(zero, wanted, places, entries.as_ptr().cast())
            };
            board = _mm512_add_epi32(board, _mm512_madd_epi16(found, _mm512_set1_epi32(1)));
            turn = _mm512_add_epi32(turn, _mm512_srai_epi32::<16>(found));
        }
        [_mm512_reduce_add_epi32(board), _mm512_reduce_add_epi32(turn)]
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn sum_avx2<const STRIDE: usize>(
        entries: &[[u8; 4]],
        list: &Padded,
        count: usize,
    ) -> Terms {
        let (zero, stride) = (_mm256_setzero_si256(), _mm256_set1_epi32(STRIDE as i32));
        let (last, lanes) =
            (_mm256_set1_epi32(last_place(entries)), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        let (mut board, mut turn) = (zero, zero);
        for (part, indices) in list.as_chunks::<8>().0.iter().enumerate().take(count.div_ceil(8)) {
            let wanted = _mm256_cmpgt_epi32(_mm256_set1_epi32((count - 8 * part) as i32), lanes);
            let indices = _mm256_cvtepu16_epi32(bytemuck::cast(*indices));
            let places = _mm256_min_epu32(_mm256_madd_epi16(indices, stride), last);
            // SAFETY: the places have just been limited to `entries`, and need no alignment.
            let found = unsafe {
                _mm256_mask_i32gather_epi32::<4>(zero, entries.as_ptr().cast(), places, wanted)
            };
            board = _mm256_add_epi32(board, _mm256_madd_epi16(found, _mm256_set1_epi32(1)));
            turn = _mm256_add_epi32(turn, _mm256_srai_epi32::<16>(found));
        }
        let total = |lanes: __m256i| bytemuck::cast::<_, [i32; 8]>(lanes).iter().sum();
        [total(board), total(turn)]
    }

    #[inline(always)]
    fn last_place(entries: &[[u8; 4]]) -> i32 {
        i32::try_from(entries.len() as isize - 1).ok().filter(|&last| last >= 0).expect("a span")
    }
}
