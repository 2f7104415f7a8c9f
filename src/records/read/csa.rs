//! CSA records, of every version, with what shogi-server and 81Dojo add.

use anyhow::{Context, Result, anyhow, bail, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Move, Square};

use super::draft::{Draft, Header};
use super::ending::{Ending, Verdict};
use super::lines::{Line, lines, read_lines, split_games};
use super::recorded::{Flaw, Recorded};
use crate::records::closing::WITHHELD;
use crate::records::diagram::{self, CSA_NAMES, Diagram, Kind};
use crate::text::excerpt;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{GameResult, Reason, WinReason};

pub fn is_telltale(line: &str) -> bool {
    let is_version = line.starts_with(['V']) && line[1..].parse::<f32>().is_ok();
    let is_position = line.strip_prefix('P').is_some_and(|rest| {
        let mut scratch = Diagram::EMPTY;
        matches!(set_up(&mut scratch, rest), Ok(Some(())))
    });
    is_version || is_position || line.starts_with("N+") || line.starts_with("'CSA")
}

pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    let is_play = |line: &str| line.starts_with(['+', '-', '%']);
    let opens = |line: &str| line.starts_with(['/', 'V', 'N', 'P']);
    let is_game = |lines: &Vec<Line>| lines.iter().any(|(_, line)| !line.starts_with(['/', '\'']));
    split_games(text, is_play, opens)
        .filter(move |lines| lines.as_ref().map_or(true, is_game))
        .map(|lines| read_lines(&lines?, Reader::default(), Reader::line, Reader::finish))
}

/// The lines of a position and the moves made from it, with each move's `T` value.
pub fn parse_position_block(text: &str) -> Result<(Opening, Vec<Option<f64>>)> {
    let mut reader = Reader::default();
    lines(text).try_for_each(|line| reader.line(line))?;
    let draft = reader.draft()?;
    draft.check_legal()?;
    let times = draft.searches.iter().map(|search| Some(f64::from(search.time_ms?) / 1000.0));
    Ok((Opening::new(&draft.start, draft.moves.clone()), times.collect()))
}

#[derive(Default)]
struct Reader {
    header: Header,
    diagram: Option<Diagram>,
    draft: Option<Draft>,
}

impl Reader {
    fn line(&mut self, (number, mut line): Line) -> Result<()> {
        while !line.is_empty() {
            let takes_the_rest = line.starts_with(['\'', 'N', '$']) || is_dojo_header(line);
            let (statement, rest) =
                line.split_once(',').filter(|_| !takes_the_rest).unwrap_or((line, ""));
            self.statement(number, statement.trim())?;
            line = rest.trim_start();
        }
        Ok(())
    }

    fn statement(&mut self, line: usize, text: &str) -> Result<()> {
        let unknown = || anyhow!("`{}` is not a CSA statement", excerpt(text));
        let mut characters = text.chars();
        let (first, rest) = (characters.next(), characters.as_str());
        match first {
            None => {}
            Some('/') if rest.is_empty() => {}
            Some('V') if rest.bytes().all(|byte| b"0123456789. ".contains(&byte)) => {}
            _ if is_dojo_header(text) => {}
            Some('\'') => self.comment(line, rest)?,
            Some('N') => {
                let (side, name) = signed(rest).ok_or_else(unknown)?;
                self.header.names[side.to_index()] = name.to_owned();
            }
            Some('$') => {
                if let Some(time) = rest.strip_prefix("START_TIME:") {
                    self.header.set_start_time(time);
                }
            }
            Some('P') => {
                let diagram = self.diagram.get_or_insert(Diagram::EMPTY);
                set_up(diagram, rest)?.ok_or_else(unknown)?;
            }
            Some(sign @ ('+' | '-')) if rest.is_empty() => {
                ensure!(self.draft.is_none(), "the side to move is given twice");
                let diagram = self.diagram.as_mut().context(NO_POSITION)?;
                diagram.turn = if sign == '+' { Color::Black } else { Color::White };
                self.draft()?;
            }
            Some('+' | '-') => {
                parse_move(text).ok_or_else(unknown)?;
                let draft = self.draft()?;
                draft.play(resolve_move(text, &draft.position).flatten(), line, text)?;
            }
            Some('T') => {
                let seconds = rest.parse().ok().filter(|seconds: &f64| seconds.is_finite());
                self.draft()?.set_seconds(seconds.ok_or_else(unknown)?);
            }
            Some('%') if is_code(rest) => self.draft()?.end(Ending::from_code(rest), line, text),
            Some('#') if is_code(rest) => self.announcement(line, text)?,
            _ => bail!(unknown()),
        }
        Ok(())
    }

