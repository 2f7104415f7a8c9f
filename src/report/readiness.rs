//! What a rehearsal of the championship shows of each entrant, apart from its strength.

use anyhow::Result;
use rsshogi::types::Color;
use serde::Serialize;
use tachiai_core::experiment::{Experiment, Format};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Referee;
use tachiai_core::game::time_control::{ClockRule, TimeControl};
use tachiai_core::game::{Game, PlayerId, Reason, Score};

use super::document::{Block, Table};
use crate::store::{Games, Store};
use crate::text::count;

const CLOSEST_CALLS: usize = 3;
/// Beyond this many entrants the text gives one line each, and leaves the details to the JSON.
const MOST_IN_FULL: usize = 4;

/// Times are those of the run's clock, so a scaled clock scales them too. A figure that was not
/// recorded, or does not apply, is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Readiness {
    pub name: String,
    games: u64,
    moves: u64,
    /// The ids of the games.
    lost_on_time: Vec<u64>,
    /// The closest first.
    closest_calls: Vec<CloseCall>,
    /// Time charged less time used.
    rounding_ms: Option<i64>,
    /// How much longer it could have thought, in all, for the same charge.
    rounding_lost_ms: Option<u64>,
    ponder_hits: Option<u64>,
    ponder_misses: Option<u64>,
    /// The slowest start, from launch to `readyok`.
    startup_ms: Option<u64>,
    missed_declarations: Vec<MissedDeclaration>,
    max_moves: u32,
    /// Whether it was sent `MaxMovesToDraw`. `None` for a player over the network.
    told_max_moves: Option<bool>,
    at_move_limit: Vec<AtMoveLimit>,
    /// Options that its profile set for this clock. The event itself would be played with its own.
    replaced_time_options: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct CloseCall {
    game: u64,
    /// As the clock shows it, so up to one unit more than was really left.
    left_ms: u64,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct MissedDeclaration {
    game: u64,
    /// The first at which it could have declared, counted from the initial position.
    ply: u32,
    turns: u32,
    /// `win`, `draw` or `loss`.
    result: &'static str,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct AtMoveLimit {
    game: u64,
    /// From its own side; a mate is ±30,000. An engine that knows the limit ends near 0.
    last_score: Option<i32>,
}

/// One for each entrant on a clock, in a WCSC run. That leaves out the rivals of `--fill`.
pub fn of_run(store: &Store, experiment: &Experiment) -> Result<Vec<Readiness>> {
    if !matches!(experiment.format, Format::Wcsc { .. }) {
        return Ok(Vec::new());
    }
    let mut rows: Vec<_> =
        (0..experiment.engines.len()).map(|player| Readiness::new(experiment, player)).collect();
    store.each_game(Games::Counted, |game| {
        for color in Color::iter() {
            if let Some((rule, row)) = &mut rows[game.summary.player(color)] {
                row.add(experiment, rule, &game, color);
            }
        }
        Ok(())
    })?;
    Ok(rows.into_iter().flatten().map(|(_, row)| row).filter(|row| row.games > 0).collect())
}

impl Readiness {
    fn new(experiment: &Experiment, player: PlayerId) -> Option<(ClockRule, Self)> {
        let engine = &experiment.engines[player];
        let Some(TimeControl::Clock(rule)) = engine.tc else { return None };
        // Version 1 stored none of these.
        let is_measured = experiment.version > 1;
        let (rounds, ponders) = (is_measured && rule.unit > 1, is_measured && engine.ponder);
        let row = Self {
            name: engine.name.clone(),
            rounding_ms: rounds.then_some(0),
            rounding_lost_ms: rounds.then_some(0),
            ponder_hits: ponders.then_some(0),
            ponder_misses: ponders.then_some(0),
            max_moves: experiment.rules.max_moves,
            replaced_time_options: engine.replaced_time_options.clone(),
            told_max_moves: engine.is_local().then(|| engine.option("MaxMovesToDraw").is_some()),
            ..Self::default()
        };
        Some((rule, row))
    }

    fn add(&mut self, experiment: &Experiment, rule: &ClockRule, game: &Game, color: Color) {
        let (summary, id) = (&game.summary, game.summary.id);
        let Some(result) = summary.result else { return };
        let (effort, half_points) = (summary.effort[color.to_index()], result.half_points(color));
        self.games += 1;
        self.moves += u64::from(effort.moves);
        if summary.reason == Reason::Time && half_points == 0 {
            self.lost_on_time.push(id);
        } else if let Some(left_ms) = effort.least_left_ms {
            self.closest_calls.push(CloseCall { game: id, left_ms });
            self.closest_calls.sort_by_key(|call| call.left_ms);
            self.closest_calls.truncate(CLOSEST_CALLS);
        }

        // A clock that cuts fractions off would have charged the same for up to a unit more.
        let free = if rule.round_up { 0 } else { u64::from(effort.moves) * rule.unit };
        let health = effort.health;
        self.rounding_ms = self.rounding_ms.map(|ms| ms.saturating_add(health.rounding_ms));
        self.rounding_lost_ms =
            self.rounding_lost_ms.map(|ms| ms + free.saturating_add_signed(health.rounding_ms));
        self.ponder_hits = self.ponder_hits.map(|hits| hits + u64::from(health.ponder_hits));
        self.ponder_misses =
            self.ponder_misses.map(|misses| misses + u64::from(health.ponder_misses));
        self.startup_ms = self.startup_ms.max(health.startup_ms);

        let Ok(mut referee) =
            Referee::new(&Opening::new(&game.start, Vec::new()), experiment.rules)
        else {
            return;
        };
        let (mut chances, mut last_score) = (Vec::new(), None);
        let can_declare = |referee: &Referee| {
            referee.turn() == color && referee.declare().winner() == Some(color)
        };
        for (mv, search) in game.searched_moves() {
            if let Some(search) = search.filter(|_| referee.turn() == color) {
                chances.extend(can_declare(&referee).then(|| referee.plies() + 1));
                last_score = search.score;
            }
            referee.play(mv);
        }
        // It may also have resigned, or let its flag fall, when it could have declared.
        let had_the_last_turn =
            matches!(summary.reason, Reason::Resign | Reason::Time | Reason::IllegalMove);
        chances.extend(
            (had_the_last_turn && half_points == 0 && can_declare(&referee))
                .then(|| referee.plies() + 1),
        );
        if let Some(&ply) = chances.first() {
            let (turns, result) = (chances.len() as u32, ["loss", "draw", "win"][half_points]);
            self.missed_declarations.push(MissedDeclaration { game: id, ply, turns, result });
        }
        if summary.reason == Reason::MaxMoves {
            let last_score =
                last_score.map(|score: Score| score.centipawns().clamp(-30_000, 30_000));
            self.at_move_limit.push(AtMoveLimit { game: id, last_score });
        }
    }

    fn flag(&self) -> String {
        let calls = self
            .closest_calls
            .iter()
            .map(|call| format!("{} or less left in game {}", seconds(call.left_ms), call.game));
        let losses = self.lost_on_time.iter().map(|game| format!("LOST game {game} on time"));
        listed(losses.chain(calls), "it made no move")
    }

    fn rounding(&self) -> String {
        let Some((lost, moves)) =
            self.rounding_lost_ms.zip(Some(self.moves).filter(|&moves| moves > 0))
        else {
            return "-".to_owned();
        };
        format!(
            "{} a game: each move could have run {} longer at no charge",
            seconds(lost / self.games),
            seconds(lost / moves)
        )
    }

    fn pondering(&self) -> String {
        match self.ponder_hits.zip(self.ponder_misses) {
            None => "-".to_owned(),
            Some((0, 0)) => "it never pondered".to_owned(),
            Some((hits, misses)) => format!(
                "{hits} of {} ({:.0}%)",
                hits + misses,
                100.0 * hits as f64 / (hits + misses) as f64
            ),
        }
    }

    fn declarations(&self) -> String {
        let missed = self.missed_declarations.iter().map(|missed| {
            let MissedDeclaration { game, ply, turns, result } = missed;
            format!("game {game} ({result}): {} from ply {ply}", count((*turns).into(), "turn"))
        });
        listed(missed, "none")
    }

    fn move_limit(&self) -> String {
        let games =
            self.at_move_limit.iter().map(|AtMoveLimit { game, last_score }| match last_score {
                Some(score) => format!("drew game {game} with a last score of {score:+}"),
                None => format!("drew game {game}"),
            });
        let untold = if self.told_max_moves == Some(false) {
            "; it has no MaxMovesToDraw, so it was not told the limit"
        } else {
            ""
        };
        listed(games, "not reached; a lower --max-moves tries it") + untold
    }
}

fn seconds(ms: u64) -> String {
    format!("{:.3} s", ms as f64 / 1000.0)
}

fn listed(items: impl Iterator<Item = String>, otherwise: &str) -> String {
    Some(items.collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or(otherwise.to_owned())
}

pub fn blocks(rows: &[Readiness]) -> Vec<Block> {
    let replaced = rows.iter().filter(|row| !row.replaced_time_options.is_empty()).map(|row| {
        Block::Lines(vec![format!(
            "{} did not play with its own time settings: its profile set {} for this short clock. Give them as options, scaled, to rehearse yours.",
            row.name, row.replaced_time_options.join(", ")
        )])
    });
    figures(rows).into_iter().chain(replaced).collect()
}

fn figures(rows: &[Readiness]) -> Vec<Block> {
    let startup = |row: &Readiness| row.startup_ms.map_or("-".to_owned(), seconds);
    if rows.len() > MOST_IN_FULL {
        let mut table = Table::new(&[
            "<Player",
            "Lost on time",
            "Least left",
            "Lost to rounding",
            "Ponder hits",
            "Start-up",
            "Missed declarations",
            "At the limit",
        ]);
        table.rows.extend(rows.iter().map(|row| {
            vec![
                row.name.clone(),
                row.lost_on_time.len().to_string(),
                row.closest_calls.first().map_or("-".to_owned(), |call| seconds(call.left_ms)),
                row.rounding_lost_ms.map_or("-".to_owned(), |ms| seconds(ms / row.games)),
                row.pondering(),
                startup(row),
                row.missed_declarations.len().to_string(),
                row.at_move_limit.len().to_string(),
            ]
        }));
        return vec![
            Block::Heading("Readiness (--format json names the games)".to_owned()),
            Block::Table(table),
        ];
    }
    let in_full = |row: &Readiness| {
        let lines = vec![
            format!("Closest calls with the flag: {}", row.flag()),
            format!("Lost to rounding: {}", row.rounding()),
            format!("Ponder hits: {}", row.pondering()),
            format!("Slowest start-up: {}", startup(row)),
            format!("Missed declarations: {}", row.declarations()),
            format!("The limit of {} plies: {}", row.max_moves, row.move_limit()),
        ];
        [
            Block::Heading(format!("Readiness of {}, over {}", row.name, count(row.games, "game"))),
            Block::Lines(lines),
        ]
    };
    rows.iter().flat_map(in_full).collect()
}
