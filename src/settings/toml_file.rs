//! TOML files, read with errors that name the line and the cure.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::{self, DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::text;

const MAX_BYTES: u64 = 16 << 20;

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let source = text::read_at_most(path, MAX_BYTES)?;
    let blame = |at: usize, message: &str| {
        let number = source.bytes().take(at).filter(|&byte| byte == b'\n').count();
        let line = source.lines().nth(number).unwrap_or_default();
        let cause = explain(message, line);
        anyhow!(
            "{}:{}: {cause}\n  the line: {}",
            path.display(),
            number + 1,
            text::excerpt(line.trim())
        )
    };
    let refuse =
        |error: toml::de::Error| blame(error.span().map_or(0, |span| span.start), error.message());
    let table = DeTable::parse(&source).map_err(refuse)?;
    if let Some(at) =
        table.get_ref().iter().find_map(|(key, value)| mangled_path(&source, key.get_ref(), value))
    {
        return Err(blame(
            at,
            "in double quotes, TOML takes \\t, \\r, \\n and the like for control characters",
        ));
    }
    T::deserialize(toml::de::Deserializer::from(table)).map_err(refuse)
}

/// Where a string such as `"bin\release\test.exe"` begins, which is valid TOML but not what was meant.
fn mangled_path(source: &str, key: &str, value: &Spanned<DeValue>) -> Option<usize> {
    // What goes to a program or a shell may well hold a line break.
    let is_free = |key: &str| matches!(key, "args" | "env" | "on_finish" | "password");
    match value.get_ref() {
        DeValue::String(text) => {
            let written = source.get(value.span())?;
            let is_path =
                if is_free(key) { written.contains(":\\") } else { written.contains('\\') };
            (is_path
                && written.starts_with('"')
                && !written.starts_with("\"\"\"")
                && text.contains(char::is_control))
            .then_some(value.span().start)
        }
        DeValue::Array(items) => items.iter().find_map(|item| mangled_path(source, key, item)),
        DeValue::Table(table) => table.iter().find_map(|(inner, value)| {
            mangled_path(source, if is_free(key) { key } else { inner.get_ref() }, value)
        }),
        _ => None,
    }
}

fn explain(message: &str, line: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let what = [("unknown field", "key"), ("unknown variant", "value")]
        .into_iter()
        .find(|(start, _)| message.starts_with(start));
    match (what, quoted.next()) {
        (Some((_, what)), Some(word)) => {
            format!(
                "unknown {what} `{}`\n  help: {}",
                text::excerpt(word),
                text::suggest(word, quoted)
            )
        }
        _ if line.contains('\\') => {
            format!("{message}\n  help: put a path with backslashes in 'single quotes'")
        }
        _ if line.contains(['“', '”', '　']) => {
            format!("{message}\n  help: use plain quotes and half-width spaces")
        }
        _ => message.to_owned(),
    }
}

/// A string, a number or a boolean, as text: `tc = 600` means the same as `tc = "600"`.
struct Scalar(String);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => Ok(Self(text)),
            toml::Value::Integer(number) => Ok(Self(number.to_string())),
            toml::Value::Float(number) => Ok(Self(number.to_string())),
            toml::Value::Boolean(flag) => Ok(Self(flag.to_string())),
            other => Err(de::Error::custom(format!(
                "expected a string or a number, not a {}",
                other.type_str()
            ))),
        }
    }
}

/// Reads a field with the parser of the flag that it mirrors.
pub fn parsed<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: fmt::Display>,
{
    Scalar::deserialize(deserializer)?.0.parse().map(Some).map_err(de::Error::custom)
}

/// Reads a flag that takes one of `names`, as a tournament file spells them.
pub fn choice<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    names: &'static [&'static str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| {
        T::deserialize(de::value::StringDeserializer::<de::value::Error>::new(name))
    })
}

pub fn chosen<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(de::value::StringDeserializer::new(Scalar::deserialize(deserializer)?.0))
        .map(Some)
}

pub fn scalars<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<String>>, D::Error> {
    Ok(Some(Vec::<Scalar>::deserialize(deserializer)?.into_iter().map(|scalar| scalar.0).collect()))
}

/// What [`pairs`] reads, for the reference.
#[cfg(test)]
pub type Pairs = std::collections::BTreeMap<String, String>;

/// A table of scalars, in the order written.
pub fn pairs<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<(String, String)>, D::Error> {
    struct InOrder;

    impl<'de> Visitor<'de> for InOrder {
        type Value = Vec<(String, String)>;

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("a table, such as { Threads = 1 }")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut pairs = Vec::new();
            while let Some((name, Scalar(value))) = map.next_entry()? {
                pairs.push((name, value));
            }
            Ok(pairs)
        }
    }

    deserializer.deserialize_map(InOrder)
}
