//! Scores as 16-bit words.

use tachiai_core::game::Score;

/// A mate at the root, as both families of engines count it.
pub const MATE: i32 = 32_000;
/// Their longest mate; ordinary scores stay below it.
pub const LONGEST_MATE: i32 = 246;

/// What a score counts in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum ScoreUnit {
    /// A pawn is 90, as in YaneuraOu's evaluation files and `train generate`
    Value,
    /// A pawn is 100, as engines report it
    Cp,
}

impl ScoreUnit {
    /// A score as a record holds it.
    pub fn word(self, score: Score) -> i16 {
        let mate = |plies: u16| MATE - i32::from(plies).clamp(1, LONGEST_MATE);
        (match score {
            Score::Cp(value) => {
                self.of(value).clamp(LONGEST_MATE + 1 - MATE, MATE - LONGEST_MATE - 1)
            }
            Score::Mates(plies) => mate(plies),
            Score::Mated(plies) => -mate(plies),
        }) as i16
    }

    fn of(self, centipawns: i32) -> i32 {
        let size = centipawns.unsigned_abs().min(1 << 20);
        // Engines round toward zero on the way to centipawns, so this gives their value back.
        let size = if self == Self::Value { (9 * size).div_ceil(10) } else { size };
        centipawns.signum() * size as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_engines_value_comes_back_from_its_centipawns() {
        for value in -27_000..=27_000 {
            assert_eq!(ScoreUnit::Value.of(value * 100 / 90), value);
        }
    }
}
