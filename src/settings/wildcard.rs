//! One engine for each match of a wildcard in its program or in an option.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::{EVALUATION_OPTIONS, MAX_PLAYERS, Wildcard};

use super::engine_spec::{EngineSpec, set_pair};
use super::typed_path::{self, has_wildcard};
use crate::notice;
use crate::os::files::is_program;
use crate::text::{count, excerpt, natural_key};

/// What programs call a file while they write it.
const UNFINISHED: [&str; 4] = ["tmp", "part", "partial", "temp"];

/// Where an engine's wildcard is.
struct Pattern<'a> {
    /// `None` for the program.
    option: Option<&'a str>,
    text: &'a str,
}

/// What a wildcard stands for now.
#[derive(Default)]
pub struct Matches {
    /// In natural order. One that cannot be read does not hide the others.
    pub engines: Vec<(PathBuf, Result<EngineSpec>)>,
    /// Files among programs that cannot be one, such as a README.
    others: Vec<PathBuf>,
}

/// In any other option, `*` is the engine's own business.
pub fn names_a_file(name: &str, value: &str) -> bool {
    let lower = name.to_lowercase();
    EVALUATION_OPTIONS.contains(&name)
        || ["dir", "file", "path", "model", "weight"].iter().any(|word| lower.contains(word))
            && value != "*"
}

fn pattern(spec: &EngineSpec) -> Result<Option<Pattern<'_>>> {
    let base = spec.base.as_deref().unwrap_or(Path::new(""));
    let program = spec
        .cmd
        .iter()
        .filter(|_| spec.login().is_none())
        .map(|text| Pattern { option: None, text });
    let options = spec.options.iter().filter(|(name, value)| names_a_file(name, value));
    let mut all = program
        .chain(options.map(|(name, text)| Pattern { option: Some(name), text }))
        .filter(|pattern| has_wildcard(pattern.text) && !base.join(pattern.text).exists());
    let first = all.next();
    ensure!(
        all.next().is_none(),
        "engine \"{}\" has wildcards in two places\n  help: keep one, and list the engine once for each value of the other",
        spec.label()
    );
    Ok(first)
}

/// The folders before the first wildcard, and the parts from there on.
fn split(text: &str) -> (PathBuf, Vec<String>) {
    let text = text.trim().trim_matches('"');
    let typed = typed_path::from_home(text).unwrap_or_else(|| {
        if cfg!(windows) { text.into() } else { text.replace('\\', "/").into() }
    });
    let part = |part: Component| part.as_os_str().to_string_lossy().into_owned();
    let is_plain =
        |one: &Component| !matches!(one, Component::Normal(_)) || !has_wildcard(&part(*one));
    (
        typed.components().take_while(is_plain).collect(),
        typed.components().skip_while(is_plain).map(part).collect(),
    )
}

pub fn is_among(specs: &[EngineSpec]) -> Result<bool> {
    specs.iter().try_fold(false, |found, spec| Ok(pattern(spec)?.is_some() || found))
}

/// Each engine's wildcard, if it has one. The first `heroes` are a gauntlet's.
pub fn wildcards(
    specs: &[EngineSpec],
    heroes: usize,
    earlier: &[Wildcard],
) -> Result<Vec<Option<Wildcard>>> {
    let patterns: Vec<_> = specs.iter().map(pattern).collect::<Result<_>>()?;
    let is_alone = patterns.iter().flatten().count() + earlier.len() == 1;
    let mut found: Vec<Option<Wildcard>> = Vec::new();
    for (at, (spec, pattern)) in specs.iter().zip(patterns).enumerate() {
        let Some(pattern) = pattern else {
            found.push(None);
            continue;
        };
        let mut wildcard = Wildcard {
            series: excerpt(spec.name.as_deref().unwrap_or(pattern.text)),
            cmd: spec.cmd.clone(),
            builtin: spec.builtin.clone(),
            settings: spec.settings()?,
            base: std::path::absolute(spec.base.as_deref().unwrap_or(Path::new(".")))?,
            is_hero: at < heroes,
        };
        let is_again = |old: &&Wildcard| {
            old.series == wildcard.series
                && old.cmd == wildcard.cmd
                && old.base == wildcard.base
                && wildcard.settings.iter().all(|setting| old.settings.contains(setting))
        };
        if let Some(old) = earlier.iter().find(is_again) {
            found.push(Some(old.clone()));
            continue;
        }
        // Two trainers both call a checkpoint `e1`.
        if let Some(folder) =
            split(pattern.text).0.file_name().filter(|_| !is_alone && spec.name.is_none())
        {
            wildcard.settings.push(("name".to_owned(), format!("{}/*", folder.display())));
        }
        let taken: Vec<_> =
            earlier.iter().chain(found.iter().flatten()).map(|old| &old.series).collect();
        wildcard.series =
            crate::text::numbered(&wildcard.series, |name| taken.iter().any(|old| *old == name));
        found.push(Some(wildcard));
    }
    Ok(found)
}

