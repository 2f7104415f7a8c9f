//! What a file, or an option that names one, is likely to be, going by its name.

use std::path::{Path, PathBuf};

use tachiai_core::experiment::TRAINER_FILES;

use super::overrides::EVALUATION_FILE;

const NETS: [&str; 5] = ["bin", "compact", "nnue", "nn", "onnx"];
/// In a folder that also holds one of [`NETS`], these are the trainer's.
const OTHER_WEIGHTS: [&str; 6] = ["pth", "pt", "safetensors", "npz", "weights", "params"];
const BY_PRODUCTS: [&str; 11] =
    ["log", "tmp", "temp", "part", "lock", "serialized", "md", "csv", "png", "bak", "out"];
const SCRIPTS: [&str; 8] = ["py", "sh", "rb", "js", "mjs", "pl", "lua", "exe"];
const OUTPUT_WORDS: [&str; 12] = [
    "log", "logs", "logfile", "debug", "save", "dump", "out", "output", "tmp", "temp", "cache",
    "trace",
];
const NET_WORDS: [&str; 7] = ["eval", "net", "nnue", "model", "weight", "param", "checkpoint"];
/// A folder with more files, and no net of a known kind, is not one engine's evaluation.
const MOST_UNKNOWN_FILES: usize = 32;

/// Windows loads `NN.BIN` for `nn.bin`.
fn has_extension(path: &Path, known: &[&str]) -> bool {
    let Some(own) = path.extension() else { return false };
    known.iter().any(|&known| own == known || cfg!(windows) && own.eq_ignore_ascii_case(known))
}

pub fn is_script(path: &Path) -> bool {
    has_extension(path, &SCRIPTS)
}

pub fn is_weights(path: &Path) -> bool {
    has_extension(path, &NETS) || has_extension(path, &OTHER_WEIGHTS)
}

/// A log, a cache or the like.
pub fn is_by_product(path: &Path) -> bool {
    has_extension(path, &BY_PRODUCTS)
        || path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        || TRAINER_FILES.iter().any(|name| path.ends_with(name))
}

/// Whether a file in an evaluation's folder is part of the evaluation.
pub fn is_evaluation(path: &Path) -> bool {
    has_extension(path, &NETS) && !is_by_product(path) || path.ends_with(EVALUATION_FILE)
}

/// In order of name, without by-products.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    files.retain(|path| path.is_file() && !is_by_product(path));
    files.sort();
    files
}

/// The nets in a folder. If it has none of a known kind, but `is_of_a_net`, all its files.
pub fn nets_in(folder: &Path, is_of_a_net: bool) -> Vec<PathBuf> {
    let mut files = files_in(folder);
    let has_known = files.iter().any(|file| has_extension(file, &NETS));
    if has_known || !is_of_a_net || files.len() > MOST_UNKNOWN_FILES {
        files.retain(|file| is_evaluation(file));
    }
    files
}

/// In lower case. `DebugLogFile`, `--log-file` and `USI_LOG` all have the word `log`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let letters: Vec<char> = name.chars().collect();
    for (at, &letter) in letters.iter().enumerate() {
        let follows_lower = at > 0 && letters[at - 1].is_lowercase();
        let leads_lower = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase() && (follows_lower || leads_lower) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() { letter.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether an option, a flag or a variable of this name says where the engine writes.
pub fn names_output(name: &str) -> bool {
    words(name).iter().any(|word| OUTPUT_WORDS.contains(&word.as_str()))
}

pub fn names_a_net(name: &str) -> bool {
    let lower = name.to_lowercase();
    NET_WORDS.iter().any(|word| lower.contains(word))
}

pub fn names_a_book(name: &str) -> bool {
    name.to_lowercase().contains("book")
}

/// The options by which engines switch their own book on and off.
pub const BOOK_SWITCHES: [&str; 3] = ["USI_OwnBook", "OwnBook", "UseBook"];

#[test]
fn an_output_is_told_by_a_whole_word() {
    for name in ["DebugLogFile", "--log-file", "USI_LOG", "EvalSaveDir", "USILogFile", "logfile"] {
        assert!(names_output(name), "{name}");
    }
    for name in ["LogisticNet", "Topology", "LayoutFile", "WeightPath", "TemplateDir"] {
        assert!(!names_output(name), "{name}");
    }
}
