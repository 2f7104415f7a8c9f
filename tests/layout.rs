//! The rules of docs/design.md that the compiler does not keep.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const FLOORS: [&str; 8] = [
    "cli",
    "lab",
    "lifecycle",
    "cluster report",
    "run prepare searches analysis",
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

/// Which file or room imports which of those beside it, as (their folder, the one, the other).
fn imports(source: &str) -> BTreeSet<(String, String, String)> {
    let mut imports = BTreeSet::new();
    for (path, code) in modules(source) {
        for depth in 0..path.len() {
            let (parent, name) = (&path[..depth], &path[depth]);
            let down: String = parent.iter().map(|part| format!("{part}::")).collect();
            let up = "super::".repeat(path.len() - depth);
            // A longer chain of `super` leads to another folder.
            let exact = code.replace(&format!("super::{up}"), "");
            let others = [named_after(&exact, &up), named_after(&code, &format!("crate::{down}"))];
            let others = others.concat().into_iter().filter(|other| other != name);
            imports.extend(others.map(|other| (parent.join("/"), name.clone(), other)));
        }
    }
    assert!(imports.len() > 20);
    imports
}

/// The imports that lie on a circle, or between two.
fn circles(mut imports: BTreeSet<(String, String, String)>) -> Vec<String> {
    loop {
        let before = imports.clone();
        imports.retain(|(folder, one, other)| {
            let beside = || before.iter().filter(|import| import.0 == *folder);
            beside().any(|import| import.2 == *one) && beside().any(|import| import.1 == *other)
        });
        if imports == before {
            return imports.iter().map(|(folder, a, b)| format!("{folder}: {a} > {b}")).collect();
        }
    }
}

#[test]
fn no_files_or_rooms_side_by_side_import_each_other_in_a_circle() {
    for source in ["src", "core/src", "engines/src"] {
        assert_eq!(circles(imports(source)), [""; 0], "in {source}");
    }
}

#[test]
fn a_circle_of_any_length_is_found() {
    let import = |from: usize, to: usize| (String::new(), from.to_string(), to.to_string());
    for length in 2..7 {
        let mut imports: BTreeSet<_> = (1..9).map(|to| import(to - 1, to)).collect();
        assert_eq!(circles(imports.clone()).len(), 0);
        imports.insert(import(length, 1));
        assert_eq!(circles(imports).len(), length);
    }
}

#[test]
fn no_command_imports_another() {
    // A command is a module that the dispatcher names.
    let dispatcher = &modules("src")[&vec!["cli".to_owned()]];
    let is_command = |name: &str| {
        ["::Args)", "::Command)", "::EngineCommand)", "::run()", "::{FromEngines"].iter().any(
            |item| {
                dispatcher.replace("(", " ").contains(&format!("{name}{}", item.replace("(", " ")))
            },
        )
    };
    assert!(["sprt", "resume", "tournament", "openbench", "engines"].into_iter().all(is_command));
    for (folder, one, other) in imports("src") {
        // The reference, which only tests compile, describes every command.
        assert!(
            folder != "cli" || one == "reference" || !is_command(&other),
            "{one} imports {other}"
        );
    }
}

/// The modules of the runner whose code has one of these texts.
fn users_of(texts: &[&str]) -> Vec<String> {
    let users = modules("src").into_iter();
    let users = users.filter(|(_, code)| texts.iter().any(|text| code.contains(text)));
    users.map(|(path, _)| path.join("/")).collect()
}

#[test]
fn only_commit_creates_or_resumes_a_playable_store() {
    let users = users_of(&["Store::create(", "Store::in_memory(", "store.resume("]);
    // Imported games have no engines to play.
    assert_eq!(users, ["cli/import", "lifecycle/commit"]);
}

#[test]
fn nothing_below_the_command_line_prints() {
    let users = users_of(&["println!", "print!", "stdout()"]);
    assert_eq!(Vec::from_iter(users.iter().filter(|user| !user.starts_with("cli"))), [""; 0]);
}

#[test]
fn no_code_branches_on_an_exit_code() {
    for (path, code) in modules("src") {
        for line in code.lines() {
            let pattern = line.split_once(" =>").map_or("", |(pattern, _)| pattern);
            let is_compared = ["== Exit::", "!= Exit::", "let Exit::", "matches!("].iter();
            let is_compared = is_compared.into_iter().any(|text| line.contains(text));
            let branches = pattern.contains("Exit::") || is_compared && line.contains("Exit::");
            assert!(!branches, "{}: {line}", path.join("/"));
        }
    }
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