fn spec_of(wildcard: &Wildcard) -> Result<EngineSpec> {
    Ok(EngineSpec {
        cmd: wildcard.cmd.clone(),
        builtin: wildcard.builtin.clone(),
        base: Some(wildcard.base.clone()),
        series: Some(wildcard.series.clone()),
        is_hero: wildcard.is_hero,
        ..EngineSpec::from_settings(&wildcard.settings)?
    })
}

/// As [`matches`], but there must be one, and each must be readable.
pub fn some_matches(wildcard: &Wildcard, each: Option<&EngineSpec>) -> Result<Vec<EngineSpec>> {
    let Matches { engines, others } = matches(wildcard, each)?;
    if engines.is_empty() {
        let spec = spec_of(wildcard)?;
        bail!(
            "`{}` matches nothing in {}\n  help: check the path; --watch waits for matches to appear",
            excerpt(pattern(&spec)?.map_or("", |pattern| pattern.text)),
            wildcard.base.display()
        );
    }
    if !others.is_empty() {
        let names: Vec<_> = others
            .iter()
            .filter_map(|path| path.file_name())
            .map(|name| name.to_string_lossy())
            .collect();
        notice::note(format!(
            "`{}` passes over {} that cannot be run: {}",
            wildcard.series,
            count(others.len() as u64, "file"),
            excerpt(&names.join(", "))
        ));
    }
    engines.into_iter().map(|(_, engine)| engine).collect()
}

pub fn matches(wildcard: &Wildcard, each: Option<&EngineSpec>) -> Result<Matches> {
    let spec = spec_of(wildcard)?;
    let Some(Pattern { option, text }) = pattern(&spec)? else { return Ok(Matches::default()) };
    // An engine reads a relative path from its own folder, and people type one from theirs.
    let mut bases = vec![wildcard.base.clone()];
    if option.is_some() {
        let mut whole = spec.clone();
        each.into_iter().for_each(|each| whole.fill_from(each));
        let dir = whole.locate()?.1.dir;
        // FukauraOu looks for its model in its EvalDir.
        if option.is_some_and(|option| option.starts_with("DNN_Model")) {
            let given = whole
                .options
                .iter()
                .find(|option| option.0 == "EvalDir")
                .map(|option| option.1.as_str());
            bases.extend([&dir, &wildcard.base].map(|base| base.join(given.unwrap_or("eval"))));
            bases.rotate_right(if given.is_some() { 2 } else { 0 });
        }
        bases.insert(0, dir);
    }
    let (folder, parts) = split(text);
    let mut found = Vec::new();
    for base in bases {
        found =
            find(&base.join(&folder), &parts).with_context(|| format!("`{}`", excerpt(text)))?;
        found.retain(|(path, _)| option.is_some() || path.is_file());
        // A model's compiled cache and its settings lie beside it.
        found.retain(|(path, _)| {
            let is_settings = path.extension().is_some_and(|end| end == "ini")
                && path.with_extension("").is_file();
            !is_settings && path.extension().is_none_or(|end| end != "serialized")
        });
        if !found.is_empty() {
            break;
        }
    }
    found.sort_by_cached_key(|(_, name)| natural_key(name));
    let is_toml =
        |path: &Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    let (mut found, mut others): (Vec<_>, Vec<_>) = found
        .into_iter()
        .partition(|(path, _)| option.is_some() || is_toml(path) || is_program(path));
    if found.is_empty() {
        // The user means these, then. Trying one tells why it does not start.
        std::mem::swap(&mut found, &mut others);
    }
    let engine = |path: PathBuf, name: String| {
        let text = path.to_str().with_context(|| {
            format!("{} is not a Unicode path\n  help: rename it", path.display())
        })?;
        let mut engine = spec.clone();
        match option {
            Some(option) => set_pair(&mut engine.options, option, text),
            None if is_toml(&path) => {
                (engine.cmd, engine.base) = (None, None);
                engine.fill_from(&EngineSpec::read(&path)?);
            }
            None => engine.cmd = Some(text.to_owned()),
        }
        let name = match &spec.name {
            Some(given) if given.contains('*') => given.replace('*', &name),
            Some(given) => format!("{given}-{name}"),
            None => name,
        };
        Ok(EngineSpec { name: Some(name), matched: Some(path), ..engine })
    };
    Ok(Matches {
        engines: found.into_iter().map(|(path, name)| (path.clone(), engine(path, name))).collect(),
        others: others.into_iter().map(|(path, _)| path).collect(),
    })
}

