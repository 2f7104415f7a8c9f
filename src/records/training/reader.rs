//! Reads teacher data of any format, a record at a time.

use std::io::Read;

use anyhow::Result;
use rsshogi::board::Position;

use super::format::DataFormat;
use super::layout::Label;
use super::{hcpe3, pack};

/// A record is one position in psv and hcpe, and one game in the others.
pub fn record(
    format: DataFormat,
    source: &mut impl Read,
    visit: &mut dyn FnMut(&Position, Label),
) -> Result<()> {
    match format {
        DataFormat::Fixed(layout) => {
            let bytes = &mut [0; 40][..layout.bytes()];
            source.read_exact(bytes)?;
            layout.read(bytes).map(|(position, label)| visit(&position, label))
        }
        DataFormat::Hcpe3 => hcpe3::read(source, visit),
        DataFormat::Pack => pack::read(source, visit),
    }
}
