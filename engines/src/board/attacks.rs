//! Attack tables, built at compile time.
//!
//! Only the seven inner files can block a rank or a diagonal, and they fit one `u64`. So one
//! multiplication gathers a line's blockers into a table index, on any processor.

use super::{Bitboard, Color, Kind, Piece, Square};

/// Builds an array in a constant, where `array::from_fn` is not allowed.
macro_rules! table {
    ($index:ident in $len:expr, $zero:expr => $value:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $value;
            $index += 1;
        }
        table
    }};
}
pub(crate) use table;

const NONE: Bitboard = Bitboard::EMPTY;

/// The squares up to `reach` steps from `square` in one direction.
const fn ray(square: usize, file_step: i32, rank_step: i32, reach: i32) -> u128 {
    let (mut bits, mut step) = (0, 1);
    while step <= reach {
        let file = (square / 9) as i32 + step * file_step;
        let rank = (square % 9) as i32 + step * rank_step;
        if file < 0 || file > 8 || rank < 0 || rank > 8 {
            break;
        }
        bits |= 1 << (9 * file + rank);
        step += 1;
    }
    bits
}

const fn both_rays(square: usize, file_step: i32, rank_step: i32) -> u128 {
    ray(square, file_step, rank_step, 8) | ray(square, -file_step, -rank_step, 8)
}

const fn step_attacks(piece: usize, square: usize) -> Bitboard {
    let steps: &[(i32, i32)] = match Kind::new(piece) {
        Kind::PAWN => &[(0, 1)],
        Kind::KNIGHT => &[(-1, 2), (1, 2)],
        Kind::SILVER => &[(-1, 1), (0, 1), (1, 1), (-1, -1), (1, -1)],
        Kind::LANCE | Kind::BISHOP | Kind::ROOK => &[],
        Kind::KING | Kind::HORSE | Kind::DRAGON => {
            &[(-1, 1), (0, 1), (1, 1), (-1, 0), (1, 0), (-1, -1), (0, -1), (1, -1)]
        }
        _ => &[(-1, 1), (0, 1), (1, 1), (-1, 0), (1, 0), (0, -1)],
    };
    let forward = if piece < Kind::COUNT { -1 } else { 1 };
    let (mut bits, mut index) = (0, 0);
    while index < steps.len() {
        bits |= ray(square, steps[index].0, steps[index].1 * forward, 1);
        index += 1;
    }
    Bitboard(bits)
}

/// Whole ranks (or files) that a slider at `origin` reaches past the inner seven `blockers`.
const fn reach(origin: usize, blockers: usize, stripe: u128, stride: usize) -> Bitboard {
    let (mut low, mut high) = (origin.saturating_sub(1), if origin < 8 { origin + 1 } else { 8 });
    while low > 0 && (blockers << 1) & (1 << low) == 0 {
        low -= 1;
    }
    while high < 8 && (blockers << 1) & (1 << high) == 0 {
        high += 1;
    }
    let mut bits = 0;
    while low <= high {
        bits |= stripe << (low * stride);
        low += 1;
    }
    Bitboard(bits)
}

/// The lines through a square, without the square.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lines {
    file: Bitboard,
    rank: Bitboard,
    diagonals: [Bitboard; 2],
}

const NO_LINES: Lines = Lines { file: NONE, rank: NONE, diagonals: [NONE; 2] };
const ONE_RANK: u128 = Bitboard::far_ranks(Color::Black, 1).0;
const INNER_RANK: u64 = 0x0040_2010_0804_0201;

static STEPS: [[Bitboard; 81]; Piece::COUNT] =
    table!(piece in 32, [NONE; 81] => table!(square in 81, NONE => step_attacks(piece, square)));
static LINES: [Lines; 81] = table!(square in 81, NO_LINES => Lines {
    file: Bitboard(both_rays(square, 0, 1)),
    rank: Bitboard(both_rays(square, 1, 0)),
    diagonals: [Bitboard(both_rays(square, 1, 1)), Bitboard(both_rays(square, 1, -1))],
});
static AHEAD: [[Bitboard; 81]; 2] = table!(color in 2, [NONE; 81] =>
    table!(square in 81, NONE => Bitboard(ray(square, 0, 2 * color as i32 - 1, 8))));
static RANKS_REACHED: [[Bitboard; 128]; 9] = table!(rank in 9, [NONE; 128] =>
    table!(blockers in 128, NONE => reach(rank, blockers, ONE_RANK, 1)));
static FILES_REACHED: [[Bitboard; 128]; 9] = table!(file in 9, [NONE; 128] =>
    table!(blockers in 128, NONE => reach(file, blockers, 511, 9)));

