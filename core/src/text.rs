//! Text that is safe to show, and help for a word that was mistyped.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

pub fn breaks_a_line(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}')
}

/// One line with no control characters, so that it cannot steer a terminal or split a record.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if breaks_a_line(c) { ' ' } else { c }).collect()
}

/// [`printable`], cut to a length that suits a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 160;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// With full-width letters and digits made ASCII, and other forms of one character made one.
pub fn narrow(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(text.nfkc().collect()) }
}

/// A name without the differences of case, width and spacing that slip into a list typed by hand.
pub fn loosely(name: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}');
    narrow(name).trim_end_matches('.').replace(is_gap, "").to_lowercase()
}

/// Each name that is [`loosely`] an earlier one, after that one, by their places.
pub fn lookalikes<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<(usize, usize)> {
    let mut first = std::collections::HashMap::new();
    let places = names.into_iter().enumerate();
    let pairs = places.map(|(at, name)| (*first.entry(loosely(name)).or_insert(at), at));
    pairs.filter(|(earlier, later)| earlier != later).collect()
}

/// A name without the rating or rank that a site has put after it: `A(1500)`, `A[4D]`, `A 三段`.
pub fn without_rating(name: &str) -> &str {
    let is_rank = |text: &str| {
        let number = text.strip_suffix(['段', '級', 'D', 'K', 'd', 'k']).unwrap_or_default();
        (1..=2).contains(&number.chars().count())
            && number.chars().all(|c| c.is_numeric() || "初一二三四五六七八九十".contains(c))
    };
    let is_rating = |text: &str| {
        let digits = text.trim_start_matches(['R', 'r', ':', ' ']).trim_end_matches(['?', '*']);
        (1..=4).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
    };
    let bracketed =
        name.strip_suffix([')', '）', ']']).and_then(|rest| rest.rsplit_once(['(', '（', '[']));
    let bare = match bracketed {
        Some((bare, mark)) => Some(bare).filter(|_| is_rank(mark) || is_rating(&narrow(mark))),
        None => (name.rsplit_once(char::is_whitespace)).and_then(|(bare, mark)| {
            (mark.ends_with(['段', '級']) && is_rank(mark)).then_some(bare)
        }),
    };
    bare.map(str::trim_end).filter(|bare| !bare.is_empty()).unwrap_or(name)
}

/// The groups of names that differ only in a rating or a rank, by their places.
pub fn rated_alike<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<Vec<usize>> {
    let mut groups = std::collections::BTreeMap::<&str, Vec<usize>>::new();
    for (at, name) in names.into_iter().enumerate() {
        groups.entry(without_rating(name)).or_default().push(at);
    }
    groups.into_values().filter(|group| group.len() > 1).collect()
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let contained = candidate.contains(&word) || word.contains(&candidate);
        strsim::normalized_damerau_levenshtein(&word, &candidate) + 0.25 * f64::from(contained)
    };
    candidates
        .into_iter()
        .map(|candidate| (likeness(candidate), candidate))
        .filter(|(likeness, _)| *likeness >= 0.4)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// The help for a word that is not one of `candidates`.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    match nearest(word, candidates.iter().copied()) {
        Some(nearest) => format!("did you mean `{}`?", excerpt(nearest)),
        None if candidates.is_empty() => "there are none to choose from".to_owned(),
        None => format!("choose from {}", excerpt(&candidates.join(", "))),
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// "1 game", "2 games".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The name that [`numbered`] began with.
pub fn unnumbered(name: &str) -> &str {
    let parts = name.rsplit_once(" #").filter(|parts| parts.1.parse::<u32>().is_ok());
    parts.map_or(name, |parts| parts.0)
}

/// `name`, or if that is taken, the first of `name #2`, `name #3`… that is not.
pub fn numbered(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut candidate = name.to_owned();
    for number in 2.. {
        if !is_taken(&candidate) {
            break;
        }
        candidate = format!("{name} #{number}");
    }
    candidate
}

/// Sorts `e9` before `e10`: each run of digits becomes its length, then its digits.
pub fn natural_key(name: &str) -> (Vec<u32>, String) {
    let characters: Vec<char> = name.to_lowercase().chars().collect();
    let mut key = Vec::new();
    for run in characters.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()) {
        let significant = run.iter().skip_while(|&&c| c == '0');
        if run[0].is_ascii_digit() {
            key.extend(['0'.into(), significant.clone().count() as u32]);
        }
        key.extend(significant.map(|&c| u32::from(c)));
    }
    (key, name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_look_alike_whatever_their_case_width_and_spacing() {
        let names = ["Dev 2", "ｄｅｖ２", "ぴよ ﾎﾟﾝ", "ひ\u{309a}よポン", "dev 3"];
        assert_eq!(lookalikes(names), [(0, 1), (2, 3)]);
    }

    #[test]
    fn a_slip_finds_its_word() {
        assert_eq!(nearest("Thread", ["USI_Hash", "Threads"]), Some("Threads"));
        assert_eq!(nearest("USI_Hash", ["Hash", "Ponder"]), Some("Hash"));
        assert_eq!(nearest("zzz", ["USI_Hash", "Threads"]), None);
    }
}

#[test]
fn a_rating_or_a_rank_comes_off_a_name_and_a_version_does_not() {
    for name in [
        "A(1500)",
        "A (R1500)",
        "A（１５００）",
        "A[4D]",
        "A[10級]",
        "A 三段",
        "A(初段)",
        "A(1500?)",
    ] {
        assert_eq!(without_rating(name), "A", "{name}");
    }
    for name in ["(sente)", "(1500)", "A(v2)", "A 4k", "A(20250101)", "A[]", "A 階段"] {
        assert_eq!(without_rating(name), name);
    }
}
