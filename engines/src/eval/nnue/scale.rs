//! The `FV_SCALE` that a net's author put in `eval_options.txt`.

use std::path::Path;

use crate::Error;
use crate::files::{self, InFile};

const FILE_NAME: &str = "eval_options.txt";
const MOST_BYTES: usize = 1 << 20;

pub fn of_folder(folder: &Path) -> Result<Option<i32>, Error> {
    let path = folder.join(FILE_NAME);
    if folder.as_os_str().is_empty() || !path.is_file() {
        return Ok(None);
    }
    let bytes = files::map(&path)?;
    if bytes.len() > MOST_BYTES {
        return Err(format!("expected at most {MOST_BYTES} bytes, found {}", bytes.len()))
            .in_file(&path);
    }
    // A byte order mark decides. The names and numbers are ASCII in any other encoding.
    parse(&encoding_rs::UTF_8.decode(&bytes).0).in_file(&path)
}

/// A line is `NAME VALUE`, `NAME = VALUE`, or a declaration with a new default.
fn parse(text: &str) -> Result<Option<i32>, String> {
    let mut scale = None;
    for (number, line) in (1..).zip(text.lines().flat_map(|line| line.split('\r'))) {
        let words: Vec<&str> = line
            .split(|c: char| c == '=' || c.is_whitespace())
            .filter(|word| !word.is_empty())
            .collect();
        let (name, value) = match words[..] {
            ["option", "name", name, "type", _, "default", value, ..] | [name, value, ..] => {
                (name, value)
            }
            [name] => (name, ""),
            [] => continue,
        };
        if name.eq_ignore_ascii_case("FV_SCALE") {
            let value = value.parse().ok().filter(|scale| (1..=128).contains(scale));
            scale = Some(value.ok_or(format!("line {number}: FV_SCALE takes a whole number from 1 to 128; mend the line, or set the option"))?);
        }
    }
    Ok(scale)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn each_spelling_is_read_and_a_bad_value_is_named() {
        for text in [
            "FV_SCALE 24",
            "Threads 4\r\nfv_scale = 24\r\n",
            "option name FV_SCALE type spin default 24 min 1 max 128",
        ] {
            assert_eq!(parse(text), Ok(Some(24)), "{text}");
        }
        assert_eq!(parse("// FV_SCALE 24"), Ok(None));
        assert!(parse("\nFV_SCALE 0").unwrap_err().starts_with("line 2"));
    }
}
