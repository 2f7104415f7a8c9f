//! How engines are run on single positions, and where their searches are kept.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use tachiai_core::experiment::MAX_CONCURRENCY;
use tachiai_core::game::referee::{MAX_PLIES, Rules};
use tachiai_core::game::time_control::TimeControl;

use super::log::LogArgs;
use crate::cli::say;
use crate::prepare::{self, room};
use crate::searches::{Analyst, Pool, Room};
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{RuleSettings, Seconds, Settings, TimeoutSettings};
use crate::store::searches::Searches;
use crate::text::count;

pub const USUAL_LIMIT: TimeControl = TimeControl::Nodes(100_000);
const USUAL_FILE: &str = "runs/searches.cache";
const MOST_ENGINES: usize = 64;

#[derive(clap::Args)]
#[command(next_help_heading = "Searches")]
pub struct SearchFlags {
    /// Searches at a time [default: as many as the cores hold]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_CONCURRENCY as i64))]
    concurrency: Option<u16>,

    /// Settings for every engine, such as option.USI_Hash=64
    #[arg(long, value_name = "SETTINGS", value_parser = EngineSpec::parse_settings)]
    each: Vec<EngineSpec>,

    /// The GPUs that take the place of {gpu} in an engine's settings, as in 0,1
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    gpus: Option<String>,

    /// A TOML file of your own engine profiles
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    profiles: Option<PathBuf>,

    /// Send options that an engine does not declare
    #[arg(long, hide_short_help = true)]
    allow_hidden_options: bool,

    /// Seconds to wait for usiok, and again for readyok [default: 120]
    #[arg(long, value_name = "SECONDS", hide_short_help = true)]
    startup_timeout: Option<Seconds>,

    /// Seconds for one search at fixed nodes or depth [default: 60]
    #[arg(long, value_name = "SECONDS")]
    watchdog: Option<Seconds>,

    #[command(flatten)]
    log: LogArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Searches")]
pub struct StoredSearches {
    /// The file that keeps the searches, so that none is made twice [default: runs/searches.cache]
    #[arg(long, value_name = "FILE", env = "TACHIAI_SEARCHES", hide_env_values = true)]
    searches: Option<PathBuf>,

    /// Search again what that file holds
    #[arg(long)]
    fresh: bool,
}

impl SearchFlags {
    /// Must come before any engine is started.
    pub fn start_log(&self) -> Result<()> {
        self.log.start()
    }

    pub fn watchdog_ms(&self) -> Option<u64> {
        self.watchdog.map(|seconds| seconds.0)
    }

    /// Tries the engines. They are told `rules`, or else that no game is too long.
    pub async fn analysts(
        &self,
        engines: Vec<EngineSpec>,
        limit: TimeControl,
        rules: Option<Rules>,
    ) -> Result<Vec<Arc<Analyst>>> {
        let settings = Settings {
            engines,
            tc: Some(limit),
            each: EngineSpec::joined(self.each.clone()),
            gpus: self.gpus.clone(),
            profiles: self.profiles.clone(),
            allow_hidden_options: self.allow_hidden_options,
            timeouts: TimeoutSettings {
                startup: self.startup_timeout,
                watchdog: self.watchdog,
                ..Default::default()
            },
            rules: RuleSettings {
                max_moves: Some(rules.map_or(MAX_PLIES, |rules| rules.max_moves.min(MAX_PLIES))),
                declaration: rules.map(|rules| rules.declaration),
                ..Default::default()
            },
            ..Settings::default()
        };
        let (probed, probing) = prepare::engines(settings).await?;
        ensure!(
            probed.len() <= MOST_ENGINES,
            "at most {MOST_ENGINES} engines can be compared at once"
        );
        let mut analysts = Vec::new();
        for engine in probed {
            let limit = engine.entrant.tc.unwrap_or(limit);
            analysts.push(
                Analyst::new((engine.entrant, engine.location), probing.timeouts, limit).await?,
            );
        }
        Ok(analysts)
    }

    /// The same for work that takes one engine.
    pub async fn analyst(
        &self,
        engine: EngineSpec,
        limit: TimeControl,
        rules: Option<Rules>,
    ) -> Result<Arc<Analyst>> {
        let mut all = self.analysts(vec![engine], limit, rules).await?;
        ensure!(all.len() == 1, "the wildcard matches {} engines, and this takes one", all.len());
        Ok(all.remove(0))
    }

    /// Without `stored`, it keeps no search.
    pub fn pool(&self, stored: Option<&StoredSearches>) -> Result<Pool> {
        let concurrency = self.concurrency.map(usize::from);
        let room = Room { concurrency, gpus: room::read_gpus(self.gpus.as_deref())? };
        let file = stored.map(|stored| Searches::open(&stored.path())).transpose()?;
        Ok(Pool::new(room, file, stored.is_some_and(|stored| stored.fresh)))
    }
}

impl StoredSearches {
    fn path(&self) -> PathBuf {
        self.searches.clone().unwrap_or(USUAL_FILE.into())
    }

    /// Says what the pool has done, and ends its engines.
    pub fn close(&self, pool: Pool) {
        let made = count(pool.searched, "position");
        say(&format!("searched {made}, and found {} in {}", pool.reused, self.path().display()));
    }
}
