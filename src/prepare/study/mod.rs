//! From a study's question to its format and its first engines.

mod screen;
mod sweep;
pub mod variants;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::study::{
    BisectPlan, MAX_DOUBLINGS, Resource, Revision, ScalePlan, Variant,
};
use tachiai_core::experiment::{Format, Workshop};
use tachiai_core::game::time_control::TimeControl;

use super::git::{Builder, Revisions};
use super::probe::Probed;
use super::{DEFAULT_TC, newcomers};
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::settings::{Kind, Settings};
use crate::text::span;

const USUAL_DOUBLINGS: usize = 3;
const USUAL_LOSS: f64 = 30.0;
const THREADS: &str = "Threads";

pub struct Layout {
    pub format: Format,
    pub workshop: Option<Workshop>,
    pub notes: Vec<String>,
}

impl From<Format> for Layout {
    fn from(format: Format) -> Self {
        Self { format, workshop: None, notes: Vec::new() }
    }
}

/// Replaces the engines of `settings` by the study's first players. Those that must be built or
/// mixed go into `builds`.
pub async fn lay_out(
    settings: &mut Settings,
    git: Option<&Revisions>,
    builds: &Path,
) -> Result<Layout> {
    let (kind, count) = (settings.kind(), settings.engines.len());
    if git.is_none() && !kind.engines().contains(&count) {
        bail!(match kind {
            Kind::Bisect => format!(
                "`bisect` takes 3 to {} builds, from the good one to the bad, not {count}\n  help: to compare two, use `tachiai sprt`",
                kind.engines().end()
            ),
            Kind::Scale =>
                format!("`scale` takes one engine, or a new one and its base, not {count}"),
            _ => format!("`{}` takes one engine, not {count}", kind.command()),
        });
    }
    match (kind, git) {
        (Kind::Screen, Some(git)) => screen::of_branches(settings, git, builds).await,
        (Kind::Screen, None) => screen::of_settings(settings),
        (Kind::Sweep, _) => sweep::lay_out(settings, builds),
        (Kind::Scale, _) => scale(settings),
        _ => bisect(settings, git, builds).await,
    }
}

impl Layout {
    /// Takes in what the engines have said of themselves.
    pub fn complete(&mut self, probed: &[Probed]) {
        match &mut self.format {
            Format::Sweep(plan) => sweep::close_ends(plan, &probed[0]),
            Format::Screen(_) => {
                let idle = probed[1..]
                    .iter()
                    .filter(|patch| newcomers::is_twin(&patch.entrant, &probed[0].entrant));
                self.notes.extend(idle.map(|patch| {
                    format!(
                        "the patch {} changes nothing: the base has those settings",
                        patch.entrant.name
                    )
                }));
            }
            Format::Bisect(plan) if self.workshop.is_none() => {
                plan.builds
                    .iter_mut()
                    .zip(probed)
                    .for_each(|(build, engine)| build.name.clone_from(&engine.entrant.name));
            }
            _ => {}
        }
    }
}

/// Where a variant is built.
fn tree(builds: &Path, variant: Variant) -> std::path::PathBuf {
    builds.join(variant.to_string())
}

