//! A Japanese page has the examples and names of its English page, so only that one need be run.

use std::collections::BTreeSet;

use crate::markdown::{self, Page};

/// The lines of its examples. A block with no language shows output, which is translated.
fn examples(page: &Page) -> Vec<String> {
    let blocks = page.code().into_iter();
    let blocks = blocks.filter(|code| code.language.as_ref().is_some_and(|it| !it.is_empty()));
    blocks.flat_map(|code| code.commands()).collect()
}

/// What stands between backticks, but for the words of a report that have a translation.
fn names(page: &Page) -> BTreeSet<String> {
    let spans = page.code().into_iter().filter(|code| code.language.is_none());
    let is_translated = |text: &String| ["IN DOUBT", "疑義あり"].iter().any(|it| text.contains(it));
    spans.map(|code| code.text).filter(|text| !is_translated(text)).collect()
}

fn differences(english: &Page, japanese: &Page) -> Vec<String> {
    let mut found = Vec::new();
    if examples(english) != examples(japanese) {
        found.push("the examples differ".to_owned());
    }
    for name in names(english).symmetric_difference(&names(japanese)) {
        found.push(format!("only one has `{name}`"));
    }
    for (start, what) in [("#", "headings"), ("|", "table rows"), ("- ", "list items")] {
        let count = |page: &Page| page.prose().filter(|line| line.starts_with(start)).count();
        if count(english) != count(japanese) {
            found.push(format!("{} {what} against {}", count(english), count(japanese)));
        }
    }
    for (page, other) in [(english, japanese), (japanese, english)] {
        if !page.links().iter().any(|link| link.path == other.path) {
            found.push(format!("{} has no link to the other", page.path));
        }
    }
    found.iter().map(|what| format!("{} and {}: {what}", english.path, japanese.path)).collect()
}

#[test]
fn each_japanese_page_follows_its_english_page() {
    let compare = |page: &Page| Some(differences(&Page::read(&page.original()?), page));
    let found: Vec<String> = markdown::pages().iter().filter_map(compare).flatten().collect();
    assert!(found.is_empty(), "\n{}\n  help: make the same change in both", found.join("\n"));
}

#[test]
fn the_guides_and_the_main_pages_are_in_japanese() {
    let pages = markdown::pages();
    let translated: BTreeSet<String> = pages.iter().filter_map(Page::original).collect();
    let guides = pages.iter().filter(|page| page.original().is_none()).map(|page| &*page.path);
    let main =
        ["README.md", "docs/findings.md", "docs/glossary.md", "docs/runs.md", "docs/sprt.md"];
    for path in guides.filter(|path| path.starts_with("docs/guides/")).chain(main) {
        assert!(translated.contains(path), "{path} has no Japanese page");
    }
}

#[test]
fn a_translation_that_falls_behind_is_caught() {
    for (written, changed, complaint) in [
        ("--then 60+0.6", "--then 30+0.3", "the examples differ"),
        ("`--alpha`", "`--gamma`", "only one has `--gamma`"),
        ("\n| `rate` |", "\n| More | | |\n| `rate` |", "table rows"),
        ("(sprt.ja.md)", "(runs.ja.md)", "no link to the other"),
    ] {
        let mut english = Page::read("docs/sprt.md");
        english.text = english.text.replace(written, changed);
        let found = differences(&english, &Page::read("docs/sprt.ja.md"));
        assert!(found.concat().contains(complaint), "{changed}: {found:#?}");
    }
}
