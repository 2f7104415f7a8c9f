//! Engines that a run makes from those that it has stored. They never go back to the user's files
//! unchecked, so a queued run's variants play its copies, and a changed file is refused.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::study::{Revision, ScreenPlan, Variant};
use tachiai_core::experiment::{
    Entrant, Experiment, Format, Location, Mention, Placement, Workshop,
};

use super::tree;
use crate::prepare::git::{BUILDS_FOLDER, Builder, FailedBuild};
use crate::prepare::probe::UNIVERSAL_OPTIONS;
use crate::prepare::resumption;
use crate::settings::engine_spec::set_pair;
use crate::usi::Driver;

pub type Engine = (Entrant, Location);

/// The stored engines of a run.
#[derive(Clone, Copy)]
pub struct Stock<'a> {
    pub experiment: &'a Experiment,
    pub placement: &'a Placement,
}

impl Stock<'_> {
    pub fn player(self, player: usize) -> Engine {
        (self.experiment.engines[player].clone(), self.placement.engines[player].clone())
    }

    /// An error that is a [`FailedBuild`] is the variant's own fault. Safe to cancel.
    pub async fn make(self, variant: Variant, folder: &Path) -> Result<Engine> {
        match (&self.experiment.format, &self.placement.workshop) {
            (Format::Screen(plan @ ScreenPlan { base: Some(base), .. }), Some(workshop)) => {
                let tips =
                    plan.patches_of(variant).filter_map(|(_, patch)| patch.commit.as_deref());
                let source = (&*name(plan, variant), base.as_str(), &tips.collect::<Vec<_>>()[..]);
                self.built(workshop, source, variant, folder).await
            }
            (Format::Screen(plan), _) => self.patched(plan, variant).await,
            (Format::Bisect(plan), Some(workshop)) => {
                let Revision { name, commit } = &plan.builds[variant];
                self.built(
                    workshop,
                    (name, commit.as_deref().unwrap_or_default(), &[]),
                    variant,
                    folder,
                )
                .await
            }
            _ => bail!("the run lacks one of its engines"),
        }
    }

    /// The first player, with other values for some options.
    pub async fn with_options(self, name: &str, options: Vec<(String, String)>) -> Result<Engine> {
        let (mut entrant, location) = self.player(0);
        options.iter().for_each(|(name, value)| set_pair(&mut entrant.options, name, value));
        let files = hashes(&entrant, &location, None);
        self.checked((Entrant { name: name.to_owned(), ..entrant }, location), files, None).await
    }

    async fn patched(self, plan: &ScreenPlan, variant: Variant) -> Result<Engine> {
        let (base, mut made) = (self.player(0), self.player(0));
        let (own, mut files) = (hashes(&base.0, &base.1, None), hashes(&base.0, &base.1, None));
        for (at, _) in plan.patches_of(variant) {
            let patch =
                self.player(self.experiment.player_of(1 << at).context("the run lacks a patch")?);
            let its = hashes(&patch.0, &patch.1, None);
            files.retain(|hash| its.contains(hash) || !own.contains(hash));
            files.extend(its.difference(&own).cloned());
            apply(&mut made, &base, &patch);
        }
        (made.0.name, made.0.variant) = (name(plan, variant), Some(variant));
        self.checked(made, files, None).await
    }

    async fn built(
        self,
        workshop: &Workshop,
        (name, base, branches): (&str, &str, &[&str]),
        variant: Variant,
        folder: &Path,
    ) -> Result<Engine> {
        let builds = std::path::absolute(folder.join(BUILDS_FOLDER))?;
        let spec = Builder(workshop).build(name, base, branches, &tree(&builds, variant)).await?;
        let ((first, place), (_, built)) = (self.player(0), spec.locate()?);
        let dir =
            if place.program.parent() == Some(&place.dir) { built.dir } else { place.dir.clone() };
        let mut entrant =
            Entrant { name: name.to_owned(), commit: spec.commit, variant: Some(variant), ..first };
        let location = Location { program: built.program, dir, files: Vec::new(), ..place.clone() };

        let unfit = || FailedBuild(format!("{name} was built, but cannot play"));
        let mut driver = Driver::new(&entrant, &location, self.experiment.timeouts, "probe");
        let mut handshake = driver.introduce().await.with_context(unfit)?;
        let terms = &self.placement.terms;
        let is_unknown = |option: &str| {
            handshake.option(option).is_none()
                && !terms.allow_hidden_options
                && !UNIVERSAL_OPTIONS.contains(&option)
        };
        let mut given = terms.each.iter().filter_map(|(key, _)| key.strip_prefix("option."));
        if let Some(option) = given.find(|option| is_unknown(option)) {
            return Err(anyhow::anyhow!("it has no option {option}").context(unfit()));
        }
        entrant.options.retain(|option| !is_unknown(&option.0));
        driver.describe(&entrant, &location);
        driver.load(&mut handshake).await.with_context(unfit)?;
        driver.quit().await;
        let files = hashes(&entrant, &place, Some(&builds));
        self.checked((entrant, location), files, Some(&builds)).await
    }

    /// Starts the engine for its identity. Its files, but for those in `builds`, must have these hashes.
    async fn checked(
        self,
        (mut entrant, mut location): Engine,
        files: BTreeSet<String>,
        builds: Option<&Path>,
    ) -> Result<Engine> {
        (entrant.same_as, location.origin) = (None, None);
        entrant.cautions.clear();
        resumption::visit(&mut entrant, &mut location, self.experiment.timeouts).await?;
        let found = hashes(&entrant, &location, builds);
        ensure!(
            if builds.is_some() { found.is_subset(&files) } else { found == files },
            "engine \"{}\" would play other files than the run began with\n  help: put back any that have changed; if two patches each change the net, screen them in turn",
            entrant.name
        );
        Ok((entrant, location))
    }
}

