//! Playing a run whose engines come from wildcards. Between stretches of play, versions whose files
//! have gone retire, and with `--watch` new ones join.

use anyhow::Result;
use tachiai_core::experiment::{Experiment, Placement};

use super::amend;
use super::backend::Backend;
use super::observer::StageObserver;
use super::workers::Workers;
use crate::notice;
use crate::os::Interrupts;
use crate::prepare::newcomers::{has_joined, passed_over, retire, retirements};
use crate::prepare::watch::{INTERVAL, Watcher};
use crate::run::{Run, Stop};
use crate::settings::engine_spec::EngineSpec;

/// The new matches that wait to join.
struct Arrivals {
    watcher: Watcher,
    waiting: Vec<EngineSpec>,
    /// The last fault in looking, so that it is said once.
    complaint: Option<String>,
}

impl Arrivals {
    /// Returns once the field is due to change. Safe to cancel.
    async fn change_is_due(&mut self, experiment: &Experiment, placement: &Placement) {
        while self.waiting.is_empty() && retirements(experiment, placement).is_empty() {
            tokio::time::sleep(INTERVAL).await;
            match self.watcher.look() {
                Ok(rested) => self.waiting.extend(
                    rested
                        .into_iter()
                        .filter(|spec| !has_joined(spec, &experiment.engines, placement)),
                ),
                Err(error) => {
                    let text = format!("cannot look for new versions: {error:#}");
                    if self.complaint.replace(text.clone()).as_ref() != Some(&text) {
                        notice::warning(text);
                    }
                }
            }
        }
    }
}

/// Plays until the run has ended, or under a watch until an interrupt.
pub async fn play(
    run: &mut Run,
    placement: &Placement,
    mut backend: Backend,
    workers: &Workers,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Result<Stop> {
    if placement.wildcards.is_empty() || !placement.watch && run.schedule.ending().is_some() {
        return backend.play(run, placement, &mut *observer.games(run)?, interrupts).await;
    }
    let mut placement = placement.clone();
    let watched = if placement.watch { placement.wildcards.clone() } else { Vec::new() };
    let watcher = Watcher::new(watched, Some(EngineSpec::from_settings(&placement.terms.each)?));
    let mut arrivals = Arrivals { watcher, waiting: Vec::new(), complaint: None };
    loop {
        // The games under way are finished first, so no newcomer is tried on their clocks.
        let (experiment, pause) = (run.experiment.clone(), run.pause.clone());
        let pause_when_due = async {
            arrivals.change_is_due(&experiment, &placement).await;
            pause.set(true);
            std::future::pending().await
        };
        let mut view = observer.games(run)?;
        let stop = tokio::select! {
            stop = backend.play(run, &placement, &mut *view, interrupts) => stop,
            never = pause_when_due => never,
        };
        drop(view);
        match stop {
            Ok(Stop::Paused) => {}
            Ok(Stop::Ended(ending)) if placement.watch => {
                if arrivals.waiting.is_empty() {
                    let games = run.schedule.progress().played;
                    notice::status(format!(
                        "{games} games are played; watching for new versions, until Ctrl-C"
                    ));
                }
                if interrupts.or(arrivals.change_is_due(&experiment, &placement)).await.is_none() {
                    return Ok(Stop::Ended(ending));
                }
            }
            // An engine could not be started because its files had just gone.
            Err(_) if !retirements(&experiment, &placement).is_empty() => {}
            stop => return stop,
        }
        let newcomers = std::mem::take(&mut arrivals.waiting);
        let Some(changed) = interrupts.or(change_field(run, &mut placement, newcomers)).await
        else {
            return Ok(Stop::Interrupted);
        };
        changed?;
        backend = Backend::open(workers, &run.experiment, &placement).await?;
    }
}

async fn change_field(
    run: &mut Run,
    placement: &mut Placement,
    newcomers: Vec<EngineSpec>,
) -> Result<()> {
    run.store.amend(&retire(&mut run.experiment, placement))?;
    for spec in newcomers {
        match amend::admit(&spec, run, placement).await {
            Ok(Some(amendment)) => {
                let has_more_openings = amend::complete_book(run, placement)?;
                let location = &placement.engines[run.experiment.engines.len() - 1];
                run.store.join(&amendment, location, has_more_openings.then_some(&run.book))?;
                amend::announce(&amendment);
            }
            Ok(None) => {}
            Err(error) => notice::warning(passed_over(spec.matched.as_deref(), &error)),
        }
    }
    run.reload()
}
