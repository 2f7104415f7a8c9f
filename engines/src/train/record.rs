//! Training records: psv (PackedSfenValue) and hcpe (HuffmanCodedPosAndEval).

use std::path::Path;

use rsshogi::board::{HuffmanCodedPos, Position};

use crate::board::{Board, Move};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Psv,
    Hcpe,
}

impl Format {
    /// Tools name psv files `.bin` as often as `.psv`, so only hcpe goes by its name.
    pub fn of(path: &Path) -> Self {
        let is_hcpe = path.extension().is_some_and(|name| name.eq_ignore_ascii_case("hcpe"));
        if is_hcpe { Self::Hcpe } else { Self::Psv }
    }

    pub const fn record_bytes(self) -> usize {
        match self {
            Self::Psv => 40,
            Self::Hcpe => 38,
        }
    }
}

/// A position with what a search and the game said about it, for the side to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    pub position: [u8; 32],
    pub value: i16,
    /// Unchecked bits, in the layout of [`Move`].
    pub best: u16,
    pub ply: u16,
    /// 1, 0 or -1.
    pub result: i8,
}

/// A record that has been decoded and checked.
pub struct Sample {
    pub board: Board,
    pub value: i32,
    /// `None` if the record names no legal move.
    pub best: Option<Move>,
    pub result: i8,
}

impl Record {
    pub fn to_psv(self) -> [u8; Format::Psv.record_bytes()] {
        let mut bytes = [0; Format::Psv.record_bytes()];
        bytes[..32].copy_from_slice(&self.position);
        bytes[32..34].copy_from_slice(&self.value.to_le_bytes());
        bytes[34..36].copy_from_slice(&self.best.to_le_bytes());
        bytes[36..38].copy_from_slice(&self.ply.to_le_bytes());
        bytes[38] = self.result as u8;
        bytes
    }

    /// Reads `format.record_bytes()` bytes.
    pub fn read(bytes: &[u8], format: Format) -> Result<Self, String> {
        let position: [u8; 32] = std::array::from_fn(|index| bytes[index]);
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let (value, best) = (word(32) as i16, word(34));
        if format == Format::Psv {
            return match bytes[38] as i8 {
                result @ -1..=1 => Ok(Self { position, value, best, ply: word(36), result }),
                other => Err(format!("the result is {other}, not 1, 0 or -1")),
            };
        }
        let mut decoded = Position::empty();
        let coded = HuffmanCodedPos { data: position };
        decoded.set_huffman_coded_pos(&coded, 1).map_err(|cause| cause.to_string())?;
        let packed = decoded.try_to_packed_sfen().map_err(|cause| cause.to_string())?;
        let for_black = match bytes[36] {
            0 => 0,
            1 => 1,
            2 => -1,
            other => return Err(format!("the result is {other}, not 0, 1 or 2")),
        };
        let result =
            if decoded.turn() == rsshogi::types::Color::BLACK { for_black } else { -for_black };
        Ok(Self { position: *packed.as_bytes(), value, best: from_hcpe_move(best), ply: 0, result })
    }

    pub fn sample(&self, mirror: bool) -> Result<Sample, String> {
        let board = Board::from_packed(self.position, mirror).map_err(|cause| cause.to_string())?;
        let best = Move::from_foreign_bits(self.best)
            .map(|mv| if mirror { mv.mirrored() } else { mv })
            .filter(|&mv| board.allows(mv));
        Ok(Sample { board, value: self.value.into(), best, result: self.result })
    }
}

/// hcpe counts dropped kinds on from the last square, and has its promotion flag a bit lower.
fn from_hcpe_move(bits: u16) -> u16 {
    let (to, from, promotes) = (bits & 127, (bits >> 7) & 127, (bits >> 14) & 1);
    if from > 80 { to | (from - 80) << 7 | 1 << 14 } else { to | from << 7 | promotes << 15 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hcpe_from_cshogi_reads_as_the_psv_it_was_made_from() {
        let psv = include_bytes!("../../tests/fixtures/records.psv").chunks(40);
        let hcpe = include_bytes!("../../tests/fixtures/records.hcpe").chunks(38);
        assert_eq!((psv.len(), hcpe.len()), (40, 40));
        for (psv, hcpe) in psv.zip(hcpe) {
            let record = Record::read(psv, Format::Psv).unwrap();
            assert_eq!(record.to_psv(), psv);
            assert_eq!(Record::read(hcpe, Format::Hcpe).unwrap(), Record { ply: 0, ..record });
            let [plain, mirrored] = [false, true].map(|mirror| record.sample(mirror).unwrap());
            assert_eq!(mirrored.best.unwrap(), plain.best.unwrap().mirrored());
        }
    }

    #[test]
    fn no_bytes_make_a_record_panic() {
        let (mut random, mut refused) = (crate::random::Random::new(1), 0);
        for (bytes, format) in [
            (&include_bytes!("../../tests/fixtures/records.psv")[..], Format::Psv),
            (&include_bytes!("../../tests/fixtures/records.hcpe")[..], Format::Hcpe),
        ] {
            for record in bytes.chunks(format.record_bytes()).cycle().take(50_000) {
                let mut record = record.to_vec();
                record[random.below(format.record_bytes())] = random.bits() as u8;
                refused += usize::from(
                    Record::read(&record, format).and_then(|r| r.sample(true)).is_err(),
                );
            }
        }
        assert!(refused > 10_000);
    }
}