/// Each match, and the parts of it that the wildcards stand in.
fn find(folder: &Path, parts: &[String]) -> Result<Vec<(PathBuf, String)>> {
    let options = glob::MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let mut found = vec![(folder.components().collect::<PathBuf>(), Vec::<String>::new())];
    for part in parts {
        if !has_wildcard(part) {
            found.iter_mut().for_each(|(path, _)| path.push(part));
            continue;
        }
        ensure!(
            !part.contains("**"),
            "`**` is not a wildcard here\n  help: write one * for each folder, as in runs/*/*"
        );
        let pattern = glob::Pattern::new(&part.replace('[', "[[]"))?;
        let extension = part
            .rsplit_once('.')
            .map(|(_, end)| format!(".{end}"))
            .filter(|end| !has_wildcard(end));
        let mut next = Vec::new();
        for (folder, names) in &found {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
                let is_unfinished = path
                    .extension()
                    .is_some_and(|end| UNFINISHED.iter().any(|known| end == *known));
                if pattern.matches_with(&name, options) && !is_unfinished {
                    let stem = extension
                        .as_deref()
                        .and_then(|end| name.strip_suffix(end))
                        .unwrap_or(&name);
                    next.push((path, [&names[..], &[stem.to_owned()]].concat()));
                }
                ensure!(
                    next.len() <= MAX_PLAYERS,
                    "it matches more than {MAX_PLAYERS} files\n  help: narrow it, as in e*0 for every tenth"
                );
            }
        }
        found = next;
    }
    Ok(found
        .into_iter()
        .filter(|(path, _)| path.exists())
        .map(|(path, names)| (path, names.join("/")))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(engines: &[&str]) -> Result<Vec<String>> {
        let folder = tempfile::tempdir()?;
        for file in [
            "a [1]/e10.onnx",
            "a [1]/e9.onnx",
            "a [1]/e11.onnx.tmp",
            "a [1]/.e1.onnx",
            "b/e9/nn.bin",
            "b/e8/log",
        ] {
            let path = folder.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap())?;
            std::fs::write(path, "")?;
        }
        let spec = |text: &&str| EngineSpec {
            base: Some(folder.path().to_owned()),
            ..EngineSpec::parse(text).unwrap()
        };
        let specs: Vec<_> = engines.iter().map(spec).collect();
        let mut names = Vec::new();
        for wildcard in wildcards(&specs, 0, &[])?.iter().flatten() {
            names.extend(some_matches(wildcard, None)?.into_iter().filter_map(|spec| spec.name));
        }
        Ok(names)
    }

    #[test]
    fn matches_are_named_after_the_wild_part_in_natural_order() {
        assert_eq!(names(&["a [1]/*.onnx"]).unwrap(), ["e9", "e10"]);
        assert_eq!(names(&[r"a [1]\*,name=net"]).unwrap(), ["net-e9.onnx", "net-e10.onnx"]);
        assert_eq!(names(&["nnue,option.EvalFile=b/e?/nn.bin"]).unwrap(), ["e9"]);
        assert_eq!(
            names(&["a [1]/e?.onnx", "nnue,option.EvalDir=b/*"]).unwrap(),
            ["a [1]/e9", "b/e8", "b/e9"]
        );
    }

    #[test]
    fn an_option_that_names_no_file_keeps_its_star() {
        assert!(names(&["nnue,option.Filter=b/*"]).unwrap().is_empty());
        assert!(names(&["b/*,option.EvalDir=b/*"]).unwrap_err().to_string().contains("two places"));
    }
}
