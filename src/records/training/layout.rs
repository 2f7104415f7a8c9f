//! The two formats that have one record of a fixed size for each position.

use std::path::Path;

use anyhow::{Result, anyhow, bail};
use rsshogi::board::{HuffmanCodedPos, PackedSfen, Position};
use rsshogi::types::{AperyMove, Move};
use tachiai_core::game::{GameResult, notation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Psv,
    Hcpe,
}

/// What a record says of its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Label {
    /// `None` if the record names no legal move.
    pub mv: Option<Move>,
    /// For the side to move.
    pub value: i16,
    pub result: GameResult,
}

impl Layout {
    /// Tools name psv files `.bin` as often as `.psv`.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "psv" | "bin" => Some(Self::Psv),
            "hcpe" => Some(Self::Hcpe),
            _ => None,
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Psv => 40,
            Self::Hcpe => 38,
        }
    }

    /// How many records a file has. It fails if the last is cut short.
    pub fn count(self, path: &Path) -> Result<u64> {
        let size = path
            .metadata()
            .map_err(|error| anyhow!("cannot read {}: {error}", path.display()))?
            .len();
        let (records, rest) = (size / self.bytes() as u64, size % self.bytes() as u64);
        anyhow::ensure!(
            rest == 0,
            "{}: record {} has {rest} of its {} bytes\n  help: the file is cut short, or in another format; psv ends in .psv or .bin, and hcpe in .hcpe",
            path.display(),
            records + 1,
            self.bytes()
        );
        Ok(records)
    }

    /// `position` must have a full set of pieces.
    pub fn push(self, bytes: &mut Vec<u8>, position: &Position, label: Label) {
        let start = bytes.len();
        match self {
            Self::Psv => {
                bytes.extend(position.to_packed_sfen().data);
                bytes.extend([0; 4]);
                bytes.extend(position.game_ply().to_le_bytes());
                bytes
                    .extend([(label.result.half_points(position.turn()) as u8).wrapping_sub(1), 0]);
            }
            Self::Hcpe => {
                bytes.extend(position.to_huffman_coded_pos().data);
                bytes.extend([0, 0, 0, 0, result_code(label.result), 0]);
            }
        }
        self.relabel(&mut bytes[start..], label.mv, label.value);
    }

    /// Replaces one record's move and value.
    pub fn relabel(self, record: &mut [u8], mv: Option<Move>, value: i16) {
        let word =
            mv.map_or(0, |mv| if self == Self::Psv { mv.raw() } else { mv.to_apery().raw() });
        record[32..34].copy_from_slice(&value.to_le_bytes());
        record[34..36].copy_from_slice(&word.to_le_bytes());
    }

    /// Reads one record. The position is a possible one; from hcpe its move number is 1.
    pub fn read(self, record: &[u8]) -> Result<(Position, Label)> {
        let word = |at: usize| u16::from_le_bytes([record[at], record[at + 1]]);
        let data = std::array::from_fn(|at| record[at]);
        let (position, result, mv) = match self {
            Self::Psv => {
                let mut position = Position::empty();
                let ply = word(36).clamp(1, notation::MAX_MOVE_NUMBER);
                position
                    .set_packed_sfen(&PackedSfen { data }, false, ply)
                    .map_err(|_| no_position())?;
                let result = match record[38] as i8 {
                    0 => GameResult::Draw,
                    1 => GameResult::won_by(position.turn()),
                    -1 => GameResult::won_by(position.turn().flip()),
                    other => bail!("its result is {other}, not 1, 0 or -1"),
                };
                notation::check_position(&position)?;
                (position, result, Move::from_raw(word(34)))
            }
            Self::Hcpe => (read_hcp(data, 1)?, read_result(record[36])?, read_apery_move(word(34))),
        };
        let mv = Some(mv).filter(|&mv| is_legal(&position, mv));
        Ok((position, Label { mv, value: word(32) as i16, result }))
    }
}

fn no_position() -> anyhow::Error {
    anyhow!("its first 32 bytes are no position")
}

pub(super) fn read_hcp(data: [u8; 32], ply: u16) -> Result<Position> {
    let (mut position, ply) = (Position::empty(), ply.clamp(1, notation::MAX_MOVE_NUMBER));
    position.set_huffman_coded_pos(&HuffmanCodedPos { data }, ply).map_err(|_| no_position())?;
    notation::check_position(&position)?;
    Ok(position)
}

pub(super) fn read_apery_move(word: u16) -> Move {
    AperyMove::from_raw(word).to_move()
}

/// `mv` may be any 16 bits.
pub(super) fn is_legal(position: &Position, mv: Move) -> bool {
    mv.is_normal() && position.is_legal_move(mv)
}

pub(super) fn result_code(result: GameResult) -> u8 {
    result.winner().map_or(0, |winner| winner.to_index() as u8 + 1)
}

pub(super) fn read_result(code: u8) -> Result<GameResult> {
    let results = [GameResult::Draw, GameResult::Black, GameResult::White];
    results
        .get(usize::from(code))
        .copied()
        .ok_or_else(|| anyhow!("its result is {code}, not 0, 1 or 2"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILES: [(Layout, &[u8]); 2] = [
        (Layout::Psv, include_bytes!("../../../engines/tests/fixtures/records.psv")),
        (Layout::Hcpe, include_bytes!("../../../engines/tests/fixtures/records.hcpe")),
    ];

    #[test]
    fn records_come_back_byte_for_byte_and_agree_between_the_formats() {
        let [psv, hcpe] = FILES.map(|(layout, file)| {
            let read = |record: &[u8]| {
                let ((position, label), mut bytes) = (layout.read(record).unwrap(), Vec::new());
                layout.push(&mut bytes, &position, label);
                assert_eq!(bytes, record);
                (position.key(), label)
            };
            file.chunks(layout.bytes()).map(read).collect::<Vec<_>>()
        });
        assert!(psv == hcpe && psv.len() == 40);
    }

    #[test]
    fn no_bytes_make_a_record_panic() {
        let (mut random, mut refused) = (tachiai_core::random::Random::new(1), 0);
        for (layout, file) in FILES {
            for record in file.chunks(layout.bytes()).cycle().take(30_000) {
                let mut record = record.to_vec();
                for at in [random.below(layout.bytes()), 34 + random.below(2)] {
                    record[at] = random.next() as u8;
                }
                refused += usize::from(layout.read(&record).is_err());
            }
        }
        assert!(refused > 5000);
    }
}
