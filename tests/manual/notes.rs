//! Reads pages.toml, which says what the test cannot tell from a page itself.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

/// The top of pages.toml explains each key.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(not(unix), allow(dead_code, reason = "the examples are run on Unix only"))]
pub struct Notes {
    pub about: Vec<String>,
    pub sections: BTreeMap<String, Vec<String>>,
    pub not_built: BTreeMap<String, String>,
    pub words: String,
    pub setup: String,
    pub replace: Vec<(String, String)>,
    pub toml: Option<String>,
    pub skip: BTreeMap<String, String>,
    pub needs: BTreeMap<String, String>,
}

pub static NOTES: LazyLock<BTreeMap<String, Notes>> =
    LazyLock::new(|| toml::from_str(include_str!("pages.toml")).unwrap());

impl Notes {
    pub fn of(page: &str) -> Self {
        NOTES.get(page).cloned().unwrap_or_default()
    }
}

#[test]
fn all_the_notes_are_of_pages_that_exist() {
    let pages = crate::markdown::english_pages();
    for path in NOTES.keys() {
        assert!(pages.iter().any(|page| page.path == *path), "pages.toml: there is no {path}");
    }
}
