//! The piece indices (BonaPiece) that NNUE and KPPT files are laid out by, and how moves change them.

use arrayvec::ArrayVec;

use crate::board::{Bitboard, Board, Color, Hand, Kind, Move, Piece, Square};

/// The number of piece indices.
pub const INDICES: usize = 1548;
/// Indices below this are pieces in hand.
pub const FIRST_ON_BOARD: usize = 90;
/// Every piece but the kings. One that is missing from the game has index 0.
pub const LIST_LEN: usize = 38;
pub type List = [u16; LIST_LEN];

/// By kind: the viewer's own base, then the opponent's.
const HAND_BASES: [[u16; 2]; 8] =
    [[0, 0], [1, 20], [39, 44], [49, 54], [59, 64], [79, 82], [85, 88], [69, 74]];
/// By kind: the viewer's own base. The opponent's is one board further. Kings come after the rest.
const BOARD_BASES: [u16; Kind::COUNT] =
    [0, 90, 252, 414, 576, 900, 1224, 738, 1548, 738, 738, 738, 738, 1062, 1386, 0];

#[inline(always)]
pub fn on_board(piece: Piece, square: Square, view: Color) -> u16 {
    let opposed = if piece.color() == view { 0 } else { Square::COUNT as u16 };
    BOARD_BASES[piece.kind().index()] + opposed + square.seen_by(view).index() as u16
}

/// The index of the piece that comes after `held` others of its kind.
#[inline(always)]
pub fn in_hand(owner: Color, kind: Kind, held: usize, view: Color) -> u16 {
    HAND_BASES[kind.demoted().index()][usize::from(owner != view)] + held as u16
}

/// The kind that an index stands for, and whether it is the viewer's own. Golds stand for all
/// that move like them.
pub fn describe(index: usize) -> Option<(Kind, bool)> {
    let mut kinds = Kind::IN_HAND.into_iter().chain([Kind::HORSE, Kind::DRAGON]);
    kinds.find_map(|kind| {
        let holds = |base: u16, len| (usize::from(base)..usize::from(base) + len).contains(&index);
        let (board, hand) = (BOARD_BASES[kind.index()], HAND_BASES.get(kind.index()));
        let side = (0..2).find(|&side| {
            holds(board + 81 * side as u16, Square::COUNT)
                || hand.is_some_and(|bases| holds(bases[side], kind.in_a_set()))
        });
        side.map(|side| (kind, side == 0))
    })
}

/// The same piece in the other view.
pub fn opposite(index: usize) -> usize {
    let Some((kind, is_own)) = describe(index) else { return index };
    if index < FIRST_ON_BOARD {
        let [own, other] = HAND_BASES[kind.index()].map(usize::from);
        return if is_own { index - own + other } else { index - other + own };
    }
    let base = usize::from(BOARD_BASES[kind.index()]);
    base + (2 * Square::COUNT - 1) - (index - base)
}

#[inline(always)]
pub fn list(board: &Board, view: Color) -> List {
    let (mut list, mut len) = ([0; LIST_LEN], 0);
    let kings = Bitboard::of(board.king(Color::Black)) | Bitboard::of(board.king(Color::White));
    for square in board.occupied() ^ kings {
        list[len] = on_board(board.at(square), square, view);
        len += 1;
    }
    for owner in Color::BOTH {
        for kind in Kind::IN_HAND {
            for held in 0..board.hand(owner).count(kind) {
                list[len] = in_hand(owner, kind, held, view);
                len += 1;
            }
        }
    }
    list
}

/// An index that gives way to another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Swap {
    pub old: u16,
    pub new: u16,
}

/// What one move does to the indices. Each field is by view.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    /// A king moves between indices from [`INDICES`] up.
    pub moved: [Swap; 2],
    pub captured: Option<[Swap; 2]>,
    pub moved_king: Option<Color>,
}

