//! Positions on standard input.

use std::io::{self, BufRead, Read};

use anyhow::{Context, anyhow, ensure};
use rsshogi::board::Position;

const LONGEST_LINE: u64 = 4096;

/// Calls `answer` for each SFEN. Blank lines are skipped, and an error names its line.
pub fn for_each_position(
    mut answer: impl FnMut(&str, &Position) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    // PowerShell saves UTF-16, with a byte-order mark.
    let mut input = io::BufReader::new(encoding_rs_io::DecodeReaderBytes::new(io::stdin().lock()));
    for number in 1u64.. {
        let mut line = Vec::new();
        if input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0 {
            break;
        }
        ensure!(
            (line.len() as u64) < LONGEST_LINE,
            "standard input, line {number}: it is too long for an SFEN"
        );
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
