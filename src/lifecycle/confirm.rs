//! `--confirm`: a second stage that is made from the outcome of the first.

use std::path::Path;

use anyhow::{Context, Result};
use tachiai_core::experiment::study::Variant;
use tachiai_core::experiment::{BookPlan, Entrant, Experiment, Format, Placement, Spent, StopRule};
use tachiai_core::random::mix;
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::sweep::Shape;

use super::{commit, stages, supply};
use crate::books::Book;
use crate::notice;
use crate::prepare::newcomers::is_twin;
use crate::prepare::study::variants::{Engine, Stock};
use crate::prepare::{DEFAULT_CAP, Resolved};
use crate::run::Run;

/// What a first stage has found.
pub enum Candidate {
    Variant(Variant),
    /// A tune's last values, and its first.
    Options([Vec<(String, String)>; 2]),
}

/// `None` without `--confirm`, or if nothing was found that differs from the base.
pub fn candidate(run: &Run) -> Option<Candidate> {
    let (experiment, found) = (&run.experiment, run.schedule.conclusions());
    experiment.confirm?;
    match (found.study, found.tuning) {
        (Some(Studied::Screen(screen)), _) => {
            Some(screen.winners()).filter(|&all| all != 0).map(Candidate::Variant)
        }
        (Some(Studied::Sweep(sweep)), _) => {
            let best = sweep.curve().filter(|(_, shape)| *shape != Shape::NoDifference)?.0.top;
            let is_base = is_twin(
                &experiment.engines[experiment.player_of(best)?],
                experiment.engines.last()?,
            );
            (!is_base).then_some(Candidate::Variant(best))
        }
        (_, Some(tuning)) => {
            let (parameters, values) = (tuning.spsa.parameters(), tuning.spsa.values());
            let sides = [true, false].map(|is_tuned| {
                let options = parameters.iter().zip(values).map(|(parameter, &value)| {
                    (
                        parameter.name.clone(),
                        parameter.format(if is_tuned { value } else { parameter.start }, 0.5),
                    )
                });
                options.collect::<Vec<_>>()
            });
            (sides[0] != sides[1]).then_some(Candidate::Options(sides))
        }
        _ => None,
    }
}

/// Stores the second stage of a first that is over, unless that has been done. Returns whether there
/// is one. Safe to cancel.
pub async fn follow(run: &mut Run, folder: &Path) -> Result<bool> {
    if stages::second(folder).is_some() {
        return Ok(true);
    }
    let Some(candidate) = candidate(run) else {
        notice::status(
            "There is nothing to confirm: the run has found nothing better than its base.",
        );
        return Ok(false);
    };
    let mut placement = run.store.placement()?;
    crate::prepare::relocation::relocate(&run.experiment.engines, &mut placement, folder)?;
    if let Candidate::Variant(variant) = candidate {
        supply::join(variant, run, &mut placement).await?;
    }
    let (first, stock) =
        (&run.experiment, Stock { experiment: &run.experiment, placement: &placement });
    let engines: [Engine; 2] = match candidate {
        Candidate::Options([tuned, start]) => {
            [stock.with_options("tuned", tuned).await?, stock.with_options("base", start).await?]
        }
        Candidate::Variant(variant) => {
            let base =
                if matches!(first.format, Format::Sweep(_)) { first.engines.len() - 1 } else { 0 };
            [first.player_of(variant).context("the run lacks its own outcome")?, base]
                .map(|at| stock.player(at))
        }
    };
    let (engines, locations): (Vec<_>, Vec<_>) = engines.into_iter().unzip();
    let spent = Some(Spent {
        seed: first.seed,
        count: stages::openings_spent(&run.store, first.book.size)?,
    });
    let experiment = Experiment {
        format: Format::Sprt,
        games: DEFAULT_CAP,
        stop: first.confirm.map(StopRule::Sprt),
        seed: first.seed.wrapping_add(1),
        book: BookPlan { spent, ..first.book.clone() },
        nonce: mix(first.nonce) >> 1,
        engines: engines
            .into_iter()
            .map(|engine| Entrant { variant: None, same_as: None, ..engine })
            .collect(),
        newcomers: 0,
        unbuilt: Vec::new(),
        confirm: None,
        ..first.clone()
    };
    let placement =
        Placement { engines: locations, workshop: None, wildcards: Vec::new(), ..placement };
    let book = Book::new(&experiment, run.store.openings()?);
    commit::store_second(Resolved { experiment, placement, book, notes: Vec::new() }, folder)?;
    stages::promote(folder).map(|()| true)
}