impl Change {
    #[inline(always)]
    pub fn of(board: &Board, mv: Move) -> Self {
        let (us, mover, to, victim) = (board.turn(), board.mover(mv), mv.to(), board.at(mv.to()));
        let held = |kind| board.hand(us).count(kind);
        let moved = |view| Swap {
            old: if mv.is_drop() {
                in_hand(us, mover.kind(), held(mover.kind()) - 1, view)
            } else {
                on_board(mover, mv.from(), view)
            },
            new: on_board(mover.promoted_if(mv.promotes()), to, view),
        };
        let captured = |view| Swap {
            old: on_board(victim, to, view),
            new: in_hand(us, victim.kind(), held(victim.kind()), view),
        };
        Self {
            moved: [moved(Color::Black), moved(Color::White)],
            captured: victim.is_some().then(|| [captured(Color::Black), captured(Color::White)]),
            moved_king: (mover.kind() == Kind::KING).then_some(us),
        }
    }
}

/// The moves of a line, and for which of its positions a view's sums are known.
#[derive(Clone, Debug, Default)]
pub struct Trail(Vec<(Change, [bool; 2])>);

impl Trail {
    pub fn reset(&mut self) {
        self.0.clear();
        self.0.push(Default::default());
    }

    #[inline(always)]
    pub fn push(&mut self, change: Change) {
        self.0.push((change, [false; 2]));
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.0.pop();
    }

    /// The ply of the last position.
    #[inline(always)]
    pub fn top(&self) -> usize {
        self.0.len() - 1
    }

    /// The change that led to `ply`.
    #[inline(always)]
    pub fn change(&self, ply: usize) -> &Change {
        &self.0[ply].0
    }

    /// The nearest ply from which `view` can be updated to the top; `None` if there is none, or a
    /// change that `is_barrier` is in the way. The caller must then compute every later ply, or
    /// the top afresh.
    #[inline(always)]
    pub fn claim(&mut self, view: Color, is_barrier: impl Fn(&Change) -> bool) -> Option<usize> {
        let (top, view) = (self.top(), view.index());
        let mut ply = top;
        while !self.0[ply].1[view] {
            if ply == 0 || is_barrier(&self.0[ply].0) {
                self.0[top].1[view] = true;
                return None;
            }
            ply -= 1;
        }
        self.0[ply + 1..].iter_mut().for_each(|(_, known)| known[view] = true);
        Some(ply)
    }
}

/// Where the pieces stood when sums were last made for some king square.
#[derive(Clone, Debug)]
pub struct Snapshot {
    squares: [Piece; Square::COUNT],
    hands: [Hand; 2],
}

/// Indices that went, and indices that came.
pub type Difference = [ArrayVec<u16, LIST_LEN>; 2];

impl Snapshot {
    pub const EMPTY: Self = Self { squares: [Piece::NONE; Square::COUNT], hands: [Hand::EMPTY; 2] };

    /// Catches up with `board`, and says what that changed, the kings aside.
    #[inline(always)]
    pub fn update(&mut self, board: &Board, view: Color) -> Difference {
        let mut difference = Difference::default();
        for square in board.squares_unlike(&self.squares) {
            let index = |piece: Piece| {
                (piece.is_some() && piece.kind() != Kind::KING)
                    .then(|| on_board(piece, square, view))
            };
            // A gold and a promoted pawn are different pieces with one index.
            let (old, new) = (index(self.squares[square.index()]), index(board.at(square)));
            if old != new {
                difference[0].extend(old);
                difference[1].extend(new);
            }
            self.squares[square.index()] = board.at(square);
        }
        for owner in Color::BOTH {
            let (old, new) = (self.hands[owner.index()], board.hand(owner));
            for kind in old.kinds_unlike(new) {
                let (old, new) = (old.count(kind), new.count(kind));
                for held in old.min(new)..old.max(new) {
                    difference[usize::from(new > old)].push(in_hand(owner, kind, held, view));
                }
            }
            self.hands[owner.index()] = new;
        }
        difference
    }
}

/// How many pieces a game lacks.
pub fn missing(board: &Board) -> usize {
    list(board, Color::Black).iter().filter(|&&index| index == 0).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opposite_turns_one_views_list_into_the_others() {
        for (board, _) in crate::board::tests::random_games(3, 200).concat() {
            let turned = list(&board, Color::Black).map(|index| opposite(index.into()) as u16);
            assert_eq!(turned, list(&board, Color::White));
        }
        assert_eq!([0, 19, 38, 150].map(opposite), [0, 19, 38, 191]);
    }
}
