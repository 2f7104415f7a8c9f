//! JKF records, and the lines of `export --format jsonl`.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Square};
use serde::Deserialize;
use serde_json::Value;

use super::draft::{Draft, Ending, Header};
use super::japanese::Written;
use super::{Flaw, Recorded};
use crate::records::diagram::{self, CSA_NAMES, Diagram, HANDICAPS, Kind};
use crate::text::excerpt;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::{GameResult, Outcome, Reason, Score, Search};

/// Leaves `import` room to number the pairs of several files one after another.
const MOST_PAIRS: u64 = 1 << 40;

/// Reads one document after another. After broken JSON, it goes on where a line opens another.
pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    let (mut rest, mut line) = (text, 1);
    std::iter::from_fn(move || {
        let document = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        line += rest[..rest.len() - document.len()].matches('\n').count();
        let mut values = serde_json::Deserializer::from_str(document).into_iter::<Value>();
        let (game, length) = match values.next()? {
            Ok(value) => {
                (read(value, line).map_err(|cause| Flaw { line, cause }), values.byte_offset())
            }
            Err(error) => {
                let length = document.find("\n{").unwrap_or(document.len());
                let within = (error.line().max(1) - 1)
                    .min(document[..length].trim_end().matches('\n').count());
                let cause = anyhow!("the JSON is broken or cut short");
                (Err(Flaw { line: line + within, cause }), length)
            }
        };
        line += document[..length].matches('\n').count();
        rest = &document[length..];
        Some(game)
    })
}

fn read(value: Value, line: usize) -> Result<Recorded> {
    if value.get("start").is_some() {
        serde_json::from_value::<Exported>(value)?.read(line)
    } else {
        serde_json::from_value::<Jkf>(value).context("this is not JKF")?.read(line)
    }
}

#[derive(Deserialize)]
struct Exported {
    black: String,
    white: String,
    start: String,
    moves: Vec<String>,
    result: Option<GameResult>,
    reason: Option<Reason>,
    pair: Option<u64>,
    #[serde(default)]
    searches: Vec<ExportedSearch>,
    detail: Option<String>,
}

#[derive(Deserialize)]
struct ExportedSearch {
    time_ms: Option<u32>,
    score: Option<i32>,
    mate: Option<String>,
    depth: Option<u16>,
    nodes: Option<u64>,
}

impl Exported {
    fn read(self, line: usize) -> Result<Recorded> {
        let mut draft = Draft::new(notation::parse_diagram(&self.start)?);
        for text in &self.moves {
            draft.play(notation::parse_move(text.as_bytes()), line, text)?;
        }
        draft.check_legal()?;
        for (search, given) in draft.searches.iter_mut().rev().zip(self.searches.iter().rev()) {
            let mate = given.mate.as_ref().and_then(|mate| match mate.split_at_checked(1)? {
                ("-", plies) => plies.parse().ok().map(Score::Mated),
                _ => mate.parse().ok().map(Score::Mates),
            });
            let &ExportedSearch { time_ms, depth, nodes, .. } = given;
            let score = mate.or(given.score.map(Score::Cp));
            *search = Search { time_ms, score, depth, seldepth: None, nodes };
        }
        let reason = self.reason.unwrap_or(Reason::Other);
        draft.note(&format!("reason:{}", reason.name()));
        draft.ending = self.result.map(|result| Ending::Decided(Outcome::recorded(result, reason)));
        let mut recorded =
            draft.finish(Header { names: [self.black, self.white], started_ms: 0 })?;
        recorded.game.summary.pair = self.pair.filter(|&pair| pair < MOST_PAIRS);
        recorded.game.detail = self.detail;
        Ok(recorded)
    }
}

#[derive(Deserialize)]
struct Jkf {
    #[serde(default)]
    header: HashMap<String, Value>,
    initial: Option<Initial>,
    moves: Vec<Node>,
}

#[derive(Deserialize)]
struct Initial {
    preset: String,
    data: Option<Setup>,
}

#[derive(Deserialize)]
struct Setup {
    color: u8,
    /// By file, then rank.
    board: [[Cell; 9]; 9],
    hands: [HashMap<String, u32>; 2],
}

#[derive(Deserialize)]
struct Cell {
    color: Option<u8>,
    kind: Option<String>,
}

