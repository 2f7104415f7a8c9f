//! Short mates. Mate in one is found without making a move.

use arrayvec::ArrayVec;

use super::legality::WITHIN_REACH;
use super::{Bitboard, Board, Checks, Kind, Move, Piece, Square, attacks};

impl Board {
    pub fn is_mated(&self) -> bool {
        self.in_check() && self.sensible_legal_moves().is_empty()
    }

    /// A mate by a knight or by a piece next to the king, when not in check.
    ///
    /// Distant and discovered mates are left to the search: they are rare and slow to prove.
    pub fn mate_in_one(&self) -> Option<Move> {
        let (us, king) = (self.turn, self.king(!self.turn));
        let (ring, ours) = (attacks::ring(king), self.side(us));
        let knight_checks = attacks::steps(!us, Kind::KNIGHT, king);
        let occupied = self.occupied() ^ Bitboard::of(king);

        let pawns = self.moving_like(Kind::PAWN) & ours;
        let (mut guarded, mut guarded_twice) = (pawns.advanced(us) & ring, Bitboard::EMPTY);
        let mut movers = ArrayVec::<(Square, Bitboard), 40>::new();
        for to in guarded {
            movers.push((Bitboard::of(to).advanced(!us).first(), Bitboard::of(to)));
        }
        let mut note = |from: Square, reach: Bitboard| {
            if (reach & ring).is_some() {
                guarded_twice |= guarded & reach;
                guarded |= reach & ring;
                movers.push((from, reach & ring));
            }
        };
        let majors = self.moving_like(Kind::BISHOP) | self.moving_like(Kind::ROOK);
        let lances = self.moving_like(Kind::LANCE) & ours;
        for from in ours & WITHIN_REACH[king.index()] & !(pawns | majors | lances) {
            note(from, attacks::steps(us, self.at(from).kind(), from));
        }
        for from in lances {
            if (attacks::ahead(us, from) & ring).is_some() {
                note(from, attacks::lance(us, from, occupied));
            }
        }
        for from in majors & ours {
            note(from, attacks::of(self.at(from), from, occupied));
        }
        let knights = self.moving_like(Kind::KNIGHT) & ours & WITHIN_REACH[king.index()];
        if guarded.is_empty() && knights.is_empty() && !self.hand(us).has(Kind::KNIGHT) {
            return None;
        }

        let escapes = ring & !self.side(!us) & !guarded;
        let mates = |mv: Move, piece: Piece| {
            let covered = attacks::of(piece, mv.to(), Bitboard::EMPTY);
            covered.has(king)
                && (escapes & !covered).is_empty()
                && self.contact_check_mates(mv)
                && self.is_legal(mv)
        };
        for to in guarded & !occupied {
            for kind in [Kind::GOLD, Kind::SILVER, Kind::ROOK, Kind::BISHOP, Kind::LANCE] {
                let mv = Move::drop(kind, to);
                if self.hand(us).has(kind) && mates(mv, Piece::new(us, kind)) {
                    return Some(mv);
                }
            }
        }
        let zone = Bitboard::promotion_zone(us);
        for &(from, reach) in &movers {
            let piece = self.at(from);
            for to in reach & guarded_twice & !ours {
                let may_promote = piece.kind().can_promote() && (zone.has(from) || zone.has(to));
                if may_promote && mates(Move::step(from, to, true), piece.promoted_if(true)) {
                    return Some(Move::step(from, to, true));
                }
                if piece.kind() != Kind::KING && mates(Move::step(from, to, false), piece) {
                    return Some(Move::step(from, to, false));
                }
            }
        }
        if escapes.is_some() {
            return None;
        }
        let knight = Piece::new(us, Kind::KNIGHT);
        (knight_checks & !ours).find_map(|to| {
            let jumps = attacks::steps(!us, Kind::KNIGHT, to) & self.moving_like(Kind::KNIGHT);
            let can_drop = self.hand(us).has(Kind::KNIGHT) && !occupied.has(to);
            let drop = can_drop.then(|| Move::drop(Kind::KNIGHT, to));
            let jumps = (jumps & ours).map(|from| Move::step(from, to, false));
            drop.into_iter().chain(jumps).find(|&mv| mates(mv, knight))
        })
    }

    /// [`Self::mate_in_one`], or else a check after which every reply allows that.
    pub fn mate_in_three(&self) -> Option<Move> {
        let mut mate = if self.in_check() { None } else { self.mate_in_one() };
        Checks::new(self).legal_moves(self, |check| {
            if mate.is_none() && self.after(check).has_no_defence() {
                mate = Some(check);
            }
        });
        mate
    }

    fn has_no_defence(&self) -> bool {
        self.sensible_legal_moves().iter().all(|&reply| {
            let next = self.after(reply);
            !next.in_check() && next.mate_in_one().is_some()
        })
    }

    /// Whether a check that nothing can block is mate.
    pub(super) fn contact_check_mates(&self, mv: Move) -> bool {
        let (us, king, to) = (self.turn, self.king(!self.turn), mv.to());
        let vacated = if mv.is_drop() { Bitboard::EMPTY } else { Bitboard::of(mv.from()) };
        let occupied = (self.occupied() ^ vacated) | Bitboard::of(to);

        let mut capturers = self.attackers(!us, to, occupied) & !Bitboard::of(king);
        let frees_king = |capturer| {
            (self.slider_attackers(us, king, occupied ^ Bitboard::of(capturer)) & !vacated)
                .is_empty()
        };
        if capturers.any(frees_king) {
            return false;
        }
        let occupied = occupied ^ Bitboard::of(king);
        let open = !self.side(!us) | Bitboard::of(to);
        let mut escapes = attacks::ring(king) & open & !attacks::of(self.placed(mv), to, occupied);
        escapes.all(|escape| (self.attackers(us, escape, occupied) & !vacated).is_some())
    }
}
