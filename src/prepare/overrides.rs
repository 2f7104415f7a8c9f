//! The options that an engine's own files set, whatever it is sent: those of YaneuraOu's family,
//! dlshogi's `.ini` and rshogi's `spsa.params`.

use std::path::{Path, PathBuf};

use tachiai_core::experiment::{Entrant, Location};

use crate::text;
use crate::usi::Handshake;
use crate::usi::options::Declared;

/// In the folder where it runs, and in its `EvalDir`.
pub const ENGINE_FILE: &str = "engine_options.txt";
pub const EVALUATION_FILE: &str = "eval_options.txt";
const PARAMETERS_OPTION: &str = "SPSAParamsFile";
const MOST_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    pub value: String,
    /// The file, in words.
    pub source: String,
}

fn is_of_the_family(handshake: &Handshake) -> bool {
    handshake.option("NetworkDelay2").is_some() && handshake.option(PARAMETERS_OPTION).is_none()
}

impl Override {
    /// The complaint about a value that the user gave.
    pub fn clash(&self, given: &str) -> anyhow::Error {
        let [name, value, given] = [self.name.as_str(), &self.value, given].map(text::excerpt);
        anyhow::anyhow!(
            "{name}={given} would have no effect, because {} sets it to {value}\n  help: take it out of that \
             file, or give each engine a folder of its own",
            self.source
        )
    }
}

/// From its files, and from what it says; each option once.
pub fn find(engine: &Entrant, location: &Location, handshake: &Handshake) -> Vec<Override> {
    let mut found = Vec::new();
    if is_of_the_family(handshake) || !handshake.overrides.is_empty() {
        read(&location.dir.join(ENGINE_FILE), handshake, &mut found);
        // Up to 9.01 it reads this file before `usiok`, declares the values as its defaults, and
        // then obeys `setoption`.
        let is_beaten = |known: &Override| {
            handshake
                .option(&known.name)
                .is_some_and(|option| option.default.as_ref() == Some(&known.value))
                && engine.option(&known.name).is_some_and(|sent| sent != known.value)
                && !handshake.overrides.iter().any(|said| said.0.eq_ignore_ascii_case(&known.name))
        };
        found.retain(|known| !is_beaten(known));
        if let Some(folder) = evaluation_path("EvalDir", engine, location, handshake, &found) {
            read(&folder.join(EVALUATION_FILE), handshake, &mut found);
        }
    }
    if handshake.option("UCT_Threads").is_some() && !is_of_the_family(handshake) {
        found.extend(of_the_model(engine, location, handshake));
    }
    if handshake.option(PARAMETERS_OPTION).is_some() {
        found.extend(of_parameters(engine, location, handshake));
    }
    for (name, value) in &handshake.overrides {
        match found.iter_mut().find(|known| known.name.eq_ignore_ascii_case(name)) {
            Some(known) => known.value.clone_from(value),
            None => {
                let source = format!("a file of its own ({ENGINE_FILE} or {EVALUATION_FILE})");
                found.push(Override {
                    name: declared_name(name, handshake),
                    value: value.clone(),
                    source,
                });
            }
        }
    }
    found
}

/// dlshogi's `MODEL.ini` replaces each option that has its default value, even one that was sent.
fn of_the_model(engine: &Entrant, location: &Location, handshake: &Handshake) -> Vec<Override> {
    let mut found = Vec::new();
    if let Some(model) = evaluation_path("DNN_Model", engine, location, handshake, &[]) {
        read(&model.with_added_extension("ini"), handshake, &mut found);
    }
    found.retain(|Override { name, value, .. }| {
        let default = handshake.option(name).and_then(|option| option.default.as_deref());
        engine.option(name).is_none_or(|sent| Some(sent) == default || sent == value)
    });
    found
}

/// rshogi's file has a line `NAME,TYPE,VALUE,…` for each parameter.
fn of_parameters(engine: &Entrant, location: &Location, handshake: &Handshake) -> Vec<Override> {
    let named = evaluation_path(PARAMETERS_OPTION, engine, location, handshake, &[]);
    let file = named
        .filter(|file| file.is_file())
        .unwrap_or(location.program.with_file_name("spsa.params"));
    let parameter = |line: &str| {
        let mut fields = line.split(',').map(str::trim);
        let name = handshake.option(fields.next()?)?.name.clone();
        let value = fields.nth(1)?.parse::<f64>().ok()?.round().to_string();
        Some(Override { name, value, source: file.display().to_string() })
    };
    text::read_at_most(&file, MOST_BYTES)
        .unwrap_or_default()
        .lines()
        .filter_map(parameter)
        .collect()
}

/// The value that an option really has, unless that is empty.
pub fn value<'a>(
    option: &str,
    engine: &'a Entrant,
    handshake: &'a Handshake,
    overrides: &'a [Override],
) -> Option<&'a str> {
    let imposed =
        overrides.iter().find(|known| known.name == option).map(|known| known.value.as_str());
    let value =
        imposed.or(engine.option(option)).or_else(|| handshake.option(option)?.default.as_deref());
    value.filter(|value| !value.is_empty())
}

/// The file or folder that an option really makes the engine load.
pub fn evaluation_path(
    option: &str,
    engine: &Entrant,
    location: &Location,
    handshake: &Handshake,
    overrides: &[Override],
) -> Option<PathBuf> {
    let announced = handshake.loaded.as_ref().map(|file| location.dir.join(file));
    if let Some(file) = announced.filter(|file| option == "EvalDir" && file.is_file()) {
        return file.parent().map(|folder| folder.components().collect());
    }
    if let Some(copy) = location.evaluations.get(option) {
        return Some(copy.clone());
    }
    let value = location.here(value(option, engine, handshake, overrides)?);
    let beside_program = location
        .program
        .parent()
        .filter(|_| is_of_the_family(handshake))
        .map(|folder| folder.join(&value));
    beside_program.filter(|path| path.exists()).or(Some(location.dir.join(value)))
}

/// The engine takes names in any case.
fn declared_name(name: &str, handshake: &Handshake) -> String {
    let declared = handshake.options.iter().find(|option| option.name.eq_ignore_ascii_case(name));
    declared.map_or(name, |option| &option.name).to_owned()
}

/// A line is `NAME VALUE`, `NAME = VALUE`, or a declaration with a new default.
fn read(file: &Path, handshake: &Handshake, found: &mut Vec<Override>) {
    for line in text::read_at_most(file, MOST_BYTES).unwrap_or_default().lines() {
        let mut words =
            line.split(|c: char| c == '=' || c.is_whitespace()).filter(|word| !word.is_empty());
        let setting = match Declared::parse(line) {
            Some(declared) => declared.default.map(|value| (declared.name, value)),
            None => words
                .next()
                .zip(words.next())
                .map(|(name, value)| (name.to_owned(), value.to_owned())),
        };
        let Some((name, value)) = setting else { continue };
        let name = declared_name(&name, handshake);
        if handshake.option(&name).is_some() {
            found.retain(|known| known.name != name);
            found.push(Override { name, value, source: file.display().to_string() });
        }
    }
}
