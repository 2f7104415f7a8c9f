//! A hand-written evaluation: material, piece placement and king safety, tapered by progress.

use super::Evaluator;
use super::progress::{FULL, KingPressure, Reach, Spear};
use crate::board::attacks::table;
use crate::board::{Bitboard, Board, Color, Kind, attacks};
use crate::options::usi_options;
use crate::simd::Simd;

usi_options! {
    pub struct ClassicOptions {
        pawn: "PawnValue" = spin(90, 0, 3000),
        lance: "LanceValue" = spin(270, 0, 3000),
        knight: "KnightValue" = spin(320, 0, 3000),
        silver: "SilverValue" = spin(470, 0, 3000),
        gold: "GoldValue" = spin(540, 0, 3000),
        bishop: "BishopValue" = spin(720, 0, 3000),
        rook: "RookValue" = spin(860, 0, 3000),
        /// What a piece in hand is worth above one on the board, in percent.
        hand_bonus: "HandBonus" = spin(12, -50, 100),
        /// For each square that a bishop or a rook attacks.
        mobility: "Mobility" = spin(6, 0, 50),
        /// Scales the danger from attacks next to the king, in percent.
        king_danger: "KingDanger" = spin(100, 0, 500),
        /// GPS Shogi's w1: the endgame value of full attack progress against one's own king.
        attack_weight: "AttackWeight" = spin(-250, -10_000, 10_000),
        /// GPS Shogi's w2: the endgame value of full defence progress.
        defence_weight: "DefenceWeight" = spin(100, -10_000, 10_000),
        progress: "Progress" = combo("GPS", "SPEAR", "SPEAROwnPieces", "SPEARKingFiles"),
        hand_pawns: "ProgressHandPawns" = spin(0, 0, 18),
    }
}

/// What promotion adds to a bishop and to a rook.
const HORSE_BONUS: i32 = 280;
const DRAGON_BONUS: i32 = 360;
/// The right to move.
const TEMPO: i32 = 20;
/// Each further piece of a kind in hand is worth this many percent less.
const SURPLUS_IN_HAND: i32 = 5;

/// Opening value of a piece by its rank, the far one first.
const ADVANCE: [[i32; 9]; 8] = [
    [-160, -160, -160, -150, -130, -90, -35, 5, 0], // king
    [0, 10, 25, 24, 14, 7, 0, -14, -20],            // pawn
    [0, -20, -10, -20, -24, -20, -14, -4, 6],       // lance
    [0, 0, 10, 10, 4, 0, 12, -10, 0],               // knight
    [-30, -10, 10, 22, 24, 22, 18, 10, -10],        // silver
    [0, 0, 0, 0, 0, 4, 4, 0, -6],                   // bishop
    [30, 30, 20, -10, -14, 0, -14, 4, 6],           // rook
    [-40, -30, -20, -20, -16, -8, 6, 16, 2],        // gold
];
/// Opening value of the king's file: castles stand away from the centre.
const KING_FILE: [i32; 9] = [35, 60, 48, 18, 0, 18, 48, 60, 35];
/// A gold or silver by its distance from its own king.
const GUARD: [i32; 9] = [0, 62, 40, 12, -6, -20, -30, -36, -40];
/// Endgame value of a gold, a silver or a promoted piece by its distance from the enemy king.
const BESIEGER: [i32; 9] = [0, 90, 110, 55, 10, -20, -35, -45, -50];
/// A pawn on one of the three files in front of its king, at most two ranks ahead.
const PAWN_SHIELD: i32 = 16;
/// Danger units for a square next to the king: attacked, attacked with only the king to guard it.
const ATTACKED: i32 = 3;
const UNGUARDED: i32 = 5;
/// Danger units by the number of squares that the king can flee to.
const CONFINED: [i32; 9] = [7, 4, 2, 1, 0, 0, 0, 0, 0];
/// Danger units for holding a kind at all.
const HELD: [i32; 8] = [0, 1, 1, 2, 3, 3, 4, 4];

/// 1 for the silver, and for all that move like a gold.
const IS_GENERAL: [i32; Kind::COUNT] = [0, 0, 0, 0, 1, 0, 0, 1, 0, 1, 1, 1, 1, 0, 0, 0];

/// [`ADVANCE`] by kind and square; nothing for promoted pieces.
static PLACEMENT: [[i16; 81]; Kind::COUNT] = table!(kind in Kind::COUNT, [0; 81] =>
    table!(square in 81, 0 => if kind < 8 { ADVANCE[kind][square % 9] as i16 } else { 0 }));
/// In king's steps.
static DISTANCES: [[u8; 81]; 81] = table!(a in 81, [0; 81] => table!(b in 81, 0 => {
    let (files, ranks) = (usize::abs_diff(a / 9, b / 9), usize::abs_diff(a % 9, b % 9));
    (if files > ranks { files } else { ranks }) as u8
}));
static SHIELD_BOXES: [Bitboard; 81] = attacks::boxes(1, 2);

