//! Writes docs/reference from the code, and fails when the files there are stale.

mod columns;
mod flags;
mod keys;
mod markdown;
mod outputs;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

const REWRITE: &str = "TACHIAI_WRITE_REFERENCE";

/// The text of each file, by its name.
fn generated() -> BTreeMap<String, String> {
    let pages =
        [("flags.md", flags::page()), ("keys.md", keys::page()), ("columns.md", columns::page())];
    pages.map(|(name, text)| (name.to_owned(), text)).into_iter().chain(outputs::files()).collect()
}

fn stored(folder: &Path) -> BTreeMap<String, String> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let paths =
        paths.filter(|path| path.extension().is_some_and(|end| end == "md" || end == "json"));
    let name = |path: &Path| path.file_name().unwrap().to_string_lossy().into_owned();
    paths.map(|path| (name(&path), fs::read_to_string(&path).unwrap())).collect()
}

#[test]
fn the_reference_is_what_the_code_gives() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference");
    let (generated, stored) = (generated(), stored(&folder));
    let changed = generated.keys().filter(|&name| stored.get(name) != generated.get(name));
    let left_over = stored.keys().filter(|&name| !generated.contains_key(name));
    let stale: Vec<&String> = changed.chain(left_over).collect();
    assert!(
        stale.is_empty() || std::env::var_os(REWRITE).is_some(),
        "stale in docs/reference: {stale:?}\n  help: run `{REWRITE}=1 cargo test --lib reference`"
    );
    for name in stale {
        fs::create_dir_all(&folder).unwrap();
        match generated.get(name) {
            Some(text) => fs::write(folder.join(name), text).unwrap(),
            None => fs::remove_file(folder.join(name)).unwrap(),
        }
    }
}
