//! Training records: YaneuraOu's psv and dlshogi's hcpe, one for each move that has a score.

mod layout;

use anyhow::Result;
use rsshogi::board::Position;

pub use self::layout::{Label, Layout};
use super::diagram::Diagram;
use tachiai_core::game::{Game, Score, notation};

/// A mate at the root, as both families of engines count it.
const MATE: i32 = 32_000;
/// Their longest mate; ordinary scores stay below it.
const LONGEST_MATE: i32 = 246;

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

/// Both codings take 256 bits only for a full set of pieces, and both need a result.
pub fn can_hold(game: &Game) -> bool {
    let has_every_piece = |start: Position| Diagram::of(&start).unused().iter().all(|&n| n == 0);
    game.summary.result.is_some()
        && notation::parse_position(&game.start).is_ok_and(has_every_piece)
}

pub fn write(game: &Game, layout: Layout, unit: ScoreUnit) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let Some(result) = game.summary.result.filter(|_| can_hold(game)) else { return Ok(bytes) };
    game.replay(|position, mv, search| {
        if let Some(score) = search.and_then(|search| search.score) {
            layout.push(
                &mut bytes,
                position,
                Label { mv: Some(mv), value: unit.word(score), result },
            );
        }
    })?;
    Ok(bytes)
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
