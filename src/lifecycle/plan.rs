//! From an intent to a plan. Files are read and engines are tried, but no run is stored or changed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tachiai_core::experiment::{Experiment, Placement, Spent, Wildcard};
use tachiai_core::game::time_control::TimeControl;

use super::batch::Batch;
use super::estimate::Estimate;
use super::intent::{Changes, Instructions, Intent, Mode, NewRun, Place, Target};
use super::outcome::Outcome;
use super::refusal::Refusal;
use super::reopen::Reopened;
use super::rules::{self, Conditional, Shape};
use super::stages;
use crate::books;
use crate::prepare::git::{BUILDS_FOLDER, Builder};
use crate::prepare::study::{self, Layout};
use crate::prepare::{self, Resolved};
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Kind, Settings, wildcard};
use crate::store::Store;

const RUNS: &str = "runs";

pub struct Plan {
    pub(super) stages: Stages,
    pub(super) instructions: Instructions,
    pub(super) shape: Shape,
    /// Of flags that have no effect, and the like.
    pub(super) warnings: Vec<String>,
    /// Only in a dry run.
    pub(super) estimate: Option<Estimate>,
}

pub enum Stages {
    /// It is empty in a dry run whose wildcards do not yet match enough engines.
    New { stages: Vec<Resolved>, place: Place, builds: Option<Builds> },
    /// `later` is there only if this command has something to change in it.
    Stored { first: Box<Reopened>, later: Option<Box<Reopened>> },
}

impl Stages {
    pub(super) fn each(&self) -> Vec<(&Experiment, &Placement)> {
        match self {
            Self::New { stages, .. } => {
                stages.iter().map(|stage| (&stage.experiment, &stage.placement)).collect()
            }
            Self::Stored { first, later } => (std::iter::once(first).chain(later))
                .map(|stage| (&stage.run.experiment, &stage.placement))
                .collect(),
        }
    }
}

/// The trees of `--git` or the mixes of `--blend`, in the run's folder. They are removed again unless the run gets stored.
pub struct Builds {
    run: PathBuf,
    /// The folder of runs was made for this one.
    is_first: bool,
    /// What stands for the folder in a dry run.
    _scratch: Option<tempfile::TempDir>,
}

impl Builds {
    fn make(place: &mut Place, kind: Kind, is_dry: bool) -> Result<Self> {
        let scratch = is_dry.then(tempfile::tempdir).transpose()?;
        let is_first = !is_dry && !matches!(place, Place::Folder(_)) && !Path::new(RUNS).exists();
        let run = match (&scratch, &*place) {
            (Some(scratch), _) => scratch.path().to_owned(),
            (None, Place::Folder(folder)) => folder.clone(),
            (None, Place::Fresh | Place::Memory) => fresh_folder(kind.command())?,
        };
        if !is_dry {
            *place = Place::Folder(run.clone());
        }
        if run.join(BUILDS_FOLDER).exists() {
            return Err(Refusal::InTheWay(run.join(BUILDS_FOLDER)).into());
        }
        Ok(Self { run, is_first, _scratch: scratch })
    }
}

impl Drop for Builds {
    fn drop(&mut self) {
        if !Store::is_run(&self.run) {
            let _ = std::fs::remove_dir_all(self.run.join(BUILDS_FOLDER));
            let _ = std::fs::remove_dir(&self.run);
            let _ = self.is_first.then(|| std::fs::remove_dir(RUNS));
        }
    }
}

/// Safe to cancel. It judges the rules early as well, so that no refusal waits for a build, for a
/// wildcard's first match or for an engine's start.
pub async fn plan(Intent { target, instructions }: Intent) -> Result<Plan> {
    rules::check_instructions(&instructions)?;
    instructions.workers.check()?;
    let mut plan = match target {
        Target::New(new) => plan_new(*new, instructions).await?,
        Target::Stored { folder, changes } => plan_stored(&folder, changes, instructions).await?,
    };
    plan.warnings.extend(plan.instructions.workers.unused());
    Ok(plan)
}

