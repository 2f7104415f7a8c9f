//! One file that needs nothing else: the styles, the scripts and the figures. It is all ASCII, so
//! that no shell's redirection can damage it.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;

macro_rules! assets {
    ($($name:literal),*) => { [$(include_str!(concat!("../../../reports/page/", $name))),*] };
}

const SHELL: [&str; 2] = assets!["shell.html", "style.css"];
/// Each after those it imports. They share one scope here, so their names must differ.
const SHARED_SCRIPTS: &[&str] = &assets![
    "dom.js",
    "patch.js",
    "words.js",
    "address.js",
    "switches.js",
    "server.js",
    "findings.js"
];
const SCRIPTS: &[&str] = &assets![
    "copy.js",
    "players.js",
    "blocks.js",
    "chart.js",
    "shogi.js",
    "kif.js",
    "board.js",
    "judgement.js",
    "viewer.js",
    "games.js",
    "results.js",
    "versions.js",
    "events.js",
    "studies.js",
    "conduct.js",
    "calibration.js",
    "sections.js",
    "summary.js",
    "header.js",
    "main.js"
];
const FOLDER_SCRIPTS: &[&str] = &assets!["filters.js", "folder.js"];

/// The page of a folder of runs. `json` is what reports/page/types.d.ts calls `Folder`.
pub fn around_folder(json: &str) -> String {
    assemble(FOLDER_SCRIPTS, json)
}

/// `figures` is what reports/page/types.d.ts calls `Page`.
pub fn write(figures: &impl Serialize) -> Result<String> {
    Ok(around(&serde_json::to_string(figures)?))
}

pub(super) fn around(json: &str) -> String {
    assemble(SCRIPTS, json)
}

fn assemble(scripts: &[&str], json: &str) -> String {
    let [shell, style] = SHELL;
    let script: String =
        SHARED_SCRIPTS.iter().chain(scripts).map(|module| without_imports(module)).collect();
    // With no `<` left in them, the figures cannot close their element.
    let (figures, script) = (in_ascii(&json.replace('<', "\\u003c")), in_ascii(&script));
    format!(
        "{shell}<style>\n{style}</style>\n\
         <script type=\"application/json\" id=\"figures\">{figures}</script>\n\
         <script type=\"module\">\n{script}</script>\n"
    )
}

/// JSON and JavaScript read these escapes alike.
fn in_ascii(code: &str) -> String {
    let mut ascii = String::with_capacity(code.len());
    for unit in code.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ ..0x80) => ascii.push(byte.into()),
            _ => drop(write!(ascii, "\\u{unit:04x}")),
        }
    }
    ascii
}

fn without_imports(module: &str) -> String {
    let mut within = false;
    let is_kept = |line: &&str| {
        let is_import = within || line.starts_with("import ");
        within = is_import && !line.trim_end().ends_with(';');
        !is_import
    };
    module.split_inclusive('\n').filter(is_kept).collect()
}
