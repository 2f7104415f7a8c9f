//! What an engine says of itself while it starts and gets ready.

use std::path::PathBuf;

use super::options::Declared;
use crate::text::excerpt;

const MAX_OPTIONS: usize = 10_000;
const MAX_ERRORS: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Handshake {
    pub name: Option<String>,
    pub author: Option<String>,
    pub options: Vec<Declared>,
    /// Options that it says a file of its own has set, whatever it was sent.
    pub overrides: Vec<(String, String)>,
    pub errors: Vec<String>,
    /// The evaluation file that it says it loads.
    pub loaded: Option<PathBuf>,
    /// Just before it was started, so that the files which it has written can be told.
    pub launched: Option<std::time::SystemTime>,
}

impl Handshake {
    pub fn option(&self, name: &str) -> Option<&Declared> {
        self.options.iter().find(|option| option.name == name)
    }

    pub(super) fn hear(&mut self, line: &str) {
        let id = |text: &str| Some(excerpt(text.trim())).filter(|text| !text.is_empty());
        let remark = line.strip_prefix("info string").unwrap_or(line).trim();
        let is_error = remark.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("error"));
        if let Some(name) = line.strip_prefix("id name") {
            self.name = id(name);
        } else if let Some(author) = line.strip_prefix("id author") {
            self.author = id(author);
        } else if let Some(path) = remark.strip_prefix("loading eval file :") {
            self.loaded = Some(path.trim().into());
        } else if is_error
            || ["No such option", "Failed to open"].iter().any(|start| remark.starts_with(start))
        {
            let error = excerpt(remark);
            if self.errors.len() < MAX_ERRORS && !self.errors.contains(&error) {
                self.errors.push(error);
            }
        } else if self.options.len() + self.overrides.len() < MAX_OPTIONS {
            let setting = remark
                .strip_prefix("engine option override. name =")
                .and_then(|rest| rest.split_once(", value ="));
            self.overrides.extend(
                setting.map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned())),
            );
            self.options.extend(Declared::parse(line));
        }
    }
}
