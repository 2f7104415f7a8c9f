//! The one place where a playable store is created or resumed.

use std::path::{Path, PathBuf};

use anyhow::Result;
use tachiai_core::experiment::{Experiment, Placement};

use super::backend::Backend;
use super::check::Checked;
use super::intent::{Instructions, Mode, Place};
use super::orders::Orders;
use super::plan::{Plan, Stages, fresh_folder};
use super::reopen::Reopened;
use super::{amend, copies, headline, hook, stages};
use crate::books::Book;
use crate::notice;
use crate::prepare::{Resolved, identity};
use crate::run::Run;
use crate::store::{Start, Store};

/// A stored run, locked and ready to be played or queued.
pub struct Active {
    pub(super) run: Run,
    pub(super) placement: Placement,
    pub(super) backend: Backend,
    pub(super) instructions: Instructions,
    /// `None` for a run in memory, which has no orders.
    pub(super) folder: Option<PathBuf>,
}

impl Checked {
    /// If this fails, a new run leaves nothing behind, and a stored one has lost nothing.
    pub async fn commit(self) -> Result<Active> {
        let Plan { stages, instructions, warnings, .. } = self.0;
        warnings.into_iter().for_each(notice::warning);
        match stages {
            Stages::New { stages, place, builds: _until_stored } => {
                create(stages, place, instructions).await
            }
            Stages::Stored { first, later } => resume(*first, later, instructions).await,
        }
    }
}

async fn create(stages: Vec<Resolved>, place: Place, instructions: Instructions) -> Result<Active> {
    let mut stages = stages.into_iter();
    let (Some(mut first), second) = (stages.next(), stages.next()) else {
        anyhow::bail!("a dry run cannot be stored");
    };
    if let Some(Resolved { experiment, placement, .. }) = &second {
        notice::status(format!("after a pass, {}", headline::of_plan(experiment, placement)));
    }
    first.notes.drain(..).for_each(notice::note);
    let backend = Backend::open(&instructions.workers, &first.experiment, &first.placement).await?;
    backend.amendment().into_iter().for_each(|amendment| first.experiment.amend(amendment));
    let folder = match place {
        Place::Folder(folder) => Some(folder),
        Place::Fresh => Some(fresh_folder(first.experiment.format.name())?),
        Place::Memory => None,
    };
    let (run, placement) = match &folder {
        Some(folder) => store_stages(first, second, folder, instructions.mode).await?,
        None => store(first, None)?,
    };
    Ok(Active { run, placement, backend, instructions, folder })
}

/// The first stage is stored last, so a folder that holds it holds all.
async fn store_stages(
    mut first: Resolved,
    second: Option<Resolved>,
    folder: &Path,
    mode: Mode,
) -> Result<(Run, Placement)> {
    // Planning may have taken hours, and what is cleared next must not be another run's.
    Store::check_vacant(folder)?;
    if stages::is_leftover(folder) {
        stages::cancel(folder)?;
    }
    Orders::discard(folder)?;
    let (waiting, has_second) = (stages::waiting_place(folder), second.is_some());
    let stored = async {
        copy_engines(mode, &first.experiment, &mut first.placement, folder, folder).await?;
        if let Some(mut second) = second {
            copy_engines(mode, &second.experiment, &mut second.placement, &waiting, folder).await?;
            store(second, Some(&waiting))?.0.store.close()?;
        }
        store(first, Some(folder))
    };
    stored.await.inspect_err(|_| {
        if (has_second || mode == Mode::Enqueue) && !Store::is_run(folder) {
            copies::discard(folder);
            let _ = has_second.then(|| stages::cancel(folder));
            let _ = std::fs::remove_dir(folder);
        }
    })
}

/// Without a folder, the run leaves no file even if the process is killed.
fn store(stage: Resolved, folder: Option<&Path>) -> Result<(Run, Placement)> {
    let Resolved { experiment, mut placement, book, .. } = stage;
    placement.folder = folder.map(std::path::absolute).transpose()?;
    let segment = identity::segment(&experiment.engines);
    let start = Start { segment: &segment, placement: &placement, book: &book };
    let store = match folder {
        Some(folder) => Store::create(folder, &experiment, Some(start))?,
        None => Store::in_memory(&experiment, start)?,
    };
    Ok((Run::load(store, experiment, book)?, placement))
}

/// Stores a stage that is made from the result of the run in `first`, in its waiting place.
pub(super) fn store_second(stage: Resolved, first: &Path) -> Result<()> {
    if stages::is_leftover(first) {
        stages::cancel(first)?;
    }
    store(stage, Some(&stages::waiting_place(first)))?.0.store.close()
}

/// The store of `connect`, whose games a server arranges.
pub fn create_for_a_visit(
    experiment: &Experiment,
    placement: &Placement,
    folder: Option<&Path>,
) -> Result<Store> {
    let folder = folder.map_or_else(|| fresh_folder("connect"), |folder| Ok(folder.to_owned()))?;
    let segment = identity::segment(&experiment.engines);
    let start = Start { segment: &segment, placement, book: &Book::default() };
    Store::create(&folder, experiment, Some(start))
}

async fn resume(
    mut first: Reopened,
    later: Option<Box<Reopened>>,
    instructions: Instructions,
) -> Result<Active> {
    let (folder, mode) = (first.run.store.folder().to_owned(), instructions.mode);
    let mut backend = Backend::Here(None);
    if first.has_work {
        backend =
            Backend::open(&instructions.workers, &first.run.experiment, &first.placement).await?;
        if let Some(amendment) = backend.amendment() {
            first.run.experiment.amend(amendment.clone());
            first.amendments.push(amendment);
        }
        copy_engines(mode, &first.run.experiment, &mut first.placement, &folder, &folder).await?;
    }
    // The later stage goes first. After a kill in between, the same command then still has its
    // changes to make in the first.
    if let Some(mut later) = later.filter(|later| later.has_work) {
        let own = later.run.store.folder().to_owned();
        let is_waiting = own == stages::waiting_place(&folder);
        let outermost = if is_waiting { &folder } else { &own };
        copy_engines(mode, &later.run.experiment, &mut later.placement, &own, outermost).await?;
        record(&later)?;
        if !is_waiting {
            hook::store(instructions.hook.as_ref(), &own)?;
            // The first stage is over, so it is this one that takes the ticket.
            if mode == Mode::Enqueue {
                let Reopened { run, placement, .. } = *later;
                return Ok(Active { run, placement, backend, instructions, folder: Some(own) });
            }
        }
        later.run.store.close()?;
    }
    if first.has_work {
        record(&first)?;
    }
    let Reopened { run, placement, .. } = first;
    Ok(Active { run, placement, backend, instructions, folder: Some(folder) })
}

fn record(Reopened { run, placement, amendments, .. }: &Reopened) -> Result<()> {
    let segment = identity::segment(&run.experiment.engines);
    run.store.resume(amendments, Start { segment: &segment, placement, book: &run.book })?;
    amendments.iter().for_each(amend::announce);
    Ok(())
}

/// A queued stage in `folder` gets its own engines. `run` is as in [`copies::make`].
async fn copy_engines(
    mode: Mode,
    experiment: &Experiment,
    placement: &mut Placement,
    folder: &Path,
    run: &Path,
) -> Result<()> {
    if mode == Mode::Enqueue {
        let notes = copies::make(experiment, placement, folder, run).await?;
        notes.into_iter().filter(|_| folder == run).for_each(notice::note);
    }
    Ok(())
}
