//! keys.md: every key of the TOML files that users write.

use clap::Command;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use super::flags::{choices, commands};
use super::markdown::{codes, table, title};
use crate::settings::Settings;

type Row = [String; 4];

/// The schema of an `Option`'s content.
fn present(schema: &Value) -> &Value {
    schema.get("anyOf").map_or(schema, |choices| &choices[0])
}

fn kind(schema: &Value) -> String {
    let variants = schema["oneOf"].as_array().map_or(std::slice::from_ref(schema), Vec::as_slice);
    let names = variants.iter().flat_map(|variant| match &variant["enum"] {
        Value::Array(names) => names.as_slice(),
        _ => std::slice::from_ref(&variant["const"]),
    });
    let names: Vec<&str> = names.filter_map(Value::as_str).collect();
    match schema["type"].as_str().or(schema["type"][0].as_str()) {
        _ if !names.is_empty() => codes(names),
        Some("object") => "table".to_owned(),
        Some("array") => format!("array of {}s", kind(&schema["items"])),
        other => other.expect("a key has a type").to_owned(),
    }
}

/// `command` has the flags that the keys may mirror.
fn rows(schema: &Value, prefix: &str, command: Option<&Command>) -> Vec<Row> {
    let schema = schema.get("items").unwrap_or(schema);
    if let Some(entry @ Value::Object(_)) = schema.get("additionalProperties") {
        return rows(entry, &format!("{prefix}NAME."), command);
    }
    let mut found = Vec::new();
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let meaning = field["description"].as_str().unwrap_or_default();
        // A key and its flag are one field, so they have one comment.
        let flag = (command.into_iter().flat_map(Command::get_arguments))
            .find(|flag| flag.get_help().is_some_and(|help| help.to_string() == meaning));
        let field = present(field);
        let value = match flag.map(choices) {
            Some(choices) if !choices.is_empty() && kind(field) != "boolean" => codes(choices),
            _ => kind(field),
        };
        let flag = codes(flag.and_then(|flag| flag.get_long()).map(|long| format!("--{long}")));
        found.push([format!("`{prefix}{name}`"), value, flag, meaning.to_owned()]);
        found.extend(rows(field, &format!("{prefix}{name}."), command));
    }
    found
}

fn section<T: JsonSchema>(heading: &str, about: &str, command: Option<&Command>) -> String {
    let settings = SchemaSettings::draft2020_12().with(|it| it.inline_subschemas = true);
    let rows = rows(settings.into_generator().root_schema_for::<T>().as_value(), "", command);
    let table = match command {
        Some(_) => table(["Key", "Value", "Flag", "Meaning"], rows),
        None => {
            let rows = rows.into_iter().map(|[key, value, _, meaning]| [key, value, meaning]);
            table(["Key", "Value", "Meaning"], rows)
        }
    };
    format!("\n## {heading}\n\n{about}\n{table}")
}

pub fn page() -> String {
    let run = commands().into_iter().find(|(name, _)| name == "run").unwrap().1;
    [
        title("TOML keys", "Every key of the files that tachiai reads. `a.b` is the key `b` of the table `a`."),
        section::<Settings>(
            "Tournament",
            "[A tournament file](../runs.md#tournament-files). The table `event` may also be called `swiss` or `wcsc`.",
            Some(&run),
        ),
        section::<crate::prepare::profile::Profiles>(
            "Profiles",
            "[The file of `--profiles`](../usi.md#your-own-profiles).",
            None,
        ),
        section::<crate::books::stems::File>(
            "Stems",
            "[The file of `openings make --stems`](../openings.md#make).",
            None,
        ),
    ]
    .concat()
}

/// A schema does not know a key's other names, but the parser lists them when it refuses a key.
#[test]
fn every_name_that_a_tournament_file_takes_is_listed() {
    let refusal = toml::from_str::<Settings>("unknown = 1").unwrap_err();
    let (page, (_, names)) = (page(), refusal.message().split_once("expected one of ").unwrap());
    for name in names.split(", ") {
        assert!(page.contains(name), "{name} is missing from keys.md");
    }
}
