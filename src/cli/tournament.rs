//! `match`, `roundrobin`, `gauntlet`, `run` and `tune`: from settings to a new run.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::enqueue::QueueFlags;
use super::play::PlayArgs;
use super::{Exit, block_on, preview, resume, say, stages};
use crate::os::Interrupts;

use crate::prepare::Resolved;
use crate::settings::Kind;
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use crate::store::Store;

#[derive(clap::Args)]
pub struct FromEngines {
    /// A built-in's name, a program or a TOML file, then settings: ./YaneuraOu,name=dev,option.Threads=2
    #[arg(required = true, value_name = "ENGINE")]
    engines: Vec<String>,

    #[command(flatten)]
    new_run: NewRunArgs,
}

#[derive(clap::Args)]
pub struct FromFile {
    /// A tournament file
    file: PathBuf,

    #[command(flatten)]
    new_run: NewRunArgs,
}

#[derive(clap::Args)]
pub struct NewRunArgs {
    #[command(flatten)]
    pub settings: Settings,

    /// The run's folder; it never overwrites a run [default: runs/FORMAT-DATE-TIME]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,

    /// Check everything, try each engine and show the plan, but play nothing
    #[arg(long, help_heading = "Output")]
    pub dry_run: bool,

    #[command(flatten)]
    queue: QueueFlags,

    #[command(flatten)]
    pub play: PlayArgs,
}

impl FromEngines {
    pub fn run(self, kind: Kind) -> Result<Exit> {
        self.new_run.start_with(kind, parse_engines(&self.engines)?)
    }
}

/// Not left to clap, whose errors would repeat a password.
pub fn parse_engines(specs: &[String]) -> Result<Vec<EngineSpec>> {
    specs.iter().map(|spec| EngineSpec::parse(spec)).collect()
}

impl FromFile {
    pub fn run(mut self, kind: Option<Kind>) -> Result<Exit> {
        let file = Settings::read(&self.file)?;
        let name = self.file.display();
        ensure!(
            !file.engines.is_empty(),
            "{name} lists no engines\n  help: add an [[engine]] table for each"
        );
        self.new_run.settings =
            Settings { format: kind, ..self.new_run.settings }.with_preset()?.or(file);
        self.new_run.start()
    }
}

impl NewRunArgs {
    pub fn start_with(mut self, kind: Kind, engines: Vec<EngineSpec>) -> Result<Exit> {
        self.settings = Settings { format: Some(kind), engines, ..self.settings };
        self.start()
    }

    fn start(self) -> Result<Exit> {
        self.queue.check(&self.play)?;
        if let Some(folder) = &self.out {
            Store::check_vacant(folder)?;
        }
        block_on(async {
            self.play.log.start()?;
            let mut interrupts = Interrupts::listen()?;
            let (resolved, second) = tokio::select! {
                () = interrupts.next() => return Ok(Exit::Interrupted),
                resolved = stages::resolve_both(self.settings) => resolved?,
            };
            if let Some(Resolved { experiment, placement, .. }) = &second {
                say(&format!("after a pass, {}", preview::headline(experiment, placement)));
            }
            if self.dry_run {
                return preview::print(&resolved, self.play.report.format).map(|()| Exit::Done);
            }
            let mut resolved = resolved;
            resolved.notes.iter().for_each(|note| say(&format!("note: {note}")));
            let backend = self.play.prepare(&resolved.experiment, &resolved.placement).await?;
            backend
                .amendment()
                .into_iter()
                .for_each(|amendment| resolved.experiment.amend(amendment));
            let folder =
                self.out.map_or_else(|| fresh_folder(resolved.experiment.format.name()), Ok)?;
            let (run, placement) = stages::store(resolved, second, &folder, &self.queue).await?;
            if self.queue.queue {
                return self.queue.enqueue(run, &placement, &self.play);
            }
            let exit = self.play.play(run, &placement, backend, &mut interrupts).await;
            Ok(resume::Args::of(folder, self.play).second_stage(exit, &mut interrupts).await)
        })
    }
}

/// Makes a folder that no other run has, even one started in the same second.
pub fn fresh_folder(format: &str) -> Result<PathBuf> {
    let name = format!("runs/{format}-{}", jiff::ZonedDateTime::now().strftime("%Y%m%d-%H%M%S"));
    let mut folder = PathBuf::from(&name);
    for attempt in 2.. {
        match std::fs::create_dir_all("runs").and_then(|()| std::fs::create_dir(&folder)) {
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
