//! A net's `eval_options.txt`, and the `FV_SCALE` that its author put there.

use std::path::Path;

use super::DEFAULT_SCALE;
use crate::Error;
use crate::files::{self, InFile};

const FILE_NAME: &str = "eval_options.txt";
const MOST_BYTES: usize = 1 << 20;

fn read(folder: &Path) -> Result<Option<Vec<u8>>, Error> {
    let path = folder.join(FILE_NAME);
    if folder.as_os_str().is_empty() || !path.is_file() {
        return Ok(None);
    }
    let bytes = files::map(&path)?;
    if bytes.len() > MOST_BYTES {
        return Err(format!("expected at most {MOST_BYTES} bytes, found {}", bytes.len()))
            .in_file(&path);
    }
    Ok(Some(bytes.to_vec()))
}

/// A byte order mark decides. The names and numbers are ASCII in any other encoding.
fn text(bytes: Option<Vec<u8>>) -> String {
    encoding_rs::UTF_8.decode(&bytes.unwrap_or_default()).0.replace('\r', "\n")
}

pub fn of_folder(folder: &Path) -> Result<Option<i32>, Error> {
    let bytes = read(folder)?.unwrap_or_default();
    parse(&encoding_rs::UTF_8.decode(&bytes).0).in_file(&folder.join(FILE_NAME))
}

/// The lines that do not set the scale.
fn other_lines(folder: &Path) -> Result<Vec<String>, Error> {
    let is_other = |line: &&str| !line.is_empty() && parse(line) == Ok(None);
    Ok(text(read(folder)?).lines().map(str::trim).filter(is_other).map(str::to_owned).collect())
}

/// Gives the weights in `to` the options of those in `from`, and any other `scale`.
pub fn carry(from: &Path, to: &Path, scale: Option<i32>) -> Result<(), Error> {
    let stated = of_folder(from)?.unwrap_or(DEFAULT_SCALE);
    let bytes = match scale.filter(|&scale| scale != stated) {
        Some(scale) => {
            let lines = other_lines(from)?.into_iter().chain([format!("FV_SCALE {scale}")]);
            Some(lines.flat_map(|line| (line + "\n").into_bytes()).collect())
        }
        None => read(from)?,
    };
    bytes.map_or(Ok(()), |bytes| files::write(&to.join(FILE_NAME), |out| out.write_all(&bytes)))
}

/// Fails unless weights in these two folders are played with the same options.
pub fn check_alike(first: &Path, other: &Path) -> Result<(), Error> {
    let [one, two] =
        [first, other].map(|folder| Ok::<_, Error>(of_folder(folder)?.unwrap_or(DEFAULT_SCALE)));
    let difference = match (one?, two?) {
        (one, two) if one != two => format!("FV_SCALE is {one} and {two}"),
        _ if other_lines(first)? != other_lines(other)? => "they set other options".to_owned(),
        _ => return Ok(()),
    };
    let [first, other] = [first, other].map(|folder| {
        if folder.as_os_str().is_empty() { Path::new("builtin") } else { folder }.display()
    });
    Err(Error::Setting(format!(
        "{first} and {other} differ in their {FILE_NAME}: {difference}; mix evaluations that have the same options, or let the engine `blend` mix their values"
    )))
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
