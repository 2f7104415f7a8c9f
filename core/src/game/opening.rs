//! Where a game starts.

use rsshogi::types::Move;
use serde::{Deserialize, Serialize};

use super::notation::{self, STARTPOS_SFEN};

/// A position and the moves already played from it, which count for repetitions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Opening {
    /// An SFEN; `None` for the initial position, which most openings share.
    sfen: Option<Box<str>>,
    #[serde(with = "notation::as_text")]
    pub moves: Vec<Move>,
}

impl Opening {
    pub fn new(start: &str, moves: Vec<Move>) -> Self {
        Self { sfen: (start != STARTPOS_SFEN).then(|| start.into()), moves }
    }

    pub fn startpos() -> Self {
        Self::new(STARTPOS_SFEN, Vec::new())
    }

    pub fn start(&self) -> &str {
        self.sfen.as_deref().unwrap_or(STARTPOS_SFEN)
    }

    /// `startpos moves …` or `sfen … moves …`.
    pub fn to_usi(&self) -> String {
        let start = self.sfen.as_ref().map_or("startpos".to_owned(), |sfen| format!("sfen {sfen}"));
        if self.moves.is_empty() {
            start
        } else {
            format!("{start} moves {}", notation::join_moves(&self.moves))
        }
    }
}
