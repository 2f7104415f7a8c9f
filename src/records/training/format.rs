//! Which format a file of teacher data has.

use std::path::Path;

use anyhow::{Result, bail};

use super::layout::Layout;
use super::unit::ScoreUnit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataFormat {
    Fixed(Layout),
    /// dlshogi's games, with the weight of each candidate move.
    Hcpe3,
    /// The games of YaneuraOu's scripts, at four bytes a position.
    Pack,
}

impl DataFormat {
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match (Layout::of(path), extension.as_str()) {
            (Some(layout), _) => Self::Fixed(layout),
            (_, "hcpe3") => Self::Hcpe3,
            (_, "pack") => Self::Pack,
            _ => bail!(
                "the name {} does not tell a format of teacher data\n  help: end it in .psv (or .bin), .hcpe, .hcpe3 or .pack",
                path.display()
            ),
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed(Layout::Psv) => "psv",
            Self::Fixed(Layout::Hcpe) => "hcpe",
            Self::Hcpe3 => "hcpe3",
            Self::Pack => "pack",
        }
    }

    /// The one in which the format's own tools write it.
    pub fn usual_unit(self) -> ScoreUnit {
        if self == Self::Fixed(Layout::Psv) { ScoreUnit::Value } else { ScoreUnit::Cp }
    }
}
