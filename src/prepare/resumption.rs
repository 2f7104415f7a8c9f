//! Checking, before a run goes on, that its engines are still the ones that it was played with.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use tachiai_core::experiment::{Entrant, Experiment, Location, Placement, Timeouts};

use super::identity::identify;
use crate::settings;
use crate::store::Store;
use crate::usi::Driver;

/// Starts each engine as the run would, and renews its identity and its stamps.
pub async fn reidentify(experiment: &mut Experiment, placement: &mut Placement) -> Result<()> {
    let timeouts = experiment.timeouts;
    let engines = experiment
        .engines
        .iter_mut()
        .zip(&mut placement.engines)
        .filter(|pair| pair.0.is_local() && !pair.0.is_retired);
    let visits =
        stream::iter(engines).map(|(entrant, location)| visit(entrant, location, timeouts));
    visits.buffered(super::PROBES_AT_ONCE).try_collect().await
}

pub async fn visit(
    entrant: &mut Entrant,
    location: &mut Location,
    timeouts: Timeouts,
) -> Result<()> {
    for path in [&location.program, &location.dir] {
        ensure!(
            path.exists(),
            "engine \"{}\": {} is gone\n  help: put it back; files that moved with the run are found by their hashes",
            entrant.name,
            path.display()
        );
    }
    let mut driver = Driver::new(entrant, location, timeouts, "probe");
    let mut handshake = driver.introduce().await?;
    driver.load(&mut handshake).await?;
    driver.quit().await;
    let members = super::members::introduce(entrant, location, &handshake, timeouts).await?;
    identify(entrant, location, &handshake, &members)
}

/// Says which options the engine's TOML file now gives differently, and takes note of them.
/// A file that is gone changes nothing: the run holds all that it needs.
pub fn edited_options(engine: &Entrant, location: &mut Location) -> Vec<String> {
    let described = location.origin.as_ref().and_then(|origin| settings::reread(origin)?.origin);
    let (Some(origin), Some(described)) = (&mut location.origin, described) else {
        return Vec::new();
    };
    let old: BTreeMap<_, _> =
        std::mem::replace(&mut origin.options, described.options).into_iter().collect();
    let new: BTreeMap<_, _> = origin.options.iter().cloned().collect();
    let names = old.keys().chain(new.keys().filter(|name| !old.contains_key(*name)));
    let change = |name: &String| {
        let [was, is] =
            [&old, &new].map(|options| options.get(name).map_or("unset", String::as_str));
        let (engine, file) = (&engine.name, origin.file.display());
        (was != is).then(|| {
            format!(
                "engine \"{engine}\": option {name} is now {is} in {file}, but the run uses {was}"
            )
        })
    };
    names.filter_map(change).collect()
}

/// A run's player, to search with outside the run. It fails unless that is still the same engine.
pub async fn player(store: &Store, player: usize) -> Result<(Entrant, Location)> {
    let experiment = store.experiment()?;
    let stored = &experiment.engines[player];
    ensure!(stored.is_local(), "{} is not a program of this machine", stored.name);
    let mut placement = store.placement()?;
    super::relocation::relocate(&experiment.engines, &mut placement, store.folder())?;
    let (mut entrant, mut location) = (stored.clone(), placement.engines.swap_remove(player));
    location.gpu = placement.gpus.first().cloned();
    visit(&mut entrant, &mut location, experiment.timeouts).await?;
    let changes = entrant.identity.differences(&stored.identity);
    ensure!(
        changes.is_empty(),
        "{} has changed since the run: {}",
        stored.name,
        changes.join("; ")
    );
    Ok((Entrant { ponder: false, ..entrant }, location))
}