fn scale(settings: &mut Settings) -> Result<Layout> {
    let steps = settings.study.steps.unwrap_or(USUAL_DOUBLINGS);
    ensure!((1..=MAX_DOUBLINGS).contains(&steps), "--steps must be from 1 to {MAX_DOUBLINGS}");
    let mut engines = std::mem::take(&mut settings.engines);
    settings.each.iter().for_each(|each| engines.iter_mut().for_each(|spec| spec.fill_from(each)));
    let control = |spec: &EngineSpec| spec.tc.or(settings.tc).unwrap_or(DEFAULT_TC);
    let threads = |spec: &EngineSpec| match spec.options.iter().find(|option| option.0 == THREADS) {
        Some((_, value)) => value.parse::<u32>().context("Threads must be a whole number"),
        None => Ok(1),
    };
    let first = control(&engines[0]);
    ensure!(
        engines.iter().all(|spec| control(spec) == first),
        "the two engines have different time controls\n  help: give one --tc for both"
    );
    let own = match first {
        TimeControl::Clock(rule) if rule.nodes.is_none() => Resource::Time,
        TimeControl::Nodes(_) | TimeControl::JitteredNodes { .. } => Resource::Nodes,
        _ => bail!(
            "{first} cannot be doubled\n  help: give --tc a clock such as 2+0.02, or nodes such as nodes=10000"
        ),
    };
    let by = settings.study.by.unwrap_or(own);
    ensure!(
        by == own || by == Resource::Threads && own == Resource::Time,
        match own {
            Resource::Time => "--by nodes needs a limit of nodes\n  help: give --tc nodes=10000",
            _ =>
                "more time or more threads gain nothing at fixed nodes\n  help: give --tc a clock, such as 2+0.02",
        }
    );
    let mut names: Vec<String> = engines.iter().map(short_name).collect();
    if names.len() == 2 && names[0] == names[1] {
        names = vec!["new".to_owned(), "base".to_owned()];
    }
    let mut plan = ScalePlan { by, levels: Vec::new(), names };
    for step in 0..=steps {
        let mut level = String::new();
        for (at, spec) in engines.iter().enumerate() {
            let mut spec = EngineSpec { variant: Some(plan.variant(at, step)), ..spec.clone() };
            if by == Resource::Threads {
                let threads = (u64::from(threads(&spec)?) << step).to_string();
                set_pair(&mut spec.options, THREADS, &threads);
                level = format!("{THREADS}={threads}");
            } else {
                let control = doubled(first, step)?;
                level = settings
                    .time_scale
                    .map_or(Ok(control), |factor| control.scaled(factor))?
                    .to_string();
                spec.tc = Some(control);
            }
            spec.name = Some(format!("{} {level}", plan.names[at]));
            settings.engines.push(spec);
        }
        plan.levels.push(level);
    }
    Ok(Format::Scale(plan).into())
}

fn doubled(control: TimeControl, times: usize) -> Result<TimeControl> {
    let more = |nodes: u64| {
        nodes.checked_mul(1 << times).context("the nodes cannot be doubled that often")
    };
    Ok(match control {
        TimeControl::Nodes(nodes) => TimeControl::Nodes(more(nodes)?),
        TimeControl::JitteredNodes { nodes, thousandths } => {
            TimeControl::JitteredNodes { nodes: more(nodes)?, thousandths }
        }
        clock => (0..times).try_fold(clock, |clock, _| clock.scaled(2.0))?,
    })
}

fn short_name(spec: &EngineSpec) -> String {
    let program = spec
        .cmd
        .as_ref()
        .and_then(|cmd| Path::new(cmd).file_stem())
        .filter(|_| spec.name.is_none());
    program.map_or(spec.label(), |stem| crate::text::excerpt(&stem.to_string_lossy()))
}

async fn bisect(settings: &mut Settings, git: Option<&Revisions>, builds: &Path) -> Result<Layout> {
    let loss = settings.study.loss.unwrap_or(USUAL_LOSS);
    ensure!((1.0..=500.0).contains(&loss), "--loss is a number of Elo from 1 to 500");
    let Some(git) = git else {
        settings.engines.iter_mut().zip(0..).for_each(|(spec, at)| spec.variant = Some(at));
        let builds = vec![Revision { name: String::new(), commit: None }; settings.engines.len()];
        return Ok(Format::Bisect(BisectPlan { builds, loss }).into());
    };
    let (workshop, history, began) = (git.workshop()?, git.history()?, Instant::now());
    for variant in [0, history.len() - 1] {
        let Revision { name, commit } = &history[variant];
        let built = Builder(&workshop)
            .build(name, commit.as_deref().unwrap_or_default(), &[], &tree(builds, variant))
            .await;
        let built = built.context("both ends of the range must build")?;
        settings.engines.push(EngineSpec { variant: Some(variant), ..built });
    }
    let (each, inner) = (began.elapsed() / 2, history.len() as u32 - 2);
    let more = (2 * inner.ilog2() + 1).min(inner);
    let note = format!(
        "a build takes {}; of the {inner} commits in between, about {more} will be built as they are needed, in {}",
        span(each),
        span(each * more)
    );
    let format = Format::Bisect(BisectPlan { builds: history, loss });
    Ok(Layout { format, workshop: Some(workshop), notes: vec![note] })
}
