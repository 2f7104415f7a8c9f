//! Fitting a report into a terminal's columns, with nothing left out.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const COLUMNS: usize = 100;
/// Japanese may break anywhere, but before none of these.
const CLOSERS: &str = "、。）」】：ー";

/// Breaks lines at spaces, and between Japanese characters. A word that is too long is split.
pub fn wrap(text: &str, columns: usize) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while rest.width() > columns {
        let (mut used, mut last_fit, mut last_break, mut before) = (0, 0, None, 'a');
        for (at, character) in rest.char_indices() {
            let is_wide = [before, character].iter().any(|one| one.width() == Some(2));
            let may_break = character == ' ' && before != ' '
                || is_wide && !CLOSERS.contains(character) && !"（「【".contains(before);
            if at > 0 {
                last_fit = at;
                last_break = if may_break { Some(at) } else { last_break };
            }
            used += character.width().unwrap_or(1);
            before = character;
            if used > columns && last_fit > 0 {
                break;
            }
        }
        let (line, next) = rest.split_at(last_break.unwrap_or(last_fit));
        if line.is_empty() {
            break;
        }
        lines.push(line.trim_end().to_owned());
        rest = next.trim_start();
    }
    lines.extend((!rest.is_empty() || lines.is_empty()).then(|| rest.to_owned()));
    lines
}

/// Shares out columns of these widths among as few tables as fit. Each repeats the first `keys`.
pub fn share_columns(widths: &[usize], keys: usize) -> Vec<Vec<usize>> {
    let mut tables: Vec<Vec<usize>> = Vec::new();
    for column in keys..widths.len() {
        let has_room = |table: &Vec<usize>| {
            table.iter().chain([&column]).map(|&at| widths[at] + 2).sum::<usize>() <= COLUMNS + 1
        };
        match tables.last_mut().filter(|table| has_room(table)) {
            Some(table) => table.push(column),
            None => tables.push((0..keys).chain([column]).collect()),
        }
    }
    tables.extend(tables.is_empty().then(|| (0..keys).collect()));
    tables
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn lines_break_at_spaces_and_never_before_a_full_stop() {
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
        assert_eq!(wrap("先手の勝ち。以上", 10), ["先手の勝", "ち。以上"]);
    }

    #[test]
    fn a_wide_table_becomes_two_with_the_same_names() {
        assert_eq!(share_columns(&[2, 20, 30, 30, 30], 2), [vec![0, 1, 2, 3], vec![0, 1, 4]]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn every_line_fits_and_only_spaces_are_lost(text in "[a 歩。（]{0,80}", columns in 2..30usize) {
            let lines = wrap(&text, columns);
            prop_assert!(lines.iter().all(|line| line.width() <= columns));
            prop_assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
        }
    }
}
