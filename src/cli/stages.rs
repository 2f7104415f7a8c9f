//! `--then`: both stages are checked before either is played, and stored together.

use std::path::Path;

use anyhow::{Result, ensure};

use super::enqueue::QueueFlags;
use crate::lab::{copies, stages};
use crate::prepare::{Resolved, resolve};
use crate::run::Run;
use crate::settings::Settings;
use crate::store::Store;
use tachiai_core::experiment::Placement;

/// The run, and its second stage if it has one.
pub async fn resolve_both(settings: Settings) -> Result<(Resolved, Option<Resolved>)> {
    let Some(clock) = settings.then else { return Ok((resolve(settings).await?, None)) };
    let mut specs = settings.engines.iter().chain(&settings.each);
    ensure!(
        specs.all(|spec| spec.tc.is_none() && spec.login().is_none()),
        "--then does not go with an engine's own tc, or with a csa: player\n  help: give the first stage's clock with --tc"
    );
    let first = resolve(settings.clone()).await?;
    // The openings that favoured the patch once must not be the ones that confirm it.
    let seed = Some(first.experiment.seed.wrapping_add(1));
    let mut second = resolve(Settings { tc: Some(clock), seed, ..settings }).await?;
    second.notes.clear();
    Ok((first, Some(second)))
}

/// Stores a new run in `folder`. If that fails, it leaves nothing there.
pub async fn store(
    mut first: Resolved,
    second: Option<Resolved>,
    folder: &Path,
    queue: &QueueFlags,
) -> Result<(Run, Placement)> {
    let (waiting, has_second) = (stages::waiting_place(folder), second.is_some());
    ensure!(
        !(has_second && waiting.exists()),
        "{} is in the way\n  help: remove it, or choose another --out",
        waiting.display()
    );
    let stored = async {
        queue.copy_engines(&first.experiment, &mut first.placement, folder, folder).await?;
        if let Some(mut second) = second {
            queue.copy_engines(&second.experiment, &mut second.placement, &waiting, folder).await?;
            Run::create(&waiting, second)?.0.store.close()?;
        }
        Run::create(folder, first)
    };
    stored.await.inspect_err(|_| {
        if (has_second || queue.queue) && !Store::is_run(folder) {
            copies::discard(folder);
            let _ = has_second.then(|| stages::cancel(folder));
            let _ = std::fs::remove_dir(folder);
        }
    })
}
