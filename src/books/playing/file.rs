//! YaneuraOu's text format for playing books.

use std::cmp::Reverse;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rsshogi::board::Position;
use rsshogi::types::Move;
use tachiai_core::game::notation;

use super::{Choice, Entry, PlayingBook};
use crate::books::{ENGINE_BOOK_HEADER, content, is_candidate_move};
use crate::os::aside::Aside;
use crate::text::{count, excerpt};

pub const HEADER: &str = "#YANEURAOU-DB2016 1.00";
/// By default, YaneuraOu plays no move from a book whose depth is lower.
pub const LEAST_DEPTH: u16 = 16;
const LARGEST_VALUE: i64 = 32_000;

/// Whether it is one, and not a list of openings.
pub fn is_playing_book(text: &str) -> bool {
    let first = text.trim_start_matches('\u{feff}').trim_start();
    first.starts_with(ENGINE_BOOK_HEADER)
        || text.lines().filter_map(content).nth(1).is_some_and(is_candidate_move)
}

/// `None` for a line whose move is `none` or `resign`.
fn parse_choice(line: &str) -> Result<Option<Choice>> {
    let mut words = tachiai_engines::tools::book_fields(line).into_iter();
    let mut next_move = || notation::parse_move(words.next()??.as_bytes());
    let (mv, reply) = (next_move(), next_move());
    let mut number = |default: i64, most: i64| match words.next().flatten() {
        Some(word) => (word.parse::<i64>().ok().map(|number| number.clamp(-most, most)))
            .with_context(|| {
                format!(
                    "expected `move reply score depth count`, and `{}` is no number",
                    excerpt(word)
                )
            }),
        None => Ok(default),
    };
    let (value, depth, count) =
        (number(0, LARGEST_VALUE)?, number(0, u16::MAX.into())?, number(1, u32::MAX.into())?);
    Ok(mv.map(|mv| Choice {
        count: count.max(0) as u32,
        ..Choice::new(mv, reply, value as i32, depth.max(0) as u16)
    }))
}

impl PlayingBook {
    /// Adds the positions of a file's text, and returns warnings of what it skipped.
    pub fn read(&mut self, name: &str, text: &str) -> Result<Vec<String>> {
        // The position that moves belong to: not yet given, impossible, or sound.
        let (mut position, mut choices) = (None::<Option<Position>>, Vec::new());
        let (mut skipped, mut first_skip, mut has_moves) = (0, None, false);
        for (number, line) in (1..).zip(text.lines()) {
            let Some(line) = content(line) else { continue };
            let blame = |cause: &dyn std::fmt::Display| {
                format!(
                    "{name}:{number}: {cause}\n  the line: {}\n  help: a .db book has lines `sfen SFEN`, each followed by lines `move reply score depth count`",
                    excerpt(line)
                )
            };
            let mut skip = |cause: String| {
                skipped += 1;
                first_skip.get_or_insert(format!("{name}:{number}: {cause}"));
            };
            if let Some(sfen) = line.strip_prefix("sfen ") {
                position
                    .iter_mut()
                    .flatten()
                    .for_each(|position| self.add(position, choices.drain(..)));
                position = Some(match notation::parse_position(sfen.trim()) {
                    Ok(position) => Some(position),
                    Err(cause) if rsshogi::board::parse_sfen(sfen.trim()).is_err() => {
                        bail!(blame(&cause))
                    }
                    Err(cause) => {
                        skip(cause.to_string());
                        None
                    }
                });
                continue;
            }
            let Some(position) = position.as_ref().filter(|_| is_candidate_move(line)) else {
                bail!(blame(&"this is neither a position nor one of its moves"));
            };
            match (position, parse_choice(line).map_err(|cause| anyhow::anyhow!(blame(&cause)))?) {
                (Some(position), Some(choice)) if position.is_legal_move(choice.mv) => {
                    choices.push(choice);
                    has_moves = true;
                }
                (Some(_), Some(choice)) => skip(format!("{} is illegal", choice.mv)),
                _ => {}
            }
        }
        position.iter_mut().flatten().for_each(|position| self.add(position, choices.drain(..)));
        ensure!(has_moves, "{name} holds no moves\n  help: name a book in YaneuraOu's text format");
        Ok(Vec::from_iter(
            first_skip
                .map(|first| format!("skipped {}; the first is {first}", count(skipped, "line"))),
        ))
    }

    fn best_move(entry: &Entry) -> Option<Move> {
        entry.choices.iter().min_by_key(|choice| Reverse(choice.value)).map(|choice| choice.mv)
    }

