//! A checked plan in words and figures: all of a dry run, and the first lines of a real one.

use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};
use tachiai_core::experiment::{Experiment, Format, Placement, Role, Source, StopRule};
use tachiai_core::fairness;
use tachiai_core::language::Language;

use super::check::Checked;
use super::estimate::Estimate;
use super::headline::{self, most_games, warnings};
use super::hook::USUAL_LIMIT;
use super::intent::{Instructions, Mode, Place};
use super::plan::{Plan, Stages};
use crate::prepare::Resolved;
use crate::report::document::Block;
use crate::report::forecast::{ForecastRow, forecast_table, forecasts};
use crate::report::format::Printable;
use crate::report::{Sheet, sheet};
use crate::store;
use crate::text::count;

/// What `--dry-run` prints. `games`, `plan` and `forecast` are those of the first stage.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Preview {
    games: u64,
    /// Null while a watch has too few matches.
    #[cfg_attr(test, schemars(with = "Option<store::plan::Plan>"))]
    plan: Value,
    forecast: Option<Vec<ForecastRow>>,
    /// For a screen, a sweep, a scaling, a bisection or a tune.
    estimate: Option<Estimate>,
    notes: Vec<String>,
    warnings: Vec<String>,
    stages: Vec<StagePreview>,
    orders: OrdersPreview,
    #[serde(skip)]
    blocks: Vec<Block>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct StagePreview {
    /// From 1.
    stage: usize,
    format: &'static str,
    engines: Vec<String>,
    /// The most that it can play.
    games: u64,
    tc: String,
    seed: u64,
    concurrency: usize,
    openings: String,
    #[cfg_attr(test, schemars(with = "store::plan::Plan"))]
    plan: Value,
    forecast: Option<Vec<ForecastRow>>,
}

/// What happens to the run beside its games.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct OrdersPreview {
    /// Null for a new folder under `runs`.
    folder: Option<String>,
    queue: bool,
    priority: i32,
    /// Whether NATS workers play the games.
    workers: bool,
    on_finish: Option<String>,
    /// In seconds; 0 is no limit.
    hook_timeout: Option<u64>,
}

impl Checked {
    /// For a new run.
    pub fn preview(&self) -> Result<Preview> {
        let Plan { stages, instructions, warnings: of_flags, estimate, .. } = &self.0;
        let Stages::New { stages, place, .. } = stages else {
            anyhow::bail!("only a new run has a dry run");
        };
        let orders = OrdersPreview::new(place, instructions);
        let mut preview = Preview {
            games: 0,
            plan: Value::Null,
            forecast: None,
            estimate: *estimate,
            notes: Vec::new(),
            warnings: of_flags.clone(),
            stages: (1..).zip(stages).map(StagePreview::new).collect::<Result<_>>()?,
            blocks: Vec::new(),
            orders,
        };
        match stages.first() {
            Some(first) => preview.describe(first, &stages[1..])?,
            None => preview.notes.push(
                "The wildcards do not match enough engines for a game yet. The run would wait for them.".into(),
            ),
        }
        Ok(preview)
    }
}

impl Preview {
    fn describe(&mut self, first: &Resolved, later: &[Resolved]) -> Result<()> {
        let Resolved { experiment, placement, notes, .. } = first;
        (self.games, self.forecast) = (most_games(experiment), forecast(experiment));
        self.plan = store::plan::write(experiment, placement)?;
        self.notes.clone_from(notes);
        for Resolved { experiment, placement, .. } in std::iter::once(first).chain(later) {
            let cautions = fairness::cautions(experiment, &experiment.names())
                .into_iter()
                .map(|caution| caution.text);
            for warning in warnings(experiment, placement, self.orders.workers)
                .into_iter()
                .chain(cautions)
                .chain(missing_nets(experiment))
            {
                if !self.warnings.contains(&warning) {
                    self.warnings.push(warning);
                }
            }
        }
        self.blocks = description(experiment, placement);
        if let (Some(forecast), Some(StopRule::Sprt(test))) = (&self.forecast, &experiment.stop) {
            self.blocks.extend(forecast_table(test, forecast));
        }
        let confirmation = experiment.confirm.map(|test| {
            format!(
                "then its outcome plays the base, in an SPRT of [{}, {}] on other openings",
                test.elo0, test.elo1
            )
        });
        let outlook: Vec<String> =
            self.estimate.map(Estimate::line).into_iter().chain(confirmation).collect();
        self.blocks.extend((!outlook.is_empty()).then_some(Block::Lines(outlook)));
        self.blocks.extend(later.iter().map(|Resolved { experiment, placement, .. }| {
            Block::Lines(vec![format!(
                "after a pass, {}",
                headline::of_plan(experiment, placement)
            )])
        }));
        Ok(())
    }
}

