//! `worker`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::flags::log::LogArgs;
use super::{Exit, block_on, say};
use crate::cluster::{self, Access, Machine, Policy, Seats};
use crate::os::Interrupts;
use crate::settings::Seconds;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::toml_file;
use tachiai_core::experiment::MAX_CONCURRENCY;

/// Play games for runs on other machines
#[derive(clap::Args)]
#[command(mut_arg("nats", |arg| arg.required(true)), after_help = "\
Examples:
  tachiai worker --nats nats://10.0.0.1:4222
  tachiai worker --nats nats://10.0.0.1:4222 --engines engines.toml --concurrency 8")]
pub struct Args {
    /// A TOML file whose [[engine]] tables are the engines that this worker may run
    #[arg(long, value_name = "FILE")]
    engines: Option<PathBuf>,

    /// Run programs that runs send. Whoever can publish to the server can then run code here
    #[arg(long)]
    accept_binaries: bool,

    /// Where the files that runs send are kept
    #[arg(long, default_value = "tachiai-cache", value_name = "DIR")]
    cache: PathBuf,

    /// Games at a time [default: as many as the cores hold]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_CONCURRENCY as i64))]
    concurrency: Option<u16>,

    /// Pin each game's engines to CPUs of their own
    #[arg(long)]
    pin: bool,

    /// The GPUs, such as 0,1: each game at a time gets one
    #[arg(long, value_name = "LIST")]
    gpus: Option<String>,

    /// Its name in reports; no two workers should share one [default: HOST-PID]
    #[arg(long)]
    name: Option<String>,

    /// Leave after this long with nothing to play [default: never]
    #[arg(long, value_name = "SECONDS")]
    idle_exit: Option<Seconds>,

    #[command(flatten)]
    access: Access,

    #[command(flatten)]
    log: LogArgs,
}

/// Other keys are passed over, so a tournament file will do.
#[derive(Deserialize)]
struct EnginesFile {
    engine: Vec<EngineSpec>,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        self.log.start()?;
        let mut engines = Vec::new();
        if let Some(path) = &self.engines {
            engines = toml_file::read::<EnginesFile>(path)?.engine;
            let path = std::path::absolute(path)?;
            for engine in &mut engines {
                engine.anchor_paths(path.parent().unwrap_or(&path));
                engine.locate()?;
            }
        }
        block_on(async {
            let mut interrupts = Interrupts::listen()?;
            let worker = Machine {
                bus: self.access.connect().await?.context("a worker needs --nats")?,
                name: self.name.unwrap_or_else(|| {
                    format!("{}-{}", crate::os::host_name(), std::process::id())
                }),
                policy: Policy {
                    engines,
                    accept_binaries: self.accept_binaries,
                    cache: self.cache,
                    gpus: crate::prepare::room::read_gpus(self.gpus.as_deref())?,
                },
                seats: Seats::new(self.concurrency.map(usize::from), self.pin)?,
                preparing: Default::default(),
            };
            say(&format!("worker {} waits for runs at {}", worker.name, worker.bus.server));
            let idle_exit = self.idle_exit.map(|limit| Duration::from_millis(limit.0));
            let was_idle = cluster::work(worker, idle_exit, interrupts.next()).await?;
            Ok(if was_idle { Exit::Done } else { Exit::Interrupted })
        })
    }
}
