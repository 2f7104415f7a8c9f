//! dlshogi's hcpe3. docs/data.md gives the layout.

use std::io::Read;

use anyhow::{Result, ensure};
use rsshogi::board::Position;
use tachiai_core::game::Reason;

use super::layout::{Label, is_legal, read_apery_move, read_hcp, read_result, result_code};
use super::stretch::{Stretch, array, push_move, word};

/// dlshogi's tools take no longer game.
pub const MOST_MOVES: usize = 512;
/// No position has more legal moves.
const MOST_CANDIDATES: u16 = 593;
/// A move that is this many centipawns worse gets 1/e of the weight.
const TEMPERATURE: f64 = 100.0;
/// A move that is worse by more than this is left out.
const WIDEST_GAP: i32 = 500;

pub fn write(bytes: &mut Vec<u8>, stretch: &Stretch) {
    let ending = match stretch.reason {
        Reason::Repetition => 4,
        Reason::Declaration => 8,
        Reason::MaxMoves => 16,
        _ => 0,
    };
    bytes.extend(stretch.start);
    bytes.extend((stretch.steps.len() as u16).to_le_bytes());
    bytes.extend([result_code(stretch.result) | ending, 0]);
    for step in &stretch.steps {
        let own = step.candidates[0].1;
        // A line that was left at a lower depth may show more than the move that the engine chose.
        let near = step.candidates.iter().map(|&(mv, value)| (mv, (own - value).max(0)));
        let near = near.filter(|&(_, gap)| gap <= WIDEST_GAP);
        let near: Vec<_> =
            near.map(|(mv, gap)| (mv, (-f64::from(gap) / TEMPERATURE).exp())).collect();
        let total: f64 = near.iter().map(|candidate| candidate.1).sum();
        let visits = |weight: f64| ((f64::from(u16::MAX) * weight / total) as u16).max(1);
        let of_others: u16 = near[1..].iter().map(|other| visits(other.1)).sum();
        push_move(bytes, step.mv);
        bytes.extend(step.value.to_le_bytes());
        bytes.extend((near.len() as u16).to_le_bytes());
        for (rank, &(mv, weight)) in near.iter().enumerate() {
            push_move(bytes, mv);
            bytes.extend(
                if rank == 0 { u16::MAX - of_others } else { visits(weight) }.to_le_bytes(),
            );
        }
    }
}

/// Reads one game, and visits the positions that are trained on.
pub fn read(source: &mut impl Read, visit: &mut dyn FnMut(&Position, Label)) -> Result<()> {
    let mut position = read_hcp(array(source)?, 1)?;
    let (moves, [result, _]) = (word(source)?, array(source)?);
    let result = read_result(result & 3)?;
    for number in 1..=moves {
        let (mv, value, candidates) =
            (read_apery_move(word(source)?), word(source)? as i16, word(source)?);
        ensure!(candidates <= MOST_CANDIDATES, "move {number} has {candidates} candidates");
        for _ in 0..candidates {
            array::<4>(source)?;
        }
        ensure!(is_legal(&position, mv), "move {number} is illegal");
        if candidates > 0 {
            visit(&position, Label { mv: Some(mv), value, result });
        }
        position.apply_move(mv);
    }
    Ok(())
}
