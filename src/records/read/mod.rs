//! Reading game records. The format is told from the text, since a file's extension says little.

mod comment;
pub(super) mod csa;
mod draft;
mod ending;
mod japanese;
mod json;
mod kif;
mod lines;
mod main_line;
mod pgn;
mod recorded;
#[cfg(test)]
mod tests;
mod usi;

pub use self::draft::UNNAMED;
pub use self::recorded::{Flaw, Recorded};
pub use self::usi::{game as usi_line, is_telltale as is_usi_line, without_ending};

/// The extensions of the files that are looked for in a folder.
pub const EXTENSIONS: [&str; 10] =
    ["csa", "kif", "kifu", "ki2", "ki2u", "jkf", "jsonl", "sfen", "usi", "pgn"];

pub type Games<'a> = Box<dyn Iterator<Item = Result<Recorded, Flaw>> + 'a>;

/// The games of a file, each read when it is asked for. `None` if the text is no game record.
pub fn games(text: &str) -> Option<Games<'_>> {
    let first = lines::lines(text).next()?.0;
    lines::lines(text).find_map(|(number, line)| -> Option<Games> {
        if pgn::is_telltale(line) {
            Some(Box::new(pgn::games(text)))
        } else if line.starts_with(['{', '[']) && number == first {
            Some(Box::new(json::games(text)))
        } else if csa::is_telltale(line) {
            Some(Box::new(csa::games(text)))
        } else if kif::is_telltale(line) {
            Some(Box::new(kif::games(text)))
        } else if usi::is_telltale(line) {
            Some(Box::new(usi::games(text)))
        } else {
            None
        }
    })
}
