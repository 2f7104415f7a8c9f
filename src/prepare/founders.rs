//! From the engines as they were listed to those that a run begins with: wildcards give way to
//! their matches.

use crate::notice;
use std::time::Duration;

use anyhow::{Result, ensure};
use tachiai_core::experiment::Wildcard;

use super::newcomers::{is_twin, passed_over};
use super::probe::probe;
use super::watch::{INTERVAL, Watcher};
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Kind, Settings, wildcard};
use crate::text::numbered;

impl Settings {
    /// With `--watch`, it waits until there are engines enough to play. If it may not wait and
    /// there are too few, it returns `None`.
    pub async fn expand_wildcards(&mut self, may_wait: bool) -> Result<Option<Vec<Wildcard>>> {
        let heroes = if self.format == Some(Kind::Gauntlet) { self.heroes.unwrap_or(1) } else { 0 };
        let listed = wildcard::wildcards(&self.engines, heroes, &[])?;
        let wildcards: Vec<Wildcard> = listed.iter().flatten().cloned().collect();
        let mut versions = Vec::new();
        if self.watch == Some(true) {
            ensure!(
                self.kind() != Kind::Gauntlet || (1..self.engines.len()).contains(&heroes),
                "a gauntlet needs a hero and an opponent"
            );
            self.check_without_engines()?;
            let Some(first) = self.first_versions(&listed, heroes, may_wait).await? else {
                return Ok(None);
            };
            versions = first;
        } else if wildcards.is_empty() {
            return Ok(Some(wildcards));
        } else {
            for wildcard in &wildcards {
                versions.extend(wildcard::some_matches(wildcard, self.each.as_ref())?);
            }
        }
        let mut names: std::collections::HashSet<String> = self
            .engines
            .iter()
            .zip(&listed)
            .filter_map(|(spec, wild)| spec.name.clone().filter(|_| wild.is_none()))
            .collect();
        for name in versions.iter_mut().filter_map(|spec| spec.name.as_mut()) {
            *name = numbered(name, |name| names.contains(name));
            names.insert(name.clone());
        }
        self.engines = self.with_versions(&listed, heroes, &versions);
        if heroes > 0 && heroes <= listed.len() {
            self.heroes = Some(self.engines.iter().filter(|spec| spec.is_hero).count());
        }
        Ok(Some(wildcards))
    }

    /// Finds what would otherwise be found only after a wait or a build.
    pub fn check_without_engines(&self) -> Result<()> {
        self.games(self.kind(), self.stop_rule(self.kind())?)?;
        self.adjudication()?;
        crate::books::load(self.openings.file.as_deref(), self.probe_settings()?.rules).map(drop)
    }

    fn with_versions(
        &self,
        listed: &[Option<Wildcard>],
        heroes: usize,
        versions: &[EngineSpec],
    ) -> Vec<EngineSpec> {
        let mut engines = Vec::new();
        for (at, (spec, wildcard)) in self.engines.iter().zip(listed).enumerate() {
            match wildcard {
                None => engines.push(EngineSpec { is_hero: at < heroes, ..spec.clone() }),
                Some(wildcard) => engines.extend(
                    versions
                        .iter()
                        .filter(|version| version.series.as_ref() == Some(&wildcard.series))
                        .cloned(),
                ),
            }
        }
        engines
    }

    async fn first_versions(
        &self,
        listed: &[Option<Wildcard>],
        heroes: usize,
        may_wait: bool,
    ) -> Result<Option<Vec<EngineSpec>>> {
        let probing = self.probe_settings()?;
        let whole = |engines| Self { engines, ..self.clone() }.engine_specs();
        whole(self.with_versions(listed, heroes, &[]))?;
        let mut watcher =
            Watcher::new(listed.iter().flatten().cloned().collect(), self.each.clone());
        if !may_wait {
            watcher.rest = Duration::ZERO;
        }
        let (mut versions, mut entrants, mut has_said) = (Vec::new(), Vec::new(), false);
        for looks in 0.. {
            for spec in watcher.look()? {
                let trial = async {
                    let probed = probe(&whole(vec![spec.clone()])?[0], &probing).await?;
                    if self.pin == Some(true) {
                        super::room::check_pinning(
                            self.concurrency.unwrap_or(1),
                            probed.entrant.threads,
                        )?;
                    }
                    anyhow::Ok(probed.entrant)
                };
                match trial.await {
                    Ok(new) if entrants.iter().any(|old| is_twin(old, &new)) => {}
                    Ok(new) => {
                        entrants.push(new);
                        versions.push(spec);
                    }
                    Err(error) => notice::warning(passed_over(spec.matched.as_deref(), &error)),
                }
            }
            let engines = self.with_versions(listed, heroes, &versions);
            let own = engines.iter().filter(|spec| spec.is_hero).count();
            let is_enough =
                if heroes > 0 { 0 < own && own < engines.len() } else { engines.len() >= 2 };
            if is_enough && (!watcher.is_settling || looks > 2) {
                break;
            }
            if !may_wait {
                return Ok(None);
            }
            if !watcher.is_settling && !std::mem::replace(&mut has_said, true) {
                notice::status("waiting until the wildcards match enough engines for a game");
            }
            tokio::time::sleep(INTERVAL).await;
        }
        Ok(Some(versions))
    }
}
