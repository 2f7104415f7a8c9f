//! The lines of a search: `go` out, and `bestmove` back. Nothing here allocates on the way
//! of a normal move.

use rsshogi::types::{Color, Move};

use crate::text;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::notation::parse_move;
use tachiai_core::game::player::Action;
use tachiai_core::game::time_control::TimeControl;

/// Appends the limits of a `go` command. With `swapped`, each side's time goes under the other's
/// name, for an engine that reads them so.
pub fn push_limits(line: &mut String, clocks: &[Clock; 2], mover: Color, swapped: bool) {
    let mut field = |name: &str, value: u64| {
        line.push_str(name);
        line.push_str(itoa::Buffer::new().format(value));
    };
    let own = &clocks[mover.to_index()];
    let rule = match own.control() {
        TimeControl::Nodes(_) | TimeControl::JitteredNodes { .. } => {
            return field(" nodes ", own.nodes().unwrap_or(1));
        }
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
    if let Some(nodes) = rule.nodes {
        field(" nodes ", nodes);
    }
}

/// An empty value presses a button.
pub fn set_option((name, value): &(String, String)) -> String {
    let (name, value) = (text::printable(name), text::printable(value));
    format!("setoption name {name}{}{value}", if value.is_empty() { "" } else { " value " })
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

#[cfg(test)]
mod tests {
    use super::*;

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
    fn bestmove_counts_only_at_the_start_of_a_line() {
        let (before, best) =
            find_bestmove(b"info string bestmove 1a1b\n bestmove 7g7f ponder 3c3d\r\n");
        assert_eq!(before, b"info string bestmove 1a1b\n");
        let action = Action::Move(parse_move(b"7g7f").unwrap());
        assert_eq!(best, Some(BestMove { action, ponder: parse_move(b"3c3d") }));
        let garbled = find_bestmove(b"bestmove (none)\n").1.unwrap().action;
        assert_eq!(garbled, Action::Garbled("bestmove (none)".to_owned()));
    }
}