#[derive(Clone, Debug)]
pub struct Classic {
    options: ClassicOptions,
    on_board: [i32; Kind::COUNT],
    /// By kind and count.
    in_hand: [[i32; 19]; 8],
    spear: Option<Spear>,
    /// The side that the search plays for.
    own: Color,
    simd: Simd,
}

/// One side's pieces, summed up.
#[derive(Default)]
struct Army {
    always: i32,
    opening: i32,
    endgame: i32,
    reach: Reach,
}

impl Classic {
    pub fn new(options: ClassicOptions, simd: Simd) -> Self {
        let ClassicOptions { pawn, lance, knight, silver, gold, bishop, rook, .. } = options;
        let mut on_board = [gold; Kind::COUNT];
        on_board[..9].copy_from_slice(&[0, pawn, lance, knight, silver, bishop, rook, gold, 0]);
        on_board[Kind::HORSE.index()] = bishop + HORSE_BONUS;
        on_board[Kind::DRAGON.index()] = rook + DRAGON_BONUS;
        let in_hand = std::array::from_fn(|kind| {
            let percent = |nth: i32| (100 + options.hand_bonus - SURPLUS_IN_HAND * nth).max(60);
            std::array::from_fn(|n| (0..n as i32).map(percent).sum::<i32>() * on_board[kind] / 100)
        });
        let spear = (options.progress != "GPS").then(|| Spear {
            own_pieces_only: options.progress == "SPEAROwnPieces",
            king_files: options.progress == "SPEARKingFiles",
            hand_pawns: options.hand_pawns as usize,
        });
        Self { options, on_board, in_hand, spear, own: Color::Black, simd }
    }

    #[inline(always)]
    fn survey(&self, board: &Board, us: Color) -> Army {
        let (king, enemy_king, ours) = (board.king(us), board.king(!us), board.side(us));
        let mut army = Army { reach: Reach::of(board, us), ..Army::default() };
        army.always += army.reach.mobility * self.options.mobility;

        let pawns = board.moving_like(Kind::PAWN) & ours;
        army.always += pawns.len() * self.options.pawn;
        army.always += (pawns & SHIELD_BOXES[king.index()]).len() * PAWN_SHIELD;
        army.opening += ADVANCE[0][king.seen_by(us).rank()] + KING_FILE[king.file()];
        for square in pawns {
            army.opening += i32::from(PLACEMENT[Kind::PAWN.index()][square.seen_by(us).index()]);
        }
        let (from_own, from_enemy) = (&DISTANCES[king.index()], &DISTANCES[enemy_king.index()]);
        for square in ours ^ pawns ^ Bitboard::of(king) {
            let kind = board.at(square).kind().index();
            let guard = GUARD[usize::from(from_own[square.index()])];
            let besieger = BESIEGER[usize::from(from_enemy[square.index()])];
            army.always += self.on_board[kind];
            army.opening += i32::from(PLACEMENT[kind][square.seen_by(us).index()]);
            army.opening += IS_GENERAL[kind] * guard;
            army.endgame += IS_GENERAL[kind] * (2 * guard).max(besieger);
        }
        for kind in Kind::IN_HAND {
            army.always += self.in_hand[kind.index()][board.hand(us).count(kind)];
        }
        army
    }

    /// Grows with the square of the attack, as threats to a king add up faster than they count.
    #[inline(always)]
    fn danger(&self, board: &Board, us: Color, own: &Army, enemy: &Army) -> i32 {
        let ring = attacks::ring(board.king(us));
        let attacked = ring & enemy.reach.squares;
        let mut held = 0;
        for kind in Kind::IN_HAND {
            held += i32::from(board.hand(!us).has(kind)) * HELD[kind.index()];
        }
        let units = if attacked.is_empty() {
            held / 2
        } else {
            let escapes = ring & !attacked & !board.side(us);
            held + attacked.len() * ATTACKED
                + (attacked & !own.reach.squares).len() * UNGUARDED
                + CONFINED[escapes.len() as usize]
        };
        units * units * self.options.king_danger / 200
    }

    #[inline(always)]
    fn value(&self, board: &Board) -> i32 {
        let us = board.turn();
        let (own, enemy) = (self.survey(board, us), self.survey(board, !us));
        let on_us = KingPressure::on(board, us, &own.reach, &enemy.reach);
        let on_them = KingPressure::on(board, !us, &enemy.reach, &own.reach);
        let progress = match self.spear {
            Some(spear) => spear.progress(board, self.own),
            None => KingPressure::progress([on_us, on_them]),
        };
        let pressure_terms = self.options.attack_weight * (on_us.attack - on_them.attack)
            + self.options.defence_weight * (on_us.defence - on_them.defence);
        let endgame = own.endgame - enemy.endgame + pressure_terms / FULL;
        let tapered = (own.opening - enemy.opening) * (FULL - progress) + endgame * progress;
        let safety = self.danger(board, !us, &enemy, &own) - self.danger(board, us, &own, &enemy);
        own.always - enemy.always + safety + tapered / FULL + TEMPO
    }
}

impl Evaluator for Classic {
    fn reset(&mut self, board: &Board) {
        self.own = board.turn();
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        self.simd.run(
            #[inline(always)]
            |_| self.value(board),
        )
    }
}
