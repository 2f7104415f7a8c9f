//! Paths as people type them, where no shell has had its say.

use std::path::{Path, PathBuf};

/// `~/eval` with the home folder written out. `None` for any other text.
pub fn from_home(text: &str) -> Option<PathBuf> {
    let rest = text.strip_prefix("~/").or(text.strip_prefix("~\\"))?;
    Some(std::env::home_dir()?.join(rest))
}

/// `typed` from `base`. If nothing is there, it is tried without the quotes that Windows copies
/// with a path, with `~` for the home folder, and with `\` or `¥` for `/`.
pub fn join(base: &Path, typed: impl AsRef<Path>) -> PathBuf {
    let literal = base.join(&typed);
    let Some(text) = typed.as_ref().to_str().filter(|_| !literal.exists()) else { return literal };
    let text = text.trim().trim_matches('"').replace(['\\', '¥'], std::path::MAIN_SEPARATOR_STR);
    let home = from_home(&text);
    let meant = home.clone().unwrap_or_else(|| base.join(text));
    // A program may still lack its `.exe`.
    if meant.exists() || home.is_some() { meant } else { literal }
}

/// The `?` of Windows' `\\?\C:\` is none.
pub fn has_wildcard(text: &str) -> bool {
    text.strip_prefix(r"\\?\").unwrap_or(text).contains(['*', '?'])
}
