//! Finding a run's engines again after its folder, or the project around it, has moved.

use std::path::{Path, PathBuf};

use tachiai_core::experiment::{Entrant, Location, Placement, Role, Source, split_argument};

use crate::os::hash::sha256;

/// A folder's old path, and its new one.
#[derive(Clone, Copy)]
struct Shift<'a>(&'a Path, &'a Path);

impl Shift<'_> {
    fn path(self, path: &Path) -> PathBuf {
        match path.strip_prefix(self.0) {
            Ok(rest) => self.1.components().chain(rest.components()).collect(),
            Err(_) => path.to_owned(),
        }
    }

    fn location(self, engine: &Entrant, old: &Location) -> Location {
        let mut new = old.clone();
        let origin = new.origin.iter_mut().map(|origin| &mut origin.file);
        let files = new.files.iter_mut().map(|stamp| &mut stamp.path);
        for path in [&mut new.program, &mut new.dir]
            .into_iter()
            .chain(origin)
            .chain(files)
            .chain(&mut new.matched)
            .chain(new.evaluations.values_mut())
        {
            *path = self.path(path);
        }
        let values = engine.options.iter().map(|option| &option.1);
        let arguments = engine.args.iter().map(|argument| split_argument(argument).1);
        let others =
            engine.env.values().chain(values).chain(&engine.listed_files).chain(&engine.writes);
        for text in arguments.chain(others.map(String::as_str)) {
            let was = PathBuf::from(old.moved.get(text).map_or(text, String::as_str));
            if was.starts_with(self.0) {
                new.moved.insert(text.to_owned(), self.path(&was).to_string_lossy().into_owned());
            }
        }
        new
    }
}

/// Points `placement` at the files as they lie now that the run is in `folder`. Whether they are
/// still the same engines is for the caller to check.
pub fn relocate(
    engines: &[Entrant],
    placement: &mut Placement,
    folder: &Path,
) -> std::io::Result<()> {
    let (folder, here) = (std::path::absolute(folder)?, std::env::current_dir()?);
    let old_folder = placement.folder.replace(folder.clone()).unwrap_or_default();
    let shifts = old_folder
        .ancestors()
        .zip(folder.ancestors())
        .filter(|(old, new)| old.has_root() && old != new);
    let known: Vec<Shift> = shifts.map(|(old, new)| Shift(old, new)).collect();
    let bases = placement.wildcards.iter_mut().map(|wildcard| &mut wildcard.base);
    for old in bases.chain(&mut placement.book).chain(&mut placement.terms.profiles) {
        if let Some(found) =
            known.iter().map(|shift| shift.path(old)).find(|path| !old.exists() && path.exists())
        {
            *old = found;
        }
    }
    for (engine, location) in
        engines.iter().zip(&mut placement.engines).filter(|pair| pair.0.is_local())
    {
        let is_builtin = matches!(engine.source, Source::Builtin(_));
        if is_builtin {
            location.files.retain(|stamp| stamp.role != Role::Program);
        }
        let old = location.clone();
        let exists = |location: &Location| {
            location.dir.is_dir() && (is_builtin || location.program.is_file())
        };
        let is_same = |location: &Location| {
            exists(location)
                && location
                    .files
                    .iter()
                    .all(|stamp| sha256(&stamp.path).is_ok_and(|hash| hash == stamp.sha256))
        };
        let likely = || {
            std::iter::once(old.clone())
                .chain(known.iter().map(|shift| shift.location(engine, &old)))
        };
        // Any folder above the engine's may have become any folder above the run's, or ours.
        let guesses = old
            .dir
            .ancestors()
            .chain(old.files.iter().flat_map(|stamp| stamp.path.ancestors().skip(1)));
        let guesses = guesses.filter(|from| from.has_root()).flat_map(|from| {
            here.ancestors().chain(folder.ancestors()).map(move |to| Shift(from, to))
        });
        let found = likely().chain(guesses.map(|shift| shift.location(engine, &old))).find(is_same);
        *location = found.or_else(|| likely().find(exists)).unwrap_or(old.clone());
        if is_builtin {
            location.program = crate::os::this_program()?;
            // The path is that of another system, such as `C:\runs` on Linux.
            if !location.dir.has_root() {
                location.dir.clone_from(&here);
            }
        }
    }
    Ok(())
}
