//! Which files decide how an engine plays, and their hashes.
//!
//! A file counts if an option, an argument or a variable names it or its folder, or if it is listed.
//! What the engine writes does not count, and nor does a book that is switched off.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, bail};
use tachiai_core::experiment::{
    EVALUATION_OPTIONS, Entrant, Location, Mention, Role, Source, Stamp, split_argument,
};

use super::file_kinds::{self, BOOK_SWITCHES, is_weights, names_a_book, names_a_net, names_output};
use super::members::{self, Member};
use super::overrides::{self, ENGINE_FILE, Override};
use crate::os::hash::sha256;
use crate::usi::Handshake;
use crate::usi::options::Kind;

type Found = Vec<(PathBuf, Role)>;

/// An engine that has been started, so that its declared options are known.
pub struct Started<'a> {
    pub engine: &'a Entrant,
    pub location: &'a Location,
    pub handshake: &'a Handshake,
    pub overrides: &'a [Override],
}

/// The program comes first.
pub fn stamp_files(started: &Started, members: &[Member]) -> Result<Vec<Stamp>> {
    let mut files = started.files();
    for Member { seat, entrant: engine, location, handshake } in members {
        let overrides = &overrides::find(engine, location, handshake);
        let own = Started { engine, location, handshake, overrides }.files();
        let own = own.into_iter().filter(|(_, role)| engine.owns(role));
        files.extend(own.map(|(path, role)| {
            let role = role_in_ensemble(role, *seat, relative(&path, &location.dir));
            (path, role)
        }));
    }
    let stamp = |(path, role): (PathBuf, Role)| {
        if started.engine.source == Source::Program {
            check_caches(&path)?;
        }
        let sha256 = sha256(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Stamp { path, sha256, role })
    };
    files.into_iter().map(stamp).collect()
}

fn role_in_ensemble(role: Role, seat: usize, place: String) -> Role {
    let of_member = |text: &str| Mention::OfMember(text, seat).to_string();
    match &role {
        Role::Program => Role::EvaluationFile(format!("Member{seat}")),
        _ if !matches!(role.mention(), Some(Mention::Option(_))) => Role::OfMember(seat, place),
        Role::InEvaluationFolder(option) => Role::InEvaluationFolder(of_member(option)),
        Role::ModelSettings(option) => Role::ModelSettings(of_member(option)),
        Role::EvaluationFile(option) => Role::EvaluationFile(of_member(option)),
        _ => Role::OfMember(seat, place),
    }
}

