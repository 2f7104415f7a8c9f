//! Reading a line of USI, from a GUI or from an ensemble's member.

use std::io::{self, BufRead, Read};

/// The next line. Of an overlong one comes only a word that is no command.
pub fn read_line(input: &mut impl BufRead) -> io::Result<Option<String>> {
    const LONGEST: usize = 1 << 20;
    let mut bytes = Vec::new();
    input.take(LONGEST as u64).read_until(b'\n', &mut bytes)?;
    if bytes.len() == LONGEST && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        return Ok(Some("line-over-1-MiB".into()));
    }
    Ok((!bytes.is_empty()).then(|| String::from_utf8_lossy(&bytes).into_owned()))
}
