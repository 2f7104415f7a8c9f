//! A net's `eval_options.txt`, and the `FV_SCALE` that its author put there.

use std::path::Path;

use super::{DEFAULT_SCALE, file};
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

/// The scale in the option file of a net's folder, or else in the net's description.
pub fn of_folder(folder: &Path) -> Result<Option<i32>, Error> {
    let of_file = |folder: &Path| {
        let bytes = read(folder)?.unwrap_or_default();
        parse(&encoding_rs::UTF_8.decode(&bytes).0).in_file(&folder.join(FILE_NAME))
    };
    // A run copies and hashes only what a setting names, so such a file would count on some days and not on others.
    let beside = folder.parent().filter(|_| folder.is_file());
    if let Some(scale) = beside.map(of_file).transpose()?.flatten() {
        return Err(format!("the {FILE_NAME} beside it gives FV_SCALE {scale}, but counts only for a folder; set the option FV_SCALE")).in_file(folder);
    }
    let net = if folder.is_file() { folder.to_owned() } else { folder.join(file::STANDARD_NAME) };
    let described = || {
        let bytes = files::map(&net).ok().filter(|_| !folder.as_os_str().is_empty())?;
        file::stated(&file::description(&bytes), "fv_scale")
            .filter(|scale| (1..=128).contains(scale))
    };
    Ok(of_file(folder)?.or_else(described))
}

/// The rule for an SFNN's stacks that the option file names, or else an empty text.
pub fn stacks_of_folder(folder: &Path) -> Result<String, Error> {
    let names_it = |(name, _): &(&str, &str)| {
        ["SfnnStacks", "LS_BUCKET_MODE"].iter().any(|known| name.eq_ignore_ascii_case(known))
    };
    Ok(text(read(folder)?)
        .lines()
        .filter_map(setting)
        .rfind(names_it)
        .unwrap_or_default()
        .1
        .to_owned())
}

/// The lines that do not set the scale.
fn other_lines(folder: &Path) -> Result<Vec<String>, Error> {
    let is_other = |line: &&str| !line.is_empty() && parse(line) == Ok(None);
    Ok(text(read(folder)?).lines().map(str::trim).filter(is_other).map(str::to_owned).collect())
}

/// Gives the weights in `to` the options of those in `from`, and any other `scale`.
pub fn carry(from: &Path, to: &Path, scale: Option<i32>) -> Result<(), Error> {
    // New weights get a new description, so only the option file passes a scale on.
    let in_the_file = parse(&text(read(from)?)).ok().flatten().unwrap_or(DEFAULT_SCALE);
    let scale = scale.map_or_else(|| of_folder(from), |scale| Ok(Some(scale)))?;
    let bytes = match scale.filter(|&scale| scale != in_the_file) {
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
fn setting(line: &str) -> Option<(&str, &str)> {
    let words = line.split(|c: char| c == '=' || c.is_whitespace()).filter(|word| !word.is_empty());
    match Vec::from_iter(words)[..] {
        ["option", "name", name, "type", _, "default", value, ..] | [name, value, ..] => {
            Some((name, value))
        }
        [name] => Some((name, "")),
        [] => None,
    }
}

fn parse(text: &str) -> Result<Option<i32>, String> {
    let mut scale = None;
    for (number, line) in (1..).zip(text.lines().flat_map(|line| line.split('\r'))) {
        let Some((name, value)) = setting(line) else { continue };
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