    /// What a server told the players, as 81Dojo keeps it.
    fn announcement(&mut self, line: usize, text: &str) -> Result<()> {
        let draft = self.draft()?;
        let verdicts = [
            ("#SENTE_WIN", GameResult::Black),
            ("#GOTE_WIN", GameResult::White),
            ("#DRAW", GameResult::Draw),
        ];
        if let Some((_, result)) = verdicts.into_iter().find(|verdict| verdict.0 == text) {
            draft.rule(Verdict { result, reason: None }, line);
            return Ok(());
        }
        let ending = match &text[1..] {
            "RESIGN" => Ending::MoverLoses(WinReason::Resign),
            // These are said of either side.
            "ILLEGAL_MOVE" => Ending::Unsettled(WinReason::IllegalMove),
            "JISHOGI" => Ending::Unsettled(WinReason::Declaration),
            "DISCONNECT" => Ending::Unsettled(WinReason::Crash),
            "SUSPEND" => Ending::NoResult,
            code => Ending::from_code(code),
        };
        draft.end(ending, line, text);
        Ok(())
    }

    fn comment(&mut self, line: usize, text: &str) -> Result<()> {
        let Some(draft) = &mut self.draft else { return Ok(()) };
        if let Some(summary) = text.strip_prefix("summary:") {
            // It knows better than the % line, which a foul or the move limit does not get.
            if let Some(verdict) = parse_summary(summary, &self.header.names) {
                draft.rule(verdict, line);
            }
        } else if let Some(statement) = text.strip_prefix(WITHHELD) {
            draft.last_move_is_withheld = true;
            ensure!(!statement.contains(WITHHELD), "`{WITHHELD}` is said twice");
            self.statement(line, statement)?;
        } else if let Some(comment) = text.strip_prefix('*') {
            draft.note(comment);
        } else if text.starts_with("reason:") {
            draft.note(text);
        }
        Ok(())
    }

    fn draft(&mut self) -> Result<&mut Draft> {
        Ok(match &mut self.draft {
            Some(draft) => draft,
            empty => {
                empty.insert(Draft::new(self.diagram.as_ref().context(NO_POSITION)?.position()?))
            }
        })
    }

    fn finish(mut self) -> Result<Recorded> {
        self.draft()?;
        self.draft.context(NO_POSITION)?.finish(self.header)
    }
}

const NO_POSITION: &str = "there is no position; `PI` gives the usual one";

/// 81Dojo's lines: the players' ratings, and the keys of the protocol's game summary.
fn is_dojo_header(line: &str) -> bool {
    let is_key =
        |key: &str| key.len() > 3 && key.bytes().all(|b| b.is_ascii_alphabetic() || b == b'_');
    line.starts_with("I+")
        || line.starts_with("I-")
        || line.starts_with(|c: char| c.is_ascii_uppercase() && c != 'N')
            && line.split_once(':').is_some_and(|(key, _)| is_key(key))
}

fn is_code(text: &str) -> bool {
    let word = text.trim_start_matches(['+', '-']);
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_')
}

fn signed(text: &str) -> Option<(Color, &str)> {
    let black = text.strip_prefix('+').map(|rest| (Color::Black, rest));
    black.or(text.strip_prefix('-').map(|rest| (Color::White, rest)))
}

fn kind(name: &str) -> Option<Kind> {
    CSA_NAMES.iter().position(|known| *known == name)
}

/// The inner `None` is `00`, the hand.
fn place(digits: &str) -> Option<Option<Square>> {
    match digits.as_bytes() {
        b"00" => Some(None),
        &[file, rank] => {
            let number = |digit: u8| usize::from(digit.wrapping_sub(b'0'));
            diagram::square(number(file), number(rank)).map(Some)
        }
        _ => None,
    }
}

