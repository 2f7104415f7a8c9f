//! Holding what an engine really runs with against what the user gave.

use anyhow::Result;

use super::overrides::{self, Override};
use super::probe::Probed;
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::text::excerpt;

/// A file of tuned parameters sets hundreds.
const MOST_NAMED: usize = 12;

impl Probed {
    /// Once the engine is ready: takes in what its own files impose, and what follows from the
    /// options that it really has.
    pub(super) fn take_true_options(&mut self, spec: &EngineSpec) -> Result<()> {
        self.overrides = overrides::find(&self.entrant, &self.location, &self.handshake);
        for (at, imposed @ Override { name, value, source }) in self.overrides.iter().enumerate() {
            let clashes =
                |given: &&(String, String)| given.0.eq_ignore_ascii_case(name) && given.1 != *value;
            if let Some((_, given)) = spec.options.iter().find(clashes).filter(|_| !spec.verbatim) {
                return Err(imposed.clash(given));
            }
            if at < MOST_NAMED {
                self.notes.push(format!(
                    "runs with {}={}, from {source}",
                    excerpt(name),
                    excerpt(value)
                ));
            }
            if !spec.verbatim && self.handshake.option(name).is_some() {
                set_pair(&mut self.entrant.options, name, value);
            }
        }
        if let more @ 1.. = self.overrides.len().saturating_sub(MOST_NAMED) {
            self.notes.push(format!("its files set {more} more options; --dry-run shows them"));
        }
        let sum = |names: &[String], usual: &str| {
            let usual = [self.profile.option_name(usual).to_owned()];
            let names = if names.is_empty() { &usual } else { names }.iter();
            names
                .filter_map(|name| self.value_of(name)?.parse::<u32>().ok())
                .map(u64::from)
                .sum::<u64>()
        };
        let (threads, memory_mb) =
            (sum(&self.profile.threads, "Threads"), sum(&self.profile.hash, "USI_Hash"));
        self.entrant.threads = (threads as usize + self.profile.more_threads).clamp(1, 4096);
        self.entrant.memory_mb = memory_mb;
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
