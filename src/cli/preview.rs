//! A plan in words, before it is played.

use anyhow::Result;
use serde_json::json;

use super::output::{ReportFormat, print_blocks, print_json};
use crate::os;
use crate::prepare::Resolved;
use crate::report::document::Block;
use crate::report::forecast::{ForecastRow, forecast_table, forecasts};
use crate::text::count;
use tachiai_core::experiment::StopRule;
use tachiai_core::experiment::{Experiment, Format, Placement, Source};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::schedule;
use tachiai_core::schedule::book_need::{Shortfall, shortfall};

/// Without any stopping rule.
fn most_games(experiment: &Experiment) -> u64 {
    schedule::for_experiment(&Experiment { stop: None, ..experiment.clone() }).progress().left
}

pub fn headline(experiment: &Experiment, placement: &Placement) -> String {
    format!(
        "{}: {}, {}{}, tc {}, {} at a time, seed {}",
        experiment.format.name(),
        count(experiment.engines.len() as u64, "engine"),
        if experiment.stop.is_some() { "at most " } else { "" },
        count(most_games(experiment), "game"),
        experiment.clocks_text(),
        placement.concurrency,
        experiment.seed
    )
}

pub fn warnings(experiment: &Experiment, placement: &Placement) -> Vec<String> {
    let (threads, cores) = (placement.concurrency * experiment.threads_per_game(), os::cores());
    let crowded = (threads > cores).then(|| {
        format!(
            "concurrency {} keeps {threads} threads busy, more than the {} here; engines on a clock will be weaker, and may lose on time",
            placement.concurrency,
            count(cores as u64, "core")
        )
    });
    crowded.into_iter().chain(small_book(experiment)).collect()
}

/// The warning that the book may come round before the stopping rule is met.
pub fn small_book(experiment: &Experiment) -> Option<String> {
    let Shortfall { openings_needed, reuse_may_do } = shortfall(experiment)?;
    let goal = match experiment.stop? {
        StopRule::Sprt(_) => "nine such tests in ten to decide",
        StopRule::Error(_) => "that error",
    };
    let repeats = experiment
        .engines
        .iter()
        .all(|engine| matches!(engine.tc, Some(TimeControl::Nodes(_) | TimeControl::Depth(_))));
    let outlook = if repeats {
        "without a clock, most engines only repeat their games once the book comes round, and the run then ends undecided"
    } else if reuse_may_do {
        "once the book comes round, games count for less, and the run takes longer"
    } else {
        "games from a reused opening count for less, so the run may well end undecided"
    };
    Some(format!(
        "the book is too small: it has {}, and it takes about {openings_needed} for {goal}; {outlook}. \
         Give --openings a larger book (`tachiai openings make` makes one), or ask for less precision",
        count(experiment.book.size as u64, "opening")
    ))
}

pub fn print(
    Resolved { experiment, placement, notes, .. }: &Resolved,
    format: ReportFormat,
) -> Result<()> {
    let forecast: Option<Vec<ForecastRow>> = match experiment.stop {
        Some(StopRule::Sprt(test)) => Some(forecasts(&test, &[], 0.0)),
        _ => None,
    };
    if format == ReportFormat::Json {
        let (games, warnings) = (most_games(experiment), warnings(experiment, placement));
        let cautions = tachiai_core::fairness::cautions(experiment).map(|caution| caution.text);
        let warnings: Vec<String> = warnings.into_iter().chain(cautions).collect();
        return print_json(
            &json!({"games": games, "plan": crate::store::plan::write(experiment, placement)?, "forecast": forecast, "notes": notes, "warnings": warnings}),
        );
    }
    let book = &experiment.book;
    let order = format!("{:?}", book.order).to_lowercase();
    let mut blocks = vec![Block::Lines(vec![
        headline(experiment, placement),
        format!(
            "openings: {} ({}), {order} order, from number {}",
            book.source, book.size, book.start
        ),
        format!(
            "rules: a draw at {} plies, declaration {}",
            experiment.rules.max_moves,
            json!(experiment.rules.declaration)
        ),
    ])];
    if let Format::Swiss { event } | Format::Wcsc { event, .. } = &experiment.format {
        let stages = event.stages.iter().enumerate().map(|(index, stage)| {
            let cut =
                if stage.places > 0 { format!(", {} go on", stage.places) } else { String::new() };
            format!(
                "{}: {} players, {}{cut}",
                stage.name,
                event.field_size(index),
                count(stage.rounds as u64, "round")
            )
        });
        blocks.push(Block::Lines(stages.collect()));
    }
    for (engine, location) in experiment.engines.iter().zip(&placement.engines) {
        let what = match &engine.source {
            Source::Builtin(kind) => format!("the built-in {kind}"),
            Source::Program => format!("{} {}", location.program.display(), engine.args.join(" ")),
            Source::Remote { login, .. } => format!("logs in over CSA as {login}"),
            Source::Recorded => "known from records".to_owned(),
        };
        let place = if engine.is_remote() {
            String::new()
        } else {
            format!(", in {}", location.dir.display())
        };
        let clock = engine.tc.map(|control| {
            format!("  tc {control}{}", if engine.ponder { ", ponders" } else { "" })
        });
        let options =
            engine.options.iter().map(|(name, value)| format!("  option {name} = {value}"));
        let lines =
            [format!("  {}{place}", what.trim_end())].into_iter().chain(clock).chain(options);
        blocks.extend([Block::Heading(engine.name.clone()), Block::Lines(lines.collect())]);
    }
    if let (Some(forecast), Some(StopRule::Sprt(test))) = (&forecast, &experiment.stop) {
        blocks.extend(forecast_table(test, forecast));
    }
    blocks.extend((!notes.is_empty()).then(|| Block::Lines(notes.clone())));
    blocks.extend(warnings(experiment, placement).into_iter().map(Block::Warning));
    blocks.extend(
        tachiai_core::fairness::cautions(experiment).map(|caution| Block::Warning(caution.text)),
    );
    print_blocks(&blocks)
}
