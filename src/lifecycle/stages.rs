//! The second stage of a run. It is a whole run from the start, kept inside the first, where no
//! command looks for runs. A pass amends it with what the first has found, and moves it out in one
//! rename.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tachiai_core::experiment::{Amendment, BookOrder, Entrant, Experiment, Format, Spent};

use super::copies;
use super::orders::{Orders, Sealed};
use super::outcome::Outcome;
use crate::notice;
use crate::os::files::{self, real_path};
use crate::prepare::git::BUILDS_FOLDER;
use crate::store::{Games, Store};
use crate::text::count;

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

/// The second stage, wherever it is.
pub fn later(first: &Store) -> Result<Option<PathBuf>> {
    let waiting = waiting_place(first.folder());
    Ok(if is_awaited(first)? { Some(waiting) } else { second(first.folder()) })
}

/// Whether a stage waits in `first`, and is its own. Release 0.2.0 could store a run around the
/// second stage of another test, whose start had been killed.
fn is_awaited(first: &Store) -> Result<bool> {
    if !is_waiting(first.folder()) {
        return Ok(false);
    }
    let (own, other) =
        (first.experiment()?, Store::open(&waiting_place(first.folder()))?.experiment()?);
    let is_same = |(a, b): (&Entrant, &Entrant)| {
        (&a.name, &a.identity.files, &a.identity.signature, &a.identity.arguments)
            == (&b.name, &b.identity.files, &b.identity.signature, &b.identity.arguments)
    };
    Ok((&own.format, own.stop, own.seed.wrapping_add(1)) == (&other.format, other.stop, other.seed)
        && own.engines.iter().zip(&other.engines).all(is_same))
}

/// Whether `folder`, which holds no run, holds the second stage of a start that was killed.
pub fn is_leftover(folder: &Path) -> bool {
    let waiting = waiting_place(folder);
    let is_unplayed = || -> Result<bool> {
        let store = Store::open(&waiting)?;
        Ok(store.experiment()?.format == Format::Sprt && store.spans()?.is_empty())
    };
    let is_empty = || Store::check_vacant(&waiting).is_ok();
    // The kill may have come before there was a database.
    let is_ours = |name: &str| name == copies::FOLDER || Store::is_own_file(name);
    let holds_nothing_else = std::fs::read_dir(&waiting).is_ok_and(|entries| {
        entries.flatten().all(|entry| is_ours(&entry.file_name().to_string_lossy()))
    });
    holds_nothing_else
        && !Store::is_being_written(&waiting)
        && Orders::read(&waiting).is_ok_and(|orders| orders == Orders::default())
        && (is_empty() || is_unplayed().unwrap_or(false))
}

/// Whether a search of the folder above `run` finds it, and the runs beside it.
pub fn is_seen_from_above(run: &Path) -> bool {
    let is_hidden = run.file_name().is_none_or(|name| name.as_encoded_bytes().starts_with(b"."));
    !is_hidden && !run.parent().is_some_and(Store::is_run)
}

/// After the games of `first`: a pass sets its second stage free, and a fail removes it.
pub fn settle(first: &Store, outcome: Outcome) -> Result<()> {
    let folder = first.folder();
    if !matches!(outcome, Outcome::Passed | Outcome::Rejected) || !is_waiting(folder) {
        return Ok(());
    }
    if !is_awaited(first)? {
        let stray = waiting_place(folder);
        notice::warning(format!("{} belongs to another test, and is not played", stray.display()));
        return Ok(());
    }
    if outcome == Outcome::Rejected {
        return cancel(folder);
    }
    let second = Store::open_to_write(&waiting_place(folder))?;
    second.amend(&findings(first, &second.experiment()?)?)?;
    second.close()?;
    promote(folder)
}

/// What the second stage takes from the result of the first.
fn findings(first: &Store, second: &Experiment) -> Result<Vec<Amendment>> {
    // A shuffled stage of release 0.2.0 has an order of its own, and keeps it.
    if second.book.spent.is_none() && second.book.order != BookOrder::Sequential {
        return Ok(Vec::new());
    }
    let (seed, count) = (first.experiment()?.seed, openings_spent(first, second.book.size)?);
    Ok(vec![Amendment::Spent(Spent { seed, count })])
}

/// How far a first stage has come in a book of this size. It warns if that leaves few for the second.
pub fn openings_spent(first: &Store, size: usize) -> Result<u64> {
    let mut spent = 0;
    first.each_summary(Games::Counted, |game| {
        spent = game.round.max(spent);
        Ok(())
    })?;
    let unplayed = (size as u64).saturating_sub(spent);
    if unplayed < spent {
        notice::warning(format!(
            "the first stage has left only {} of the book unplayed; after that the second plays the same ones, and confirms less\n  help: give --openings a larger book",
            count(unplayed, "opening")
        ));
    }
    Ok(spent)
}

/// The second stage inherits the first one's ticket and hook.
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
    let orders = Orders::update(first, |orders| orders.then = Some(own_name.clone()))?;
    let hook = orders.hook.as_ref().and_then(|hook| hook.open(first));
    let hook = hook.map(|hook| Sealed::ahead(hook.clone(), &waiting, &place)).transpose()?;
    let cluster = orders.cluster.as_ref().and_then(|flags| flags.open(first));
    let cluster =
        cluster.map(|flags| Sealed::ahead(flags.clone(), &waiting, &place)).transpose()?;
    Orders::update(&waiting, |own| {
        (own.ticket, own.after) = (orders.ticket, Some(name.clone()));
        (own.hook, own.cluster) = (hook.clone(), cluster.clone());
    })?;
    files::rename(&waiting, &place)
        .with_context(|| format!("cannot move the second stage to {}", place.display()))
}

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
