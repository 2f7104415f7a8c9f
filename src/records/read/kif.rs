//! KIF and KI2 records, which differ only in their lines of moves. Only the main line is read.

use anyhow::{Context, Result, anyhow, ensure};
use rsshogi::board::Position;
use rsshogi::types::Color;

use super::draft::{Draft, Header};
use super::ending::{Ending, Verdict, side};
use super::japanese::{self, MARKS, Written};
use super::lines::{Line, read_lines, split_games};
use super::recorded::{Flaw, Recorded};
use crate::records::closing::WITHHELD;
use crate::records::diagram::{Diagram, HANDICAPS};
use crate::text::{excerpt, narrow};
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::{GameResult, Reason};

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
    split_games(text, is_play, opens)
        .map(|lines| read_lines(&lines?, Reader::default(), Reader::line, Reader::finish))
}

fn field(line: &str) -> Option<(&str, &str)> {
    line.split_once(['：', ':']).map(|(key, value)| (key.trim_end(), value.trim()))
}

/// `12 ３二銀(31) …`, as its number and the rest. People also type `１２`, `12.` and `12手目`.
fn numbered(line: &str) -> Option<(usize, &str)> {
    let digits = if line.starts_with(|c: char| c.is_ascii()) { '0'..='9' } else { '０'..='９' };
    let (number, after) = line.split_at(line.find(|c| !digits.contains(&c))?);
    let rest =
        after.trim_start_matches("手目").trim_start_matches(['.', '．', ':', '：', ')', '）']);
    let (number, rest) = (narrow(number).parse().ok()?, rest.trim_start());
    let is_numbered =
        if line.starts_with(|c: char| c.is_ascii()) && after.starts_with(char::is_whitespace) {
            // A diagram's files may be numbered in ASCII too.
            !rest.starts_with("8 7")
        } else {
            let action = rest.trim_start_matches(MARKS);
            Written::parse(action).is_some() || Ending::from_word(action) != Ending::UNKNOWN
        };
    is_numbered.then_some((number, rest))
}

/// Whether it is rather a damaged move than a word for an ending.
fn is_like_a_move(text: &str) -> bool {
    let word = text.split_whitespace().next().unwrap_or_default();
    let characters: Vec<char> = word.chars().take(16).collect();
    let is_digit = |c: char| japanese::digit(c).is_some();
    let has_piece = |c: char| japanese::piece(c.encode_utf8(&mut [0; 4])).is_some();
    word.starts_with(['同', '仝'])
        || characters.windows(2).any(|pair| is_digit(pair[0]) && has_piece(pair[1]))
        || characters
            .windows(3)
            .any(|part| "(（".contains(part[0]) && is_digit(part[1]) && is_digit(part[2]))
        || word.ends_with('打')
        || !word.starts_with(|c: char| c.is_ascii())
            && matches!(characters[..], [a, b, ..] if is_digit(a) && is_digit(b))
        || notation::parse_move(word.as_bytes()).is_some()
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
    /// From a header, with its line.
    result: Option<(Verdict, usize)>,
}

impl Reader {
    fn line(&mut self, (number, line): Line) -> Result<()> {
        self.in_variation |= line.starts_with("変化");
        let withheld = line.strip_prefix('#').and_then(|line| line.strip_prefix(WITHHELD));
        if self.in_variation || line.starts_with(['#', '&']) && withheld.is_none() {
            return Ok(());
        }
        if let Some(line) = withheld.map(str::trim) {
            self.draft()?.last_move_is_withheld = true;
            // The ending takes its number again.
            return match (line.strip_prefix('*'), numbered(line)) {
                (Some(comment), _) => self.draft().map(|draft| draft.note(comment)),
                (None, row) => self.numbered_move(number, row.context("this is not a move")?.1),
            };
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
            self.verdict(number, verdict)?;
        } else if let Some(row) = line.strip_prefix('|') {
            let malformed = || anyhow!("`{}` is not a row of the board", excerpt(line));
            self.row(row).ok_or_else(malformed)?;
        } else if let Some((color, "番")) = side(line) {
            self.turn = Some(color);
        } else {
            // A header may name a move, and a move's time holds a colon.
            let field = field(line);
            let suspect = field.filter(|_| self.draft.is_none()).map_or(line, |(key, _)| key);
            ensure!(
                suspect.starts_with("手数") || !japanese::holds_move(suspect),
                "`{}` looks like a move, but has no number or ▲ before it",
                excerpt(line)
            );
            if let Some((key, value)) = field {
                self.field(number, key, value)?;
            }
        }
        Ok(())
    }

