//! From the flags of a command that plays to the run's life, and back to what is printed.

use anyhow::Result;

use super::flags::new_run::NewRunArgs;
use super::flags::play::PlayArgs;
use super::flags::stored_run::StoredRunArgs;
use super::output::{ReportFormat, print, print_json};
use super::run_view::RunView;
use super::{Exit, block_on};
use crate::lifecycle::{self, Changes, Intent, Mode, NewRun, Target};
use crate::notice;
use crate::os::Interrupts;
use crate::prepare::git::Revisions;
use crate::settings::Kind;
use crate::settings::engine_spec::EngineSpec;

/// Not left to clap, whose errors would repeat a password.
pub fn parse_engines(specs: &[String]) -> Result<Vec<EngineSpec>> {
    specs.iter().map(|spec| EngineSpec::parse(spec)).collect()
}

/// With the engines that are named, or else those that `git` is to build.
pub fn start_with(
    mut args: NewRunArgs,
    kind: Kind,
    engines: Vec<EngineSpec>,
    git: Option<Revisions>,
) -> Result<Exit> {
    (args.settings.format, args.settings.engines) = (Some(kind), engines);
    start(args, git)
}

pub fn start(args: NewRunArgs, git: Option<Revisions>) -> Result<Exit> {
    let NewRunArgs { settings, out, dry_run: is_dry, queue, play } = args;
    let new = NewRun { settings, place: out.into(), git, batch: None, is_dry };
    carry_out(Target::New(Box::new(new)), queue.mode(), play)
}

pub fn go_on(
    args: StoredRunArgs,
    newcomers: Vec<EngineSpec>,
    newcomers_are_heroes: bool,
) -> Result<Exit> {
    let StoredRunArgs {
        dir,
        games,
        openings,
        concurrency,
        gpus,
        withdraw,
        listen,
        password,
        keep_going,
        watch,
        force,
        queue,
        play,
    } = args;
    let changes = Changes {
        games,
        openings,
        concurrency,
        gpus,
        withdraw,
        listen,
        passwords: password,
        keep_going,
        watch,
        force,
        newcomers,
        newcomers_are_heroes,
        restart: None,
    };
    carry_out(Target::Stored { folder: dir, changes }, queue.mode(), play)
}

pub fn carry_out(target: Target, mode: Mode, play: PlayArgs) -> Result<Exit> {
    let is_dry = matches!(&target, Target::New(new) if new.is_dry);
    let ends_as_a_tune = matches!(&target, Target::New(new) if new.settings.kind() == Kind::Tune && new.settings.study.confirm != Some(true));
    anyhow::ensure!(
        play.report.format != ReportFormat::Params || ends_as_a_tune,
        "--format params is for a new tune without --confirm\n  help: afterwards, use `tachiai report DIR --format params`"
    );
    let intent = Intent { target, instructions: play.instructions(mode) };
    let PlayArgs { mut report, serve, log, .. } = play;
    if is_dry && serve.is_given() {
        notice::warning("--serve has no effect on a dry run");
    }
    let is_printable = match report.format {
        ReportFormat::Table | ReportFormat::Json => true,
        ReportFormat::Csv | ReportFormat::Markdown => is_dry || mode == Mode::Now,
        ReportFormat::Html | ReportFormat::Params => !is_dry && mode == Mode::Now,
    };
    if !is_printable {
        notice::warning("this --format has no effect, since there is no report yet");
        report.format = ReportFormat::Table;
    }
    if is_dry {
        report.reading.warn_if_given("on a dry run");
    } else if mode != Mode::Now {
        report.reading.warn_if_given("with --queue; give it to `tachiai queue`");
    }
    log.start()?;
    let mut view = RunView::new(report, serve, &log);
    block_on(async {
        let mut interrupts = Interrupts::listen()?;
        let Some(plan) = interrupts.or(lifecycle::plan(intent)).await else {
            return Ok(Exit::Interrupted);
        };
        let checked = plan?.check()?;
        if is_dry {
            return report.print(checked.preview()?, &Default::default());
        }
        let active = checked.commit().await?;
        if mode == Mode::Now {
            let outcome = active.play(&mut view, &mut interrupts).await;
            return Ok(view.exit(outcome));
        }
        let queued = active.enqueue()?;
        match report.format {
            ReportFormat::Json => print_json(&queued)?,
            _ => print(format!("Queued {}. Play it with: {}\n", queued.folder, queued.command))?,
        }
        Ok(Exit::Done)
    })
}
