//! Playing a run whose engines come from wildcards. Between stretches of play, versions whose files
//! have gone retire, and with `--watch` new ones join.

use anyhow::Result;
use tachiai_core::experiment::{Entrant, Placement};

use super::play::{Backend, PlayArgs};
use super::say;
use crate::os::Interrupts;
use crate::prepare::newcomers::{admit, has_joined, passed_over, retire, retirements};
use crate::prepare::watch::{INTERVAL, Watcher};
use crate::run::{Run, Stop};
use crate::settings::engine_spec::EngineSpec;

struct Lookout {
    watcher: Watcher,
    arrivals: Vec<EngineSpec>,
    /// The last fault in looking, so that it is said once.
    complaint: Option<String>,
}

impl Lookout {
    /// Returns once the field is due to change. Safe to cancel.
    async fn news(&mut self, engines: &[Entrant], placement: &Placement) {
        while self.arrivals.is_empty() && retirements(engines, placement).is_empty() {
            tokio::time::sleep(INTERVAL).await;
            match self.watcher.look() {
                Ok(rested) => self.arrivals.extend(
                    rested.into_iter().filter(|spec| !has_joined(spec, engines, placement)),
                ),
                Err(error) => {
                    let text = format!("warning: cannot look for new versions: {error:#}");
                    if self.complaint.replace(text.clone()).as_ref() != Some(&text) {
                        say(&text);
                    }
                }
            }
        }
    }
}

impl PlayArgs {
    pub(super) async fn play_versions(
        &self,
        run: &mut Run,
        placement: &Placement,
        mut backend: Backend,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        if placement.wildcards.is_empty() || !placement.watch && run.schedule.ending().is_some() {
            return self.play_out(run, placement, backend, interrupts).await;
        }
        let mut placement = placement.clone();
        let watched = if placement.watch { placement.wildcards.clone() } else { Vec::new() };
        let each = EngineSpec::from_settings(&placement.terms.each)?;
        let mut lookout = Lookout {
            watcher: Watcher::new(watched, Some(each)),
            arrivals: Vec::new(),
            complaint: None,
        };
        loop {
            // The games under way are finished first, so no newcomer is tried on their clocks.
            let (engines, pause) = (run.experiment.engines.clone(), run.pause.clone());
            let stop = tokio::select! {
                stop = self.play_out(run, &placement, backend, interrupts) => stop,
                never = async {
                    lookout.news(&engines, &placement).await;
                    pause.set(true);
                    std::future::pending().await
                } => never,
            };
            match stop {
                Ok(Stop::Paused) => {}
                Ok(Stop::Ended(ending)) if placement.watch => {
                    if lookout.arrivals.is_empty() {
                        let games = run.schedule.progress().played;
                        say(&format!(
                            "{games} games are played; watching for new versions, until Ctrl-C"
                        ));
                    }
                    tokio::select! {
                        () = interrupts.next() => return Ok(Stop::Ended(ending)),
                        () = lookout.news(&engines, &placement) => {}
                    }
                }
                // An engine could not be started because its files had just gone.
                Err(_) if !retirements(&engines, &placement).is_empty() => {}
                stop => return stop,
            }
            tokio::select! {
                () = interrupts.next() => return Ok(Stop::Interrupted),
                changed = change_field(run, &mut placement, std::mem::take(&mut lookout.arrivals)) => changed?,
            }
            backend = self.prepare(&run.experiment, &placement).await?;
        }
    }
}

async fn change_field(
    run: &mut Run,
    placement: &mut Placement,
    arrivals: Vec<EngineSpec>,
) -> Result<()> {
    run.store.amend(&retire(&mut run.experiment, placement))?;
    for spec in arrivals {
        match admit(&spec, &mut run.experiment, placement).await {
            Ok(Some(amendment)) => {
                let needs_openings = !run.book.covers(&run.experiment);
                if needs_openings {
                    run.fill_book(placement)?;
                }
                let location = &placement.engines[run.experiment.engines.len() - 1];
                run.store.join(&amendment, location, needs_openings.then_some(&run.book))?;
            }
            Ok(None) => {}
            Err(error) => crate::notice::warning(passed_over(&spec, &error)),
        }
    }
    run.reload()
}
