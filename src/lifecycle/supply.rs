//! Playing a study whose engines are made as its design asks for them.

use anyhow::{Error, Result};
use tachiai_core::experiment::study::Variant;
use tachiai_core::experiment::{Amendment, Format, Placement};

use super::backend::Backend;
use super::observer::StageObserver;
use super::workers::Workers;
use crate::notice;
use crate::os::Interrupts;
use crate::prepare::git::FailedBuild;
use crate::prepare::study::variants::Stock;
use crate::run::{Run, Stop};

/// No game is under way while an engine is built, so no build runs on anyone's clock.
pub async fn play(
    run: &mut Run,
    placement: &Placement,
    backend: Backend,
    workers: &Workers,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Result<Stop> {
    let (mut placement, mut opened) = (placement.clone(), Some(backend));
    loop {
        if !run.schedule.wanted().is_empty() {
            opened = None;
            let Some(supplied) = interrupts.or(supply(run, &mut placement)).await else {
                return Ok(Stop::Interrupted);
            };
            supplied?;
        }
        let backend = match opened.take() {
            Some(backend) => backend,
            None => Backend::open(workers, &run.experiment, &placement).await?,
        };
        match backend.play(run, &placement, &mut *observer.games(run)?, interrupts).await? {
            Stop::Paused => {}
            stop => return Ok(stop),
        }
    }
}

async fn supply(run: &mut Run, placement: &mut Placement) -> Result<()> {
    while let wanted @ [_, ..] = &run.schedule.wanted()[..] {
        for &variant in wanted {
            if let Err(error) = join(variant, run, placement).await {
                blame(variant, error, run, placement).await?;
                break;
            }
        }
        run.reload()?;
    }
    Ok(())
}

/// Does nothing if the run has that variant.
pub async fn join(variant: Variant, run: &mut Run, placement: &mut Placement) -> Result<()> {
    if run.experiment.player_of(variant).is_some() {
        return Ok(());
    }
    let stock = Stock { experiment: &run.experiment, placement };
    let (mut entrant, location) = stock.make(variant, run.store.folder()).await?;
    let names = run.experiment.names();
    entrant.name = crate::text::numbered(&entrant.name, |name| names.iter().any(|old| old == name));
    let amendment = Amendment::Engine(Box::new(entrant));
    run.store.join(&amendment, &location, None)?;
    run.experiment.amend(amendment);
    placement.engines.push(location);
    Ok(())
}

/// Takes out the commit or the branch that does not build. Any other error is passed on.
async fn blame(
    variant: Variant,
    error: Error,
    run: &mut Run,
    placement: &mut Placement,
) -> Result<()> {
    let (mut culprit, mut error) = (variant, error);
    if !error.is::<FailedBuild>() {
        return Err(error);
    }
    if matches!(run.experiment.format, Format::Screen(_)) {
        // Later, leaving a branch out would change the design of games that have been played.
        if run.schedule.progress().played > 0 {
            return Err(error);
        }
        let alone = (0..Variant::BITS).map(|at| 1 << at).filter(|single| variant & single != 0);
        for single in alone.filter(|&single| single != variant) {
            match join(single, run, placement).await {
                Ok(()) => continue,
                Err(own) if own.is::<FailedBuild>() => (culprit, error) = (single, own),
                Err(other) => return Err(other),
            }
            break;
        }
        if !culprit.is_power_of_two() {
            anyhow::bail!(
                "{error:#}\n  help: each of those branches builds alone; screen them in turn"
            );
        }
    }
    notice::warning(format!("{error:#}; the run goes on without it"));
    run.store.amend(&[Amendment::Unbuilt(culprit)])?;
    run.experiment.amend(Amendment::Unbuilt(culprit));
    Ok(())
}
