//! A queued run's own copy of its engines' files, so that the user may rebuild at once.
//!
//! `copies/by-hash` holds each file under its SHA-256, as a hard link to that of any run beside
//! this one. A file is thus stored once, and goes with the last run that uses it. `copies/N` lays
//! the files of one engine out under their names.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::{
    Entrant, Experiment, Location, Mention, Placement, Role, Source, Stamp,
};

use crate::os;
use crate::os::files::{is_library, real_path};
use crate::os::hash::sha256;
use crate::prepare::resumption;

pub const FOLDER: &str = "copies";
const BY_HASH: &str = "by-hash";
/// A folder with more entries is a system's or a trainer's, and not an engine's own.
const MOST_NEIGHBOURS: usize = 1000;

/// Copies the engines into `folder`, points `placement` at them, and tries them there. `run` is
/// `folder`, or the first stage that it lies in. Returns notes on what could not be copied.
pub async fn make(
    experiment: &Experiment,
    placement: &mut Placement,
    folder: &Path,
    run: &Path,
) -> Result<Vec<String>> {
    let (root, run) = (std::path::absolute(folder)?.join(FOLDER), std::path::absolute(run)?);
    // A start that was killed may have left an empty one.
    let is_new = !root.exists() || std::fs::remove_dir(&root).is_ok();
    ensure!(
        is_new || root.join(BY_HASH).is_dir(),
        "{} is in the way\n  help: remove it, or choose another --out",
        root.display()
    );
    let copy_and_try = async {
        std::fs::create_dir_all(root.join(BY_HASH))
            .with_context(|| format!("cannot make {}", root.display()))?;
        let beside = std::fs::read_dir(real_path(&run)?.with_file_name("")).into_iter().flatten();
        let shared_folders = beside.flatten().map(|entry| entry.path().join(FOLDER).join(BY_HASH));
        let copier = Copier {
            root: &root,
            run: &run,
            shared_folders: shared_folders.filter(|shared| shared.is_dir()).collect(),
        };
        let mut notes = Vec::new();
        let engines = experiment.engines.iter().zip(&mut placement.engines);
        for (engine, location) in engines.filter(|pair| !pair.0.is_retired) {
            let left = copier
                .engine(engine, location)
                .with_context(|| format!("cannot copy engine \"{}\"", engine.name))?;
            notes.extend(left.into_iter().map(|text| format!("{}: {text}", engine.name)));
        }
        let mut tried = experiment.clone();
        resumption::reidentify(&mut tried, placement)
            .await
            .context("the queue's copy of an engine does not start")?;
        for (copy, engine) in tried.engines.iter().zip(&experiment.engines) {
            let differences = copy.identity.differences(&engine.identity).join("; ");
            ensure!(
                differences.is_empty(),
                "the queue's copy of engine \"{}\" is another engine: {differences}\n  help: name its files by absolute paths, or play without --queue",
                engine.name
            );
        }
        Ok(notes)
    };
    let outcome = copy_and_try.await;
    if outcome.is_err() && is_new {
        discard(folder);
    }
    outcome
}

/// For a run that was never stored.
pub fn discard(folder: &Path) {
    if folder.join(FOLDER).join(BY_HASH).is_dir() {
        let _ = std::fs::remove_dir_all(folder.join(FOLDER));
    }
}

struct Copier<'a> {
    root: &'a Path,
    /// What lies in here is the run's own already, such as the builds of `--git`.
    run: &'a Path,
    /// The `by-hash` folders of the runs beside it.
    shared_folders: Vec<PathBuf>,
}

