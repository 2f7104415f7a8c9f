//! Engines that join a run after its start, on the terms that the others had, and those that leave.

use crate::notice;
use std::path::Path;

use anyhow::{Context, Error, Result, bail, ensure};
use tachiai_core::experiment::{
    Amendment, Entrant, Experiment, Format, Location, MAX_CONTENDERS, MAX_PLAYERS, PairingOrder,
    Placement, StopRule,
};

use super::probe::{ProbeSettings, Probed, probe};
use crate::os::hash::sha256;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Feature, Kind, Settings};
use crate::text::{numbered, printable};

/// Whether the two would play the same games.
pub fn is_twin(a: &Entrant, b: &Entrant) -> bool {
    (a.tc, a.ponder, a.identity.digest()) == (b.tc, b.ponder, b.identity.digest())
}

pub fn passed_over(path: Option<&Path>, error: &Error) -> String {
    let path = path.unwrap_or(Path::new(""));
    format!("{} is passed over until it changes: {error:#}", printable(&path.display().to_string()))
}

/// Whether the files that its wildcard matched are as they were.
fn is_intact(location: &Location) -> bool {
    let Some(matched) = &location.matched else { return true };
    let mut own = location.files.iter().filter(|stamp| stamp.path.starts_with(matched));
    matched.exists() && own.all(|stamp| sha256(&stamp.path).is_ok_and(|hash| hash == stamp.sha256))
}

/// The versions that must stop playing, and those that play again.
pub fn retirements(experiment: &Experiment, placement: &Placement) -> Vec<Amendment> {
    let is_one_test =
        experiment.format == Format::Match && matches!(experiment.stop, Some(StopRule::Sprt(_)));
    let keeps_ratings = !is_one_test
        && Kind::of(&experiment.format).is_some_and(|kind| kind.takes(Feature::Newcomers));
    let is_out = |location: &Location| {
        if keeps_ratings {
            // What a changed version has become can join as a newcomer.
            return !is_intact(location);
        }
        // Here nobody can take its place, so a changed version is a changed engine like any other.
        // One that is gone can still be withdrawn from an event.
        experiment.format.has_rounds()
            && location.matched.as_ref().is_some_and(|path| !path.exists())
    };
    let all = experiment.engines.iter().zip(&placement.engines).enumerate();
    all.filter(|(_, (engine, location))| engine.is_retired != is_out(location))
        .map(|(player, (engine, _))| Amendment::Retirement(player, !engine.is_retired))
        .collect()
}

/// Applies [`retirements`], and tells the user.
pub fn retire(experiment: &mut Experiment, placement: &Placement) -> Vec<Amendment> {
    let amendments = retirements(experiment, placement);
    for amendment in &amendments {
        experiment.amend(amendment.clone());
        let &Amendment::Retirement(player, is_retired) = amendment else { continue };
        let name = printable(experiment.name(player));
        notice::note(if is_retired {
            format!(
                "the files of {name} are gone or have changed; it keeps its games, and plays no more"
            )
        } else {
            format!("the files of {name} are back, and it plays again")
        });
    }
    amendments
}

/// Whether this match of a wildcard has joined as it is now.
pub fn has_joined(spec: &EngineSpec, engines: &[Entrant], placement: &Placement) -> bool {
    spec.matched.is_some()
        && engines.iter().zip(&placement.engines).any(|(engine, location)| {
            engine.series == spec.series && location.matched == spec.matched && is_intact(location)
        })
}

/// Tries the engine on the run's terms, and names it. `None` if it is in the run already.
pub async fn examine(
    spec: &EngineSpec,
    experiment: &Experiment,
    placement: &Placement,
) -> Result<Option<Probed>> {
    if has_joined(spec, &experiment.engines, placement) {
        return Ok(None);
    }
    let most = if experiment.pairing == PairingOrder::Best { MAX_CONTENDERS } else { MAX_PLAYERS };
    ensure!(experiment.engines.len() < most, "the run has {most} engines, which is the most");
    ensure!(
        !spec.is_hero
            || matches!(experiment.format, Format::Gauntlet { .. })
                && !matches!(experiment.stop, Some(StopRule::Sprt(_))),
        "a hero can join only a gauntlet that has no SPRT"
    );
    let mut probed = try_out(spec, experiment, placement).await?;
    let given = spec.name.as_ref().filter(|_| spec.series.is_none());
    let is_it = |old: &&Entrant| {
        !old.is_retired
            && is_twin(old, &probed.entrant)
            && given.is_none_or(|name| *name == old.name)
    };
    if let Some(old) = experiment.engines.iter().find(is_it) {
        notice::note(printable(&format!(
            "{} is already in the run, as \"{}\"",
            spec.label(),
            old.name
        )));
        return Ok(None);
    }
    let is_taken = |name: &str| experiment.engines.iter().any(|engine| engine.name == name);
    if let Some(name) = given.filter(|name| is_taken(name)) {
        bail!("the run has another engine named \"{name}\"\n  help: give this one a new name=");
    }
    probed.entrant.name = numbered(&probed.entrant.name, is_taken);
    probed.entrant.joined_as_hero = spec.is_hero;
    probed.entrant.cautions.extend(unlike_the_rest(&probed, spec, &experiment.engines));
    Ok(Some(probed))
}

async fn try_out(
    spec: &EngineSpec,
    experiment: &Experiment,
    placement: &Placement,
) -> Result<Probed> {
    let terms = &placement.terms;
    let (engines, each) = (&experiment.engines, EngineSpec::from_settings(&terms.each)?);
    let mut settings = Settings {
        tc: terms.tc,
        time_scale: terms.time_scale,
        ponder: terms.ponder.or(Some(engines.iter().all(|engine| engine.ponder))),
        own_books: Some(terms.own_books),
        allow_hidden_options: terms.allow_hidden_options,
        profiles: terms.profiles.clone(),
        engines: vec![spec.clone()],
        ..Settings::default()
    };
    if spec.tc.or(each.tc).or(terms.tc).is_none() {
        let common = engines[0].tc.filter(|&tc| engines.iter().all(|engine| engine.tc == Some(tc)));
        settings.time_scale = None;
        settings.tc = Some(common.with_context(|| {
            format!(
                "the run's engines have different clocks ({})\n  help: give {} its own, with ,tc=",
                experiment.clocks_text(),
                spec.label()
            )
        })?);
    }
    settings.each = Some(each);
    let probing = ProbeSettings {
        rules: experiment.rules,
        timeouts: experiment.timeouts,
        gpus: placement.gpus.clone(),
        ..settings.probe_settings()?
    };
    probe(&settings.engine_specs()?[0], &probing).await
}

/// Options that were given to each of the others by hand, and were left out for this one.
fn unlike_the_rest(new: &Probed, spec: &EngineSpec, others: &[Entrant]) -> Vec<String> {
    let differs = |(name, value): (&String, &String)| {
        let is_common = others.iter().all(|other| other.identity.options.get(name) == Some(value));
        let is_meant = spec.options.iter().any(|option| option.0 == *name);
        let own = new.value_of(name).filter(|own| is_common && !is_meant && own != value)?;
        Some(format!("plays with {name}={own}, and every engine before it with {value}"))
    };
    others[0].identity.options.iter().filter_map(differs).collect()
}
