//! The formats that games can be written in.

use anyhow::Result;

use super::training::{Layout, ScoreUnit};
use super::{Entry, csa, jkf, jsonl, kif, pgn, training};
use tachiai_core::game::Game;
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
}

impl RecordFormat {
    /// `unit` is that of training records, if not the format's usual one.
    pub fn write(self, entry: Entry, unit: Option<ScoreUnit>) -> Result<Vec<u8>> {
        let text = match self {
            Self::Jsonl => jsonl::write(entry),
            Self::Csa => csa::write(entry),
            Self::Kif => kif::write(entry),
            Self::Jkf => jkf::write(entry),
            Self::Sfen => {
                Ok(Opening::new(&entry.game.start, entry.game.moves.clone()).to_usi() + "\n")
            }
            Self::Psv => {
                return training::write(entry.game, Layout::Psv, unit.unwrap_or(ScoreUnit::Value));
            }
            Self::Hcpe => {
                return training::write(entry.game, Layout::Hcpe, unit.unwrap_or(ScoreUnit::Cp));
            }
            Self::Pgn => pgn::export(entry),
        };
        text.map(String::into_bytes)
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Self::Psv | Self::Hcpe)
    }

    pub fn can_hold(self, game: &Game) -> bool {
        !self.is_binary() || training::can_hold(game)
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
        let mut bytes = self.write(entry, None)?;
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
