//! Positions on standard input.

use std::io::{self, BufRead};

use anyhow::{Context, anyhow};
use rsshogi::board::Position;

/// Calls `answer` for each SFEN. Blank lines are skipped, and an error names its line.
pub fn for_each_position(
    mut answer: impl FnMut(&str, &Position) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    // PowerShell saves UTF-16, with a byte-order mark.
    let input = io::BufReader::new(encoding_rs_io::DecodeReaderBytes::new(io::stdin().lock()));
    for (line, number) in input.split(b'\n').zip(1u64..) {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        let sfen = line.strip_prefix("sfen ").unwrap_or(line);
        if sfen.is_empty() {
            continue;
        }
        let place = || format!("standard input, line {number}");
        let position = Position::from_sfen(sfen)
            .map_err(|cause| anyhow!("{}: expected one SFEN a line ({cause})", place()))?;
        match answer(sfen, &position) {
            Err(error) if !error.is::<io::Error>() => return Err(error).with_context(place),
            outcome => outcome?,
        }
    }
    Ok(())
}
