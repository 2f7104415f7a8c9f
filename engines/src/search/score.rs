//! The scale of search values.

pub const MAX_PLY: usize = 128;
pub const INFINITE: i32 = 32_001;
pub const MATE: i32 = 32_000;
/// Values this far from zero are mates, with their distance.
pub const MATE_BOUND: i32 = MATE - 2 * MAX_PLY as i32;
/// A repetition that the opponent must not go on with. It is no mate: they may have a way out.
pub const REPETITION_WIN: i32 = 28_000;
/// Static values are held within this, below every value that a rule decides.
pub const MAX_STATIC: i32 = 27_000;
const PAWN: i32 = 90;

pub const fn mate_in(plies: usize) -> i32 {
    MATE - plies as i32
}

pub const fn is_decisive(value: i32) -> bool {
    value.abs() > MAX_STATIC
}

/// The plies to a mate, negative when the side to move suffers it.
pub fn mate_distance(value: i32) -> Option<i32> {
    (value.abs() >= MATE_BOUND).then(|| value.signum() * (MATE - value.abs()))
}

/// Mates keep their value, which is above that of any other position.
pub fn centipawns(value: i32) -> i32 {
    if value.abs() >= MATE_BOUND { value } else { value * 100 / PAWN }
}
