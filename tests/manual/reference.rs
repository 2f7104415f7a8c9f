//! All the names that exist, read from docs/reference. A unit test keeps that true to the code.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::markdown::Page;
use crate::schemas;

#[derive(Default)]
pub struct Reference {
    /// The flags of each command, such as `stats elo`. ShogiBench's are under `shogitest`.
    pub flags: BTreeMap<String, BTreeSet<String>>,
    /// The words of commands and the values of flags, which any page may name.
    pub common_words: BTreeSet<String>,
    /// Such as `json.report.players.elo`, `toml.tournament.rules`, `sql.games.id` or `settings.arg`.
    pub paths: BTreeSet<String>,
    /// The values that those may have, such as `json.report.sprt.model.logistic`.
    pub values: BTreeSet<String>,
}

impl Reference {
    pub fn read() -> Self {
        let mut reference = Self::default();
        reference.read_flags();
        for (file, root) in [("keys.md", "toml"), ("columns.md", "sql")] {
            reference.read_tables(file, root);
        }
        for name in schemas::names() {
            let schema = schemas::read(&name);
            reference.read_schema(&schema, &schema, &format!("json.{name}"));
        }
        reference
    }

    fn read_flags(&mut self) {
        let page = Page::read("docs/reference/flags.md");
        for code in page.code() {
            let is_command = page.text.contains(&format!("\n## `{}`\n", code.section));
            if code.section == "An engine's settings" {
                self.add(&format!("settings.{}", code.text));
            } else if code.section == "ShogiBench's flags" {
                self.flags.entry("shogitest".to_owned()).or_default().insert(code.text);
            } else if !code.row_heads.is_empty() {
                self.common_words.insert(code.text);
            } else if is_command {
                self.common_words.extend(code.section.split(' ').map(str::to_owned));
                self.flags.entry(code.section).or_default().insert(code.text);
            }
        }
    }

    /// Each section is a table whose first column has the names.
    fn read_tables(&mut self, file: &str, root: &str) {
        let page = Page::read(&format!("docs/reference/{file}"));
        for code in page.code() {
            let table = format!("{root}.{}", code.section.to_lowercase());
            match code.row_heads.first() {
                Some(name) => drop(self.values.insert(format!("{table}.{name}.{}", code.text))),
                None if page.text.lines().nth(code.line - 1).unwrap().starts_with('|') => {
                    self.add(&format!("{table}.{}", code.text));
                }
                None => {}
            }
        }
    }

    fn read_schema(&mut self, root: &Value, schema: &Value, path: &str) {
        self.add(path);
        if let Some(target) = schema["$ref"].as_str() {
            self.read_schema(root, root.pointer(&target[1..]).unwrap(), path);
        }
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            self.read_schema(root, field, &format!("{path}.{name}"));
        }
        let list = |key: &str| schema[key].as_array().into_iter().flatten();
        let parts = ["anyOf", "oneOf", "allOf", "prefixItems"].into_iter().flat_map(list);
        for part in parts.chain(schema.get("items")).chain(schema.get("additionalProperties")) {
            self.read_schema(root, part, path);
        }
        let values = list("enum").chain(schema.get("const")).filter_map(Value::as_str);
        self.values.extend(values.map(|value| format!("{path}.{value}")));
    }

    /// Adds a path, and those that lead to it.
    pub fn add(&mut self, path: &str) {
        let parents = path.match_indices('.').map(|(end, _)| &path[..end]);
        self.paths.extend(parents.chain([path]).map(str::to_owned));
    }
}
