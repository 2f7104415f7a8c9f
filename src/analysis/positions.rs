//! Positions boiled down to columns of numbers, each with its game's result. Sente's view throughout.

use std::ops::Range;

use anyhow::{Result, ensure};
use rsshogi::types::Color;
use serde::Serialize;
use tachiai_engines::tools::{Evaluation, KingProgress, Replay};
use tachiai_engines::{MateAnswer, MateSolver};

use super::variables::Variable;
use tachiai_core::game::{Game, PlayerId, Score, notation};

const MATE_NODES: u64 = 10_000;

pub struct Positions {
    /// The first is the value.
    pub(super) columns: Vec<(Variable, Vec<i16>)>,
    needs_progress: bool,
    /// Whose opinion each value is: a player's id, or 0 for a built-in's.
    pub(super) judges: Vec<u16>,
    pub(super) games: Vec<Span>,
}

/// One game's positions, which share its result.
pub(super) struct Span {
    pub positions: Range<usize>,
    /// Sente's: 0, ½ or 1.
    pub points: f64,
}

impl Positions {
    pub fn new(variables: impl IntoIterator<Item = Variable>) -> Self {
        let mut columns = vec![(Variable::Value, Vec::new())];
        for variable in variables {
            if columns.iter().all(|(known, _)| *known != variable) {
                columns.push((variable, Vec::new()));
            }
        }
        let needs_progress = columns.iter().any(|(variable, _)| variable.is_progress());
        Self { columns, needs_progress, judges: Vec::new(), games: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.judges.len()
    }

    pub(super) fn values(&self) -> &[i16] {
        &self.columns[0].1
    }

    /// The variable must be one that `new` was given.
    pub(super) fn column(&self, variable: Variable) -> &[i16] {
        let found = self.columns.iter().find(|(known, _)| *known == variable);
        &found.expect("the variables of every expression are measured").1
    }

    pub(super) fn push(&mut self, position: &Replay, value: i16, judge: PlayerId) {
        let progress =
            if self.needs_progress { position.progress() } else { KingProgress::default() };
        for (variable, column) in &mut self.columns {
            column.push(variable.measure(position, value, &progress));
        }
        self.judges.push(judge as u16);
    }

    /// Gives the positions pushed since the last game their result.
    pub(super) fn close_game(&mut self, points: f64) {
        let positions = self.games.last().map_or(0, |game| game.positions.end)..self.count();
        self.games.extend((!positions.is_empty()).then_some(Span { positions, points }));
    }
}

pub enum Values {
    /// What the player to move said.
    Reported,
    /// One engine's, which have been put in their place.
    Searched,
    Static(Box<Evaluation>),
    Quiet(Box<Evaluation>),
}

/// How many games were of no use, and why.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct LeftOut {
    pub without_result: u64,
    pub duplicates: u64,
    /// Mate problems and their like.
    pub unplayable: u64,
}

pub struct Collector {
    pub positions: Positions,
    pub left_out: LeftOut,
    values: Values,
    /// Values beyond it, either way, are not kept.
    limit: i16,
    initial: Replay,
    solver: MateSolver,
}

impl Collector {
    pub fn new(positions: Positions, values: Values, limit: i16) -> Result<Self> {
        let left_out = LeftOut::default();
        let initial = Replay::new(&rsshogi::board::hirate_position())?;
        Ok(Self { positions, left_out, values, limit, initial, solver: MateSolver::new(1)? })
    }

    /// Moves what `other` has collected to the end of our own.
    pub(super) fn take_over(&mut self, other: &mut Self) {
        let (own, theirs) = (&mut self.positions, &mut other.positions);
        let offset = own.count();
        let shifted = |Span { positions, points }| Span {
            positions: offset + positions.start..offset + positions.end,
            points,
        };
        own.games.extend(theirs.games.drain(..).map(shifted));
        own.judges.append(&mut theirs.judges);
        for ((_, own), (_, theirs)) in own.columns.iter_mut().zip(&mut theirs.columns) {
            own.append(theirs);
        }
        let left_out = std::mem::take(&mut other.left_out);
        self.left_out.without_result += left_out.without_result;
        self.left_out.unplayable += left_out.unplayable;
    }

    /// Takes the positions in which a player that is `wanted` had the move.
    pub fn add(&mut self, game: &Game, wanted: impl Fn(PlayerId) -> bool) -> Result<()> {
        let Some(mut position) = self.start_of(game) else {
            self.left_out.unplayable += 1;
            return Ok(());
        };
        let Some(points) = self.points(game)? else {
            self.left_out.without_result += 1;
            return Ok(());
        };
        for (ply, (mv, search)) in game.searched_moves().enumerate() {
            let player = game.summary.player(position.turn());
            if wanted(player) {
                self.take(&position, search.and_then(|search| search.score), player);
            }
            ensure!(position.play(mv), game.illegal_move(ply));
        }
        self.positions.close_game(points);
        Ok(())
    }

    fn start_of(&self, game: &Game) -> Option<Replay> {
        if game.start == notation::STARTPOS_SFEN {
            return Some(self.initial.clone());
        }
        Replay::new(&notation::parse_position(&game.start).ok()?).ok()
    }

    fn take(&mut self, position: &Replay, reported: Option<Score>, player: PlayerId) {
        let (own, judge) = match &mut self.values {
            Values::Reported => (reported.map(Score::centipawns), player),
            Values::Searched => (reported.map(Score::centipawns), 0),
            Values::Static(evaluation) => (Some(evaluation.static_value(position)), 0),
            Values::Quiet(evaluation) => (Some(evaluation.quiet_value(position)), 0),
        };
        if let Some(own) = own.filter(|own| own.abs() <= i32::from(self.limit)) {
            let value = if position.turn() == Color::Black { own } else { -own };
            self.positions.push(position, value as i16, judge);
        }
    }

    /// A forfeited or unfinished game counts only if its last position holds a mate.
    fn points(&mut self, game: &Game) -> Result<Option<f64>> {
        if let Some(result) = game.summary.result_on_the_board() {
            return Ok(Some(result.half_points(Color::Black) as f64 / 2.0));
        }
        let last = game.replay(|_, _, _| {})?;
        let winner = if last.is_mated() {
            Some(last.turn().flip())
        } else {
            matches!(self.solver.solve(&last, MATE_NODES)?, MateAnswer::Mate(_))
                .then_some(last.turn())
        };
        Ok(winner.map(|winner| f64::from(winner == Color::Black)))
    }
}
