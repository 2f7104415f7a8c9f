//! The formats that games can be written in.

use anyhow::Result;

use super::training::{DataFormat, Layout};
use super::{Entry, csa, jkf, jsonl, kif, pgn};
use tachiai_core::game::opening::Opening;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RecordFormat {
    /// A JSON object a game
    Jsonl,
    Csa,
    Kif,
    Jkf,
    /// A USI line a game: `startpos moves …`
    Sfen,
    Pgn,
    /// YaneuraOu's training records, one for each move that has a score
    Psv,
    /// dlshogi's training records, likewise
    Hcpe,
    /// dlshogi's training games, with the candidates' weights
    Hcpe3,
    /// The training games of YaneuraOu's scripts
    Pack,
}

impl RecordFormat {
    pub fn write(self, entry: Entry) -> Result<Vec<u8>> {
        let text = match self {
            Self::Jsonl => jsonl::write(entry),
            Self::Csa => csa::write(entry),
            Self::Kif => kif::write(entry),
            Self::Jkf => jkf::write(entry),
            Self::Sfen => {
                Ok(Opening::new(&entry.game.start, entry.game.moves.clone()).to_usi() + "\n")
            }
            Self::Psv | Self::Hcpe | Self::Hcpe3 | Self::Pack => {
                anyhow::bail!("teacher data is no record of one game")
            }
            Self::Pgn => pgn::export(entry),
        };
        text.map(String::into_bytes)
    }

    /// `None` for the formats that are text.
    pub fn data(self) -> Option<DataFormat> {
        match self {
            Self::Psv => Some(DataFormat::Fixed(Layout::Psv)),
            Self::Hcpe => Some(DataFormat::Fixed(Layout::Hcpe)),
            Self::Hcpe3 => Some(DataFormat::Hcpe3),
            Self::Pack => Some(DataFormat::Pack),
            _ => None,
        }
    }

    /// Turns a record into one that follows another in a stream.
    pub fn continue_stream(self, record: &mut Vec<u8>) {
        match self {
            Self::Csa => drop(record.splice(..csa::PREAMBLE.len(), *b"/\n")),
            Self::Kif => record.insert(0, b'\n'),
            _ => {}
        }
    }

    /// Whether `--out` names a folder, with a file for each game.
    pub fn is_file_per_game(self) -> bool {
        matches!(self, Self::Csa | Self::Kif | Self::Jkf)
    }

    /// A game as a file of its own: the name and the bytes. Players' names stay out of the name.
    pub fn file(self, entry: Entry) -> Result<(String, Vec<u8>)> {
        let mut bytes = self.write(entry)?;
        let mut extension = format!("{self:?}").to_lowercase();
        if self == Self::Kif {
            // Readers take .kif for Shift_JIS, and .kifu for UTF-8.
            match encoding_rs::SHIFT_JIS.encode(std::str::from_utf8(&bytes)?) {
                // Shift_JIS has one code for `¥` and `\`, and a few more such.
                (encoded, _, false)
                    if encoding_rs::SHIFT_JIS.decode(&encoded).0.as_bytes() == bytes =>
                {
                    bytes = encoded.into_owned()
                }
                _ => extension.push('u'),
            }
        }
        Ok((format!("{:06}.{extension}", entry.game.summary.id), bytes))
    }
}
