//! Whether a move is legal, and whether it gives check.

use super::{Bitboard, Board, Kind, Move, Piece, Square, attacks};

/// No stepping piece outside this box around a king can check it, or guard a square next to it.
pub static WITHIN_REACH: [Bitboard; 81] = attacks::boxes(2, 4);

/// What tells the checking moves of one position.
#[derive(Clone)]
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
    #[inline(always)]
    pub fn squares(&self, piece: Piece) -> Bitboard {
        let steps = attacks::steps(!piece.color(), piece.kind(), self.king);
        match piece.kind() {
            Kind::LANCE => self.straight & attacks::ahead(!piece.color(), self.king),
            Kind::BISHOP | Kind::HORSE => steps | self.diagonal,
            Kind::ROOK | Kind::DRAGON => steps | self.straight,
            _ => steps,
        }
    }

    #[inline(always)]
    pub fn given_by(&self, board: &Board, mv: Move) -> bool {
        self.squares(board.placed(mv)).has(mv.to())
            || (!mv.is_drop()
                && self.discoverers.has(mv.from())
                && !attacks::line(self.king, mv.from()).has(mv.to()))
    }

    /// The targets that would make `mv`, which leaves `placed` there, a check.
    #[inline(always)]
    pub fn targets(&self, placed: Piece, mv: Move) -> Bitboard {
        if !mv.is_drop() && self.discoverers.has(mv.from()) {
            return self.squares(placed) | !attacks::line(self.king, mv.from());
        }
        self.squares(placed)
    }

    /// Every legal check, those that decline a promotion included.
    pub fn legal_moves(&self, board: &Board, mut emit: impl FnMut(Move)) {
        let (us, occupied) = (board.turn, board.occupied());
        let mut offer = |mv| {
            if board.allows(mv) && self.given_by(board, mv) {
                emit(mv);
            }
        };
        for kind in Kind::IN_HAND.into_iter().filter(|&kind| board.hand(us).has(kind)) {
            (self.squares(Piece::new(us, kind)) & !occupied)
                .for_each(|to| offer(Move::drop(kind, to)));
        }
        let sliders = board.moving_like(Kind::LANCE)
            | board.moving_like(Kind::BISHOP)
            | board.moving_like(Kind::ROOK);
        for from in board.side(us) & (WITHIN_REACH[self.king.index()] | sliders | self.discoverers)
        {
            let piece = board.at(from);
            let reach = attacks::of(piece, from, occupied) & !board.side(us);
            for promotes in [true, false].into_iter().skip(usize::from(!piece.kind().can_promote()))
            {
                let checking = self.squares(piece.promoted_if(promotes));
                let targets = if self.discoverers.has(from) { reach } else { reach & checking };
                targets.for_each(|to| offer(Move::step(from, to, promotes)));
            }
        }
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
