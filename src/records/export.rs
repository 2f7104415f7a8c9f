//! The formats that games can be written in.

use anyhow::Result;

use super::{Entry, csa, jsonl, kif, pgn};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RecordFormat {
    Jsonl,
    Csa,
    Kif,
    Pgn,
}

impl RecordFormat {
    pub fn write(self, entry: Entry) -> Result<Vec<u8>> {
        let text = match self {
            Self::Jsonl => jsonl::write(entry),
            Self::Csa => csa::write(entry),
            Self::Kif => kif::write(entry),
            Self::Pgn => pgn::write(entry),
        };
        text.map(String::into_bytes)
    }

    /// What stands between two games in one stream.
    pub fn separator(self) -> &'static [u8] {
        match self {
            Self::Csa => b"/\n",
            Self::Kif => b"\n",
            _ => b"",
        }
    }

    /// Whether `--out` names a folder, with a file for each game.
    pub fn is_file_per_game(self) -> bool {
        matches!(self, Self::Csa | Self::Kif)
    }

    /// A game as a file of its own: the name and the bytes. Players' names stay out of the name.
    pub fn file(self, entry: Entry) -> Result<(String, Vec<u8>)> {
        let mut bytes = self.write(entry)?;
        let mut extension = format!("{self:?}").to_lowercase();
        if self == Self::Kif {
            // Readers take .kif for Shift_JIS, and .kifu for UTF-8.
            match encoding_rs::SHIFT_JIS.encode(std::str::from_utf8(&bytes)?) {
                (encoded, _, false) => bytes = encoded.into_owned(),
                _ => extension.push('u'),
            }
        }
        Ok((format!("{:06}.{extension}", entry.game.summary.id), bytes))
    }
}
