//! How far the evaluation has lately been from the search, in positions that share a trait.

use bytemuck::Zeroable;

use super::history::{Context, Placing, nudge};
use crate::board::{Board, Color, Kind};
use crate::memory::prefetch;
use crate::random::splitmix;

const SLOT_BITS: u32 = 13;
const TRAITS: usize = 5;
/// The sum of the traits' scores is in this fraction of a point.
const FRACTION: i32 = 40;
const LARGEST_STEP: i32 = 2000;

/// A position's slot for each trait.
pub type Slots = [u16; TRAITS];

#[derive(Zeroable)]
pub struct Corrections([[[i16; 1 << SLOT_BITS]; TRAITS]; 2]);

impl Corrections {
    /// The traits are the pawns, each king with its own golds and silvers, the major pieces with the
    /// hands, and the last two moves. The slots start to load, for use after the evaluation.
    #[inline(always)]
    pub fn slots(&self, board: &Board, context: Context) -> Slots {
        const MIXER: u64 = splitmix(4, 0) | 1;
        let of = |a, b| board.moving_like(a) | board.moving_like(b);
        let castle = |side: Color| {
            (of(Kind::GOLD, Kind::SILVER) & board.side(side)).digest()
                ^ board.king(side).index() as u64
        };
        let traits = [
            board.moving_like(Kind::PAWN).digest(),
            castle(Color::Black),
            castle(Color::White),
            of(Kind::ROOK, Kind::BISHOP).digest() ^ board.key() ^ board.board_key(),
            (context[0].index() * Placing::COUNT + context[1].index()) as u64,
        ];
        let mut slots = Slots::default();
        for ((slot, key), table) in slots.iter_mut().zip(traits).zip(&self.0[board.turn().index()])
        {
            *slot = (key.wrapping_mul(MIXER) >> (64 - SLOT_BITS)) as u16;
            prefetch(&table[usize::from(*slot)]);
        }
        slots
    }
    #[inline(always)]
    pub fn get(&self, us: Color, slots: Slots) -> i32 {
        let tables = self.0[us.index()].iter().zip(slots);
        let scores = tables.map(|(table, slot)| i32::from(table[usize::from(slot) % table.len()]));
        scores.sum::<i32>() / FRACTION
    }

    /// A search of `depth` found the position `error` better than its corrected static value.
    #[inline]
    pub fn update(&mut self, us: Color, slots: Slots, error: i32, depth: i32) {
        let step = (error * depth / 2).clamp(-LARGEST_STEP, LARGEST_STEP);
        for (table, slot) in self.0[us.index()].iter_mut().zip(slots) {
            nudge(&mut table[usize::from(slot)], step);
        }
    }
}
