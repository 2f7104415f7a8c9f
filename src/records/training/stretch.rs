//! Moves in a row from one game, as the formats that hold games take them.

use rsshogi::types::Move;
use tachiai_core::game::{GameResult, Reason};

pub struct Stretch {
    /// The first position, as Apery codes it, and its move number.
    pub start: [u8; 32],
    pub move_number: u16,
    pub steps: Vec<Step>,
    pub result: GameResult,
    pub reason: Reason,
}

pub struct Step {
    pub mv: Move,
    /// For the side to move.
    pub value: i16,
    /// For hcpe3, the legal moves that were weighed, with `mv` first, in centipawns.
    pub candidates: Vec<(Move, i32)>,
}

pub fn push_move(bytes: &mut Vec<u8>, mv: Move) {
    bytes.extend(mv.to_apery().raw().to_le_bytes());
}

pub fn word(source: &mut impl std::io::Read) -> std::io::Result<u16> {
    array(source).map(u16::from_le_bytes)
}

pub fn array<const N: usize>(source: &mut impl std::io::Read) -> std::io::Result<[u8; N]> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes)?;
    Ok(bytes)
}
