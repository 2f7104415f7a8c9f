//! What the unit tests share.

use std::path::{Path, PathBuf};

use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, GameResult, Reason, Summary, notation};

#[path = "../core/src/testing.rs"]
mod common;

pub use common::{assert_close, rows, seeded};

/// A folder of public test data beside the checkout. Says so if it is missing.
pub fn shared_data(folder: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(folder);
    if !path.is_dir() {
        // Written past the test harness, which would swallow `eprintln!`.
        let notice = format!("skipped a test: ../shared/data/{folder} is not there\n");
        let _ = std::io::Write::write_all(&mut std::io::stderr(), notice.as_bytes());
    }
    path.is_dir().then_some(path)
}

/// A game from the initial position, which no game with another id duplicates.
pub fn finished_game(id: u64, moves: &str, result: GameResult, reason: Reason) -> Game {
    let opening = Opening::new(notation::STARTPOS_SFEN, notation::parse_moves(moves).unwrap());
    Game::begin(Summary { reason, ..Summary::bare(id, 0, 1, Some(result)) }, &opening)
}