#[derive(Deserialize)]
struct Node {
    #[serde(rename = "move")]
    action: Option<Action>,
    special: Option<String>,
    time: Option<Times>,
    comments: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Action {
    from: Option<Place>,
    to: Option<Place>,
    piece: String,
    promote: Option<bool>,
    relative: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
struct Place {
    x: usize,
    y: usize,
}

#[derive(Deserialize)]
struct Times {
    now: HashMap<String, f64>,
}

fn kind(name: &str) -> Result<Kind> {
    let found = CSA_NAMES.iter().position(|known| *known == name);
    found.with_context(|| format!("`{}` is not a piece", excerpt(name)))
}

fn color(number: u8) -> Color {
    if number == 0 { Color::Black } else { Color::White }
}

impl Place {
    fn square(self) -> Result<Square> {
        let Self { x, y } = self;
        diagram::square(x, y).with_context(|| format!("({x}, {y}) is not on the board"))
    }
}

impl Initial {
    fn position(&self) -> Result<Position> {
        let Some(setup) = &self.data else {
            let handicap = HANDICAPS.iter().find(|handicap| handicap.preset == self.preset);
            let known = handicap.is_some() || self.preset == "HIRATE";
            ensure!(known, "the preset `{}` needs a board", excerpt(&self.preset));
            return notation::parse_diagram(&handicap.map_or(STARTPOS_SFEN.into(), |h| h.sfen()));
        };
        let mut diagram = Diagram { turn: color(setup.color), ..Diagram::EMPTY };
        for (square, cell) in diagram.board.iter_mut().zip(setup.board.as_flattened()) {
            *square = cell.color.map(color).zip(cell.kind.as_deref().map(kind).transpose()?);
        }
        for (side, hand) in Color::iter().zip(&setup.hands) {
            for (name, &count) in hand.iter().filter(|(_, count)| **count > 0) {
                diagram.hold(side, kind(name)?, count)?;
            }
        }
        diagram.position()
    }
}

impl Action {
    fn play(&self, draft: &mut Draft, line: usize) -> Result<()> {
        let relative = self.relative.as_deref().unwrap_or_default();
        let hint = |letter: char| "左直右上寄引".chars().nth("LCRUMD".find(letter)?);
        let hints: String = relative.chars().filter_map(hint).collect();
        let written = Written {
            to: self.to.map(Place::square).transpose()?,
            kind: kind(&self.piece)?,
            hints: &hints,
            promotes: self.promote == Some(true),
            // Without an origin it is a drop, unless the record came from KI2 as it stood.
            drops: self.from.is_none() && relative.contains('H'),
            from: self.from.map(Place::square).transpose()?,
        };
        let text = format!("{}{}", self.to.map_or(0, |to| 10 * to.x + to.y), self.piece);
        let drop =
            (written.to.filter(|_| self.from.is_none() && hints.is_empty() && !written.promotes))
                .and_then(|to| draft.move_leaving(written.kind, None, to))
                .filter(|&mv| draft.position.is_legal_move(mv));
        let mv = if drop.is_some() { drop } else { written.resolve(draft, &text)? };
        draft.play(mv, line, &text)
    }
}

impl Jkf {
    fn read(self, line: usize) -> Result<Recorded> {
        let mut draft = Draft::new(match &self.initial {
            Some(initial) => initial.position()?,
            None => notation::parse_diagram(STARTPOS_SFEN)?,
        });
        for node in &self.moves {
            if let Some(action) = &node.action {
                action.play(&mut draft, line)?;
            } else if let Some(code) = &node.special {
                let unknown = || format!("`{}` is not an ending", excerpt(code));
                draft.end(Ending::from_code(code).with_context(unknown)?);
            }
            if let Some(Times { now }) = &node.time {
                let part = |unit: &str| now.get(unit).copied().unwrap_or(0.0);
                draft.set_seconds(3600.0 * part("h") + 60.0 * part("m") + part("s"));
            }
            let comments = node.comments.iter().flatten().flat_map(|comment| comment.lines());
            comments.for_each(|comment| draft.note(comment));
        }
        let field = |keys: [&str; 2]| {
            keys.iter().find_map(|key| self.header.get(*key)?.as_str()).unwrap_or_default()
        };
        let names = [["先手", "下手"], ["後手", "上手"]].map(|keys| field(keys).to_owned());
        let mut header = Header { names, started_ms: 0 };
        header.set_start_time(field(["開始日時", "対局日"]));
        draft.finish(header)
    }
}
