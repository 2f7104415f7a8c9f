//! Runs the examples of each page, in their order, in a folder of that page's own.

use std::collections::BTreeSet;
use std::sync::Mutex;

use crate::markdown::{self, Code, Page};
use crate::notes::Notes;
use crate::reader::Reader;
use crate::support::installed;

/// A span is an example if it has a flag, and no placeholder such as `DIR`.
fn is_whole_command(span: &str) -> bool {
    let is_placeholder =
        |word: &str| word.chars().any(char::is_uppercase) && !word.chars().any(char::is_lowercase);
    span.starts_with("tachiai ") && span.contains(" --") && !span.split(' ').any(is_placeholder)
}

/// A block of TOML or SQL is one example. A block with no language shows output.
fn examples(code: &Code) -> Vec<String> {
    match code.language.as_deref() {
        None if is_whole_command(&code.text) => code.commands(),
        None | Some("") => Vec::new(),
        Some("sh" | "powershell") => code.commands(),
        Some(_) => vec![code.text.clone()],
    }
}

fn run(reader: &Reader, notes: &Notes, code: &Code, example: &str) -> Result<(), String> {
    match code.language.as_deref() {
        Some("sql") => reader.query(example),
        Some("toml") => {
            reader.sandbox.write("example.toml", example);
            reader.enter(notes.toml.as_deref().unwrap_or("tachiai run example.toml --games 2"))
        }
        _ => reader.enter(example),
    }
}

fn failures(page: &Page, notes: &Notes) -> Vec<String> {
    let (mut reader, mut found) = (None, Vec::new());
    let replaced = notes.replace.iter().map(|(written, _)| written);
    let mut unused: BTreeSet<&String> =
        notes.skip.keys().chain(notes.needs.keys()).chain(replaced).collect();
    for code in page.code() {
        for written in examples(&code) {
            unused.retain(|text| !written.contains(*text));
            let lacks =
                |(text, path): (_, &String)| written.contains(text) && installed(path).is_none();
            if notes.skip.keys().any(|text| written.contains(text)) || notes.needs.iter().any(lacks)
            {
                continue;
            }
            let replace = |text: String, (old, new): &(String, String)| text.replace(old, new);
            let example = notes.replace.iter().fold(written.clone(), replace);
            let reader = reader.get_or_insert_with(|| Reader::with(&notes.setup));
            let began = std::time::Instant::now();
            let failure = run(reader, notes, &code, &example).err();
            eprintln!("{:5.1} s  {}:{}", began.elapsed().as_secs_f64(), page.path, code.line);
            found.extend(
                failure.map(|why| format!("{}:{}: {written}\n{why}", page.path, code.line)),
            );
        }
    }
    found.extend(
        unused.iter().map(|text| format!("pages.toml: no example of {} has `{text}`", page.path)),
    );
    found
}

#[test]
fn every_example_runs() {
    let mut pages = markdown::english_pages();
    if let Ok(only) = std::env::var("TACHIAI_PAGE") {
        pages.retain(|page| page.path == only);
        assert!(!pages.is_empty(), "there is no page {only}");
    }
    let (pages, found) = (Mutex::new(pages), Mutex::new(Vec::new()));
    let next = || pages.lock().unwrap().pop();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while let Some(page) = next() {
                    let failures = failures(&page, &Notes::of(&page.path));
                    found.lock().unwrap().extend(failures);
                }
            });
        }
    });
    let found = found.into_inner().unwrap();
    assert!(found.is_empty(), "\n{}", found.join("\n\n"));
}

#[test]
fn an_example_that_does_not_work_is_caught() {
    let text = "
```sh
tachiai stats elo --counts 9,40,51
tachiai stats elo --counts 9,40
tachiai match material classic --tc soon
make install
```
```toml
games = 'many'
```";
    let found = failures(&Page { path: "page.md".into(), text: text.into() }, &Notes::default());
    let expected = ["--counts 9,40\n", "'soon'", "make install", "expected u64"];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (failure, text) in found.iter().zip(expected) {
        assert!(failure.contains(text), "{failure}");
    }
}
