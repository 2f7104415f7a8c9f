//! The lines of a search: `go` out, `info` and `bestmove` back. Nothing here allocates on the way
//! of a normal move.

use rsshogi::types::{Color, Move};

use crate::text;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::notation::parse_move;
use tachiai_core::game::player::Action;
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::game::{Score, Search};

/// Appends the limits of a `go` command. With `swapped`, each side's time goes under the other's
/// name, for an engine that reads them so.
pub fn push_limits(line: &mut String, clocks: &[Clock; 2], mover: Color, swapped: bool) {
    let mut field = |name: &str, value: u64| {
        line.push_str(name);
        line.push_str(itoa::Buffer::new().format(value));
    };
    let own = &clocks[mover.to_index()];
    let rule = match own.control() {
        TimeControl::Nodes(nodes) => return field(" nodes ", nodes),
        TimeControl::Depth(depth) => return field(" depth ", depth.into()),
        TimeControl::Clock(rule) => rule,
    };
    // An opponent without a clock is shown as having the mover's.
    let mut sides = clocks.each_ref().map(|clock| match clock.control() {
        TimeControl::Clock(its) => (clock.left_ms(), its.increment),
        _ => (own.left_ms(), rule.increment),
    });
    if swapped {
        sides.reverse();
    }
    field(" btime ", sides[0].0);
    field(" wtime ", sides[1].0);
    if rule.increment > 0 {
        field(" binc ", sides[0].1);
        field(" winc ", sides[1].1);
    } else {
        field(" byoyomi ", rule.byoyomi);
    }
}

pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte <= b' ').filter(|word| !word.is_empty())
}

#[derive(Debug, PartialEq, Eq)]
pub struct BestMove {
    pub action: Action,
    pub ponder: Option<Move>,
}

/// Finds the first `bestmove` among whole lines. Also returns the lines before it.
pub fn find_bestmove(lines: &[u8]) -> (&[u8], Option<BestMove>) {
    static FINDER: std::sync::LazyLock<memchr::memmem::Finder> =
        std::sync::LazyLock::new(|| memchr::memmem::Finder::new("bestmove"));
    for at in FINDER.find_iter(lines) {
        let start = memchr::memrchr(b'\n', &lines[..at]).map_or(0, |end| end + 1);
        let end = memchr::memchr(b'\n', &lines[at..]).map_or(lines.len(), |length| at + length);
        if let Some(best) = parse_bestmove(&lines[start..end]) {
            return (&lines[..start], Some(best));
        }
    }
    (lines, None)
}

fn parse_bestmove(line: &[u8]) -> Option<BestMove> {
    let mut words = words(line);
    if words.next()? != b"bestmove" {
        return None;
    }
    let action = match words.next().unwrap_or_default() {
        b"resign" => Action::Resign,
        b"win" => Action::Declare,
        word => parse_move(word).map_or_else(
            || Action::Garbled(text::excerpt(text::decode_line(line).trim())),
            Action::Move,
        ),
    };
    let ponder =
        words.next().filter(|word| word == b"ponder").and(words.next()).and_then(parse_move);
    Some(BestMove { action, ponder })
}

/// Updates `search` from whole lines, and returns the main line's text if they hold a new score.
/// The newest figures win, so the lines are read backwards and most are never looked at.
pub fn absorb_info<'a>(search: &mut Search, mut lines: &'a [u8]) -> Option<&'a [u8]> {
    let (mut scored, mut nodes) = (None, None);
    while !lines.is_empty() && (scored.is_none() || nodes.is_none()) {
        let start = memchr::memrchr(b'\n', &lines[..lines.len() - 1]).map_or(0, |end| end + 1);
        let line;
        (lines, line) = lines.split_at(start);
        let Some(info) = parse_info(line) else { continue };
        nodes = nodes.or(info.nodes);
        if scored.is_none() && info.score.is_some() {
            *search = Search { nodes: search.nodes, ..info };
            scored = Some(line);
        } else if search.score.is_none() {
            search.depth = search.depth.max(info.depth);
        }
    }
    search.nodes = nodes.or(search.nodes);
    scored
}

/// The moves after `pv` in an `info` line, up to the first word that is not one.
pub fn principal_variation(line: &[u8]) -> impl Iterator<Item = Move> {
    words(line).skip_while(|word| word != b"pv").skip(1).map_while(parse_move)
}

/// The score is kept only if it is exact and belongs to the main line.
fn parse_info(line: &[u8]) -> Option<Search> {
    let mut words = words(line);
    if words.next()? != b"info" {
        return None;
    }
    let mut info = Search::default();
    let mut counts = true;
    let small = |word: Option<&[u8]>| u16::try_from(number(word?)?).ok();
    while let Some(word) = words.next() {
        match word {
            b"depth" => info.depth = small(words.next()),
            b"seldepth" => info.seldepth = small(words.next()),
            b"nodes" => info.nodes = words.next().and_then(number),
            b"multipv" => counts &= small(words.next()).is_some_and(|rank| rank <= 1),
            b"lowerbound" | b"upperbound" => counts = false,
            b"score" => info.score = parse_score(words.next(), words.next()),
            b"pv" | b"string" => break,
            _ => {}
        }
    }
    info.score = info.score.filter(|_| counts);
    Some(info)
}

