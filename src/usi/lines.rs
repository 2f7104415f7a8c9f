//! Whole lines out of a stream, in bounded memory.

use std::collections::VecDeque;

use crate::text;

/// A longer line is cut to this length.
const LONGEST_LINE: usize = 32 << 10;
const TAIL_BYTES: usize = 2048;
const TAIL_LINES: usize = 12;

pub struct Lines {
    buffer: Box<[u8]>,
    /// The end of the whole lines that have been handed out.
    taken: usize,
    filled: usize,
    /// Inside the rest of an overlong line.
    skipping: bool,
}

impl Lines {
    pub fn new() -> Self {
        Self { buffer: vec![0; LONGEST_LINE].into(), taken: 0, filled: 0, skipping: false }
    }

    /// Room to read into. The lines handed out before are dropped.
    pub fn space(&mut self) -> &mut [u8] {
        self.buffer.copy_within(self.taken..self.filled, 0);
        self.filled -= std::mem::take(&mut self.taken);
        &mut self.buffer[self.filled..]
    }

    /// Accepts `count` bytes read into [`Self::space`].
    pub fn advance(&mut self, count: usize) {
        let fresh = self.filled;
        self.filled += count;
        if self.skipping {
            let end = memchr::memchr(b'\n', &self.buffer[..self.filled]);
            self.skipping = end.is_none();
            let rest = end.map_or(self.filled, |end| end + 1);
            self.buffer.copy_within(rest..self.filled, 0);
            self.filled -= rest;
        }
        match memchr::memrchr(b'\n', &self.buffer[fresh..self.filled]) {
            Some(end) => self.taken = fresh + end + 1,
            None if self.filled == LONGEST_LINE => {
                self.buffer[LONGEST_LINE - 1] = b'\n';
                (self.taken, self.skipping) = (LONGEST_LINE, true);
            }
            None => {}
        }
    }

    /// The lines that the last [`Self::advance`] completed, each with its line end.
    pub fn whole(&self) -> &[u8] {
        &self.buffer[..self.taken]
    }
}

/// The end of a stream, kept for when things go wrong.
#[derive(Default)]
pub struct Tail(VecDeque<u8>);

impl Tail {
    pub fn push(&mut self, bytes: &[u8]) {
        let bytes = &bytes[bytes.len().saturating_sub(TAIL_BYTES)..];
        self.0.drain(..(self.0.len() + bytes.len()).saturating_sub(TAIL_BYTES));
        self.0.extend(bytes);
    }

    pub fn lines(&self) -> Vec<String> {
        let bytes: Vec<u8> = self.0.iter().copied().collect();
        let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        let lines: Vec<&[u8]> = lines.filter(|line| !line.is_empty()).collect();
        let last = &lines[lines.len().saturating_sub(TAIL_LINES)..];
        // Whole, since an error's cure comes at its end.
        last.iter().map(|line| text::printable(&text::decode_line(line))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overlong_line_is_cut_and_the_next_one_survives() {
        let stream = format!("first\n{} bestmove 1a1b\nlast\n", "x".repeat(3 * LONGEST_LINE));
        for read_size in [1, 7, 4096, LONGEST_LINE] {
            let (mut lines, mut rest, mut seen) =
                (Lines::new(), stream.as_bytes(), Vec::<u8>::new());
            while !rest.is_empty() {
                let space = lines.space();
                let count = space.len().min(read_size).min(rest.len());
                space[..count].copy_from_slice(&rest[..count]);
                rest = &rest[count..];
                lines.advance(count);
                seen.extend(lines.whole());
            }
            let expected = format!("first\n{}\nlast\n", "x".repeat(LONGEST_LINE - 1));
            assert!(seen == expected.as_bytes(), "reads of {read_size}");
        }
    }
}