impl Printable for Preview {
    fn blocks(&self, _: Language) -> Vec<Block> {
        let lines = [self.orders.lines(), self.notes.clone()].into_iter();
        let lines = lines.filter(|lines| !lines.is_empty()).map(Block::Lines);
        let warnings = self.warnings.iter().cloned().map(Block::Warning);
        self.blocks.iter().cloned().chain(lines).chain(warnings).collect()
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        // A table has no place for them.
        self.notes.iter().for_each(crate::notice::note);
        self.warnings.iter().for_each(crate::notice::warning);
        sheet::write(&self.stages, "stage format engines games tc seed concurrency openings")
    }
}

impl StagePreview {
    fn new((stage, Resolved { experiment, placement, .. }): (usize, &Resolved)) -> Result<Self> {
        Ok(Self {
            stage,
            format: experiment.format.name(),
            engines: experiment.names(),
            games: most_games(experiment),
            tc: experiment.clocks_text(),
            seed: experiment.seed,
            concurrency: placement.concurrency,
            openings: experiment.book.source.clone(),
            plan: store::plan::write(experiment, placement)?,
            forecast: forecast(experiment),
        })
    }
}

impl OrdersPreview {
    fn new(place: &Place, Instructions { mode, hook, workers }: &Instructions) -> Self {
        let hook = hook.as_ref().filter(|hook| !hook.command.trim().is_empty());
        Self {
            folder: match place {
                Place::Folder(folder) => Some(folder.to_string_lossy().into_owned()),
                Place::Fresh | Place::Memory => None,
            },
            queue: *mode == Mode::Enqueue,
            priority: workers.priority.unwrap_or(0),
            workers: workers.are_asked_for(),
            on_finish: hook.map(|hook| hook.command.clone()),
            hook_timeout: hook.map(|hook| hook.limit.unwrap_or(USUAL_LIMIT)),
        }
    }

    fn lines(&self) -> Vec<String> {
        let lines = [
            self.folder.as_ref().map(|folder| format!("would be stored in {folder}")),
            self.queue.then(|| format!("queued, with priority {}", self.priority)),
            self.workers
                .then(|| "workers play the games; the server has not been tried".to_owned()),
            self.on_finish.as_ref().map(|command| format!("at its end: {command}")),
        ];
        lines.into_iter().flatten().collect()
    }
}

fn missing_nets(experiment: &Experiment) -> impl Iterator<Item = String> {
    let is_code = |role: &Role| matches!(role, Role::Program | Role::Script | Role::OptionFile);
    let programs = experiment.engines.iter().filter(|engine| engine.source == Source::Program);
    programs.filter(move |engine| engine.identity.files.iter().all(|file| is_code(&file.role))).map(|engine| format!(
        "no net was found for {}, so a change of one would not be noticed; unless it is built in, name it with file=PATH",
        engine.name
    ))
}

fn forecast(experiment: &Experiment) -> Option<Vec<ForecastRow>> {
    match experiment.stop {
        Some(StopRule::Sprt(test)) => Some(forecasts(&test, &[], 0.0)),
        _ => None,
    }
}

fn description(experiment: &Experiment, placement: &Placement) -> Vec<Block> {
    let book = &experiment.book;
    let order = format!("{:?}", book.order).to_lowercase();
    let mut blocks = vec![Block::Lines(vec![
        headline::of_plan(experiment, placement),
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
        let files = location.files.iter().filter(|stamp| engine.owns(&stamp.role));
        let files = files.map(|stamp| {
            format!(
                "  {}: {} (SHA-256 {:.12})",
                stamp.without_folder().purpose(),
                stamp.path.display(),
                stamp.sha256
            )
        });
        let lines = [format!("  {}{place}", what.trim_end())]
            .into_iter()
            .chain(clock)
            .chain(options)
            .chain(files);
        blocks.extend([Block::Heading(engine.name.clone()), Block::Lines(lines.collect())]);
    }
    blocks
}
