//! Every JSON field, flag, TOML key and SQL column that a page names must exist.

use std::collections::BTreeSet;

use crate::flags;
use crate::markdown::{self, Code, Page};
use crate::notes::Notes;
use crate::reference::Reference;

/// A dotted name that ends in one of these is a file's.
const EXTENSIONS: &str = "bat bin compact exe json onnx rb rs sqlite toml txt";

/// Any page may speak of the protocol.
const USI: &str = "usi usiok isready readyok usinewgame setoption position go stop ponderhit bestmove gameover quit info btime wtime";

/// The names in a span such as `elo_low`, `engines.id`, `[[engine]]`, `restart=true` or `a,b`.
fn names_in(span: &str) -> Vec<&str> {
    let is_name = |name: &&str| {
        let is_file = |(_, end): (&str, &str)| EXTENSIONS.split(' ').any(|known| known == end);
        name.trim_start_matches('_').starts_with(|first: char| first.is_ascii_lowercase())
            && name.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '.' | '…'))
            && !name.rsplit_once('.').is_some_and(is_file)
    };
    // The commas of `--resign score=1500,moves=2` are within a flag's value.
    if span.starts_with('-') {
        return Vec::new();
    }
    let parts = span.trim_matches(['[', ']']).split(',');
    parts.map(|part| part.split('=').next().unwrap().trim_end()).filter(is_name).collect()
}

/// `_low` stands for any name that ends so, and `black_…` for any that begins so.
fn ends_in(path: &str, name: &str) -> bool {
    match name.strip_suffix('…') {
        Some(start) => path.rsplit('.').next().unwrap().starts_with(start),
        None if name.starts_with('_') => path.ends_with(name),
        None => path.strip_suffix(name).is_some_and(|rest| rest.ends_with('.')),
    }
}

fn is_within(path: &str, scope: &str) -> bool {
    path.strip_prefix(scope).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// A row that begins with an object or a table lists the members of that one.
fn scopes_of(reference: &Reference, about: &[String], code: &Code) -> Vec<String> {
    let heads = code.row_heads.iter();
    let heads = heads.flat_map(|head| about.iter().map(move |scope| format!("{scope}.{head}")));
    let has_members =
        |head: &String| reference.paths.iter().any(|path| path != head && is_within(path, head));
    let heads: Vec<String> = heads.filter(has_members).collect();
    if heads.is_empty() { about.to_vec() } else { heads }
}

/// The paths of a TOML table's keys that do not exist under `scope`.
fn unknown_keys(reference: &Reference, scope: &str, value: &toml::Value) -> Vec<String> {
    let is_checked = reference.paths.iter().any(|path| path != scope && is_within(path, scope));
    match value {
        toml::Value::Array(items) => {
            items.iter().flat_map(|item| unknown_keys(reference, scope, item)).collect()
        }
        // A table such as `options` has no keys in the reference, and takes any.
        toml::Value::Table(table) if is_checked => {
            let check = |(key, value): (&String, _)| {
                let paths = [format!("{scope}.{key}"), format!("{scope}.NAME")];
                match paths.iter().find(|&path| reference.paths.contains(path)) {
                    Some(path) => unknown_keys(reference, path, value),
                    None => vec![paths[0].clone()],
                }
            };
            table.iter().flat_map(check).collect()
        }
        _ => Vec::new(),
    }
}

/// Each unknown word, with what is wrong.
fn unknown(reference: &Reference, about: &[String], code: &Code) -> Vec<(String, String)> {
    if code.language.as_deref() == Some("toml") {
        let file = about.iter().find_map(|scope| scope.strip_prefix("toml.")?.split('.').next());
        let scope = format!("toml.{}", file.unwrap_or("tournament"));
        let keys = unknown_keys(reference, &scope, &toml::from_str(&code.text).unwrap());
        return keys.into_iter().map(|key| (key.clone(), format!("there is no `{key}`"))).collect();
    }
    let lines = code.commands();
    let mut found: Vec<_> = lines.iter().flat_map(|line| flags::unknown(reference, line)).collect();
    if code.language.is_some() {
        return found;
    }
    let scopes = scopes_of(reference, about, code);
    for name in names_in(&code.text) {
        let is_it =
            |path: &String| ends_in(path, name) && scopes.iter().any(|it| is_within(path, it));
        // Among an object's members, a word such as `rate` is not the command.
        let is_common = scopes == about && reference.common_words.contains(name)
            || USI.split(' ').any(|word| word == name);
        if !is_common && !reference.paths.iter().chain(&reference.values).any(is_it) {
            found.push((name.to_owned(), format!("there is no `{name}` in {scopes:?}")));
        }
    }
    found
}

/// All that is wrong with a page's names, and with its notes on them.
pub fn problems(reference: &Reference, page: &Page, notes: &Notes) -> Vec<String> {
    let (path, all_code) = (&page.path, page.code());
    let other_words: BTreeSet<&str> = notes.words.split_whitespace().collect();
    let (mut found, mut unused_words) = (Vec::new(), other_words.clone());
    for code in all_code.iter().filter(|code| !notes.not_built.contains_key(&code.section)) {
        let about = notes.sections.get(&code.section).unwrap_or(&notes.about);
        for (word, complaint) in unknown(reference, about, code) {
            unused_words.remove(&*word);
            if !other_words.contains(&*word) {
                found.push(format!("{path}:{}: {complaint}", code.line));
            }
        }
    }
    let mut complain = |text: String| found.push(format!("pages.toml, of {path}: {text}"));
    for word in unused_words {
        complain(format!("`{word}` is no longer needed among its words"));
    }
    for scope in notes.about.iter().chain(notes.sections.values().flatten()) {
        if !reference.paths.contains(scope) {
            complain(format!("there is no `{scope}`"));
        }
    }
    for section in notes.sections.keys().chain(notes.not_built.keys()) {
        if !all_code.iter().any(|code| code.section == *section) {
            complain(format!("it has no section \"{section}\" with code in it"));
        }
    }
    for (section, scope) in &notes.not_built {
        if reference.paths.contains(scope) {
            complain(format!(
                "`{scope}` is built, so move \"{section}\" from not_built to sections"
            ));
        }
    }
    found
}

#[test]
fn all_that_the_manual_names_exists() {
    let reference = Reference::read();
    let check = |page: &Page| problems(&reference, page, &Notes::of(&page.path));
    let problems: Vec<String> = markdown::english_pages().iter().flat_map(check).collect();
    assert!(
        problems.is_empty(),
        "\n{}\n  help: mend the page; or, if it is right, say what it means in tests/manual/pages.toml",
        problems.join("\n")
    );
}
