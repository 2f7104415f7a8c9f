//! A position and its moves as dlshogi's networks see them: from the side to move.

use std::cmp::Ordering::{Equal, Greater, Less};

use crate::board::{Board, Color, Kind, Move, Square, attacks};

/// Pawn to dragon, in the order of [`Kind`].
const KINDS: usize = 14;
/// A square's attackers are counted up to this.
const MOST_ATTACKERS: usize = 3;
/// Where each kind stands, what each kind attacks, and what is attacked once, twice and thrice.
const SIDE_PLANES: usize = 2 * KINDS + MOST_ATTACKERS;
pub const BOARD_PLANES: usize = 2 * SIDE_PLANES;

/// The kinds in hand, each with the most of it that is counted.
const HAND: [(Kind, usize); 7] = [
    (Kind::PAWN, 8),
    (Kind::LANCE, 4),
    (Kind::KNIGHT, 4),
    (Kind::SILVER, 4),
    (Kind::GOLD, 4),
    (Kind::BISHOP, 2),
    (Kind::ROOK, 2),
];
/// Both hands, and whether the king is in check.
pub const HAND_PLANES: usize = 2 * 28 + 1;

const DIRECTIONS: usize = 10;
/// A square for each direction, for each again with promotion, and for each kind dropped.
pub const LABELS: usize = (2 * DIRECTIONS + HAND.len()) * Square::COUNT;

pub type Plane = [f32; Square::COUNT];

/// The inputs for any number of positions.
#[derive(Default)]
pub struct Planes {
    pub boards: Vec<[Plane; BOARD_PLANES]>,
    pub hands: Vec<[Plane; HAND_PLANES]>,
}

impl Planes {
    pub fn push(&mut self, board: &Board) {
        let turn = board.turn();
        let planes = self.boards.push_mut([[0.0; Square::COUNT]; BOARD_PLANES]);
        for (side, planes) in [turn, !turn].into_iter().zip(planes.chunks_mut(SIDE_PLANES)) {
            let mut attackers = [0; Square::COUNT];
            for from in board.side(side) {
                let piece = board.at(from);
                let kind = piece.kind().index() - 1;
                planes[kind][from.seen_by(turn).index()] = 1.0;
                for to in attacks::of(piece, from, board.occupied()) {
                    let to = to.seen_by(turn).index();
                    planes[KINDS + kind][to] = 1.0;
                    planes[2 * KINDS + attackers[to].min(MOST_ATTACKERS - 1)][to] = 1.0;
                    attackers[to] += 1;
                }
            }
        }

        let held = [turn, !turn].into_iter().flat_map(|side| {
            HAND.into_iter().flat_map(move |(kind, most)| {
                (0..most).map(move |fewer| board.hand(side).count(kind) > fewer)
            })
        });
        let planes = self.hands.push_mut([[0.0; Square::COUNT]; HAND_PLANES]);
        for (plane, is_set) in planes.iter_mut().zip(held.chain([board.in_check()])) {
            plane.fill(is_set.into());
        }
    }
}

/// Where a move's logit is in the policy.
pub fn label(mv: Move, turn: Color) -> usize {
    let to = mv.to().seen_by(turn);
    let plane = if mv.is_drop() {
        2 * DIRECTIONS + mv.dropped().index() - 1
    } else {
        direction(mv.from().seen_by(turn), to) + DIRECTIONS * usize::from(mv.promotes())
    };
    plane * Square::COUNT + to.index()
}

/// Up is towards rank 0, and left towards the higher files.
fn direction(from: Square, to: Square) -> usize {
    let is_jump = from.file().abs_diff(to.file()) == 1 && from.rank().abs_diff(to.rank()) == 2;
    match (to.rank().cmp(&from.rank()), to.file().cmp(&from.file())) {
        (_, Greater) if is_jump => 8,
        (_, _) if is_jump => 9,
        (Less, Equal) => 0,
        (Less, Greater) => 1,
        (Less, Less) => 2,
        (Equal, Greater) => 3,
        (Equal, _) => 4,
        (Greater, Equal) => 5,
        (Greater, Greater) => 6,
        (Greater, Less) => 7,
    }
}
