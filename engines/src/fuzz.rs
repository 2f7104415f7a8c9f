//! What the fuzzer calls. A panic is a finding; the tests replay those in `tests/fixtures/fuzz`.

use crate::board::{Board, Color, Game};
use crate::eval::Evaluator;
use crate::eval::classic::{Classic, ClassicOptions};
use crate::eval::nnue::Network;
use crate::eval::nnue::sfnn_file::{self, Hints};
use crate::eval::pieces;
use crate::options::Options;
use crate::search::book::Book;
use crate::simd::Simd;
use crate::train::record::{Format, Record};
use crate::usi::command::Command;

/// Gives the same bytes to every parser, and uses what they accept.
pub fn parse(bytes: &[u8]) {
    drop(Network::parse(bytes));
    let description = &String::from_utf8_lossy(bytes);
    drop(sfnn_file::parse(bytes, Hints { folder: None, hidden: "", stacks: "", description }));
    for format in [Format::Psv, Format::Hcpe] {
        let record = bytes.get(..format.record_bytes()).map(|bytes| Record::read(bytes, format));
        if let Some(sample) = record.and_then(|record| record.ok()?.sample(true).ok()) {
            play_from(&sample.board);
        }
    }
    let text = String::from_utf8_lossy(bytes);
    drop(Book::parse(&text));
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        match Command::parse(line) {
            Ok(Command::Position(text)) => {
                Game::from_usi(text).iter().for_each(|game| play_from(&game.board))
            }
            Ok(Command::Go(go)) => drop(go.clock(Color::Black).map(|clock| clock.budget(50))),
            _ => {}
        }
    }
}

fn play_from(board: &Board) {
    let options = ClassicOptions::read(&Options::new(ClassicOptions::SPECS.to_vec()));
    Classic::new(options, Simd::best()).evaluate_afresh(board);
    if !board.in_check() {
        board.mate_in_one().inspect(|&mv| assert!(board.allows(mv)));
    }
    for mv in board.sensible_legal_moves() {
        let child = board.after(mv);
        assert_eq!(child.key(), board.key_after(mv));
        assert_eq!(pieces::missing(&child), pieces::missing(board));
    }
}

#[test]
fn the_seeds_and_past_findings_cause_no_panic() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/fuzz");
    let inputs = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    assert!(inputs.inspect(|path| parse(&std::fs::read(path).unwrap())).count() > 0);
}
