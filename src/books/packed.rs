//! A book in about one byte a move.
//!
//! After the header line comes a line of every move that occurs, in USI's notation, the commonest
//! first. Then come numbers, in LEB128: how many openings there are, and for each its length and
//! its moves' places in that line. Every opening starts from the initial position.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rsshogi::types::Move;

use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::MAX_PLIES;

const MAGIC: &[u8] = b"tachiai packed book ";
const VERSION: &[u8] = b"1";
const MOST_OPENINGS: usize = 10_000_000;

/// A file's bytes, if it is a packed book. A pipe is taken for text, as a look would use it up.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    let Some(size) = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len())
    else {
        return Ok(None);
    };
    let read = || -> std::io::Result<_> {
        let (mut file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        // The reader of text refuses a file that is too large.
        if bytes != MAGIC || size > crate::text::MAX_FILE_BYTES {
            return Ok(None);
        }
        file.read_to_end(&mut bytes).map(|_| Some(bytes))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn pack(openings: &[Opening]) -> Result<Vec<u8>> {
    ensure!(
        openings.len() <= MOST_OPENINGS,
        "a packed book holds at most {MOST_OPENINGS} openings\n  help: keep this book as text"
    );
    let mut uses: HashMap<u16, usize> = HashMap::new();
    for (number, opening) in (1..).zip(openings) {
        ensure!(
            opening.start() == STARTPOS_SFEN && opening.moves.len() <= MAX_PLIES as usize,
            "opening {number} cannot be packed: it must be at most {MAX_PLIES} moves from the \
             initial position\n  help: keep this book as text"
        );
        for mv in &opening.moves {
            *uses.entry(mv.raw()).or_default() += 1;
        }
    }
    let mut moves: Vec<Move> = uses.keys().copied().map(Move::from_raw).collect();
    moves.sort_by_cached_key(|mv| (Reverse(uses[&mv.raw()]), mv.to_usi()));
    let places: HashMap<u16, usize> = moves.iter().map(|mv| mv.raw()).zip(0..).collect();

    let mut bytes =
        [MAGIC, VERSION, b"\n", notation::join_moves(&moves).as_bytes(), b"\n"].concat();
    push_number(&mut bytes, openings.len());
    for opening in openings {
        push_number(&mut bytes, opening.moves.len());
        opening.moves.iter().for_each(|mv| push_number(&mut bytes, places[&mv.raw()]));
    }
    Ok(bytes)
}

/// Reads the moves' form, not their legality.
pub fn unpack(bytes: &[u8]) -> Result<Vec<Opening>> {
    let mut parts = bytes.strip_prefix(MAGIC).unwrap_or_default().splitn(3, |&byte| byte == b'\n');
    if parts.next() != Some(VERSION) {
        bail!(
            "this version of the packed form is unknown\n  help: upgrade tachiai, or use the book as text"
        );
    }
    let mut read = || {
        let moves = notation::parse_moves(str::from_utf8(parts.next()?).ok()?).ok()?;
        read_openings(&moves, parts.next()?.iter())
    };
    read().context("the packed book is damaged\n  help: copy it again, as a binary file")
}

fn read_openings(moves: &[Move], mut bytes: std::slice::Iter<u8>) -> Option<Vec<Opening>> {
    let count = take_number(&mut bytes).filter(|&count| count <= MOST_OPENINGS)?;
    let mut openings = Vec::with_capacity(count.min(bytes.len()));
    for _ in 0..count {
        let length = take_number(&mut bytes).filter(|&length| length <= MAX_PLIES as usize)?;
        let mut opening = Opening::startpos();
        opening.moves.reserve_exact(length);
        for _ in 0..length {
            opening.moves.push(*moves.get(take_number(&mut bytes)?)?);
        }
        openings.push(opening);
    }
    bytes.next().is_none().then_some(openings)
}

fn push_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn take_number(bytes: &mut std::slice::Iter<u8>) -> Option<usize> {
    let (mut number, mut shift) = (0, 0);
    while shift < 28 {
        let byte = *bytes.next()?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn opening(moves: &str) -> Opening {
        Opening::new(STARTPOS_SFEN, notation::parse_moves(moves).unwrap())
    }

    #[test]
    fn version_1_never_changes_and_a_later_one_is_refused() {
        let openings = ["2g2f 3c3d", "", "7g7f 3c3d"].map(opening);
        let bytes = b"tachiai packed book 1\n3c3d 2g2f 7g7f\n\x03\x02\x01\x00\x00\x02\x02\x00";
        assert_eq!(pack(&openings).unwrap(), bytes);
        assert_eq!(unpack(bytes).unwrap(), openings);
        let error = unpack(b"tachiai packed book 2\n\n\x00").unwrap_err().to_string();
        assert!(error.contains("upgrade"), "{error}");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn a_book_reads_back_and_one_cut_short_is_refused(
            lines in prop::collection::vec("(([1-4][a-i][5-9][a-i]\\+?|[PGB]\\*[1-9][a-i]) ){0,150}", 1..6),
            cut in 1..200usize,
        ) {
            let openings: Vec<Opening> = lines.iter().map(|line| opening(line)).collect();
            let bytes = pack(&openings).unwrap();
            prop_assert_eq!(unpack(&bytes).unwrap(), openings);
            prop_assert!(unpack(&bytes[..bytes.len().saturating_sub(cut)]).is_err());
        }
    }
}
