//! Training records: YaneuraOu's psv and dlshogi's hcpe, one for each move that has a score.

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::Move;

use super::diagram::Diagram;
use tachiai_core::game::{Game, GameResult, Score, notation};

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

pub fn psv(game: &Game, unit: ScoreUnit) -> Result<Vec<u8>> {
    write(game, unit, |bytes, position, mv, score, result| {
        let (origin, drops) = origin(mv, 0);
        let word = origin << 7 | u16::from(drops) << 14 | u16::from(mv.is_promotion()) << 15;
        bytes.extend(position.to_packed_sfen().as_bytes());
        bytes.extend(score.to_le_bytes());
        bytes.extend((word | mv.to_sq().to_index() as u16).to_le_bytes());
        bytes.extend(position.game_ply().to_le_bytes());
        bytes.extend([(result.half_points(position.turn()) as u8).wrapping_sub(1), 0]);
    })
}

pub fn hcpe(game: &Game, unit: ScoreUnit) -> Result<Vec<u8>> {
    write(game, unit, |bytes, position, mv, score, result| {
        let word = origin(mv, 80).0 << 7 | u16::from(mv.is_promotion()) << 14;
        bytes.extend(position.to_huffman_coded_pos().data);
        bytes.extend(score.to_le_bytes());
        bytes.extend((word | mv.to_sq().to_index() as u16).to_le_bytes());
        bytes.extend([result.winner().map_or(0, |winner| winner.to_index() as u8 + 1), 0]);
    })
}

/// The square that a move leaves, or the dropped piece's type counted on from `drop_base`.
fn origin(mv: Move, drop_base: u16) -> (u16, bool) {
    match mv.dropped_piece() {
        Some(piece) => (drop_base + piece.to_index() as u16, true),
        None => (mv.from_sq().to_index() as u16, false),
    }
}

fn write(
    game: &Game,
    unit: ScoreUnit,
    push: impl Fn(&mut Vec<u8>, &Position, Move, i16, GameResult),
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let Some(result) = game.summary.result.filter(|_| can_hold(game)) else { return Ok(bytes) };
    game.replay(|position, mv, search| {
        let mate = |plies: u16| MATE - i32::from(plies).clamp(1, LONGEST_MATE);
        let score = match search.and_then(|search| search.score) {
            Some(Score::Cp(value)) => {
                unit.of(value).clamp(LONGEST_MATE + 1 - MATE, MATE - LONGEST_MATE - 1)
            }
            Some(Score::Mates(plies)) => mate(plies),
            Some(Score::Mated(plies)) => -mate(plies),
            None => return,
        };
        push(&mut bytes, position, mv, score as i16, result);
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