    /// The file is replaced whole, or not at all.
    pub fn save(&self, path: &Path) -> Result<()> {
        let write = || {
            let mut file = io::BufWriter::with_capacity(1 << 16, Aside::new(path)?);
            self.write(&mut file)?;
            file.into_inner().map_err(|error| error.into_error())?.finish()
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// In the order in which YaneuraOu can bisect the file, and with the best move first.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut order: Vec<&Entry> = self.entries.iter().collect();
        order.sort_unstable_by_key(|entry| &entry.board);
        writeln!(out, "{HEADER}")?;
        let (mut lines, mut choices) = (String::new(), Vec::new());
        for entry in order {
            choices.clone_from(&entry.choices);
            choices.sort_by_key(|choice| Reverse(choice.value));
            lines.clear();
            for choice @ Choice { value, depth, count, .. } in &choices {
                notation::push_move(&mut lines, choice.mv);
                lines.push(' ');
                match self
                    .next(choice)
                    .map_or(choice.reply, |next| Self::best_move(&self.entries[next]))
                {
                    Some(reply) => notation::push_move(&mut lines, reply),
                    None => lines.push_str("none"),
                }
                let _ = writeln!(lines, " {value} {} {count}", LEAST_DEPTH.max(*depth));
            }
            let mut numbers: Vec<String> = entry.numbers.iter().map(u16::to_string).collect();
            numbers.sort_unstable();
            numbers
                .iter()
                .try_for_each(|number| write!(out, "sfen {} {number}\n{lines}", entry.board))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use tachiai_core::game::notation::STARTPOS_SFEN;

    use super::*;

    const AFTER: &str = "lnsgkgsnl/1r5b1/ppppppppp/9/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL w - 2";

    fn text(book: &PlayingBook) -> String {
        let mut bytes = Vec::new();
        book.write(&mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn the_deeper_search_stands_and_values_come_back_from_the_next_position() {
        let mut book = PlayingBook::default();
        let first =
            format!("sfen {STARTPOS_SFEN}\n7g7f none 50 20 3\n2g2f none 10 20\n1a1b none 0 0\n");
        assert_eq!(
            book.read("a", &first).unwrap(),
            ["skipped 1 line; the first is a:4: 1a1b is illegal"]
        );
        let second = format!(
            "sfen {STARTPOS_SFEN}\n2g2f 8c8d 20 30 1\n7g7f 8c8d 9 5 1\nsfen {AFTER}\n8c8d none -70 1\n3c3d none -5 1\n"
        );
        book.read("b", &second).unwrap();
        book.back_up();
        let expected = format!(
            "{HEADER}\nsfen {AFTER}\n3c3d none -5 16 1\n8c8d none -70 16 1\nsfen {STARTPOS_SFEN}\n2g2f 8c8d 20 30 1\n7g7f 3c3d 5 20 3\n"
        );
        assert_eq!(text(&book), expected);
    }

    #[test]
    fn fields_may_be_none_or_empty_and_a_tie_between_books_is_counted() {
        let mut book = PlayingBook::default();
        book.read(
            "a",
            &format!(
                "sfen {STARTPOS_SFEN}\n7g7f none   8\n2g2f none none none 103\n5g5f\tnone\t-3\n"
            ),
        )
        .unwrap();
        assert!(text(&book).ends_with("7g7f none 0 16 8\n2g2f none 0 16 103\n5g5f none -3 16 1\n"));
        book.read("b", &format!("sfen {STARTPOS_SFEN}\n7g7f none 9\n2g2f none 0\n")).unwrap();
        assert_eq!(book.ties, 1);
        let Some(folder) = crate::testing::shared_data("books") else { return };
        book.read("c", &crate::text::read(&folder.join("yaneuraou.db")).unwrap()).unwrap();
        assert!(book.len() > 1);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_damaged_book_is_refused_or_reads_back(at in 0..90usize, length in 0..3usize, filler in "[ \n0-9a-zA-Z+*/-]{0,3}") {
            let mut damaged = format!("sfen {STARTPOS_SFEN}\n7g7f 3c3d 50 20 3\n2g2f none -1 2 3\n");
            damaged.replace_range(at..at + length, &filler);
            let (mut book, mut again) = Default::default();
            if PlayingBook::read(&mut book, "b", &damaged).is_ok() {
                PlayingBook::read(&mut again, "b", &text(&book)).unwrap();
                prop_assert_eq!(text(&again), text(&book));
            }
        }
    }
}