async fn plan_new(new: NewRun, instructions: Instructions) -> Result<Plan> {
    let NewRun { settings, mut place, git, batch, is_dry } = new;
    if let Place::Folder(folder) = &place {
        Store::check_vacant(folder)?;
    }
    let mut settings = settings.with_event_rules()?.with_format_for_a_watch();
    let has_wildcard = wildcard::is_among(&settings.engines)?;
    if settings.format.is_some() {
        Shape::of_new(&settings, has_wildcard, &instructions).judge()?;
    }
    let kind = settings.kind();
    let mut builds = None;
    if git.is_some() || settings.study.blend.is_some() && kind == Kind::Sweep {
        settings.check_without_engines()?;
        builds = Some(Builds::make(&mut place, kind, is_dry)?);
    }
    let trees = builds.as_ref().map(|builds| builds.run.join(BUILDS_FOLDER)).unwrap_or_default();
    if let Some(revisions) = git.as_ref().filter(|_| !kind.is_study()) {
        let ([base, new], workshop) = (revisions.ends()?, revisions.workshop()?);
        for (role, commit) in [("new", new), ("base", base)] {
            let built = Builder(&workshop).build(role, &commit, &[], &trees.join(role)).await?;
            settings
                .engines
                .push(EngineSpec { name: Some(format!("{role} {commit:.8}")), ..built });
        }
    }
    let wildcards = settings.expand_wildcards(!is_dry).await?;
    let shape = Shape::of_new(&settings, has_wildcard, &instructions);
    shape.judge()?;
    let mut layout = None;
    if shape.kind.is_study() {
        settings.format = Some(shape.kind);
        layout = Some(study::lay_out(&mut settings, git.as_ref(), &trees).await?);
    }
    let given = Conditional {
        listen: settings.listen.is_some(),
        login_timeout: settings.timeouts.login.is_some(),
        concurrency: settings.concurrency.is_some(),
        pin: settings.pin == Some(true),
        gpus: settings.gpus.is_some(),
        idle_engines: settings.idle_engines.is_some(),
    };
    let of_clocks = [
        ("--time-scale", settings.time_scale.is_some()),
        ("--margin", settings.timeouts.margin.is_some()),
    ];
    let event = settings.event.clone();
    let stages = match wildcards {
        // No engine joins a study or retires from it by a wildcard.
        Some(_) if layout.is_some() => resolve_stages(settings, Vec::new(), layout, None).await?,
        Some(wildcards) => resolve_stages(settings, wildcards, None, batch.as_ref()).await?,
        None => Vec::new(),
    };
    let mut warnings = given.unused(&shape);
    let mut controls =
        stages.iter().flat_map(|stage| &stage.experiment.engines).map(|engine| engine.tc);
    if !stages.is_empty() && !controls.any(|control| matches!(control, Some(TimeControl::Clock(_))))
    {
        let given = of_clocks.into_iter().filter(|&(_, is_given)| is_given);
        warnings.extend(
            given.map(|(flag, _)| format!("{flag} has no effect: no engine is on a clock")),
        );
    }
    if let Some(first) = stages.first().filter(|_| shape.kind == Kind::Wcsc) {
        warnings.extend(event.unused(first.experiment.engines.len()));
    }
    let mut estimate = None;
    if let Some(first) =
        stages.first().filter(|first| is_dry && first.experiment.format.has_own_question())
    {
        estimate = Some(Estimate::of(first).await?);
    }
    Ok(Plan {
        stages: Stages::New { stages, place, builds },
        instructions,
        shape,
        warnings,
        estimate,
    })
}

