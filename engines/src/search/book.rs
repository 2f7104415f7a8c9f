//! An opening book in YaneuraOu's text format, of which only each position's best move is kept.

use std::collections::HashMap;
use std::path::Path;

use super::Line;
use super::score::MAX_STATIC;
use crate::Error;
use crate::board::{Board, Move};
use crate::files::{self, InFile};

/// Moves rank by the times they were played, and then by value.
#[derive(Clone, Copy)]
struct Choice {
    count: i64,
    value: i64,
    mv: Move,
}

/// A line's move, reply, score, depth and count. Books in circulation leave some `none`, or empty.
pub fn book_fields(line: &str) -> [Option<&str>; 5] {
    let has_empty_ones = line.split(' ').count() == 5;
    let fields =
        line.split(char::is_whitespace).filter(|field| has_empty_ones || !field.is_empty());
    let mut fields =
        fields.map(|field| Some(field).filter(|field| !matches!(*field, "" | "none" | "None")));
    std::array::from_fn(|_| fields.next().flatten())
}

/// By the position's key, so that its ply and the spelling of its hands do not matter.
pub struct Book(HashMap<u64, Choice>);

impl Book {
    pub fn load(path: &Path) -> Result<Self, Error> {
        // Only comments hold more than ASCII, so only UTF-16 needs telling apart.
        let bytes = files::map(path)?;
        let encoding = match bytes[..] {
            [_, 0, ..] => encoding_rs::UTF_16LE,
            [0, ..] => encoding_rs::UTF_16BE,
            _ => encoding_rs::UTF_8,
        };
        Self::parse(&encoding.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
            .in_file(path)
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut book, mut board) = (Self(HashMap::new()), None);
        for (line, number) in text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1u64..)
        {
            let outcome = if line.is_empty() || line.starts_with('#') || line.starts_with("//") {
                Ok(())
            } else if let Some(sfen) = line.strip_prefix("sfen ") {
                Board::from_sfen(sfen)
                    .map(|read| board = Some(read))
                    .map_err(|cause| cause.to_string())
            } else {
                board
                    .as_ref()
                    .ok_or("expected a line that starts with `sfen`".into())
                    .and_then(|board| book.add(board, line))
            };
            outcome.map_err(|why| format!("line {number}: {why}"))?;
        }
        if book.0.is_empty() {
            Err("expected a YaneuraOu .db book, found no moves".into())
        } else {
            Ok(book)
        }
    }

    fn add(&mut self, board: &Board, line: &str) -> Result<(), String> {
        let words = book_fields(line);
        let number = |at: usize, default| words[at].map_or(Some(default), |word| word.parse().ok());
        let (Some(value), Some(count)) = (number(2, 0), number(4, 1)) else {
            return Err("expected `move reply score depth count`".into());
        };
        // Books in circulation hold `none`, and illegal moves too.
        if let Some(mv) = words[0].and_then(Move::from_usi).filter(|&mv| board.allows(mv)) {
            let new = Choice { count, value, mv };
            let best = self.0.entry(board.key()).or_insert(new);
            if (new.count, new.value) > (best.count, best.value) {
                *best = new;
            }
        }
        Ok(())
    }

    pub fn line(&self, board: &Board) -> Option<Line> {
        let choice = self.0.get(&board.key()).filter(|choice| board.allows(choice.mv))?;
        let value = choice.value.clamp((-MAX_STATIC).into(), MAX_STATIC.into()) as i32;
        Some(Line { value, moves: vec![choice.mv] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 9";

    #[test]
    fn the_most_played_legal_move_is_chosen_and_value_breaks_ties() {
        let moves = "1a1b none 0 0 99\r\n7g7f 3c3d 40 20 3\r\n2g2f none 45 20 3\r\n5g5f none 90\r\n1g1f none none none 2\n9g9f none   2\n";
        let book =
            Book::parse(&format!("\u{feff}#YANEURAOU-DB2016 1.00\r\n\r\n{START}\r\n{moves}"))
                .unwrap();
        let expected = Line { value: 45, moves: vec![Move::from_usi("2g2f").unwrap()] };
        assert_eq!(book.line(&Board::start()), Some(expected));
    }

    #[test]
    fn a_book_in_utf16_reads_like_any_other() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}# 上手\r{START}\r7g7f none 40 20 3\r");
            std::fs::write(
                &file,
                text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
            )
            .unwrap();
            assert_eq!(Book::load(file.path()).unwrap().line(&Board::start()).unwrap().value, 40);
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        assert!(
            Book::parse(&format!("{START}\n7g7f none high")).err().unwrap().starts_with("line 2: ")
        );
    }
}
