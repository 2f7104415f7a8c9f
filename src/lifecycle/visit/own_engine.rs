//! The engine that `connect` takes to a server.

use std::time::Duration;

use anyhow::Result;
use tachiai_core::game::referee::Rules;

use crate::notice;
use crate::prepare::probe::{ProbeSettings, Probed, probe_and_keep};
use crate::settings::engine_spec::EngineSpec;
use crate::usi::{ChangedFile, Driver};

/// The pauses before each further try at starting it again.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(5)];

pub struct OwnEngine {
    spec: EngineSpec,
    pub probed: Probed,
    pub driver: Driver,
}

impl OwnEngine {
    pub async fn start(spec: EngineSpec, probing: &ProbeSettings) -> Result<Self> {
        let (probed, driver) = probe_and_keep(&spec, probing).await?;
        Ok(Self { spec, probed, driver })
    }

    /// Starts it again if it has failed. Best done before a login, since no clock runs then.
    pub async fn revive(&mut self) -> Result<()> {
        let mut pauses = PAUSES.into_iter();
        while let Err(error) = self.driver.running().await {
            if error.is::<ChangedFile>() {
                let cause = error.to_string();
                anyhow::bail!(
                    "{}\n  help: start `connect` again; the new version's games then go into a run of their own",
                    cause.lines().next().unwrap_or_default()
                );
            }
            let Some(pause) = pauses.next() else { return Err(error) };
            notice::warning(format!("{error:#}\n  trying again"));
            tokio::time::sleep(pause).await;
        }
        Ok(())
    }

    /// Readies it for an offered game. The server is waiting, so new rules go to the running process.
    pub async fn ready(&mut self, rules: Rules) -> Result<()> {
        let changed = self.probed.change_rules(&self.spec, rules);
        self.driver.describe(&self.probed.entrant, &self.probed.location);
        if self.driver.is_running()
            && let Err(error) = self.driver.ready(&changed).await
        {
            notice::warning(format!("{error:#}\n  starting it again"));
        }
        self.revive().await
    }
}
