//! Holding what an engine really runs with against what the user gave.

use anyhow::Result;

use super::overrides::{self, Override};
use super::probe::Probed;
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::text::excerpt;

impl Probed {
    /// Once the engine is ready: takes in what its own files impose, and what follows from the
    /// options that it really has.
    pub(super) fn take_true_options(&mut self, spec: &EngineSpec) -> Result<()> {
        self.overrides = overrides::find(&self.entrant, &self.location, &self.handshake);
        for imposed @ Override { name, value, source } in &self.overrides {
            let clashes =
                |given: &&(String, String)| given.0.eq_ignore_ascii_case(name) && given.1 != *value;
            if let Some((_, given)) = spec.options.iter().find(clashes).filter(|_| !spec.verbatim) {
                return Err(imposed.clash(given));
            }
            self.notes.push(format!(
                "runs with {}={}, from {source}",
                excerpt(name),
                excerpt(value)
            ));
            if !spec.verbatim && self.handshake.option(name).is_some() {
                set_pair(&mut self.entrant.options, name, value);
            }
        }
        self.entrant.threads =
            self.value_of("Threads").and_then(|n| n.parse().ok()).unwrap_or(1).clamp(1, 4096);
        let caps = self.profile.caps.iter().filter_map(|name| Some((name, self.value_of(name)?)));
        let caps = caps.filter(|cap| cap.1 != "0").map(|(name, value)| {
            format!(
                "{name}={} cuts each search short, whatever the time control allows",
                excerpt(value)
            )
        });
        self.notes.extend(caps.collect::<Vec<_>>());
        let errors =
            self.handshake.errors.iter().map(|error| format!("said, as it got ready: {error}"));
        self.entrant.cautions =
            errors.chain(self.entrant.tc.and_then(|control| self.unfitness(control))).collect();
        Ok(())
    }
}
