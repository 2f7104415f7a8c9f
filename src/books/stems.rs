//! Stems: the first moves of each strategy, from which a book is grown.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use toml::Spanned;

use super::setup::Setup;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::text::{excerpt, suggest};

const BUNDLED: &str = include_str!("../../openings/stems.toml");

/// The stems of one strategy.
pub struct Family {
    pub name: String,
    /// Its share of the book, against the others' weights.
    pub weight: u32,
    pub stems: Vec<Opening>,
    /// Sente's and gote's. In each opening a side follows one of them.
    pub setups: [Vec<Setup>; 2],
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(default)]
    setups: HashMap<String, Setup>,
    strategies: Vec<Entry>,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
struct Entry {
    #[cfg_attr(test, schemars(with = "String"))]
    name: Spanned<String>,
    weight: u32,
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    sente: Vec<Spanned<String>>,
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    gote: Vec<Spanned<String>>,
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    stems: Vec<Spanned<String>>,
}

impl Family {
    /// A book's openings as stems, from which only the engine goes on.
    pub fn of_book(name: String, stems: Vec<Opening>) -> Self {
        Self { name, weight: 1, stems, setups: Default::default() }
    }
}

pub fn bundled() -> Result<Vec<Family>> {
    parse("the bundled stems", BUNDLED)
}

pub fn parse(name: &str, text: &str) -> Result<Vec<Family>> {
    let complain = |at: usize, cause: &str| {
        let line = 1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count();
        let help = "\n  help: docs/openings.md describes a file of stems";
        anyhow!("{name}:{line}: {cause}{}", if cause.contains("help:") { "" } else { help })
    };
    let file: File = toml::from_str(text)
        .map_err(|error| complain(error.span().map_or(0, |span| span.start), error.message()))?;
    let stem = |moves: &Spanned<String>| {
        read_stem(moves.get_ref()).map_err(|cause| complain(moves.span().start, &cause.to_string()))
    };
    let setup = |word: &Spanned<String>| {
        file.setups.get(word.get_ref()).cloned().with_context(|| {
            let help = suggest(word.get_ref(), file.setups.keys().map(String::as_str));
            let cause = format!("there is no setup `{}`\n  help: {help}", excerpt(word.get_ref()));
            complain(word.span().start, &cause)
        })
    };
    let setups = |words: &[Spanned<String>]| words.iter().map(setup).collect::<Result<Vec<_>>>();
    let family = |entry: &Entry| {
        ensure!(
            entry.weight > 0 && !entry.stems.is_empty(),
            complain(entry.name.span().start, "a strategy needs a stem, and a weight above 0")
        );
        Ok(Family {
            name: excerpt(entry.name.get_ref()),
            weight: entry.weight,
            stems: entry.stems.iter().map(stem).collect::<Result<_>>()?,
            setups: [setups(&entry.sente)?, setups(&entry.gote)?],
        })
    };
    ensure!(!file.strategies.is_empty(), complain(0, "there is no strategy"));
    file.strategies.iter().map(family).collect()
}

fn read_stem(moves: &str) -> Result<Opening> {
    let stem = Opening::new(STARTPOS_SFEN, notation::parse_moves(moves)?);
    Referee::new(&stem, Rules::UNLIMITED)?;
    Ok(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bundled_stems_are_legal_and_none_is_written_twice() {
        let families = bundled().unwrap();
        let mut seen = std::collections::HashSet::new();
        for stem in families.iter().flat_map(|family| &family.stems) {
            assert!(seen.insert(stem.to_usi()), "{}", stem.to_usi());
        }
        assert!(seen.len() >= 200);
    }

    #[test]
    fn a_fault_is_named_with_its_line_and_a_cure() {
        let good = "[setups.mino]\nplans = ['K4h']\n[[strategies]]\nname = 'a'\nweight = 1\n\
                    sente = ['mino']\nstems = [\n'7g7f',\n'2g2f 8c8d',\n]\n";
        assert_eq!(parse("f", good).unwrap()[0].stems.len(), 2);
        for (old, new, expected) in [
            ("8c8d", "8c8e", "f:9: move 2, 8c8e, is illegal"),
            ("K4h", "K4z", "f:2: `K4z` is not a step"),
            ("['mino']", "['minoo']", "f:6: there is no setup `minoo`"),
            ("weight = 1", "weight = 0", "f:4: a strategy needs"),
            ("weight", "share", "f:5: unknown field `share`"),
        ] {
            let error = parse("f", &good.replace(old, new)).err().unwrap().to_string();
            assert!(error.starts_with(expected) && error.contains("help:"), "{error}");
        }
    }
}
