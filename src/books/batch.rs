//! The book of a ShogiBench workload, which the worker's owner cannot mend.

use std::path::Path;

use crate::notice;
use anyhow::{Context, Result};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{GameOver, Referee, Rules};

use crate::text;

/// As [`super::load`], with each opening cut to `plies` moves. A finished position gives way to the
/// playable one before it, so that all the others keep their places in a shuffle.
pub fn load(
    path: Option<&Path>,
    rules: Rules,
    plies: Option<usize>,
) -> Result<(String, Vec<Opening>)> {
    let cut = |opening: &mut Opening| opening.moves.truncate(plies.unwrap_or(usize::MAX));
    let Some(path) = path.filter(|path| !super::is_built_in(path)) else {
        let (name, mut openings) = super::load(path, rules)?;
        openings.iter_mut().for_each(cut);
        return Ok((name, openings));
    };
    let name = path.display().to_string();
    let (mut is_playable, mut first_finished) = (Vec::new(), None);
    let (mut openings, _) = super::parse_with(&name, &super::read_text(path)?, |line, opening| {
        cut(opening);
        let checked = Referee::new(opening, rules);
        is_playable.push(checked.is_ok());
        match checked {
            Err(error) if !error.is::<GameOver>() => return Err(error),
            Err(error) => drop(first_finished.get_or_insert((line, error))),
            Ok(_) => {}
        }
        Ok(())
    })?;
    let Some((line, cause)) = first_finished else { return Ok((name, openings)) };
    let mut playable = is_playable
        .iter()
        .rposition(|&is| is)
        .with_context(|| format!("{name} holds only finished games"))?;
    for (at, &is) in is_playable.iter().enumerate() {
        if is {
            playable = at;
        } else {
            openings[at] = openings[playable].clone();
        }
    }
    let lines = text::count(is_playable.iter().filter(|&&is| !is).count() as u64, "such line");
    notice::warning(format!("{name}:{line}: {cause}; another opening is played for {lines}"));
    Ok((name, openings))
}