impl Copier<'_> {
    fn engine(&self, engine: &Entrant, location: &mut Location) -> Result<Vec<String>> {
        // The user may now edit its TOML file, or delete what its wildcard matched.
        (location.origin, location.matched) = (None, None);
        let mut stamps = location.files.clone();
        stamps.retain(|stamp| !stamp.path.starts_with(self.run));
        let mut numbered = (1..).map(|number| self.root.join(number.to_string()));
        let home = numbered.find(|home| !home.exists()).unwrap_or_default();
        let mut notes = self.members(&stamps, &home)?;
        notes.extend(self.evaluations(&stamps, location, &home)?);
        // What the engine finds by a fixed name, from its folder.
        let mut fixed: Vec<_> = stamps
            .iter()
            .filter_map(|stamp| match &stamp.role {
                Role::Listed(path) => Some((stamp, path.as_str())),
                Role::OptionFile => Some((stamp, stamp.path.file_name()?.to_str()?)),
                _ => None,
            })
            .collect();
        // An interpreter finds its library by its own path, so it stays where it is.
        let has_script = location.files.iter().any(|stamp| stamp.role == Role::Script);
        let role = if has_script { Role::Script } else { Role::Program };
        let main = stamps
            .iter()
            .find(|stamp| stamp.role == role)
            .filter(|_| engine.source == Source::Program);
        let (own_dir, mut new_dir) = (location.dir.clone(), None);
        if let Some(main) = main {
            let (from, to) = (main.path.parent().unwrap_or(&own_dir), home.join("program"));
            let place = self.put(&main.path, &main.sha256, &to)?;
            match engine.args.first().filter(|_| has_script) {
                Some(script) => drop(
                    location.moved.insert(script.clone(), place.to_string_lossy().into_owned()),
                ),
                None => location.program = place,
            }
            if has_script || is_script(&main.path) {
                notes.push(format!(
                    "{} is a script, and what it starts or imports is not copied; leave that alone until the run is over",
                    main.path.display()
                ));
            }
            let is_whole = self.mirror(&mut fixed, from, &to)?;
            new_dir = (is_whole && same_file::is_same_file(from, &own_dir).unwrap_or(false))
                .then_some(to);
        }
        if new_dir.is_none() && fixed.iter().any(|(stamp, _)| stamp.path.starts_with(&own_dir)) {
            let to = home.join("folder");
            new_dir = self.mirror(&mut fixed, &own_dir, &to)?.then_some(to);
        }
        notes.extend(fixed.iter().map(|(stamp, _)| not_copied(&stamp.path)));
        if let Some(dir) = new_dir {
            let values = engine.options.iter().map(|option| &option.1);
            for text in engine
                .args
                .iter()
                .chain(engine.env.values())
                .chain(values)
                .chain(&engine.listed_files)
            {
                let outside = own_dir.join(text);
                if text.starts_with("..") && outside.exists() {
                    location
                        .moved
                        .entry(text.clone())
                        .or_insert(outside.to_string_lossy().into_owned());
                }
            }
            location.dir = dir;
        }
        Ok(notes)
    }

    /// Makes `to` stand for `from`, with copies of those of `files` that lie there at their paths.
    /// Returns whether it does, and then takes them off the list.
    fn mirror(&self, files: &mut Vec<(&Stamp, &str)>, from: &Path, to: &Path) -> Result<bool> {
        let is_there = |&(stamp, path): &(&Stamp, &str)| {
            same_file::is_same_file(&stamp.path, from.join(path)).unwrap_or(false)
        };
        let mut folders = std::collections::BTreeSet::from([Path::new("")]);
        for (stamp, path) in files.iter().copied().filter(is_there) {
            self.put(&stamp.path, &stamp.sha256, &to.join(path).with_file_name(""))?;
            folders.extend(Path::new(path).ancestors().skip(1));
        }
        let mut is_whole = true;
        for folder in folders {
            is_whole &= self.link_neighbours(&from.join(folder), &to.join(folder))?;
        }
        files.retain(|file| !(is_whole && is_there(file)));
        Ok(is_whole)
    }

    /// The files that an ensemble's members find in their own folders.
    fn members(&self, stamps: &[Stamp], home: &Path) -> Result<Vec<String>> {
        let mut seats = std::collections::BTreeMap::<_, Vec<_>>::new();
        for stamp in stamps {
            if let Role::OfMember(seat, path) = &stamp.role {
                seats.entry(format!("Member{seat}")).or_default().push((stamp, path.as_str()));
            }
        }
        let mut notes = Vec::new();
        for (option, mut files) in seats {
            let role = Role::EvaluationFile(option.clone());
            if let Some(program) = stamps.iter().find(|stamp| stamp.role == role) {
                self.mirror(&mut files, &program.path.with_file_name(""), &home.join(option))?;
            }
            notes.extend(files.iter().map(|(stamp, _)| not_copied(&stamp.path)));
        }
        Ok(notes)
    }

    fn evaluations(
        &self,
        stamps: &[Stamp],
        location: &mut Location,
        home: &Path,
    ) -> Result<Vec<String>> {
        let option_file = location.files.iter().find(|stamp| stamp.role == Role::OptionFile);
        let imposed =
            option_file.and_then(|file| crate::text::read(&file.path).ok()).unwrap_or_default();
        let (mut notes, mut folders) = (Vec::new(), Vec::new());
        for Stamp { path, sha256, role } in stamps {
            let (Role::EvaluationFile(option)
            | Role::InEvaluationFolder(option)
            | Role::ModelSettings(option)) = role
            else {
                continue;
            };
            // The engine would obey its file, whatever it is sent.
            let sets_it = |word: &str| word.eq_ignore_ascii_case(option);
            if imposed.split(|c: char| c == '=' || c.is_whitespace()).any(sets_it) {
                notes.push(not_copied(path));
                continue;
            }
            let folder = home.join(Mention::folder(option));
            let place = self.put(path, sha256, &folder)?;
            match role {
                Role::EvaluationFile(_) => location.evaluations.insert(option.clone(), place),
                Role::InEvaluationFolder(_) => {
                    location.evaluations.insert(option.clone(), folder.clone())
                }
                _ => None,
            };
            folders.extend(path.parent().map(|from| (from, folder)));
        }
        folders.dedup();
        for (from, to) in folders {
            self.link_neighbours(from, &to)?;
        }
        Ok(notes)
    }

    /// Lays a file with this hash into `folder`, under its own name.
    fn put(&self, file: &Path, hash: &str, folder: &Path) -> Result<PathBuf> {
        let kept = self.root.join(BY_HASH).join(hash);
        let is_sound = |path: &Path| sha256(path).is_ok_and(|found| found == hash);
        let share = |shared: &PathBuf| {
            is_sound(&shared.join(hash)) && std::fs::hard_link(shared.join(hash), &kept).is_ok()
        };
        if !is_sound(&kept) {
            let _ = std::fs::remove_file(&kept);
            if !self.shared_folders.iter().any(share) {
                std::fs::copy(file, &kept)
                    .with_context(|| format!("cannot copy {}", file.display()))?;
                os::make_executable(&kept)?;
            }
        }
        if !is_sound(&kept) {
            bail!(
                "{} changed while it was being copied\n  help: let the build finish, and try again",
                file.display()
            );
        }
        std::fs::create_dir_all(folder)?;
        let place = folder.join(file.file_name().unwrap_or_default());
        // A copy onto a link would be written into the user's own file.
        let _ = std::fs::remove_file(&place);
        std::fs::hard_link(&kept, &place).or_else(|_| std::fs::copy(&kept, &place).map(drop))?;
        Ok(place)
    }

    /// An engine may look beside its files for others, such as a book. Libraries are copied, since
    /// a build rewrites them, and the rest are linked. Returns whether `to` now stands for `from`.
    fn link_neighbours(&self, from: &Path, to: &Path) -> Result<bool> {
        let entries: Vec<_> =
            std::fs::read_dir(from)?.flatten().take(MOST_NEIGHBOURS + 1).collect();
        if entries.len() > MOST_NEIGHBOURS {
            return Ok(false);
        }
        let (run, mut is_whole) = (real_path(self.run)?, true);
        for entry in entries {
            let (path, link) = (entry.path(), to.join(entry.file_name()));
            let name = entry.file_name().to_string_lossy().to_lowercase();
            let leads_here = real_path(&path).is_ok_and(|real| run.starts_with(real));
            // A compiled model may be made again from another net.
            if name.starts_with('.') || name.ends_with(".serialized") || leads_here || link.exists()
            {
                continue;
            }
            if is_library(&path) && path.is_file() {
                self.put(&path, &sha256(&path)?, to)?;
            } else if cfg!(unix) || path.is_dir() {
                is_whole &= os::link_folder(&path, &link).is_ok();
            } else {
                is_whole &= std::fs::hard_link(&path, &link).is_ok();
            }
        }
        Ok(is_whole)
    }
}

fn not_copied(file: &Path) -> String {
    format!("{} cannot be copied; if it changes, the queue refuses the run", file.display())
}

fn is_script(program: &Path) -> bool {
    let mut start = [0; 2];
    let is_batch = program
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("bat") || end.eq_ignore_ascii_case("cmd"));
    is_batch
        || std::fs::File::open(program).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == *b"#!"
}
