//! A file for each forfeit, with the USI lines that led to it.

use std::path::{Path, PathBuf};

use tachiai_core::game::Game;

/// The database has them all.
const MOST_FILES: usize = 100;

/// Returns the file if it is the run's first. A failure is passed over, since the game is stored.
pub fn write(run: &Path, game: &Game) -> Option<PathBuf> {
    let (lines, folder) = (game.reproduction.as_ref()?, run.join("forfeits"));
    let earlier = std::fs::read_dir(&folder).map_or(0, |files| files.take(MOST_FILES).count());
    let file = folder.join(format!("{}.usi", game.summary.id));
    if earlier < MOST_FILES {
        std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&file, lines)).ok()?;
    }
    (earlier == 0).then_some(file)
}
