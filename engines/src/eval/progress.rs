//! How far a game has gone, from 0 in the opening to [`FULL`] in the endgame.

use crate::board::{Bitboard, Board, Color, Kind, Square, attacks};

pub const FULL: i32 = 128;

/// Five files by three ranks around each square.
static KING_ZONES: [Bitboard; 81] = attacks::boxes(2, 1);

/// The attacks of one side's pieces, its king aside.
#[derive(Default)]
pub struct Reach {
    pub squares: Bitboard,
    on_own_zone: i32,
    on_enemy_zone: i32,
    /// The squares that each bishop and rook could move to, added up.
    pub mobility: i32,
}

impl Reach {
    /// Goes kind by kind, since a branch on each piece's kind is seldom foreseen.
    #[inline(always)]
    pub fn of(board: &Board, us: Color) -> Self {
        let (ours, occupied) = (board.side(us), board.occupied());
        let zones = [KING_ZONES[board.king(us).index()], KING_ZONES[board.king(!us).index()]];
        let own = |kind| board.moving_like(kind) & ours;
        let steps = |from: Square| attacks::steps(us, board.at(from).kind(), from);
        let mut reach = Self::default();
        reach.add(own(Kind::PAWN).advanced(us), zones);
        for from in own(Kind::KNIGHT) | own(Kind::SILVER) | own(Kind::GOLD) {
            reach.add(steps(from), zones);
        }
        for from in own(Kind::LANCE) {
            reach.add(attacks::lance(us, from, occupied), zones);
        }
        for from in own(Kind::BISHOP) {
            let squares = steps(from) | attacks::bishop(from, occupied);
            reach.add(squares, zones);
            reach.mobility += (squares & !ours).len();
        }
        for from in own(Kind::ROOK) {
            let squares = steps(from) | attacks::rook(from, occupied);
            reach.add(squares, zones);
            reach.mobility += (squares & !ours).len();
        }
        reach
    }

    #[inline(always)]
    fn add(&mut self, squares: Bitboard, [own_zone, enemy_zone]: [Bitboard; 2]) {
        self.squares |= squares;
        self.on_own_zone += (squares & own_zone).len();
        self.on_enemy_zone += (squares & enemy_zone).len();
    }
}

/// GPS Shogi's progress terms around one player's king, each from 0 to [`FULL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KingPressure {
    pub attack: i32,
    pub defence: i32,
}

impl KingPressure {
    /// The terms around `color`'s king, from its own side's attacks and the enemy's.
    #[inline(always)]
    pub fn on(board: &Board, color: Color, own: &Reach, enemy: &Reach) -> Self {
        const PER_ATTACK: i32 = FULL / 8;
        const PER_PIECE_IN_HAND: [i32; 8] = [0, 2, 8, 16, 16, 24, 24, 16];
        let mut attack = enemy.on_enemy_zone * PER_ATTACK;
        for kind in Kind::IN_HAND {
            attack += board.hand(!color).count(kind) as i32 * PER_PIECE_IN_HAND[kind.index()];
        }
        Self { attack: attack.min(FULL), defence: (own.on_own_zone * PER_ATTACK).min(FULL) }
    }

    /// The terms around Black's king and around White's.
    #[inline(always)]
    pub fn of(board: &Board) -> [Self; 2] {
        let (black, white) = (Reach::of(board, Color::Black), Reach::of(board, Color::White));
        [
            Self::on(board, Color::Black, &black, &white),
            Self::on(board, Color::White, &white, &black),
        ]
    }

    /// Overall progress, from both players' terms.
    #[inline]
    pub fn progress([black, white]: [Self; 2]) -> i32 {
        (black.attack + white.attack) / 2
    }
}

/// SPEAR's measure by piece position, with its published variants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spear {
    /// Count one side's pieces only, twice.
    pub own_pieces_only: bool,
    /// Up to this many pawns in each hand count, for less as the game goes on.
    pub hand_pawns: usize,
    /// Golds, silvers, knights and lances count for more on files near the enemy king.
    pub king_files: bool,
}

const GOLD_POINTS: [i32; 10] = [8, 8, 7, 6, 4, 3, 2, 1, 0, 5];
/// By kind, then rank from the far one; the last column is the hand.
const SPEAR_POINTS: [[i32; 10]; Kind::COUNT] = [
    [0; 10],
    [0, 5, 4, 3, 2, 1, 0, 0, 0, 0],
    [0, 3, 3, 1, 1, 1, 0, 0, 0, 4],
    [0, 0, 7, 6, 5, 3, 2, 0, 0, 4],
    GOLD_POINTS,
    [7, 7, 7, 2, 2, 2, 1, 0, 0, 6],
    [10, 10, 10, 2, 2, 2, 0, 0, 0, 9],
    GOLD_POINTS,
    [0; 10],
    GOLD_POINTS,
    GOLD_POINTS,
    GOLD_POINTS,
    GOLD_POINTS,
    [9, 9, 9, 6, 6, 6, 1, 1, 1, 0],
    [12, 12, 12, 6, 6, 6, 2, 2, 2, 0],
    [0; 10],
];

impl Spear {
    /// The progress as the player `own` sees it.
    pub fn progress(self, board: &Board, own: Color) -> i32 {
        const FULL_POINTS: i32 = 100;
        let sides = if self.own_pieces_only { [own, own] } else { Color::BOTH };
        let points =
            sides.map(|side| self.points(board, side)).iter().sum::<i32>().min(FULL_POINTS);
        let pawns = sides.map(|side| board.hand(side).count(Kind::PAWN).min(self.hand_pawns));
        let for_pawns = (pawns[0] + pawns[1]) as i32 * (FULL_POINTS - points);
        (points * FULL_POINTS + for_pawns) * FULL / (FULL_POINTS * FULL_POINTS)
    }

    fn points(self, board: &Board, side: Color) -> i32 {
        let on_board = board.side(side).map(|square| {
            let kind = board.at(square).kind();
            let is_minor = matches!(kind, Kind::GOLD | Kind::SILVER | Kind::KNIGHT | Kind::LANCE);
            let nearness = 8 - square.file().abs_diff(board.king(!side).file()) as i32;
            SPEAR_POINTS[kind.index()][square.seen_by(side).rank()]
                + if self.king_files && is_minor { nearness } else { 0 }
        });
        let held = |kind: Kind| board.hand(side).count(kind) as i32 * SPEAR_POINTS[kind.index()][9];
        on_board.chain(Kind::IN_HAND.map(held)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spear_and_its_variants_sum_the_published_points() {
        // Black: a dragon on rank 2 (12), a silver on rank 5 (4). White: a rook in hand (9).
        let board = Board::from_sfen("8k/+R8/9/9/6S2/9/9/9/K8 b r3p 1").unwrap();
        let percent = |spear: Spear| spear.progress(&board, Color::Black);
        let plain = Spear::default();
        assert_eq!(percent(plain), 25 * FULL / 100);
        assert_eq!(percent(Spear { own_pieces_only: true, ..plain }), 32 * FULL / 100);
        assert_eq!(percent(Spear { king_files: true, ..plain }), 31 * FULL / 100);
        assert_eq!(percent(Spear { hand_pawns: 2, ..plain }), 265 * FULL / 1000);
    }
}
