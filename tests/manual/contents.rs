//! The manual leaves nothing out, its links lead somewhere, and each kind of fact is in its place.

use std::collections::BTreeSet;
use std::path::Path;

use crate::markdown::{self, Page};
use crate::schemas;
use crate::support::ROOT;

/// The level of a code, from the one `match` that gives it. `Code` cannot be made from its name.
fn level_of(code: &str) -> Option<String> {
    let (source, name) = (Page::read("core/src/finding.rs").text, code.replace('_', ""));
    let (_, arms) = source.split_once("pub fn level(")?;
    let words = arms.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let from_code = words.skip_while(|word| !word.eq_ignore_ascii_case(&name));
    from_code.skip_while(|&word| word != "Level").nth(1).map(str::to_lowercase)
}

#[test]
fn every_finding_has_its_level_its_meaning_and_its_remedy_in_both_languages() {
    let codes = schemas::read("report")["$defs"]["Code"]["enum"].take();
    let expected: BTreeSet<String> = serde_json::from_value(codes).unwrap();
    for page in ["docs/findings.md", "docs/findings.ja.md"].map(Page::read) {
        let mut listed = BTreeSet::new();
        for row in page.prose().filter_map(|line| line.strip_prefix("| `")?.strip_suffix(" |")) {
            let cells: Vec<&str> = row.split(" | ").collect();
            let [code, level, meaning, remedy] = cells[..] else { continue };
            let code = code.trim_end_matches('`');
            assert!(!meaning.is_empty() && !remedy.is_empty(), "{}: {code}", page.path);
            assert_eq!(Some(level), level_of(code).as_deref(), "{}: {code}", page.path);
            listed.insert(code.to_owned());
        }
        let missing: Vec<_> = expected.symmetric_difference(&listed).collect();
        assert!(missing.is_empty(), "{} and the schema differ in {missing:?}", page.path);
    }
}

#[test]
fn every_field_of_a_report_and_of_an_exported_game_is_named() {
    for (schema, path) in [("report", "docs/reports.md"), ("game", "docs/records.md")] {
        let (schema, page) = (schemas::read(schema), Page::read(path));
        for field in schema["properties"].as_object().unwrap().keys() {
            assert!(page.text.contains(&format!("`{field}`")), "{path} lacks `{field}`");
        }
    }
}

#[test]
fn a_flag_that_changes_the_games_or_the_net_is_explained_on_its_page() {
    for (path, flag) in [
        ("docs/wcsc.md", "`--edition"),
        ("docs/openings.md", "`--openings-start"),
        ("docs/training.md", "`--shape"),
    ] {
        assert!(Page::read(path).text.contains(flag), "{path} lacks {flag}`");
    }
}

#[test]
fn every_link_leads_to_a_file_and_to_its_heading() {
    let mut broken = Vec::new();
    for page in markdown::pages().into_iter().chain([Page::read("CHANGELOG.md")]) {
        for link in page.links() {
            let has_heading = |anchor| Page::read(&link.path).anchors().contains(anchor);
            if !Path::new(ROOT).join(&link.path).exists()
                || !link.anchor.as_ref().is_none_or(has_heading)
            {
                broken.push(format!("{}: {link:?}", page.path));
            }
        }
    }
    assert!(broken.is_empty(), "\n{}", broken.join("\n"));
}

#[test]
fn the_index_lists_every_page() {
    let links = Page::read("docs/README.md").links();
    for page in markdown::pages().iter().filter(|page| !page.path.contains("README")) {
        assert!(links.iter().any(|link| link.path == page.path), "the index lacks {}", page.path);
    }
}

#[test]
fn the_measurements_name_only_parts_that_the_script_has() {
    let script = Page::read("bench/all").text;
    let parts = script.lines().find_map(|line| line.strip_prefix("parts=")).unwrap();
    let parts: Vec<&str> = parts.trim_matches('"').split(' ').chain(["PART"]).collect();
    for code in Page::read("docs/measurements.md").code() {
        if let Some(part) = code.text.strip_prefix("bench/all ") {
            assert!(parts.contains(&part), "bench/all has no part `{part}`");
        }
    }
}

#[test]
fn older_releases_and_what_was_not_tried_are_each_told_in_one_place() {
    let rules = [
        // The measurements must say which engines played.
        (&["release 0.", "tachiai 0.1", "tachiai 0.2"][..], "docs/measurements.md", "CHANGELOG.md"),
        (&["not been tried", "not been run", "never been run"], "docs/install.md", "install.md"),
    ];
    for page in markdown::pages() {
        let text = page.prose().collect::<Vec<_>>().join(" ").to_lowercase();
        for (phrases, allowed, place) in rules {
            for phrase in phrases.iter().filter(|_| page.path != allowed) {
                assert!(!text.contains(phrase), "{} says \"{phrase}\"; see {place}", page.path);
            }
        }
    }
}
