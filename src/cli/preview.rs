//! A plan in words, before it is played.

use anyhow::Result;
use serde_json::json;

use super::output::{ReportFormat, print_blocks, print_json};
use super::stats::{Outlook, outlook_table, outlooks};
use crate::config::plan::StopRule;
use crate::config::{Format, Plan, Resolved, Source};
use crate::report::document::Block;
use crate::text::count;
use crate::{os, schedule};

/// Without any stopping rule.
fn most_games(plan: &Plan) -> u64 {
    schedule::for_plan(&Plan { stop: None, ..plan.clone() }).progress().left
}

pub fn headline(plan: &Plan) -> String {
    format!(
        "{}: {}, {}{}, tc {}, {} at a time, seed {}",
        plan.format.name(),
        count(plan.engines.len() as u64, "engine"),
        if plan.stop.is_some() { "at most " } else { "" },
        count(most_games(plan), "game"),
        plan.clocks_text(),
        plan.concurrency,
        plan.seed
    )
}

pub fn warnings(plan: &Plan) -> Vec<String> {
    let (threads, cores) = (plan.concurrency * plan.threads_per_game(), os::cores());
    let crowded = (threads > cores).then(|| {
        format!(
            "concurrency {} keeps {threads} threads busy, more than the {} here; engines on a clock will be weaker, and may lose on time",
            plan.concurrency,
            count(cores as u64, "core")
        )
    });
    crowded.into_iter().collect()
}

pub fn print(Resolved { plan, notes, .. }: &Resolved, format: ReportFormat) -> Result<()> {
    let forecast: Option<Vec<Outlook>> = match plan.stop {
        Some(StopRule::Sprt(test)) => Some(outlooks(&test, &[], 0.0)),
        _ => None,
    };
    if format == ReportFormat::Json {
        let (games, warnings) = (most_games(plan), warnings(plan));
        return print_json(
            &json!({"games": games, "plan": plan, "forecast": forecast, "notes": notes, "warnings": warnings}),
        );
    }
    let book = &plan.book;
    let order = format!("{:?}", book.order).to_lowercase();
    let mut blocks = vec![Block::Lines(vec![
        headline(plan),
        format!(
            "openings: {} ({}), {order} order, from number {}",
            book.source, book.size, book.start
        ),
        format!(
            "rules: a draw at {} plies, declaration {}",
            plan.rules.max_moves,
            json!(plan.rules.declaration)
        ),
    ])];
    if let Format::Swiss { event } | Format::Wcsc { event, .. } = &plan.format {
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
    for engine in &plan.engines {
        let what = match &engine.source {
            Source::Builtin(kind) => format!("the built-in {kind}"),
            Source::Program(path) => format!("{} {}", path.display(), engine.args.join(" ")),
            Source::Remote { login, .. } => format!("logs in over CSA as {login}"),
            Source::Recorded => "known from records".to_owned(),
        };
        let place = if engine.is_remote() {
            String::new()
        } else {
            format!(", in {}", engine.dir.display())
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
    if let (Some(forecast), Some(StopRule::Sprt(test))) = (&forecast, &plan.stop) {
        blocks.extend(outlook_table(test, forecast));
    }
    blocks.extend((!notes.is_empty()).then(|| Block::Lines(notes.clone())));
    blocks.extend(warnings(plan).into_iter().map(Block::Warning));
    print_blocks(&blocks)
}
