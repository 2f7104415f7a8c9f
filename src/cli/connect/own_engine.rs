//! The engine that `connect` takes to a server.

use std::time::Duration;

use anyhow::Result;
use tachiai_core::game::referee::Rules;

use crate::os::say;
use crate::prepare::probe::{ProbeSettings, Probed, probe};
use crate::settings::engine_spec::EngineSpec;
use crate::usi::{Engine, Setup};

/// The pauses before each further try at starting it again.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(5)];

pub struct OwnEngine {
    spec: EngineSpec,
    probing: ProbeSettings,
    pub probed: Probed,
    pub engine: Engine,
}

impl OwnEngine {
    pub async fn start(spec: EngineSpec, probing: ProbeSettings) -> Result<Self> {
        let (probed, engine) = probe(&spec, &probing).await?;
        Ok(Self { spec, probing, probed, engine })
    }

    /// Starts it again if it has failed. Best done before a login, since no clock runs then.
    pub async fn revive(&mut self) -> Result<()> {
        let mut pauses = PAUSES.into_iter();
        while !self.engine.is_usable() {
            match (probe(&self.spec, &self.probing).await, pauses.next()) {
                (Ok(started), _) => (self.probed, self.engine) = started,
                (Err(error), None) => return Err(error),
                (Err(error), Some(pause)) => {
                    say(&format!("warning: {error:#}\n  trying again"));
                    tokio::time::sleep(pause).await;
                }
            }
        }
        Ok(())
    }

    /// Readies it for an offered game. The server is waiting, so new rules go to the running process.
    pub async fn ready(&mut self, rules: Rules) -> Result<()> {
        self.probing.rules = rules;
        if self.engine.is_usable() {
            let changed = self.probed.change_rules(&self.spec, rules);
            self.engine.configure(&changed, Setup::of(&self.probed.entrant));
            if let Err(error) = self.engine.get_ready().await {
                say(&format!("warning: {error:#}\n  starting it again"));
            }
        }
        self.revive().await
    }
}