fn name(plan: &ScreenPlan, variant: Variant) -> String {
    plan.patches_of(variant).map(|(_, patch)| patch.name.as_str()).collect::<Vec<_>>().join(" + ")
}

fn hashes(engine: &Entrant, location: &Location, except: Option<&Path>) -> BTreeSet<String> {
    let files = location
        .files
        .iter()
        .filter(|stamp| engine.owns(&stamp.role))
        .filter(|stamp| except.is_none_or(|folder| !stamp.path.starts_with(folder)));
    files.map(|stamp| stamp.sha256.clone()).collect()
}

/// Gives `made` all that `patch` has changed in `base`.
fn apply((made, place): &mut Engine, (base, its_place): &Engine, (patch, patch_place): &Engine) {
    let mut changed = Vec::new();
    made.options.retain(|(name, _)| base.option(name).is_none() || patch.option(name).is_some());
    for (name, value) in
        patch.options.iter().filter(|(name, value)| base.option(name) != Some(value))
    {
        set_pair(&mut made.options, name, value);
        changed.push(Mention::Option(name));
    }
    for (name, value) in patch.env.iter().filter(|(name, value)| base.env.get(*name) != Some(value))
    {
        made.env.insert(name.clone(), value.clone());
        changed.push(Mention::Variable(name));
    }
    for mention in &changed {
        place.evaluations.remove(&mention.to_string());
    }
    for (text, copy) in &patch_place.evaluations {
        let mention = match Mention::parse(text) {
            Mention::Argument(number) if number > base.args.len() => {
                Mention::Argument(number - base.args.len() + made.args.len())
            }
            mention if changed.contains(&mention) || !its_place.evaluations.contains_key(text) => {
                mention
            }
            _ => continue,
        };
        place.evaluations.insert(mention.to_string(), copy.clone());
    }
    for (text, path) in &patch_place.moved {
        place.moved.entry(text.clone()).or_insert(path.clone());
    }
    made.args.extend(patch.args.iter().skip(base.args.len()).cloned());
    made.listed_files.extend(
        patch.listed_files.iter().filter(|file| !base.listed_files.contains(file)).cloned(),
    );
    made.uses_gpu |= patch.uses_gpu;
    made.tc = if patch.tc == base.tc { made.tc } else { patch.tc };
    made.threads = if patch.threads == base.threads { made.threads } else { patch.threads };
    made.memory_mb =
        if patch.memory_mb == base.memory_mb { made.memory_mb } else { patch.memory_mb };
}
