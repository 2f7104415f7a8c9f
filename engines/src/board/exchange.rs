//! Piece values and static exchange evaluation.

use super::{Bitboard, Board, Kind, Move, attacks};

/// The values that KPPT files are defined against, indexed by kind.
pub const PIECE_VALUES: [i32; Kind::COUNT] =
    [0, 90, 315, 405, 495, 855, 990, 540, 0, 540, 540, 540, 540, 945, 1395, 0];

/// A capture takes a piece from one side and gives it, unpromoted, to the other.
#[inline]
pub fn capture_value(kind: Kind) -> i32 {
    PIECE_VALUES[kind.index()] + PIECE_VALUES[kind.demoted().index()]
}

const CHEAPEST_FIRST: [Kind; 7] =
    [Kind::PAWN, Kind::LANCE, Kind::KNIGHT, Kind::SILVER, Kind::GOLD, Kind::BISHOP, Kind::ROOK];

impl Board {
    /// Whether `mv` gains at least `threshold` once all captures on its target are played out.
    /// Promotions and pins are not counted.
    pub fn exchange_gains(&self, mv: Move, threshold: i32) -> bool {
        let to = mv.to();
        // What the side that captured last has above its need.
        let mut surplus = capture_value(self.at(to).kind()) - threshold;
        let mut exposed = capture_value(self.mover(mv).kind());
        if surplus < 0 || surplus >= exposed {
            return surplus >= 0;
        }
        let mut occupied = self.occupied();
        if !mv.is_drop() {
            occupied ^= Bitboard::of(mv.from());
        }
        let mut last = self.turn;
        loop {
            let side = !last;
            let mut attackers = self.step_attackers(side, to) & occupied;
            for slider in self.sliders_aimed_at(side, to) & occupied {
                if (attacks::between(to, slider) & occupied).is_empty() {
                    attackers |= Bitboard::of(slider);
                }
            }
            if attackers.is_empty() {
                return last == self.turn;
            }
            let mut by_kind = CHEAPEST_FIRST.iter().map(|&kind| attackers & self.moving_like(kind));
            let Some(cheapest) = by_kind.find(|pieces| pieces.is_some()) else {
                // Only the king is left, and it may not take a guarded piece.
                let guarded = (self.attackers(last, to, occupied) & occupied).is_some();
                return guarded == (last == self.turn);
            };
            let from = cheapest.first();
            surplus = exposed - surplus - 1;
            exposed = capture_value(self.at(from).kind());
            if surplus >= exposed {
                return side == self.turn;
            }
            occupied ^= Bitboard::of(from);
            last = side;
        }
    }
}
