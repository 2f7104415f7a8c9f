//! What reading one record gives.

use tachiai_core::game::Game;

/// A game from a record. Its summary has no id and no players yet.
#[derive(Debug, PartialEq)]
pub struct Recorded {
    /// Black's, then White's.
    pub names: [String; 2],
    pub game: Game,
    /// False for a PGN game whose moves are not USI's. Its result is all that is known.
    pub has_moves: bool,
    pub doubt: Option<Doubt>,
    /// For each move, as they are written. Few commands need them, and they are slow to read.
    pub(super) main_lines: Vec<String>,
}

/// A line, and what is doubtful about the result that it gives.
pub type Doubt = (usize, String);

/// Why one game of a file could not be read.
#[derive(Debug)]
pub struct Flaw {
    pub line: usize,
    pub cause: anyhow::Error,
}

/// The longest record of one game. Reading one takes several times its size in memory.
pub const MAX_RECORD_BYTES: usize = 16 << 20;

impl Flaw {
    pub fn too_long(line: usize) -> Self {
        let limit = MAX_RECORD_BYTES >> 20;
        Self {
            line,
            cause: anyhow::anyhow!("one game's record is longer than the limit of {limit} MiB"),
        }
    }
}