/// The path from `folder`, with `/` on every system. For a file that lies elsewhere, its name.
fn relative(path: &Path, folder: &Path) -> String {
    let inside = path.strip_prefix(folder).ok().filter(|rest| rest.iter().all(|part| part != ".."));
    let parts = inside.unwrap_or(Path::new(path.file_name().unwrap_or_default())).iter();
    parts.map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// dlshogi and FukauraOu keep a compiled model beside the model, and take it by its name alone.
fn check_caches(model: &Path) -> Result<()> {
    if model.extension().is_none_or(|end| end != "onnx") {
        return Ok(());
    }
    let start = format!("{}.", model.file_name().unwrap_or_default().display());
    for entry in std::fs::read_dir(model.with_file_name("")).into_iter().flatten().flatten() {
        let (name, cache) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if name.starts_with(&start)
            && name.ends_with(".serialized")
            && modified(&cache) < modified(model)
        {
            bail!(
                "{} is older than its model, so the engine would play the net that it was made from\n  help: delete it; the engine makes a new one",
                cache.display()
            );
        }
    }
    Ok(())
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

impl Started<'_> {
    fn files(&self) -> Found {
        let Self { engine, location, .. } = self;
        let mut files = vec![(location.program.clone(), Role::Program)];
        let script = engine.args.first().map(|script| location.dir.join(location.here(script)));
        let script = script.filter(|path| file_kinds::is_script(path) && path.is_file());
        files.extend(script.clone().map(|path| (path, Role::Script)));
        files.push((location.dir.join(ENGINE_FILE), Role::OptionFile));
        files.extend(self.of_options());
        files.extend(self.of_arguments(usize::from(script.is_some())));
        files.extend(self.listed());
        let written: Vec<_> = engine.writes.iter().map(|text| self.place_of(text)).collect();
        let is_written = |path: &Path| {
            let is_it = |own: &PathBuf| same_file::is_same_file(own, path).unwrap_or(false);
            written.iter().any(|own| is_it(own) || path.starts_with(own))
        };
        files
            .retain(|(path, role)| path.is_file() && (*role == Role::Program || !is_written(path)));
        files
    }

    fn value(&self, option: &str) -> Option<String> {
        overrides::value(option, self.engine, self.handshake, self.overrides)
            .map(|value| self.location.here(value))
    }

    fn path(&self, option: &str) -> Option<PathBuf> {
        overrides::evaluation_path(
            option,
            self.engine,
            self.location,
            self.handshake,
            self.overrides,
        )
    }

    /// Those that may hold a path.
    fn text_options(&self) -> Vec<&str> {
        let Self { engine, handshake, .. } = self;
        let declared = handshake.options.iter().map(|option| option.name.as_str());
        let all = declared.chain(engine.options.iter().map(|option| option.0.as_str()));
        let mut names = EVALUATION_OPTIONS.to_vec();
        for name in all {
            let is_text = match handshake.option(name).map(|option| &option.kind) {
                None | Some(Kind::Text) => true,
                Some(Kind::Combo(_)) => names_a_book(name),
                Some(_) => false,
            };
            if is_text && !names.contains(&name) && !members::is_of_a_seat(engine, name) {
                names.push(name);
            }
        }
        names
    }

    /// The file and the option of its folder, for a name that the engine looks up in such a folder.
    pub fn in_its_folder(&self, option: &str) -> Option<(PathBuf, &'static str)> {
        let folder = match option {
            "BookFile" => "BookDir",
            _ if option.starts_with("DNN_Model") => "EvalDir",
            _ => return None,
        };
        let name = self.value(option).filter(|name| Path::new(name).is_relative())?;
        let file = self.path(folder)?.join(name);
        file.is_file().then_some((file, folder))
    }

    fn of_options(&self) -> Found {
        let uses_book =
            BOOK_SWITCHES.iter().all(|name| self.value(name).is_none_or(|on| on != "false"));
        let mut names = self.text_options();
        names.retain(|name| uses_book || !names_a_book(name));
        let (mut found, mut containers) = (Found::new(), Vec::new());
        names.retain(|&name| {
            let Some((file, folder)) = self.in_its_folder(name) else { return true };
            containers.push(folder);
            let settings = file.with_added_extension("ini");
            // A name with folders in it is sent as the whole path of a copy.
            let roles = if self.value(name).is_some_and(|name| name.contains(['/', '\\'])) {
                [Role::EvaluationFile(name.to_owned()), Role::ModelSettings(name.to_owned())]
            } else {
                [(); 2].map(|()| Role::InEvaluationFolder(folder.to_owned()))
            };
            let files = [file, settings].into_iter().zip(roles);
            found.extend(files.filter(|file| !found.contains(file)).collect::<Found>());
            false
        });
        for name in names {
            let Some(path) = self.path(name) else { continue };
            let mut named = self.named(path.clone(), Mention::Option(name), name);
            // The other models and books in such a folder are not this engine's.
            if path.is_dir() && (containers.contains(&name) || names_a_book(name)) {
                named.retain(|(file, _)| {
                    !names_a_book(name) && file.extension().is_none_or(|end| end != "onnx")
                });
                named.retain(|(file, _)| file_kinds::is_evaluation(file));
            }
            found.extend(named);
        }
        found
    }

    fn of_arguments(&self, first: usize) -> Found {
        let Self { engine, location, .. } = self;
        let (arguments, mut found) = (location.arguments(engine), Found::new());
        for (at, argument) in arguments.iter().enumerate().skip(first) {
            let (flag, text) = split_argument(argument);
            let before =
                arguments[..at].last().filter(|word| flag.is_empty() && word.starts_with('-'));
            let label = before.map_or(flag, String::as_str);
            if !text.is_empty() {
                found.extend(self.named(location.dir.join(text), Mention::Argument(at + 1), label));
            }
        }
        // Most variables that hold a path, such as HOME, say nothing of how an engine plays.
        for (name, text) in location.variables(engine).iter().filter(|pair| !pair.1.is_empty()) {
            let path = location.dir.join(text);
            if names_a_net(name) || is_weights(&path) {
                found.extend(self.named(path, Mention::Variable(name), name));
            }
        }
        found
    }

    /// The files that a path stands for. `label` is the name of the option or flag that gave it.
    fn named(&self, path: PathBuf, mention: Mention, label: &str) -> Found {
        let is_matched = self.location.matched.as_ref() == Some(&path);
        let is_certain = is_matched || EVALUATION_OPTIONS.contains(&label) || names_a_book(label);
        if !is_certain
            && (names_output(label) || path.is_file() && file_kinds::is_by_product(&path))
        {
            return Found::new();
        }
        let text = mention.to_string();
        let mut found = if path.is_dir() {
            let is_home = same_file::is_same_file(&path, &self.location.dir).unwrap_or(false);
            let nets = file_kinds::nets_in(&path, !is_home && (is_matched || names_a_net(label)));
            nets.into_iter().map(|file| (file, Role::InEvaluationFolder(text.clone()))).collect()
        } else {
            let settings = (path.with_added_extension("ini"), Role::ModelSettings(text.clone()));
            vec![(path.clone(), Role::EvaluationFile(text)), settings]
        };
        found.retain(|(file, role)| {
            is_certain && (!path.is_dir() || file_kinds::is_evaluation(file))
                || is_weights(file)
                || self.is_only_read(file, role)
        });
        found
    }

    /// For a file whose name does not tell. What the first start showed holds for the whole run, so
    /// a file that the engine has made since is no change.
    fn is_only_read(&self, file: &Path, role: &Role) -> bool {
        if self.engine.identity.by_rule {
            let is_it = |old: &&Stamp| {
                old.role == *role
                    && (!matches!(role, Role::InEvaluationFolder(_))
                        || old.path.file_name() == file.file_name())
            };
            return self.location.files.iter().any(|old| is_it(&old));
        }
        let since_its_start = self.handshake.launched..=Some(SystemTime::now());
        self.handshake.launched.is_none() || !since_its_start.contains(&modified(file))
    }

    /// In the folder where it runs, or else beside its program.
    fn place_of(&self, text: &str) -> PathBuf {
        let Location { dir, program, .. } = self.location;
        let text = self.location.here(text);
        let beside = Some(program.with_file_name(&text)).filter(|path| path.exists());
        Some(dir.join(&text)).filter(|path| path.exists()).or(beside).unwrap_or(dir.join(text))
    }

    fn listed(&self) -> Found {
        let Location { dir, program, .. } = self.location;
        let places = self.engine.listed_files.iter().map(|text| self.place_of(text));
        let files = places
            .flat_map(|path| if path.is_dir() { file_kinds::files_in(&path) } else { vec![path] });
        let with_role = |file: PathBuf| {
            let base = if file.starts_with(dir) { dir.clone() } else { program.with_file_name("") };
            let role = Role::Listed(relative(&file, &base));
            (file, role)
        };
        files.map(with_role).collect()
    }
}
