//! Sums of scattered entries of one table row. The time goes into waiting for memory, so what
//! counts is how many loads are in flight at once.

use super::tables::{Encoding, Table, Terms};
use crate::eval::pieces::{INDICES, LIST_LEN};
use crate::simd::Simd;

pub const PADDED_LEN: usize = LIST_LEN.next_multiple_of(16);
/// A list of piece indices, with room to load it in whole vectors.
pub type Padded = [u16; PADDED_LEN];

/// The sum of the entries of `row` at the first `count` indices of `list`.
#[inline(always)]
pub fn row_sum(simd: Simd, table: &Table, row: usize, list: &Padded, count: usize) -> Terms {
    let size = table.encoding as usize;
    let bytes = &table.bytes[row * INDICES * size..][..INDICES * size];
    #[cfg(target_arch = "x86_64")]
    if simd.level() == crate::simd::Level::Avx512 && table.encoding == Encoding::Narrow {
        // SAFETY: a `Simd` exists only for a level that the processor has.
        return unsafe { gather_narrow(&bytes.as_chunks().0.as_chunks().0[0], list, count) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    let (mut board, mut turn) = (0i32, 0i32);
    let indices = list[..count].iter().map(|&index| usize::from(index));
    match table.encoding {
        Encoding::Wide => indices.for_each(|index| {
            let entry = i64::from_le_bytes(bytes.as_chunks().0[index]);
            board = board.wrapping_add(entry as i32);
            turn = turn.wrapping_add((entry >> 32) as i32);
        }),
        Encoding::Narrow => indices.for_each(|index| {
            let entry = i32::from_le_bytes(bytes.as_chunks().0[index]);
            board += i32::from(entry as i16);
            turn += entry >> 16;
        }),
        Encoding::BoardOnly => {
            indices.for_each(|index| {
                board += i32::from(i16::from_le_bytes(bytes.as_chunks().0[index]))
            });
        }
    }
    [board, turn]
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn gather_narrow(row: &[[u8; 4]; INDICES], list: &Padded, count: usize) -> Terms {
    use std::arch::x86_64::*;

    let zero = _mm512_setzero_si512();
    let (mut board, mut turn) = (zero, zero);
    for (part, indices) in list.as_chunks::<16>().0.iter().enumerate().take(count.div_ceil(16)) {
        let wanted = (((1u64 << count) - 1) >> (16 * part)) as u16;
        let indices = _mm512_cvtepu16_epi32(bytemuck::cast(*indices));
        let indices = _mm512_min_epu32(indices, _mm512_set1_epi32(INDICES as i32 - 1));
        // SAFETY: the indices have just been limited to the row, and a gather needs no alignment.
        let entries =
            unsafe { _mm512_mask_i32gather_epi32::<4>(zero, wanted, indices, row.as_ptr().cast()) };
        board = _mm512_add_epi32(board, _mm512_madd_epi16(entries, _mm512_set1_epi32(1)));
        turn = _mm512_add_epi32(turn, _mm512_srai_epi32::<16>(entries));
    }
    [_mm512_reduce_add_epi32(board), _mm512_reduce_add_epi32(turn)]
}
