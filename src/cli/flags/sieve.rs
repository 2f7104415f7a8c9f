//! Which positions go into teacher data, and in what unit.

use tachiai_core::experiment::data::Sieve;

use crate::records::training::ScoreUnit;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Teacher data")]
pub struct SieveFlags {
    /// The unit of the scores [default: value for psv, else cp]
    #[arg(long, value_name = "UNIT")]
    pub score_unit: Option<ScoreUnit>,

    /// Leave out positions whose score, in that unit, is beyond this either way
    #[arg(long, value_name = "N")]
    max_score: Option<u32>,

    /// Leave out positions in check
    #[arg(long)]
    skip_checks: bool,

    /// Leave out positions whose move is a capture
    #[arg(long)]
    skip_captures: bool,
}

impl SieveFlags {
    pub fn sieve(self, is_unique: bool) -> Sieve {
        Sieve {
            max_score: self.max_score,
            skips_checks: self.skip_checks,
            skips_captures: self.skip_captures,
            is_unique,
        }
    }
}
