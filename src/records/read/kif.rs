//! KIF and KI2 records, which differ only in their lines of moves. Only the main line is read.

use anyhow::{Context, Result, anyhow, ensure};
use rsshogi::board::Position;
use rsshogi::types::Color;

use super::draft::{Draft, Ending, Header};
use super::japanese::{self, Written};
use super::{Flaw, Line, Recorded};
use crate::records::diagram::{Diagram, HANDICAPS};
use crate::text::excerpt;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::{GameResult, Outcome, Reason};

const MARKS: [char; 6] = ['▲', '△', '☗', '☖', '▼', '▽'];
const SIDES: [(&str, Color); 4] = [
    ("先手", Color::Black),
    ("下手", Color::Black),
    ("後手", Color::White),
    ("上手", Color::White),
];
const OPENING_KEYS: [&str; 6] = ["開始日時", "対局日", "棋戦", "表題", "手合割", "手数----"];

pub fn is_telltale(line: &str) -> bool {
    let is_move = |text: &str| Written::parse(text).is_some();
    opens(line) || line.strip_prefix(MARKS).or(numbered(line).map(|row| row.1)).is_some_and(is_move)
}

fn opens(line: &str) -> bool {
    let key = field(line).map(|(key, _)| key);
    line.starts_with("#KIF")
        || line.starts_with("手数----")
        || key.is_some_and(|key| OPENING_KEYS.contains(&key))
        || key.and_then(side).is_some_and(|(_, rest)| matches!(rest, "" | "の持駒"))
}

pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    let is_play = |line: &str| line.starts_with(MARKS) || numbered(line).is_some();
    super::split_games(text, is_play, opens)
        .map(|lines| super::read_lines(&lines, Reader::default(), Reader::line, Reader::finish))
}

fn field(line: &str) -> Option<(&str, &str)> {
    line.split_once(['：', ':']).map(|(key, value)| (key.trim_end(), value.trim()))
}

fn side(text: &str) -> Option<(Color, &str)> {
    SIDES.iter().find_map(|&(name, color)| Some((color, text.strip_prefix(name)?)))
}

/// `12 ３二銀(31) …`, as its number and the rest.
fn numbered(line: &str) -> Option<(usize, &str)> {
    let (number, rest) = line.split_once(char::is_whitespace)?;
    let rest = rest.trim_start();
    // A diagram's files may be numbered in ASCII too.
    (!rest.starts_with("8 7")).then_some((number.parse().ok()?, rest))
}

#[derive(Default)]
struct Reader {
    header: Header,
    handicap: String,
    diagram: Option<Diagram>,
    rows: usize,
    turn: Option<Color>,
    draft: Option<Draft>,
    /// What the last numbered line was numbered.
    number: Option<usize>,
    in_variation: bool,
}

impl Reader {
    fn line(&mut self, (number, line): Line) -> Result<()> {
        self.in_variation |= line.starts_with("変化");
        if self.in_variation || line.starts_with(['#', '&']) {
            return Ok(());
        }
        if let Some(comment) = line.strip_prefix('*') {
            self.draft.iter_mut().for_each(|draft| draft.note(comment));
        } else if let Some((ply, text)) = numbered(line) {
            let expected = self.number.replace(ply).map_or(ply, |last| last.saturating_add(1));
            ensure!(ply == expected, "move {ply} stands where move {expected} should");
            self.numbered_move(number, text.trim_start_matches(MARKS))?;
        } else if line.starts_with(MARKS) {
            for text in line.split(MARKS).map(str::trim).filter(|text| !text.is_empty()) {
                self.action(number, text)?;
            }
        } else if let Some(verdict) = line.strip_prefix("まで") {
            if let Some(ending) = parse_verdict(verdict) {
                self.draft()?.end(ending);
            }
        } else if let Some(row) = line.strip_prefix('|') {
            let malformed = || anyhow!("`{}` is not a row of the board", excerpt(line));
            self.row(row).ok_or_else(malformed)?;
        } else if let Some((key, value)) = field(line) {
            self.field(key, value)?;
        } else if let Some((color, "番")) = side(line) {
            self.turn = Some(color);
        } else {
            ensure!(Written::parse(line).is_none(), "`{}` has no number or ▲", excerpt(line));
        }
        Ok(())
    }

