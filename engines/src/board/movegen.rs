//! Move generation. Unless a generator says legal, its moves still have to pass `is_legal`.

use arrayvec::ArrayVec;

use super::{Bitboard, Board, Kind, Move, Square, attacks};

/// No position has more than 593 legal moves; the rest is room for pinned pieces' moves.
pub const MAX_MOVES: usize = 640;
pub type MoveList = ArrayVec<Move, MAX_MOVES>;

impl Board {
    /// Captures and pawn promotions, when not in check.
    #[inline(always)]
    pub fn noisy_moves(&self, mut emit: impl FnMut(Move)) {
        let theirs = self.side(!self.turn);
        let promotions = Bitboard::promotion_zone(self.turn) & !self.occupied();
        self.piece_moves::<false>(
            theirs | promotions,
            theirs,
            #[inline(always)]
            |from, promoting, staying| {
                // Most pieces have no capture.
                if (promoting | staying).is_some() {
                    emit_all(&mut emit, from, promoting, staying);
                }
            },
        );
        self.king_moves(theirs, &mut emit);
    }

    /// The board moves that `noisy_moves` leaves out, when not in check: each piece's square, and its
    /// targets with and without a promotion.
    #[inline(always)]
    pub fn quiet_groups(&self, mut emit: impl FnMut(Square, Bitboard, Bitboard)) {
        let (empty, king) = (!self.occupied(), self.king(self.turn));
        emit(king, Bitboard::EMPTY, attacks::ring(king) & empty);
        self.piece_moves::<false>(empty & !Bitboard::promotion_zone(self.turn), empty, emit);
    }

    /// Every move but those that decline a promotion with nothing to gain by it.
    #[inline]
    pub fn sensible_moves(&self, emit: impl FnMut(Move)) {
        self.moves::<false>(emit);
    }

    /// The legal ones of `sensible_moves`: empty exactly when there is no legal move.
    pub fn sensible_legal_moves(&self) -> MoveList {
        self.collect_legal::<false>()
    }

    #[cfg(test)]
    pub fn legal_moves(&self) -> MoveList {
        self.collect_legal::<true>()
    }

    #[inline]
    pub fn for_each_legal_move(&self, mut emit: impl FnMut(Move)) {
        self.moves::<true>(|mv| {
            if self.is_legal(mv) {
                emit(mv);
            }
        });
    }

    fn collect_legal<const ALL: bool>(&self) -> MoveList {
        let mut moves = MoveList::new();
        self.moves::<ALL>(|mv| {
            if self.is_legal(mv) {
                moves.push(mv);
            }
        });
        moves
    }

    #[inline]
    fn moves<const ALL: bool>(&self, mut emit: impl FnMut(Move)) {
        let targets = self.check_remedies() & !self.side(self.turn);
        self.king_moves(!self.side(self.turn), &mut emit);
        self.piece_moves::<ALL>(
            targets,
            targets,
            #[inline(always)]
            |from, promoting, staying| emit_all(&mut emit, from, promoting, staying),
        );
        self.drops(targets & !self.occupied(), emit);
    }

    /// Where a piece other than the king may go without leaving a check unanswered.
    #[inline]
    pub(super) fn check_remedies(&self) -> Bitboard {
        if self.checkers.is_empty() {
            Bitboard::ALL
        } else if self.checkers.several() {
            Bitboard::EMPTY
        } else {
            self.checkers | attacks::between(self.king(self.turn), self.checkers.first())
        }
    }

    #[inline(always)]
    fn king_moves(&self, targets: Bitboard, emit: &mut impl FnMut(Move)) {
        let king = self.king(self.turn);
        for to in attacks::ring(king) & targets {
            emit(Move::step(king, to, false));
        }
    }

    #[inline(always)]
    fn piece_moves<const ALL: bool>(
        &self,
        pawn_targets: Bitboard,
        targets: Bitboard,
        mut emit: impl FnMut(Square, Bitboard, Bitboard),
    ) {
        let us = self.turn;
        let (zone, occupied) = (Bitboard::promotion_zone(us), self.occupied());
        let ours = |kind| self.moving_like(kind) & self.side(us);
        let may_stay = |dead_ranks, pointless_ranks| {
            !Bitboard::far_ranks(us, if ALL { dead_ranks } else { pointless_ranks })
        };
        let zone_from = |from| if zone.has(from) { Bitboard::ALL } else { zone };

        for from in (ours(Kind::PAWN).advanced(us) & pawn_targets).advanced(!us) {
            let to = attacks::steps(us, Kind::PAWN, from);
            emit(from, to & zone, to & may_stay(1, 3));
        }
        for from in ours(Kind::LANCE) {
            let to = attacks::lance(us, from, occupied) & targets;
            emit(from, to & zone, to & may_stay(1, 2));
        }
        for from in ours(Kind::KNIGHT) {
            let to = attacks::steps(us, Kind::KNIGHT, from) & targets;
            emit(from, to & zone, to & may_stay(2, 2));
        }
        for from in ours(Kind::SILVER) {
            let to = attacks::steps(us, Kind::SILVER, from) & targets;
            emit(from, to & zone_from(from), to);
        }
        for from in ours(Kind::GOLD) {
            emit(from, Bitboard::EMPTY, attacks::steps(us, Kind::GOLD, from) & targets);
        }
        for from in ours(Kind::BISHOP) | ours(Kind::ROOK) {
            let to = attacks::of(self.at(from), from, occupied) & targets;
            let promoting = if self.at(from).kind().can_promote() {
                to & zone_from(from)
            } else {
                Bitboard::EMPTY
            };
            emit(from, promoting, if ALL { to } else { to ^ promoting });
        }
    }

    /// The drops onto `targets`, which must be empty squares.
    #[inline]
    pub fn drops(&self, targets: Bitboard, mut emit: impl FnMut(Move)) {
        for kind in Kind::IN_HAND {
            if self.hand(self.turn).has(kind) {
                for to in targets & self.drop_squares(kind) {
                    emit(Move::drop(kind, to));
                }
            }
        }
    }

    /// Where `kind` could move on from, and would not be a second pawn on its file.
    #[inline]
    pub fn drop_squares(&self, kind: Kind) -> Bitboard {
        let us = self.turn;
        match kind {
            Kind::PAWN => {
                let pawns = self.moving_like(Kind::PAWN) & self.side(us);
                !(Bitboard::far_ranks(us, 1) | pawns.files())
            }
            Kind::LANCE => !Bitboard::far_ranks(us, 1),
            Kind::KNIGHT => !Bitboard::far_ranks(us, 2),
            _ => Bitboard::ALL,
        }
    }
}

#[inline(always)]
fn emit_all(emit: &mut impl FnMut(Move), from: Square, promoting: Bitboard, staying: Bitboard) {
    for to in promoting {
        emit(Move::step(from, to, true));
    }
    for to in staying {
        emit(Move::step(from, to, false));
    }
}
