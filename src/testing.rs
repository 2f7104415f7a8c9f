//! What the unit tests share.

use std::path::{Path, PathBuf};

use crate::game::opening::Opening;
use crate::game::{Game, GameResult, Reason, Summary, notation};
use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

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

/// The rows of a table, without its header.
pub fn rows(table: &str, separator: char) -> Vec<Vec<&str>> {
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).map(|l| l.split(separator).collect()).collect();
    assert!(!rows.is_empty());
    rows
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

/// A game from the initial position, which no game with another id duplicates.
pub fn finished_game(id: u64, moves: &str, result: GameResult, reason: Reason) -> Game {
    let opening = Opening::new(notation::STARTPOS_SFEN, notation::parse_moves(moves).unwrap());
    Game::begin(Summary { reason, ..Summary::bare(id, 0, 1, Some(result)) }, &opening)
}
