//! The second stage of `sprt --then`. It is a whole run from the start, kept inside the first,
//! where no command looks for runs. A pass moves it out, in one rename.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::orders::{Orders, Sealed};
use crate::os::files::{self, real_path};
use crate::prepare::git::BUILDS_FOLDER;
use crate::store::Store;

/// Where the second stage of the run in `first` waits.
pub fn waiting_place(first: &Path) -> PathBuf {
    first.join("then")
}

pub fn is_waiting(first: &Path) -> bool {
    Store::is_run(&waiting_place(first))
}

/// The second stage, once it is a run of its own.
pub fn second(first: &Path) -> Option<PathBuf> {
    let (name, second) =
        (name_of(first).ok()?, beside(first, &Orders::read(first).ok()?.then?).ok()?);
    (Orders::read(&second).ok()?.after == Some(name) && Store::is_run(&second)).then_some(second)
}

/// After a pass. The second stage inherits the first one's ticket and hook.
pub fn promote(first: &Path) -> Result<()> {
    let (waiting, name) = (waiting_place(first), name_of(first)?);
    let (real, mut own_name) = (real_path(first)?, format!("{name}-then"));
    for attempt in 2.. {
        if std::fs::symlink_metadata(real.with_file_name(&own_name)).is_err() {
            break;
        }
        own_name = format!("{name}-then-{attempt}");
    }
    let place = real.with_file_name(&own_name);
    let orders = Orders::update(first, |orders| orders.then = Some(own_name))?;
    let hook = orders.hook.as_ref().and_then(|hook| hook.open(first));
    let hook = hook.map(|hook| Sealed::ahead(hook.clone(), &waiting, &place)).transpose()?;
    let cluster = orders.cluster.as_ref().and_then(|flags| flags.open(first));
    let cluster =
        cluster.map(|flags| Sealed::ahead(flags.clone(), &waiting, &place)).transpose()?;
    Orders::update(&waiting, |own| {
        (own.ticket, own.after, own.hook, own.cluster) = (orders.ticket, Some(name), hook, cluster);
    })?;
    files::rename(&waiting, &place)
        .with_context(|| format!("cannot move the second stage to {}", place.display()))
}

/// After a fail.
pub fn cancel(first: &Path) -> Result<()> {
    let waiting = waiting_place(first);
    files::patiently(|| std::fs::remove_dir_all(&waiting))
        .with_context(|| format!("cannot remove {}", waiting.display()))
}

/// Removes the trees of `--git` once no stage needs them. Both stages use the first one's.
pub fn remove_builds(decided: &Path) {
    let first = Orders::read(decided).ok().and_then(|orders| beside(decided, &orders.after?).ok());
    let is_ours = |first: &PathBuf| {
        second(first).is_some_and(|found| name_of(&found).ok() == name_of(decided).ok())
    };
    let owner = first.filter(is_ours).unwrap_or(decided.to_owned());
    if !is_waiting(decided) && second(decided).is_none() {
        let _ = std::fs::remove_dir_all(owner.join(BUILDS_FOLDER));
    }
}

fn name_of(folder: &Path) -> Result<String> {
    let real = real_path(folder)?;
    Ok(real.file_name().context("a run's folder needs a name")?.to_string_lossy().into_owned())
}

/// Spelt as `folder` is, where that leads to the same place.
fn beside(folder: &Path, name: &str) -> Result<PathBuf> {
    let (typed, real) = (folder.with_file_name(name), real_path(folder)?.with_file_name(name));
    Ok(if real_path(&typed).is_ok_and(|found| found == real) { typed } else { real })
}