fn parse_move(text: &str) -> Option<(Color, Option<Square>, Square, Kind)> {
    let (side, text) = signed(text)?;
    Some((side, place(text.get(..2)?)?, place(text.get(2..4)?)??, kind(text.get(4..)?)?))
}

/// `None` if it is not written as a move; within, `None` if no piece of the mover can make it.
pub fn resolve_move(text: &str, position: &Position) -> Option<Option<Move>> {
    let (side, from, to, kind) = parse_move(text)?;
    Some(diagram::move_leaving(position, kind, from, to).filter(|_| side == position.turn()))
}

/// Takes what follows a `P`. `None` if it is malformed.
fn set_up(diagram: &mut Diagram, text: &str) -> Result<Option<()>> {
    fn items(list: &str) -> Option<Vec<(Option<Square>, &str)>> {
        let item = |at: usize| Some((place(list.get(at..at + 2)?)?, list.get(at + 2..at + 4)?));
        (0..list.len()).step_by(4).map(item).collect()
    }
    if let Some(removed) = text.strip_prefix('I').and_then(items) {
        *diagram = Diagram::initial()?;
        for (square, _) in removed {
            let Some(square) = square else { return Ok(None) };
            diagram.board[square.to_index()] = None;
        }
    } else if let Some((side, list)) = signed(text) {
        let Some(items) = items(list) else { return Ok(None) };
        for (square, name) in items {
            match (square, kind(name)) {
                (Some(square), Some(kind)) => diagram.board[square.to_index()] = Some((side, kind)),
                (None, Some(kind)) => diagram.hold(side, kind, 1)?,
                (None, None) if name == "AL" => {
                    for (kind, count) in diagram.unused().into_iter().enumerate() {
                        diagram.hold(side, kind, count)?;
                    }
                }
                _ => return Ok(None),
            }
        }
    } else {
        return Ok(set_row(diagram, text));
    }
    Ok(Some(()))
}

/// Spaces get lost from real files, so the cells are found without them.
fn set_row(diagram: &mut Diagram, text: &str) -> Option<()> {
    let rank = text.get(..1)?.parse().ok()?;
    let mut rest = &text[1..];
    for file in (1..=9).rev() {
        rest = rest.trim_start();
        let (piece, after) = match signed(rest) {
            Some((side, rest)) => (Some((side, kind(rest.get(..2)?)?)), &rest[2..]),
            None => (None, rest.strip_prefix('*')?),
        };
        diagram.board[diagram::square(file, rank)?.to_index()] = piece;
        rest = after;
    }
    rest.is_empty().then_some(())
}

/// `toryo:NAME lose:NAME win`. Old files do not always list Black first.
fn parse_summary(text: &str, [black, white]: &[String; 2]) -> Option<Verdict> {
    let (cause, verdicts) = text.split_once(':')?;
    let reason = match cause {
        "toryo" => Reason::Resign,
        "time up" => Reason::Time,
        "kachi" => Reason::Declaration,
        "illegal kachi" => Reason::FalseDeclaration,
        "illegal move" | "uchifuzume" | "oute_kaihimore" => Reason::IllegalMove,
        "oute_sennichite" => Reason::PerpetualCheck,
        "sennichite" => Reason::Repetition,
        "max_moves" => Reason::MaxMoves,
        "abnormal" => Reason::Crash,
        _ => Reason::Other,
    };
    // One name may begin with the other.
    let is_first = |name: &str| {
        let rest = verdicts.strip_prefix(name).unwrap_or_default();
        [" win:", " lose:", " draw:"].iter().any(|word| rest.starts_with(word))
    };
    let second = if black != white && is_first(white) { Color::Black } else { Color::White };
    let result = match verdicts.rsplit_once(' ')?.1 {
        "win" => GameResult::won_by(second),
        "lose" => GameResult::won_by(second.flip()),
        "draw" => GameResult::Draw,
        _ => return None,
    };
    Some(Verdict { result, reason: Some(reason) })
}