    fn field(&mut self, key: &str, value: &str) -> Result<()> {
        match (key, side(key)) {
            ("開始日時", _) => self.header.set_start_time(value),
            ("対局日", _) if self.header.started_ms == 0 => self.header.set_start_time(value),
            ("手合割", _) => self.handicap = value.to_owned(),
            (_, Some((color, ""))) => self.header.names[color.to_index()] = value.to_owned(),
            (_, Some((color, "の持駒"))) => {
                read_hand(self.diagram.get_or_insert(Diagram::EMPTY), color, value)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn row(&mut self, text: &str) -> Option<()> {
        let rank = self.rows;
        self.rows += 1;
        let diagram = self.diagram.get_or_insert(Diagram::EMPTY);
        let mut rest = text;
        for file in (0..9).rev() {
            rest = rest.trim_start().trim_start_matches('^');
            let color = if rest.starts_with(['v', 'V']) { Color::White } else { Color::Black };
            let cell = rest.trim_start_matches(['v', 'V']);
            let (piece, after) = match japanese::piece(cell) {
                Some((kind, after)) => (Some((color, kind)), after),
                None => (None, cell.strip_prefix('・')?),
            };
            (diagram.board[9 * file + (rank < 9).then_some(rank)?], rest) = (piece, after);
        }
        Some(())
    }

    fn numbered_move(&mut self, line: usize, text: &str) -> Result<()> {
        let rest = self.action(line, text)?;
        let own_time =
            rest.trim_start().strip_prefix('(').and_then(|rest| rest.split(['/', ')']).next());
        let seconds = own_time.and_then(|time| {
            let mut parts = time.split(':').map(|part| part.trim().parse::<f64>().ok());
            parts.try_fold(0.0, |sum, part| Some(60.0 * sum + part?))
        });
        if let Some(seconds) = seconds {
            self.draft()?.set_seconds(seconds);
        }
        Ok(())
    }

    /// Takes the move or the ending that `text` begins with, and returns what follows a move.
    fn action<'a>(&mut self, line: usize, text: &'a str) -> Result<&'a str> {
        let draft = self.draft()?;
        let Some((written, rest)) = Written::parse(text) else {
            let unknown = || format!("`{}` is neither a move nor an ending", excerpt(text));
            draft.end(parse_ending(text).with_context(unknown)?);
            return Ok("");
        };
        let text = &text[..text.len() - rest.len()];
        draft.play(written.resolve(draft, text)?, line, text)?;
        Ok(rest)
    }

    fn start(&self) -> Result<Position> {
        if let Some(diagram) = self.diagram.as_ref().filter(|_| self.rows > 0) {
            ensure!(self.rows == 9, "the board has {} rows, not 9", self.rows);
            return Diagram { turn: self.turn.unwrap_or(Color::Black), ..diagram.clone() }
                .position();
        }
        let name = self.handicap.replace("飛落", "飛車落");
        if matches!(name.as_str(), "" | "平手") {
            return notation::parse_diagram(STARTPOS_SFEN);
        }
        let handicap = (HANDICAPS.iter())
            .find(|known| known.name.trim_end_matches('ち') == name.trim_end_matches('ち'))
            .with_context(|| format!("the handicap `{}` needs a board diagram", excerpt(&name)))?;
        notation::parse_diagram(&handicap.sfen())
    }

    fn draft(&mut self) -> Result<&mut Draft> {
        let draft = self.draft.take().map_or_else(|| self.start().map(Draft::new), Ok)?;
        Ok(self.draft.insert(draft))
    }

    fn finish(mut self) -> Result<Recorded> {
        ensure!(self.draft.is_some() || self.rows > 0, "there are no moves and no board");
        let draft = self.draft.take().map_or_else(|| self.start().map(Draft::new), Ok)?;
        draft.finish(self.header)
    }
}

/// `飛　金三　歩十三`
fn read_hand(diagram: &mut Diagram, color: Color, text: &str) -> Result<()> {
    let mut rest = text.strip_prefix("なし").unwrap_or(text);
    while !rest.is_empty() {
        let (kind, after) =
            japanese::piece(rest).with_context(|| format!("`{}` is not a hand", excerpt(text)))?;
        let is_numeral = |c: char| c == '十' || c == '0' || japanese::digit(c).is_some();
        let (numeral, after) =
            after.split_at(after.find(|c| !is_numeral(c)).unwrap_or(after.len()));
        let in_kanji = || -> u32 {
            numeral.chars().take(3).map(|c| japanese::digit(c).unwrap_or(10) as u32).sum()
        };
        diagram.hold(color, kind, numeral.parse().unwrap_or_else(|_| in_kanji()).max(1))?;
        rest = after.trim_start();
    }
    Ok(())
}

fn parse_ending(text: &str) -> Option<Ending> {
    let endings = [
        ("投了", Ending::MoverLoses(Reason::Resign)),
        ("詰", Ending::MoverLoses(Reason::Checkmate)),
        ("切れ負け", Ending::MoverLoses(Reason::Time)),
        ("時間切れ", Ending::MoverLoses(Reason::Time)),
        ("Time-up", Ending::MoverLoses(Reason::Time)),
        ("反則負け", Ending::MoverLoses(Reason::IllegalMove)),
        ("反則勝ち", Ending::MoverWins(Reason::IllegalMove)),
        ("不戦敗", Ending::MoverLoses(Reason::Other)),
        ("不戦勝", Ending::MoverWins(Reason::Other)),
        ("入玉勝ち", Ending::MoverWins(Reason::Declaration)),
        ("入玉宣言", Ending::MoverWins(Reason::Declaration)),
        ("宣言勝ち", Ending::MoverWins(Reason::Declaration)),
        ("千日手", Ending::draw(Reason::Repetition)),
        ("持将棋", Ending::draw(Reason::Declaration)),
        ("最大手数", Ending::draw(Reason::MaxMoves)),
        ("引き分け", Ending::draw(Reason::Other)),
        ("中断", Ending::NoResult),
        ("封じ手", Ending::NoResult),
        ("不詰", Ending::NoResult),
    ];
    endings.into_iter().find(|(word, _)| text.starts_with(word)).map(|(_, ending)| ending)
}

/// What follows `まで`: `98手で後手の勝ち`, `61手詰`.
fn parse_verdict(text: &str) -> Option<Ending> {
    let text = text.split_once('手')?.1.trim_start_matches('で');
    let Some((named, rest)) = text.char_indices().find_map(|(at, _)| side(&text[at..])) else {
        return parse_ending(text);
    };
    let causes =
        [("時間切れ", Reason::Time), ("反則", Reason::IllegalMove), ("入玉", Reason::Declaration)];
    let reason = causes.iter().find(|cause| text.contains(cause.0)).map_or(Reason::Resign, |c| c.1);
    let winner = if rest.contains("負け") {
        named.flip()
    } else {
        rest.contains('勝').then_some(named)?
    };
    Some(Ending::Decided(Outcome::recorded(GameResult::won_by(winner), reason)))
}
