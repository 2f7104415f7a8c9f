//! JKF records, and the lines of `export --format jsonl`.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Square};
use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::draft::{Draft, Header};
use super::ending::Ending;
use super::japanese::Written;
use super::recorded::{Flaw, MAX_RECORD_BYTES, Recorded};
use crate::records::diagram::{self, CSA_NAMES, Diagram, HANDICAPS, Kind};
use crate::text::excerpt;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::game::{GameResult, Outcome, Reason, Score, Search};

/// Leaves `import` room to number the pairs of several files one after another.
const MOST_PAIRS: u64 = 1 << 40;

/// Reads one document after another. After broken JSON, it goes on where a line opens another.
pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    let (mut rest, mut line) = (text, 1);
    std::iter::from_fn(move || {
        let is_gap = |c: char| c.is_whitespace() || c == '\u{feff}';
        let mut document = rest.trim_start_matches(is_gap);
        while document.starts_with("```") {
            document = document.split_once('\n').unwrap_or_default().1.trim_start_matches(is_gap);
        }
        line += rest[..rest.len() - document.len()].matches('\n').count();
        // This only finds where it ends, and keeps nothing.
        let mut values = serde_json::Deserializer::from_str(document).into_iter::<IgnoredAny>();
        let (game, length) = match (values.next()?, values.byte_offset()) {
            (Ok(_), length @ ..=MAX_RECORD_BYTES) => {
                (read(&document[..length], line).map_err(|cause| Flaw { line, cause }), length)
            }
            (Ok(_), length) => (Err(Flaw::too_long(line)), length),
            (Err(error), _) => {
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

fn read(document: &str, line: usize) -> Result<Recorded> {
    #[derive(Deserialize)]
    struct Telltale {
        start: Option<IgnoredAny>,
    }

    if serde_json::from_str::<Telltale>(document).is_ok_and(|found| found.start.is_some()) {
        serde_json::from_str::<Exported>(document)?.read(line)
    } else {
        serde_json::from_str::<Jkf>(document).context("this is not JKF")?.read(line)
    }
}

/// A list that cannot be much longer than a game, since `{},` takes many times its size in memory.
fn bounded<'de, D: Deserializer<'de>, T: Deserialize<'de>>(list: D) -> Result<Vec<T>, D::Error> {
    struct Bounded<T>(Vec<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Bounded<T> {
        type Value = Vec<T>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Vec<T>, A::Error> {
            while let Some(item) = items.next_element()? {
                if self.0.len() > 2 * MAX_PLIES as usize {
                    return Err(de::Error::custom(format!(
                        "there are more than {MAX_PLIES} moves"
                    )));
                }
                self.0.push(item);
            }
            Ok(self.0)
        }
    }

    list.deserialize_seq(Bounded(Vec::new()))
}

#[derive(Deserialize)]
struct Exported {
    black: String,
    white: String,
    start: String,
    #[serde(deserialize_with = "bounded")]
    moves: Vec<String>,
    result: Option<GameResult>,
    reason: Option<Reason>,
    round: Option<u32>,
    pair: Option<u64>,
    #[serde(default, deserialize_with = "bounded")]
    searches: Vec<ExportedSearch>,
    opening_plies: Option<usize>,
    detail: Option<String>,
    last_lines: Option<String>,
}

#[derive(Deserialize)]
struct ExportedSearch {
    time_ms: Option<u32>,
    score: Option<i32>,
    mate: Option<String>,
    depth: Option<u16>,
    seldepth: Option<u16>,
    nodes: Option<u64>,
    #[serde(default, deserialize_with = "bounded")]
    pv: Vec<String>,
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
            let &ExportedSearch { time_ms, depth, seldepth, nodes, .. } = given;
            let score = mate.or(given.score.map(Score::Cp));
            *search = Search { time_ms, score, depth, seldepth, nodes };
        }
        if let Some(result) = self.result {
            let outcome = Outcome::recorded(result, self.reason.unwrap_or(Reason::Other));
            draft.end(Ending::Decided(outcome), line, result.name());
        }
        let mut recorded =
            draft.finish(Header { names: [self.black, self.white], started_ms: 0 })?;
        let game = &mut recorded.game;
        // With no search at all, nothing else tells the opening from the game.
        if self.searches.is_empty() && self.opening_plies == Some(game.moves.len()) {
            game.searches.clear();
            game.summarize();
        }
        if self.searches.iter().any(|search| !search.pv.is_empty()) {
            let line = |search: &ExportedSearch| {
                search.pv.iter().map_while(|mv| notation::parse_move(mv.as_bytes())).collect()
            };
            game.lines = self.searches.iter().rev().map(line).collect();
            game.lines.resize(game.searches.len(), Vec::new());
            game.lines.reverse();
        }
        game.summary.round = self.round.map_or(1, u64::from);
        game.summary.pair = self.pair.filter(|&pair| pair < MOST_PAIRS);
        (game.detail, game.last_lines) = (self.detail, self.last_lines);
        Ok(recorded)
    }
}

#[derive(Deserialize)]
struct Jkf {
    #[serde(default)]
    header: Fields,
    initial: Option<Initial>,
    #[serde(deserialize_with = "bounded")]
    moves: Vec<Node>,
}

#[derive(Default, Deserialize)]
struct Fields {
    #[serde(rename = "先手")]
    sente: Option<String>,
    #[serde(rename = "下手")]
    shitate: Option<String>,
    #[serde(rename = "後手")]
    gote: Option<String>,
    #[serde(rename = "上手")]
    uwate: Option<String>,
    #[serde(rename = "開始日時")]
    started: Option<String>,
    #[serde(rename = "対局日")]
    day: Option<String>,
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
    /// tachiai's own: the move that stands before this ending.
    last_move: Option<Box<Node>>,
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
                .and_then(|to| diagram::move_leaving(&draft.position, written.kind, None, to))
                .filter(|&mv| draft.position.is_legal_move(mv));
        let mv = if drop.is_some() {
            drop
        } else {
            written.resolve(&draft.position, draft.moves.last().copied(), &text)?
        };
        draft.play(mv, line, &text)
    }
}

impl Node {
    fn play(&self, draft: &mut Draft, line: usize) -> Result<()> {
        if let Some(withheld) = &self.last_move {
            withheld.play(draft, line)?;
            draft.last_move_is_withheld = true;
        }
        if let Some(action) = &self.action {
            action.play(draft, line)?;
        } else if let Some(code) = &self.special {
            draft.end(Ending::from_code(code), line, code);
        }
        if let Some(Times { now }) = &self.time {
            let part = |unit: &str| now.get(unit).copied().unwrap_or(0.0);
            draft.set_seconds(3600.0 * part("h") + 60.0 * part("m") + part("s"));
        }
        let comments = self.comments.iter().flatten().flat_map(|comment| comment.lines());
        comments.for_each(|comment| draft.note(comment));
        Ok(())
    }
}

impl Jkf {
    fn read(self, line: usize) -> Result<Recorded> {
        let mut draft = Draft::new(match &self.initial {
            Some(initial) => initial.position()?,
            None => notation::parse_diagram(STARTPOS_SFEN)?,
        });
        self.moves.iter().try_for_each(|node| node.play(&mut draft, line))?;
        let Fields { sente, shitate, gote, uwate, started, day } = self.header;
        let names = [sente.or(shitate), gote.or(uwate)].map(Option::unwrap_or_default);
        let mut header = Header { names, started_ms: 0 };
        header.set_start_time(&started.or(day).unwrap_or_default());
        draft.finish(header)
    }
}
