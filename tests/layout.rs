//! The rules of docs/design.md that the compiler does not keep.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const FLOORS: [&str; 8] = [
    "cli",
    "lab",
    "lifecycle",
    "cluster report",
    "run prepare analysis",
    "settings usi csa store",
    "books records sheets",
    "os text notice",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    paths
        .filter(|path| {
            path.extension().is_some_and(|end| end == "rs")
                && !path.to_string_lossy().ends_with("tests.rs")
        })
        .collect()
}

/// The modules that follow `prefix` in `code`, alone or in braces.
fn named_after(code: &str, prefix: &str) -> Vec<String> {
    let word = |text: &str| {
        text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
    };
    let names = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(word).collect(),
        None => vec![word(rest)],
    });
    names.collect()
}

/// Each module of a crate, by its path, with its code apart from comments and tests.
fn modules(source: &str) -> BTreeMap<Vec<String>, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
    let module = |file: PathBuf| {
        let text = std::fs::read_to_string(&file).unwrap().replace('\r', "");
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: Vec<&str> =
            code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let parts = path.iter().map(|part| part.to_string_lossy().into_owned());
        (parts.filter(|part| part != "mod").collect(), code.join("\n"))
    };
    sources(&root).into_iter().map(module).collect()
}

#[test]
fn imports_point_down_the_floors() {
    let floor =
        |room: &str| FLOORS.iter().position(|rooms| rooms.split(' ').any(|known| known == room));
    for (path, code) in modules("src") {
        let Some(own) = floor(&path[0]) else {
            assert!(
                ["lib", "main", "fuzz", "testing"].contains(&&*path[0]),
                "{} has no floor",
                path[0]
            );
            continue;
        };
        for room in named_after(&code, "crate::") {
            assert!(floor(&room).is_none_or(|its| its >= own), "{} imports {room}", path.join("/"));
        }
    }
}

#[test]
fn no_two_files_or_rooms_side_by_side_import_each_other() {
    let mut circles = BTreeSet::new();
    for source in ["src", "core/src", "engines/src"] {
        let modules = modules(source);
        let mut imports = BTreeSet::new();
        for (path, code) in &modules {
            let (name, parent) = path.split_last().unwrap();
            let through_crate = format!(
                "crate::{}",
                parent.iter().map(|part| format!("{part}::")).collect::<String>()
            );
            for other in [named_after(code, "super::"), named_after(code, &through_crate)].concat()
            {
                imports.insert((parent.join("/"), name.clone(), other));
            }
            if source == "src" {
                imports.extend(
                    named_after(code, "crate::")
                        .into_iter()
                        .map(|room| (String::new(), path[0].clone(), room)),
                );
            }
        }
        assert!(imports.len() > 20);
        for (parent, a, b) in imports.iter().filter(|(_, a, b)| a < b) {
            if imports.contains(&(parent.clone(), b.clone(), a.clone())) {
                circles.insert(format!("{source}/{parent}: {a} and {b}"));
            }
        }
    }
    assert_eq!(circles, BTreeSet::new());
}

#[test]
fn the_core_does_no_input_or_output() {
    for (path, code) in modules("core/src") {
        for impure in ["std::fs", "std::net", "std::process", "std::env", "SystemTime", "Instant"] {
            assert!(
                !code.contains(impure) || path[0] == "testing",
                "{} uses {impure}",
                path.join("/")
            );
        }
    }
    let manifest = include_str!("../core/Cargo.toml");
    assert!(!["tokio", "clap", "rusqlite"].iter().any(|name| manifest.contains(name)));
}