/// For each offset between two squares, which of the four lines joins them; 4 if none does.
static LINE_OF_OFFSET: [u8; Square::OFFSETS] = table!(offset in Square::OFFSETS, 0 => {
    let (files, ranks) = (offset as i32 / 17 - 8, offset as i32 % 17 - 8);
    match () {
        () if files == 0 => 0,
        () if ranks == 0 => 1,
        () if files == ranks => 2,
        () if files == -ranks => 3,
        () => 4,
    }
});
static LINE_BY_NUMBER: [[Bitboard; 5]; 81] = table!(square in 81, [NONE; 5] => {
    let lines = LINES[square];
    [lines.file, lines.rank, lines.diagonals[0], lines.diagonals[1], NONE]
});
static BELOW: [Bitboard; 81] = table!(square in 81, NONE => Bitboard((1 << square) - 1));

/// By unpromoted kind, the king first. It fills two cache lines, where [`STEPS`] would take eight.
#[derive(Clone, Copy)]
#[repr(align(128))]
struct Origins([Bitboard; 8]);

static ORIGINS: [[Origins; 81]; 2] = table!(color in 2, [Origins([NONE; 8]); 81] =>
table!(square in 81, Origins([NONE; 8]) => Origins(table!(kind in 8, NONE => {
    let (lines, other) = (LINES[square], 1 - color);
    match Kind::new(kind) {
        Kind::LANCE => AHEAD[other][square],
        Kind::BISHOP => Bitboard(lines.diagonals[0].0 | lines.diagonals[1].0),
        Kind::ROOK => Bitboard(lines.file.0 | lines.rank.0),
        _ if kind == 0 => STEPS[Kind::KING.index()][square],
        _ => STEPS[other * Kind::COUNT + kind][square],
    }
}))));

/// Where each kind of `color` would attack `target` from, on an empty board.
#[inline]
pub fn origins(color: Color, target: Square) -> &'static [Bitboard; 8] {
    &ORIGINS[color.index()][target.index()].0
}

/// The attacks of a piece that no other piece can block.
#[inline]
pub fn steps(color: Color, kind: Kind, from: Square) -> Bitboard {
    STEPS[Piece::new(color, kind).index()][from.index()]
}

#[inline]
pub fn ring(king: Square) -> Bitboard {
    steps(Color::Black, Kind::KING, king)
}

#[inline]
fn ranks_reached_on_file(from: Square, occupied: Bitboard) -> Bitboard {
    let blockers = (occupied.0 >> (from.index() - from.rank() + 1)) as usize & 127;
    RANKS_REACHED[from.rank()][blockers]
}

#[inline]
pub fn lance(color: Color, from: Square, occupied: Bitboard) -> Bitboard {
    ranks_reached_on_file(from, occupied) & ahead(color, from)
}

#[inline]
pub fn rook(from: Square, occupied: Bitboard) -> Bitboard {
    const GATHER: u64 = 0x0001_0101_0101_0101;
    let lines = &LINES[from.index()];
    let on_rank = ((occupied.0 >> 9) as u64 >> from.rank()) & INNER_RANK;
    let blockers = (on_rank.wrapping_mul(GATHER) >> 48) as usize & 127;
    (ranks_reached_on_file(from, occupied) & lines.file)
        | (FILES_REACHED[from.file()][blockers] & lines.rank)
}

#[inline]
pub fn bishop(from: Square, occupied: Bitboard) -> Bitboard {
    let along = |line: Bitboard| {
        let inner = ((occupied & line).0 >> 9) as u64;
        RANKS_REACHED[from.rank()][(inner.wrapping_mul(INNER_RANK) >> 55) as usize & 127] & line
    };
    let [rising, falling] = LINES[from.index()].diagonals;
    along(rising) | along(falling)
}

#[inline(always)]
pub fn of(piece: Piece, from: Square, occupied: Bitboard) -> Bitboard {
    let steps = STEPS[piece.index()][from.index()];
    match piece.kind().demoted() {
        Kind::BISHOP => steps | bishop(from, occupied),
        Kind::ROOK => steps | rook(from, occupied),
        _ if piece.kind() == Kind::LANCE => lance(piece.color(), from, occupied),
        _ => steps,
    }
}

/// A lance's attacks on an empty board.
#[inline]
pub fn ahead(color: Color, from: Square) -> Bitboard {
    AHEAD[color.index()][from.index()]
}

/// The line through both squares, without `origin`; empty if there is none.
#[inline]
pub fn line(origin: Square, through: Square) -> Bitboard {
    LINE_BY_NUMBER[origin.index()][usize::from(LINE_OF_OFFSET[through.offset_from(origin)])]
}

/// The squares strictly between two squares on a line.
#[inline]
pub fn between(a: Square, b: Square) -> Bitboard {
    line(a, b) & (BELOW[a.index()] ^ BELOW[b.index()]) & !Bitboard::of(b)
}

/// The squares within `files` and `ranks` of each square.
pub const fn boxes(files: usize, ranks: usize) -> [Bitboard; 81] {
    table!(centre in 81, NONE => {
        let (mut bits, mut square) = (0, 0usize);
        while square < 81 {
            if (square / 9).abs_diff(centre / 9) <= files
                && (square % 9).abs_diff(centre % 9) <= ranks
            {
                bits |= 1 << square;
            }
            square += 1;
        }
        Bitboard(bits)
    })
}
