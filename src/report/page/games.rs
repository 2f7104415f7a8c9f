//! Games as the viewer takes them, and which of a huge run's a page holds.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use rsshogi::types::Color;
use serde::Serialize;

use crate::analysis::review::Curve;
use crate::records::diagram::Handicap;
use crate::store::Store;
use tachiai_core::game::{Game, GameResult, PlayerId, Reason, Score, Summary, notation};

pub const MOST_GAMES: usize = 2000;
/// Room for games with their searches. Forfeits beyond it come with their moves alone.
const MOST_BYTES: usize = 6_000_000;

/// A line of the list of games.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GameRow {
    id: u64,
    black: PlayerId,
    white: PlayerId,
    result: Option<GameResult>,
    reason: Reason,
    plies: usize,
    opening: Option<u32>,
}

impl From<&Summary> for GameRow {
    fn from(game: &Summary) -> Self {
        let &Summary { id, black, white, result, reason, opening, .. } = game;
        Self { id, black, white, result, reason, plies: game.plies as usize, opening }
    }
}

/// From the mover's side. A mate is text: `+7` or `-6`.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
enum ScoreView {
    Points(i32),
    Mate(String),
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GameView {
    #[serde(flatten)]
    row: GameRow,
    /// `None` for the initial position.
    start: Option<String>,
    /// The name of the handicap that `start` is, as KIF has it.
    handicap: Option<&'static str>,
    /// When it began, in local time, as KIF has it.
    started: Option<String>,
    moves: String,
    book_plies: usize,
    /// These four begin after the book's moves. One with nothing to say is empty.
    scores: Vec<Option<ScoreView>>,
    times: Vec<Option<u32>>,
    depths: Vec<Option<u16>>,
    nodes: Vec<Option<u64>>,
    /// Each move's main line, if the run kept them.
    lines: Vec<String>,
    notes: Vec<String>,
    detail: Option<String>,
    last_lines: Option<String>,
    /// On the page of a review.
    pub judgement: Option<Judgement>,
}

/// What a judge has said of a game. Its scores are from sente's side.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Judgement {
    /// By the plies played.
    curve: Vec<(usize, ScoreView)>,
    /// The loser's worst move.
    ply: Option<usize>,
    /// The judge's line from that move on and its line in place of it, each with its score.
    lines: Vec<(String, ScoreView)>,
}

impl Judgement {
    pub fn new(curve: &Curve, loser: Color) -> Self {
        let view =
            |own: Score| ScoreView::from(if loser == Color::Black { own } else { own.flipped() });
        let error = curve.error();
        let lines = error
            .iter()
            .flat_map(|error| [(&error.played, error.after), (&error.better, error.before)]);
        Self {
            curve: curve.scores().map(|(at, score)| (at, view(score))).collect(),
            lines: lines.map(|(line, score)| (notation::join_moves(line), view(score))).collect(),
            ply: error.map(|error| error.at + 1),
        }
    }
}

impl From<Score> for ScoreView {
    fn from(score: Score) -> Self {
        match score {
            Score::Cp(value) => Self::Points(value),
            Score::Mates(plies) => Self::Mate(format!("+{plies}")),
            Score::Mated(plies) => Self::Mate(format!("-{plies}")),
        }
    }
}

impl GameView {
    pub fn id(&self) -> u64 {
        self.row.id
    }
}

impl From<Game> for GameView {
    fn from(game: Game) -> Self {
        fn column<T>(cells: impl Iterator<Item = Option<T>>) -> Vec<Option<T>> {
            let cells: Vec<_> = cells.collect();
            if cells.iter().any(Option::is_some) { cells } else { Vec::new() }
        }
        let searches = || game.searches.iter();
        Self {
            row: GameRow { plies: game.moves.len(), ..GameRow::from(&game.summary) },
            handicap: Handicap::of(&game.start).map(|handicap| handicap.name),
            started: crate::records::local_start(&game, "%Y/%m/%d %H:%M:%S"),
            moves: notation::join_moves(&game.moves),
            book_plies: game.opening_plies(),
            scores: column(searches().map(|search| search.score.map(ScoreView::from))),
            times: column(searches().map(|search| search.time_ms)),
            depths: column(searches().map(|search| search.depth)),
            nodes: column(searches().map(|search| search.nodes)),
            start: Some(game.start).filter(|start| start != notation::STARTPOS_SFEN),
            lines: game.lines.iter().map(|line| notation::join_moves(line)).collect(),
            notes: game.notes,
            detail: game.detail,
            last_lines: game.last_lines,
            judgement: None,
        }
    }
}

/// What the page says of the games it holds.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GameSample {
    total: usize,
    forfeits: usize,
    moves_only: usize,
}

#[derive(Default)]
pub struct Selector {
    ids: Vec<u64>,
    forfeits: Vec<u64>,
}

impl Selector {
    pub fn add(&mut self, game: &Summary) {
        self.ids.push(game.id);
        self.forfeits.extend(game.reason.is_forfeit().then_some(game.id));
    }

    /// At most `most` games, from all over the run. So are the first few of them.
    pub fn spread(&self, most: usize) -> Vec<u64> {
        // A fixed stride would fall in step with the pairings and the colours.
        let mut ids = self.ids.clone();
        tachiai_core::random::Random::new(0).shuffle(&mut ids);
        ids.truncate(most);
        ids
    }

    /// The `linked` games, every forfeit, and as many others as there is room for.
    pub fn choose(&self, store: &Store, linked: Vec<u64>) -> Result<(Vec<GameView>, GameSample)> {
        let needed: HashSet<u64> = linked.iter().chain(&self.forfeits).copied().collect();
        let (mut chosen, mut bytes, mut moves_only) = (BTreeMap::new(), 0, 0);
        for id in [linked, self.forfeits.clone(), self.spread(MOST_GAMES)].concat() {
            let is_full = bytes >= MOST_BYTES || chosen.len() >= MOST_GAMES;
            if chosen.contains_key(&id) || is_full && !needed.contains(&id) {
                continue;
            }
            let Some(game) = store.game(id)? else { continue };
            let mut view = GameView::from(game);
            if bytes >= MOST_BYTES {
                (view.scores, view.times, view.depths, view.nodes, view.lines, view.last_lines) =
                    Default::default();
                moves_only += 1;
            }
            bytes += serde_json::to_vec(&view)?.len();
            chosen.insert(id, view);
        }
        let selection =
            GameSample { total: self.ids.len(), forfeits: self.forfeits.len(), moves_only };
        Ok((chosen.into_values().collect(), selection))
    }
}