    /// What follows `まで`: `98手で後手の勝ち`, `61手詰`.
    fn verdict(&mut self, line: usize, text: &str) -> Result<()> {
        let text = text.trim_start_matches(|c: char| c.is_numeric() || " 　、手で".contains(c));
        let (verdict, ending) = (parse_verdict(text), Ending::from_word(text));
        let draft = self.draft()?;
        match (verdict, ending) {
            (Some(verdict), _) => draft.rule(verdict, line),
            (None, Ending::UNKNOWN) if text.is_empty() => {}
            (None, ending) => draft.end(ending, line, text),
        }
        Ok(())
    }

    fn field(&mut self, line: usize, key: &str, value: &str) -> Result<()> {
        match (key, side(key)) {
            ("開始日時", _) => self.header.set_start_time(value),
            ("対局日", _) if self.header.started_ms == 0 => self.header.set_start_time(value),
            ("結果", _) => self.result = parse_verdict(value).map(|verdict| (verdict, line)),
            ("勝者", _) => {
                let winner = match value {
                    "▲" | "☗" | "先手" | "下手" => Some(GameResult::Black),
                    "△" | "☖" | "後手" | "上手" => Some(GameResult::White),
                    _ => None,
                };
                self.result = winner.map(|result| (Verdict { result, reason: None }, line));
            }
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
            let ending = Ending::from_word(text);
            let is_damaged = ending == Ending::UNKNOWN && is_like_a_move(text);
            ensure!(!is_damaged, "`{}` is neither a move nor an ending", excerpt(text));
            draft.end(ending, line, text.split_whitespace().next().unwrap_or_default());
            return Ok("");
        };
        ensure!(!japanese::holds_move(rest), "`{}` holds a second move", excerpt(text));
        let text = &text[..text.len() - rest.len()];
        let mv = written.resolve(&draft.position, draft.moves.last().copied(), text)?;
        draft.play(mv, line, text)?;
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
        let mut draft = self.draft.take().map_or_else(|| self.start().map(Draft::new), Ok)?;
        if let Some((verdict, line)) = self.result {
            draft.rule(verdict, line);
        }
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

/// `後手の勝ち`, `先手の反則負け`, `先手の時間切れにより後手の勝ち`.
fn parse_verdict(text: &str) -> Option<Verdict> {
    let (mut winner, mut end) = (None, text.len());
    // From the end, each side with the words up to the next side.
    for (at, _) in text.char_indices().rev() {
        let Some((named, words)) = side(&text[at..end]) else { continue };
        let loser = words.contains(['負', '敗']).then_some(named.flip());
        (winner, end) = (winner.or(loser).or(words.contains('勝').then_some(named)), at);
    }
    let causes = [
        ("時間切れ", Reason::Time),
        ("切れ負け", Reason::Time),
        ("連続王手", Reason::PerpetualCheck),
        ("反則", Reason::IllegalMove),
        ("入玉", Reason::Declaration),
        ("宣言", Reason::Declaration),
    ];
    let reason = causes.iter().find(|cause| text.contains(cause.0)).map(|cause| cause.1);
    Some(Verdict { result: GameResult::won_by(winner?), reason })
}
