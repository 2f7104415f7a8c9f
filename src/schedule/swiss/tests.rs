use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proptest::prelude::*;

use super::simulate::{Model, draw_result, simulate};
use super::*;
use crate::config::event::EventSettings;
use crate::config::plan::POINT;
use crate::game::GameResult;
use crate::random::Random;
use crate::records::{results, rounds};
use crate::testing::{assert_close, shared_data};

const HALVES: [u32; 2] = [POINT / 2; 2];

fn unordered(table: &Crosstable, boards: &[Board]) -> BTreeSet<(usize, usize)> {
    let games = boards.iter().filter(|board| !table.is_bye(board));
    games.map(|board| (board.black.min(board.white), board.black.max(board.white))).collect()
}

fn real_seeds(folder: &Path) -> BTreeMap<String, Vec<String>> {
    let mut stages: BTreeMap<String, Vec<String>> = BTreeMap::new();
    results::each_row(
        &folder.join("seeds.csv"),
        [&["edition"], &["stage"], &["name"]],
        |_| false,
        |[edition, stage, name]| {
            stages.entry(format!("{edition}-{stage}")).or_default().push(name.to_owned());
            Ok(())
        },
    )
    .unwrap();
    stages
}

fn read_table(file: &Path, seeds: &[String]) -> Crosstable {
    rounds::crosstable(&rounds::read(file).unwrap(), seeds, HALVES).unwrap()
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
    EventSettings { rounds: Some(rounds), ..Default::default() }.swiss(players).unwrap()
}

#[test]
fn all_rounds_of_the_fitted_stages_are_reproduced() {
    let Some(folder) = shared_data("wcsc") else { return };
    for stage in ["wcsc33-first", "wcsc34-first"] {
        let table =
            read_table(&folder.join(format!("{stage}-fitted.csv")), &real_seeds(&folder)[stage]);
        for round in 0..8 {
            assert_eq!(
                unordered(&table, &paired_after(&table, round)),
                unordered(&table, &table.rounds[round]),
                "{stage} {round}"
            );
        }
    }
}

#[test]
fn the_first_two_rounds_of_every_real_stage_follow_from_the_seeds() {
    let Some(folder) = shared_data("wcsc") else { return };
    let stages = real_seeds(&folder);
    assert_eq!(stages.len(), 10);
    for (stage, seeds) in stages {
        let real = read_table(&folder.join(format!("{stage}.csv")), &seeds);
        let mut ours = Crosstable::new(seeds.len(), HALVES);
        for round in &real.rounds[..2] {
            let boards = pair_round(&ours).unwrap();
            // A forfeited game has no record.
            assert!(
                unordered(&real, round).is_subset(&unordered(&ours, &boards))
                    && round.len() + 1 >= boards.len(),
                "{stage}"
            );
            ours.rounds.push(boards);
        }
    }
}

#[test]
fn the_synthetic_example_is_reproduced_with_its_colours_and_tie_breaks() {
    let Some(folder) = shared_data("wcsc") else { return };
    let file = folder.join("synthetic-8x4.csv");
    let seeds = rounds::guess_seeds(&rounds::read(&file).unwrap());
    let table = read_table(&file, &seeds);
    for round in 0..4 {
        let colours = |boards: &[Board]| {
            boards.iter().map(|board| (board.black, board.white)).collect::<BTreeSet<_>>()
        };
        assert_eq!(colours(&paired_after(&table, round)), colours(&table.rounds[round]));
    }
    let lines = (1..).zip(table.standings()).map(|(rank, row)| {
        let figures = [row.points, row.solkoff, row.sb, row.medium]
            .map(|figure| (f64::from(figure) / 100.0).to_string());
        format!("{rank},{},{}", seeds[row.seed], figures.join(","))
    });
    let expected = crate::text::read(&folder.join("synthetic-8x4-standings.csv")).unwrap();
    assert_eq!(lines.collect::<Vec<_>>(), expected.lines().skip(1).collect::<Vec<_>>());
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
    let mut event = Event::new(&swiss(500, 15), HALVES);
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
fn a_withdrawn_player_forfeits_and_does_not_qualify() {
    let mut plan = EventSettings::default().wcsc(10).unwrap();
    plan.withdrawals.push((0, 5));
    let mut event = Event::new(&plan, HALVES);
    while let Some(game) = { event.open_games().next() } {
        assert!(event.round() < 5 || game.black.min(game.white) > 0);
        event.record(
            game.id,
            if game.black < game.white { GameResult::Black } else { GameResult::White },
        );
    }
    assert_eq!(
        event.stages[0].table.standings().iter().find(|row| row.seed == 0).unwrap().points,
        4 * POINT
    );
    assert!(event.stages[1].entrants.len() == 8 && !event.stages[1].entrants.contains(&0));
}

#[test]
fn simulated_chances_follow_the_ratings() {
    let plan = EventSettings::default().wcsc(2).unwrap();
    let model = Model {
        ratings: vec![(100.0, 0.0), (0.0, 0.0)],
        sente_advantage: 90.85,
        draw_rate: 0.0,
        draw_points: HALVES,
    };
    let title = |model: &Model| simulate(&plan, model, 1, 0..20_000)[0].passed[0] as f64 / 20_000.0;
    assert_close(title(&model), 0.75, 0.01);
    assert!(title(&Model { ratings: vec![(100.0, 400.0), (0.0, 0.0)], ..model.clone() }) < 0.70);

    let (plan, model) = (
        EventSettings::default().wcsc(40).unwrap(),
        Model { ratings: vec![(0.0, 50.0); 40], ..model },
    );
    let passed = simulate(&plan, &model, 1, 0..20)
        .iter()
        .map(|stage| stage.passed.iter().sum())
        .collect::<Vec<u64>>();
    assert_eq!(passed, [200, 160, 20]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn no_one_meets_twice_has_two_byes_or_plays_twice_in_a_round(players in 2..=100usize, wish in 1..14usize, seed: u64) {
        let seats = players.next_multiple_of(2);
        let rounds = wish.min(seats - 1);
        let mut event = Event::new(&swiss(players, rounds), HALVES);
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

    #[test]
    fn a_championship_resumes_in_mid_round_and_numbers_its_games_without_gaps(players in 2..45usize, stop in 0..300usize) {
        let plan = EventSettings::default().wcsc(players).unwrap();
        let (mut schedule, mut games) = (Swiss::new(&plan, HALVES), Vec::<Summary>::new());
        let total = schedule.progress().left;
        while schedule.ending().is_none() {
            let round: Vec<Job> = std::iter::from_fn(|| schedule.next_job()).collect();
            for job in round.iter().rev() {
                let result = draw_result(0.5, 0.1, &mut Random::new(job.games[0].id));
                games.push(Summary { result: Some(result), ..job.summary(job.games[0], None) });
                schedule.record(games.last().unwrap());
                if games.len() == stop {
                    games.sort_by_key(|game| game.id);
                    schedule = Swiss::new(&plan, HALVES);
                    games.iter().for_each(|game| schedule.record(game));
                    break;
                }
            }
        }
        games.sort_by_key(|game| game.id);
        prop_assert!(games.iter().map(|game| game.id).eq(1..=total));
    }
}
