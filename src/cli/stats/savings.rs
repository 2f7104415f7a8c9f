//! `stats savings`

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;
use tachiai_core::game::adjudication::ResignRule;
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::stats::savings::{FEWEST_GAMES, MOST_FLIPPED, Replay, Row, Savings};

use crate::cli::output::{PlainFormat, print_blocks, print_json};
use crate::report::document::{Block, Table};
use crate::report::numbers::percent;
use crate::store::{Games, Store};
use crate::text::count;

const MOST_SCORES: usize = 32;

/// What each resign threshold would have saved, and flipped, in a run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tachiai stats savings runs/night")]
pub struct Args {
    /// The folder of a run that was played without --resign
    dir: PathBuf,
    /// The thresholds to try
    #[arg(long, value_name = "SCORE,...", value_delimiter = ',', default_value = "3000,2000,1500,1000,600", value_parser = clap::value_parser!(u32).range(1..))]
    scores: Vec<u32>,
    /// The moves of each engine that must agree
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    moves: u32,
    #[arg(long, default_value = "table")]
    format: PlainFormat,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Replayed {
    games: u64,
    /// The moves of each engine that must agree.
    moves: u32,
    thresholds: Vec<Row>,
    /// Whether the effect of flipped results is measured, and not assumed.
    power_is_measured: bool,
    /// A `--resign` flag, if a threshold is a sure gain.
    recommended: Option<String>,
    notes: Vec<String>,
}

impl Args {
    pub fn run(mut self) -> Result<()> {
        anyhow::ensure!(
            self.scores.len() <= MOST_SCORES,
            "--scores takes up to {MOST_SCORES} numbers"
        );
        self.scores.sort_unstable_by(|a, b| b.cmp(a));
        self.scores.dedup();
        let store = Store::open(&self.dir)?;
        let experiment = store.experiment()?;
        let rules =
            self.scores.iter().map(|&score| ResignRule { score, moves: self.moves, sides: 2 });
        let by_time = experiment
            .engines
            .iter()
            .all(|engine| matches!(engine.tc, Some(TimeControl::Clock(_))));
        let mut replay = Replay::new(rules.collect(), by_time);
        store.each_game(Games::Counted, |game| {
            replay.add(&game);
            Ok(())
        })?;
        let savings = replay.savings().filter(|_| replay.scored_games > 0).with_context(|| {
            format!(
                "{} holds too few games with the engines' scores\n  help: play some {FEWEST_GAMES} or more, with engines that print `info score`",
                self.dir.display()
            )
        })?;
        let flag = savings
            .recommended
            .map(|rule| format!("--resign score={},moves={}", rule.score, rule.moves));
        let notes = notes(&replay, &savings, experiment.adjudication.resign);
        if self.format == PlainFormat::Json {
            return print_json(&Replayed {
                games: replay.games,
                moves: self.moves,
                thresholds: savings.rows,
                power_is_measured: savings.is_measured,
                recommended: flag,
                notes,
            });
        }
        let mut table = Table::new(&[
            "Resign at",
            "Plies saved",
            "Time saved",
            "Results flipped",
            "<Speed-up at equal power (95%)",
        ]);
        for row in &savings.rows {
            table.rows.push(vec![
                row.score.to_string(),
                percent(Some(row.plies_saved)),
                percent(row.time_saved),
                percent(Some(row.flipped)),
                format!(
                    "{:.2} ({:.2} to {:.2})",
                    row.speed_up, row.speed_up_low, row.speed_up_high
                ),
            ]);
        }
        let advice = match flag {
            Some(flag) => format!("Recommended, for these engines at this clock: {flag}"),
            None if replay.games < FEWEST_GAMES => {
                format!("Recommended: none. It takes {FEWEST_GAMES} games to tell.")
            }
            None => format!(
                "Recommended: none. No threshold is a sure gain that flips at most {:.0}%.",
                100.0 * MOST_FLIPPED
            ),
        };
        let heading = format!(
            "{} replayed; both engines must agree for {}",
            count(replay.games, "game"),
            count(self.moves.into(), "move")
        );
        print_blocks(&[
            Block::Heading(heading),
            Block::Table(table),
            Block::Lines([notes, vec![advice]].concat()),
        ])
    }
}

fn notes(replay: &Replay, savings: &Savings, own: Option<ResignRule>) -> Vec<String> {
    let assumed = (!savings.is_measured).then(|| {
        "The games do not show what a flip does to the power, which takes engines that clearly differ. Each flip is taken for noise.".to_owned()
    });
    let adjudicated = own.map(|rule| {
        format!("The run already resigned at {}, so these figures come on top of that rule's, whose own flips cannot be seen.", rule.score)
    });
    let left_out = (replay.left_out > 0).then(|| {
        format!(
            "Left out: {} forfeited, repeated or without a result.",
            count(replay.left_out, "game")
        )
    });
    [assumed, adjudicated, left_out].into_iter().flatten().collect()
}
