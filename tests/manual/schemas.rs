//! The JSON Schemas of docs/reference, and a check of real output against them.

use serde_json::{Value, json};

use crate::support::ROOT;

pub fn names() -> Vec<String> {
    let files = std::fs::read_dir(format!("{ROOT}/docs/reference")).unwrap();
    let files = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    files.filter_map(|file| Some(file.strip_suffix(".schema.json")?.to_owned())).collect()
}

pub fn read(name: &str) -> Value {
    let text = std::fs::read(format!("{ROOT}/docs/reference/{name}.schema.json")).unwrap();
    serde_json::from_slice(&text).unwrap()
}

/// The published schemas allow the fields of later releases. This release must print none.
fn forbid_other_fields(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(forbid_other_fields),
        Value::Object(keywords) => {
            keywords.values_mut().for_each(forbid_other_fields);
            if keywords.contains_key("properties") {
                keywords.entry("additionalProperties").or_insert(false.into());
            }
        }
        _ => {}
    }
}

/// `output` is one JSON value, or one a line.
pub fn validate(name: &str, output: &str) -> Result<(), String> {
    let (mut schema, address) = (read(name), format!("urn:tachiai:{name}"));
    forbid_other_fields(&mut schema);
    let (mut compiler, mut compiled) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource(&address, schema).unwrap();
    let index = compiler.compile(&address, &mut compiled).unwrap();
    if output.trim().is_empty() {
        return Err(format!("there is no output to check against {name}"));
    }
    serde_json::Deserializer::from_str(output).into_iter().try_for_each(|value| {
        let value: Value = value.map_err(|error| format!("{error} in\n{output}"))?;
        compiled.validate(&value, index).map_err(|error| format!("{error:#}"))
    })
}

#[test]
fn a_field_that_is_missing_unlisted_or_of_another_type_is_caught() {
    let check = |output: Value| validate("stats-llr", &output.to_string());
    assert_eq!(check(json!({"llr": 1, "lower": -3, "upper": 3})), Ok(()));
    assert!(check(json!({"llr": 1, "lower": -3})).unwrap_err().contains("'upper'"));
    assert!(check(json!({"llr": 1, "lower": -3, "upper": 3, "x": 0})).unwrap_err().contains("'x'"));
    assert!(check(json!({"llr": null, "lower": -3, "upper": 3})).unwrap_err().contains("/llr"));
}