async fn resolve_stages(
    settings: Settings,
    wildcards: Vec<Wildcard>,
    layout: Option<Layout>,
    batch: Option<&Batch>,
) -> Result<Vec<Resolved>> {
    let load = |path: Option<&Path>, rules| match batch {
        Some(batch) => books::batch::load(path, rules, batch.book_plies),
        None => books::load(path, rules),
    };
    let mut first =
        prepare::resolve(settings.clone(), wildcards.clone(), None, layout, load).await?;
    batch.map(|batch| batch.apply(&mut first)).transpose()?;
    let Some(clock) = settings.then else { return Ok(vec![first]) };
    // The openings that favoured the patch once must not be the ones that confirm it. How many
    // those are is known when the first stage has passed.
    let spent = Spent { seed: first.experiment.seed, count: 0 };
    let settings = Settings { tc: Some(clock), seed: Some(spent.seed.wrapping_add(1)), ..settings };
    let mut second = prepare::resolve(settings, wildcards, Some(spent), None, load).await?;
    second.notes.clear();
    Ok(vec![first, second])
}

async fn plan_stored(folder: &Path, changes: Changes, instructions: Instructions) -> Result<Plan> {
    let (mut first, shape) = Reopened::open(folder, &changes, &instructions)?;
    let is_wanted = changes.reach_later_stages() || instructions.mode == Mode::Enqueue;
    let later_folder = stages::later(&first.run.store)?.filter(|_| is_wanted);
    let given = Conditional {
        listen: changes.listen.is_some(),
        login_timeout: false,
        concurrency: changes.concurrency.is_some(),
        pin: false,
        gpus: changes.gpus.is_some(),
        idle_engines: false,
    };
    let mut warnings = given.unused(&shape);
    let mut later = None;
    // A first stage that has passed plays no more, so the changes are for the second alone.
    let is_over = later_folder.is_some() && first.outcome().is_some_and(Outcome::leads_on);
    if is_over && first.run.experiment.confirm.is_some() && changes.games.is_some() {
        return Err(Refusal::Confirming.into());
    }
    if !is_over {
        first.change(&changes).await?;
    }
    if let Some(folder) = later_folder {
        let open = async {
            let (mut stage, _) = Reopened::open(&folder, &changes, &instructions)?;
            // It may have been given more games than the first, by a command of its own.
            let games =
                changes.games.filter(|&games| is_over || games > stage.run.experiment.games);
            stage.change(&Changes { games, ..changes.clone() }).await?;
            anyhow::Ok(stage)
        };
        later = Some(Box::new(open.await.context("the second stage")?));
    }
    if !first.has_work && !later.as_ref().is_some_and(|later| later.has_work) {
        warnings.extend(unused_on_a_finished_run(&changes));
    }
    let stages = Stages::Stored { first: Box::new(first), later };
    Ok(Plan { stages, instructions, shape, warnings, estimate: None })
}

fn unused_on_a_finished_run(changes: &Changes) -> impl Iterator<Item = String> {
    let flags = [
        ("--openings", changes.openings.is_some()),
        ("--concurrency", changes.concurrency.is_some()),
        ("--gpus", changes.gpus.is_some()),
        ("--listen", changes.listen.is_some()),
        ("--password", !changes.passwords.is_empty()),
        ("--keep-going", changes.keep_going),
    ];
    let given = flags.into_iter().filter(|&(_, is_given)| is_given);
    given.map(|(flag, _)| format!("{flag} has no effect: the run has no games left"))
}

/// Makes a folder that no other run has, even one started in the same second.
pub fn fresh_folder(format: &str) -> Result<PathBuf> {
    let name = format!("{RUNS}/{format}-{}", jiff::ZonedDateTime::now().strftime("%Y%m%d-%H%M%S"));
    let mut folder = PathBuf::from(&name);
    for attempt in 2.. {
        match std::fs::create_dir_all(RUNS).and_then(|()| std::fs::create_dir(&folder)) {
            Ok(()) => break,
            Err(_) if folder.exists() => folder = format!("{name}-{attempt}").into(),
            Err(error) => anyhow::bail!(
                "cannot make {}: {error}\n  help: name a folder with --out",
                folder.display()
            ),
        }
    }
    Ok(folder)
}
