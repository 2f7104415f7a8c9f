//! The commands of a USI host, parsed.

use crate::board::{Color, Move};
use crate::search::Clock;

#[derive(Debug, PartialEq, Eq)]
pub enum Command<'a> {
    Usi,
    IsReady,
    SetOption { name: &'a str, value: &'a str },
    NewGame,
    Position(&'a str),
    Go(Go),
    Stop,
    PonderHit,
    GameOver,
    Quit,
}

/// The arguments of `go`. Times are in milliseconds.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Go {
    times: [Option<u64>; 2],
    increments: [Option<u64>; 2],
    byoyomi: Option<u64>,
    pub move_time: Option<u64>,
    pub nodes: Option<u64>,
    pub depth: Option<u64>,
    pub ponder: bool,
    pub infinite: bool,
    pub mate: bool,
    /// After `searchmoves`.
    pub moves: Vec<Move>,
    /// What was wrong with the line. Even a bad `go` must be answered with a move.
    pub fault: Option<String>,
}

impl<'a> Command<'a> {
    /// Reads a line that is not blank.
    pub fn parse(line: &'a str) -> Result<Self, String> {
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        Ok(match word {
            "usi" => Self::Usi,
            "isready" => Self::IsReady,
            "setoption" => {
                let rest = rest.trim_start().strip_prefix("name ");
                let rest = rest.ok_or("expected `setoption name NAME value VALUE`")?;
                let (name, value) = rest.split_once(" value").unwrap_or((rest, ""));
                Self::SetOption { name: name.trim(), value: value.trim() }
            }
            "usinewgame" => Self::NewGame,
            "position" => Self::Position(rest),
            "go" => Self::Go(Go::parse(rest)),
            "stop" => Self::Stop,
            "ponderhit" => Self::PonderHit,
            "gameover" => Self::GameOver,
            "quit" => Self::Quit,
            _ => return Err(format!("unknown command `{word}`")),
        })
    }
}

impl Go {
    fn parse(text: &str) -> Self {
        /// Keeps sums of times far from overflow; it is over thirty years.
        const LARGEST: i128 = 1 << 40;
        let mut go = Self::default();
        let mut words = text.split_ascii_whitespace().peekable();
        while let Some(word) = words.next() {
            let field = match word {
                "btime" => &mut go.times[0],
                "wtime" => &mut go.times[1],
                "binc" => &mut go.increments[0],
                "winc" => &mut go.increments[1],
                "byoyomi" => &mut go.byoyomi,
                "movetime" => &mut go.move_time,
                "nodes" => &mut go.nodes,
                "depth" => &mut go.depth,
                "mate" if words.peek().is_some_and(|next| next.parse::<i128>().is_ok()) => {
                    go.mate = true;
                    &mut go.move_time
                }
                flag => {
                    match flag {
                        "ponder" => go.ponder = true,
                        "infinite" => go.infinite = true,
                        "mate" => go.mate = true,
                        "searchmoves" => {
                            while let Some(mv) = words.peek().and_then(|word| Move::from_usi(word))
                            {
                                go.moves.push(mv);
                                words.next();
                            }
                        }
                        _ => go.fault = Some(format!("`go` does not know `{word}`")),
                    }
                    continue;
                }
            };
            match words.peek().and_then(|number| number.parse::<i128>().ok()) {
                Some(number) => {
                    *field = Some(number.clamp(0, LARGEST) as u64);
                    words.next();
                }
                None => go.fault = Some(format!("`go {word}` needs a whole number")),
            }
        }
        go
    }

    /// The clock of `mover`, if the command speaks of clocks at all.
    pub fn clock(&self, mover: Color) -> Option<Clock> {
        let (remaining, increment) = (self.times[mover.index()], self.increments[mover.index()]);
        remaining.or(increment).or(self.byoyomi).map(|_| Clock {
            remaining: remaining.unwrap_or(0),
            increment: increment.unwrap_or(0),
            byoyomi: self.byoyomi.unwrap_or(0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_reads_its_own_clock_and_negative_time_is_none_left() {
        let go = Go::parse("btime -5 wtime 2000 binc 10 winc 20");
        assert_eq!(go.clock(Color::Black), Some(Clock { remaining: 0, increment: 10, byoyomi: 0 }));
        assert_eq!(
            go.clock(Color::White),
            Some(Clock { remaining: 2000, increment: 20, byoyomi: 0 })
        );
        assert_eq!(Go::parse("nodes 5").clock(Color::Black), None);
    }

    #[test]
    fn an_option_value_keeps_its_spaces() {
        let command = Command::parse("setoption name EvalDir value my value nets");
        assert_eq!(command, Ok(Command::SetOption { name: "EvalDir", value: "my value nets" }));
    }
}
