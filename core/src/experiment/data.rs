//! The plan of a run that makes teacher data.

use serde::{Deserialize, Serialize};

pub use crate::game::detour::Variety;

pub const LARGEST_BATCH: u64 = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct DataPlan {
    /// The name of the data's file, which lies beside the run's folder. Its ending gives the format.
    pub file: String,
    pub positions: u64,
    /// With this, the data goes into numbered files of at most so many bytes.
    pub file_bytes: Option<u64>,
    pub variety: Variety,
    pub sieve: Sieve,
    /// Whether a pawn is 100 in the data, and not 90.
    pub in_centipawns: bool,
    /// Whether each search's other moves are stored.
    pub keeps_candidates: bool,
    /// So many games in a row are one job, and the engine is cleared only before the first.
    pub batch: u64,
    /// As of the last stop.
    pub written: Written,
}

/// The positions to leave out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Sieve {
    /// In the data's unit.
    pub max_score: Option<u32>,
    pub skips_checks: bool,
    pub skips_captures: bool,
    pub is_unique: bool,
}

/// What has become of the games' positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Written {
    pub games: u64,
    pub positions: u64,
    /// Positions that had been seen before, whether or not they were left out.
    pub repeats: u64,
    /// Positions that were left out for their score, a check or a capture.
    pub filtered: u64,
    /// Moves that came without a score.
    pub unscored: u64,
    /// Games that were left out as forfeits, and for lack of a result or of a full set of pieces.
    pub forfeits: u64,
    pub unfit: u64,
}

impl DataPlan {
    pub fn is_complete(&self) -> bool {
        self.written.positions >= self.positions
    }
}
