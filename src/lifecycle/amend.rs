//! Engines that join a run after its start, by `add` or by a watch. Both come in by one door.

use anyhow::Result;
use tachiai_core::experiment::{Amendment, MOST_IDS_BEFORE_GROWTH, Placement};

use super::refusal::Refusal;
use crate::notice;
use crate::prepare::{newcomers, room};
use crate::run::Run;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::wildcard;
use crate::store::Games;
use crate::text::printable;

/// The engines and wildcards of `add`. Nothing is stored.
pub async fn add(
    specs: &[EngineSpec],
    are_heroes: bool,
    run: &mut Run,
    placement: &mut Placement,
) -> Result<Vec<Amendment>> {
    let each = EngineSpec::from_settings(&placement.terms.each)?;
    let heroes = if are_heroes { specs.len() } else { 0 };
    let wildcards = wildcard::wildcards(specs, heroes, &placement.wildcards)?;
    let mut arrivals = Vec::new();
    for (spec, wildcard) in specs.iter().zip(wildcards) {
        let Some(wildcard) = wildcard else {
            arrivals.push(EngineSpec { is_hero: are_heroes, ..spec.clone() });
            continue;
        };
        // A watch takes each match once it has been written.
        if placement.watch {
            wildcard::matches(&wildcard, Some(&each))?;
        } else {
            arrivals.extend(wildcard::some_matches(&wildcard, Some(&each))?);
        }
        if !placement.wildcards.contains(&wildcard) {
            placement.wildcards.push(wildcard);
        }
    }
    let mut amendments = Vec::new();
    for spec in &arrivals {
        amendments.extend(admit(spec, run, placement).await?);
    }
    complete_book(run, placement)?;
    Ok(amendments)
}

/// Tries the engine, and checks the run as it would be with it. `None` if it is there already.
/// After an error the run is as it was.
pub async fn admit(
    spec: &EngineSpec,
    run: &mut Run,
    placement: &mut Placement,
) -> Result<Option<Amendment>> {
    if run.experiment.newcomers == 0 {
        run.store.each_summary(Games::All, |game| {
            if game.id > MOST_IDS_BEFORE_GROWTH { Err(Refusal::TooManyIds.into()) } else { Ok(()) }
        })?;
    }
    let Some(newcomer) = newcomers::examine(spec, &run.experiment, placement).await? else {
        return Ok(None);
    };
    let name = printable(&newcomer.entrant.name);
    let amendment = Amendment::Engine(Box::new(newcomer.entrant));
    let mut grown = run.experiment.clone();
    grown.amend(amendment.clone());
    room::check(&grown, placement).map_err(Refusal::NoRoom)?;
    run.experiment = grown;
    placement.engines.push(newcomer.location);
    newcomer.notes.iter().for_each(|note| notice::note(format!("{name}: {note}")));
    Ok(Some(amendment))
}

/// Says who has joined, once that is stored.
pub fn announce(amendment: &Amendment) {
    if let Amendment::Engine(engine) = amendment {
        notice::status(format!("{} joins the run", printable(&engine.name)));
    }
}

/// Takes from the book's file any openings that the run now needs. Returns whether it had to.
pub fn complete_book(run: &mut Run, placement: &Placement) -> Result<bool> {
    let is_short = !run.book.covers(&run.experiment);
    if is_short {
        run.fill_book(placement)?;
    }
    Ok(is_short)
}
