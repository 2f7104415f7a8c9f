//! Whether a move is legal, and whether it gives check.

use super::{Bitboard, Board, Kind, Move, Piece, Square, attacks};

/// What tells the checking moves of one position.
pub struct Checks {
    king: Square,
    straight: Bitboard,
    diagonal: Bitboard,
    /// Our pieces that uncover a check by leaving their line.
    discoverers: Bitboard,
}

impl Checks {
    #[inline]
    pub fn new(board: &Board) -> Self {
        let (king, occupied) = (board.king(!board.turn), board.occupied());
        let mut discoverers = Bitboard::EMPTY;
        for slider in board.sliders_aimed_at(board.turn, king) {
            let blockers = attacks::between(king, slider) & occupied;
            if !blockers.several() {
                discoverers |= blockers;
            }
        }
        let (straight, diagonal) = (attacks::rook(king, occupied), attacks::bishop(king, occupied));
        Self { king, straight, diagonal, discoverers }
    }

    /// The squares from which `piece` would check.
    #[inline]
    pub fn squares(&self, piece: Piece) -> Bitboard {
        let steps = attacks::steps(!piece.color(), piece.kind(), self.king);
        match piece.kind() {
            Kind::LANCE => self.straight & attacks::ahead(!piece.color(), self.king),
            Kind::BISHOP | Kind::HORSE => steps | self.diagonal,
            Kind::ROOK | Kind::DRAGON => steps | self.straight,
            _ => steps,
        }
    }

    #[inline]
    pub fn given_by(&self, board: &Board, mv: Move) -> bool {
        self.squares(board.placed(mv)).has(mv.to())
            || (!mv.is_drop()
                && self.discoverers.has(mv.from())
                && !attacks::line(self.king, mv.from()).has(mv.to()))
    }
}

impl Board {
    /// Whether a move that is well formed, but perhaps from another position, can be played here.
    pub fn allows(&self, mv: Move) -> bool {
        self.is_pseudo_legal(mv) && self.is_legal(mv)
    }

    /// Whether the generators could have given this well-formed move.
    #[inline]
    pub fn is_pseudo_legal(&self, mv: Move) -> bool {
        let (us, to, piece) = (self.turn, mv.to(), self.mover(mv));
        let kind = piece.kind();
        if mv.is_drop() {
            let squares = self.drop_squares(kind) & self.check_remedies() & !self.occupied();
            return self.hand(us).has(kind) && squares.has(to);
        }
        let from = mv.from();
        let reach = attacks::of(piece, from, self.occupied()) & !self.side(us);
        if !self.side(us).has(from) || !reach.has(to) {
            return false;
        }
        let promotion_fits = if mv.promotes() {
            let zone = Bitboard::promotion_zone(us);
            kind.can_promote() && (zone.has(from) || zone.has(to))
        } else {
            match kind {
                Kind::PAWN | Kind::LANCE => !Bitboard::far_ranks(us, 1).has(to),
                Kind::KNIGHT => !Bitboard::far_ranks(us, 2).has(to),
                _ => true,
            }
        };
        promotion_fits && (kind == Kind::KING || self.check_remedies().has(to))
    }

    /// Whether a generated move keeps the king safe and is no mate by a pawn drop.
    #[inline]
    pub fn is_legal(&self, mv: Move) -> bool {
        let (us, to) = (self.turn, mv.to());
        if mv.is_drop() {
            return mv.dropped() != Kind::PAWN
                || !attacks::steps(us, Kind::PAWN, to).has(self.king(!us))
                || !self.contact_check_mates(mv);
        }
        let (from, king) = (mv.from(), self.king(us));
        if from == king {
            self.attackers(!us, to, self.occupied() ^ Bitboard::of(king)).is_empty()
        } else {
            !self.pinned.has(from) || attacks::line(king, from).has(to)
        }
    }
}
