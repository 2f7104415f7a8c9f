//! The pairing, against real stages of the WCSC with inferred results.

use std::collections::BTreeSet;

use super::crosstable::{Board, BoardResult, Crosstable};
use super::pairing::pair_round;
use crate::experiment::POINT;
use crate::game::GameResult;

macro_rules! stages {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../../../tests/fixtures/wcsc/", $name, ".csv")))),+]
    };
}

const STAGES: [(&str, &str); 7] = stages!(
    "wcsc33-first",
    "wcsc33-second",
    "wcsc34-first",
    "wcsc34-second",
    "wcsc35-second",
    "wcsc36-first",
    "wcsc36-second"
);

fn read(csv: &str) -> Crosstable {
    let mut rounds: Vec<Vec<Board>> = Vec::new();
    for line in csv.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let seed = |cell: &str| cell[1..].parse::<usize>().unwrap() - 1;
        let verdict = match cells[3] {
            "" => BoardResult::Pending,
            "black" => BoardResult::Played(GameResult::Black),
            "white" => BoardResult::Played(GameResult::White),
            "draw" => BoardResult::Played(GameResult::Draw),
            other => panic!("{other} is not a result"),
        };
        rounds.resize(cells[0].parse().unwrap(), Vec::new());
        rounds.last_mut().unwrap().push(Board {
            black: seed(cells[1]),
            white: seed(cells[2]),
            verdict,
        });
    }
    let players =
        1 + rounds.iter().flatten().map(|board| board.black.max(board.white)).max().unwrap();
    let mut table = Crosstable::new(players, [POINT / 2; 2]);
    for mut boards in rounds {
        let is_absent =
            |seed: &usize| boards.iter().all(|board| ![board.black, board.white].contains(seed));
        let bye = (0..players).find(is_absent).map(|seed| table.board(seed, players));
        boards.extend(bye);
        table.rounds.push(boards);
    }
    table
}

/// Each round that differs from the real one, with how many of its pairings are missed.
fn misses() -> Vec<(&'static str, usize, usize)> {
    let meetings = |boards: &[Board]| -> BTreeSet<_> {
        boards
            .iter()
            .map(|board| (board.black.min(board.white), board.black.max(board.white)))
            .collect()
    };
    let mut misses = Vec::new();
    for (name, csv) in STAGES {
        let real = read(csv);
        assert_eq!(real.rounds.len(), if name.ends_with("first") { 8 } else { 9 });
        for (played, round) in real.rounds.iter().enumerate() {
            let before = Crosstable { rounds: real.rounds[..played].to_vec(), ..real.clone() };
            let ours = meetings(&pair_round(&before).unwrap());
            let missed = meetings(round).difference(&ours).count();
            misses.extend((missed > 0).then_some((name, played + 1, missed)));
        }
    }
    misses
}

#[test]
fn every_round_but_two_is_reproduced() {
    assert_eq!(misses(), [("wcsc34-second", 8, 4), ("wcsc36-first", 8, 2)]);
}
