use std::collections::BTreeSet;

use proptest::prelude::*;

use super::simulate::draw_result;
use super::*;
use crate::experiment::{POINT, StagePlan};
use crate::game::GameResult;
use crate::random::Random;

const HALVES: [u32; 2] = [POINT / 2; 2];

fn unordered(table: &Crosstable, boards: &[Board]) -> BTreeSet<(usize, usize)> {
    let games = boards.iter().filter(|board| !table.is_bye(board));
    games.map(|board| (board.black.min(board.white), board.black.max(board.white))).collect()
}

fn paired_after(table: &Crosstable, rounds: usize) -> Vec<Board> {
    pair_round(&Crosstable { rounds: table.rounds[..rounds].to_vec(), ..table.clone() }).unwrap()
}

fn play_out(event: &mut Event, seed: u64) {
    let mut random = Random::new(seed);
    while let Some(game) = { event.open_games().next() } {
        let expected = 1.0 / (1.0 + 1.05f64.powf(game.black as f64 - game.white as f64));
        event.record(game.id, draw_result(expected, 0.1, &mut random));
    }
}

fn swiss(players: usize, rounds: usize) -> EventPlan {
    let (name, seeded) = ("Swiss".to_owned(), (0..players).collect());
    let stage = StagePlan { name, seeded, rounds, places: 0, schedule: None };
    EventPlan { stages: vec![stage], withdrawals: Vec::new() }
}

#[test]
fn head_to_head_comes_before_the_seed() {
    let win =
        |black, white| Board { black, white, verdict: BoardResult::Played(GameResult::Black) };
    // Seeds 0 and 1 each win once, and are level on every tie-break but their own game.
    let rounds = vec![vec![win(1, 0)], vec![win(0, 2), win(3, 1)], vec![win(2, 4), win(5, 3)]];
    let order: Vec<usize> = Crosstable { players: 6, rounds, draw_points: HALVES }
        .standings()
        .iter()
        .map(|row| row.seed)
        .collect();
    let place = |seed| order.iter().position(|&other| other == seed);
    assert!(place(1) < place(0), "{order:?}");
}

#[test]
fn a_draw_can_be_worth_more_to_gote() {
    let rounds =
        vec![vec![Board { black: 0, white: 1, verdict: BoardResult::Played(GameResult::Draw) }]];
    let standings = Crosstable { players: 2, rounds, draw_points: [40, 60] }.standings();
    assert_eq!(
        standings.iter().map(|row| (row.seed, row.points)).collect::<Vec<_>>(),
        [(1, 60), (0, 40)]
    );
}

#[test]
fn what_a_draw_is_worth_changes_no_pairing_when_no_game_was_drawn() {
    let mut table = Crosstable { players: 16, rounds: Vec::new(), draw_points: HALVES };
    for _ in 0..4 {
        let boards = paired_after(&table, table.rounds.len());
        let uneven = Crosstable { draw_points: [40, 60], ..table.clone() };
        assert_eq!(
            unordered(&table, &paired_after(&uneven, table.rounds.len())),
            unordered(&table, &boards)
        );
        let verdict = BoardResult::Played(GameResult::Black);
        table.rounds.push(boards.into_iter().map(|board| Board { verdict, ..board }).collect());
    }
}

#[test]
fn a_large_field_with_no_round_left_says_so() {
    // Two odd halves, each of whom has met all of the other.
    let mut table = Crosstable::new(202, HALVES);
    let board = |shift, seed| Board {
        black: seed,
        white: 101 + (seed + shift) % 101,
        verdict: BoardResult::Played(GameResult::Draw),
    };
    table.rounds =
        (0..101).map(|shift| (0..101).map(|seed| board(shift, seed)).collect()).collect();
    assert_eq!(pair_round(&table), None);
    table.rounds.pop();
    assert_eq!(pair_round(&table).unwrap().len(), 101);
}

#[test]
fn five_hundred_players_are_paired_with_their_equals() {
    let mut event = Event::new(&swiss(500, 15), HALVES, Procedure::Current);
    play_out(&mut event, 1);
    let table = &event.stages[0].table;
    for round in 3..15 {
        let mut points = vec![0; 500];
        let before = Crosstable { rounds: table.rounds[..round].to_vec(), ..table.clone() };
        before.standings().iter().for_each(|row| points[row.seed] = row.points);
        let gaps: u32 = table.rounds[round]
            .iter()
            .map(|board| points[board.black].abs_diff(points[board.white]))
            .sum();
        assert!(gaps <= 25 * POINT, "round {round}: {gaps}");
    }
}

#[test]
fn version_1_pairs_as_it_did_when_it_was_released() {
    let fingerprint = |procedure| {
        let mut hash = 0;
        for players in 2..60usize {
            let mut event = Event::new(&swiss(players, 9.min(players - 1)), HALVES, procedure);
            play_out(&mut event, players as u64);
            for board in event.stages[0].table.rounds.iter().flatten() {
                hash = crate::random::mix(hash ^ (board.black * 100 + board.white) as u64);
            }
        }
        hash
    };
    assert_eq!(fingerprint(Procedure::of_version(1)), 17_164_716_256_134_479_028);
    assert_ne!(fingerprint(Procedure::of_version(1)), fingerprint(Procedure::of_version(2)));
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn no_one_meets_twice_has_two_byes_or_plays_twice_in_a_round(players in 2..=100usize, wish in 1..14usize, seed: u64) {
        let seats = players.next_multiple_of(2);
        let rounds = wish.min(seats - 1);
        let mut event = Event::new(&swiss(players, rounds), HALVES, Procedure::Current);
        play_out(&mut event, seed);
        let table = &event.stages[0].table;
        let stuck = event.ending() == Some(Ending::NoPairing);
        prop_assert!(stuck && 2 * table.rounds.len() >= seats || !stuck && table.rounds.len() == rounds);
        let mut meetings = BTreeSet::new();
        for round in &table.rounds {
            let seated: BTreeSet<usize> = round.iter().flat_map(|board| [board.black, board.white]).collect();
            prop_assert_eq!((seated.len(), round.len()), (seats, seats / 2));
            prop_assert!(round.iter().all(|board| meetings.insert((board.black.min(board.white), board.black.max(board.white)))));
        }
    }
}