fn parse_score(kind: Option<&[u8]>, value: Option<&[u8]>) -> Option<Score> {
    // The sign is read from the text, because `mate -0` is a loss.
    let (negative, digits) = match value? {
        [b'-', digits @ ..] => (true, digits),
        [b'+', digits @ ..] | digits => (false, digits),
    };
    match kind? {
        b"cp" => {
            let size = i32::try_from(number(digits)?).unwrap_or(i32::MAX);
            Some(Score::Cp(if negative { -size } else { size }))
        }
        b"mate" => {
            let plies = if digits.is_empty() { 0 } else { number(digits)? };
            let plies = u16::try_from(plies).unwrap_or(0);
            Some(if negative { Score::Mated(plies) } else { Score::Mates(plies) })
        }
        _ => None,
    }
}

/// Digits only, and few enough to fit SQLite's integers.
fn number(digits: &[u8]) -> Option<u64> {
    if !(1..=18).contains(&digits.len()) {
        return None;
    }
    let add =
        |sum: u64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0'));
    digits.iter().try_fold(0, add)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn search(lines: &str) -> Search {
        let mut search = Search::default();
        absorb_info(&mut search, lines.as_bytes());
        search
    }

    fn limits(controls: [&str; 2], mover: Color, swapped: bool) -> String {
        let clocks = controls.map(|control| Clock::new(control.parse().unwrap(), mover, 50, 1000));
        let mut line = String::new();
        push_limits(&mut line, &clocks, mover, swapped);
        line
    }

    #[test]
    fn go_leaves_this_moves_increment_out_of_the_time() {
        let fischer = ["300+10", "20+1"];
        assert_eq!(
            limits(fischer, Color::Black, false),
            " btime 300000 wtime 20000 binc 10000 winc 1000"
        );
        assert_eq!(
            limits(fischer, Color::Black, true),
            " btime 20000 wtime 300000 binc 1000 winc 10000"
        );
    }

    #[test]
    fn go_gives_the_movers_kind_of_limit() {
        assert_eq!(
            limits(["1+1", "6b2"], Color::White, false),
            " btime 1000 wtime 6000 byoyomi 2000"
        );
        assert_eq!(
            limits(["6", "nodes=5"], Color::Black, false),
            " btime 6000 wtime 6000 byoyomi 0"
        );
        assert_eq!(limits(["6", "nodes=5"], Color::White, false), " nodes 5");
    }

    #[test]
    fn only_the_main_lines_exact_scores_count() {
        let found = search(
            "info depth 3 score cp -12 nodes 5 pv 7g7f\r\ninfo depth 4 score cp 5000 lowerbound\n\
             info score cp 70 multipv 2 nodes 9 pv 2g2f\n\ninfo string score cp 9 nodes 1\n",
        );
        assert_eq!(
            (found.score, found.depth, found.nodes),
            (Some(Score::Cp(-12)), Some(3), Some(9))
        );
    }

    #[test]
    fn a_mates_sign_is_read_from_the_text() {
        for (text, score) in [
            ("+", Score::Mates(0)),
            ("-", Score::Mated(0)),
            ("-0", Score::Mated(0)),
            ("0", Score::Mates(0)),
            ("-4", Score::Mated(4)),
        ] {
            assert_eq!(search(&format!("info score mate {text} pv resign\n")).score, Some(score));
        }
    }

    #[test]
    fn bestmove_counts_only_at_the_start_of_a_line() {
        let (before, best) =
            find_bestmove(b"info string bestmove 1a1b\n bestmove 7g7f ponder 3c3d\r\n");
        assert_eq!(before, b"info string bestmove 1a1b\n");
        let action = Action::Move(parse_move(b"7g7f").unwrap());
        assert_eq!(best, Some(BestMove { action, ponder: parse_move(b"3c3d") }));
        let garbled = find_bestmove(b"bestmove (none)\n").1.unwrap().action;
        assert_eq!(garbled, Action::Garbled("bestmove (none)".to_owned()));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn how_the_lines_are_split_into_reads_does_not_matter(
            lines in prop::collection::vec(
                "(info)?( (depth [0-9]|nodes [0-9]{1,20}|score (cp|mate) [-+]?[0-9]{0,12}|multipv [12]|upperbound|pv|string|\\PC{0,3})){0,5}\n",
                0..8,
            ),
        ) {
            let mut piecewise = Search::default();
            for line in &lines {
                absorb_info(&mut piecewise, line.as_bytes());
            }
            prop_assert_eq!(piecewise, search(&lines.concat()));
        }
    }
}
