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

/// Brings a mate `plies` nearer, as when it is counted from a position instead of from the root.
#[inline]
pub fn shift_mate(value: i32, plies: i32) -> i32 {
    if value.abs() >= MATE_BOUND { value + value.signum() * plies } else { value }
}

/// The plies to a mate, negative when the side to move suffers it.
pub fn mate_distance(value: i32) -> Option<i32> {
    (value.abs() >= MATE_BOUND).then(|| value.signum() * (MATE - value.abs()))
}

/// Mates keep their value, which is above that of any other position.
pub fn centipawns(value: i32) -> i32 {
    if value.abs() >= MATE_BOUND { value } else { value * 100 / PAWN }
}

pub fn from_centipawns(centipawns: i32) -> i32 {
    centipawns * PAWN / 100
}

/// The value that is one logit of the chance to win.
pub const VALUE_PER_LOGIT: f32 = 600.0;

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

pub fn chance_of(value: i32) -> f32 {
    sigmoid(value as f32 / VALUE_PER_LOGIT)
}

pub fn value_of(chance: f32) -> i32 {
    let chance = chance.clamp(1e-6, 1.0 - 1e-6);
    (VALUE_PER_LOGIT * (chance / (1.0 - chance)).ln()) as i32
}
