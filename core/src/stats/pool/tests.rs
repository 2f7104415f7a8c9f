use super::*;
use crate::game::GameResult::{self, Black, Draw, White};
use crate::random::Random;
use crate::testing::{assert_close, rows};

fn pool(file: &str) -> (Vec<&'static str>, Tally) {
    let table = match file {
        "pool4_games.csv" => include_str!("../../../tests/fixtures/stats/pool4_games.csv"),
        _ => include_str!("../../../tests/fixtures/stats/pool6_games.csv"),
    };
    let games = rows(table, ',');
    let mut names: Vec<&str> = games.iter().map(|game| game[0]).collect();
    names.sort_unstable();
    names.dedup();
    let mut tally = Tally::default();
    for game in games {
        let id = |name| names.binary_search(&name).unwrap();
        tally.add(id(game[0]), id(game[1]), GameResult::from_name(game[2]).unwrap(), None);
    }
    (names, tally)
}

fn tally(games: &[(PlayerId, PlayerId, GameResult)]) -> Tally {
    let mut tally = Tally::default();
    games.iter().for_each(|&(black, white, result)| tally.add(black, white, result, None));
    tally
}

fn figures(rating: Rating) -> (f64, f64) {
    let Rating::Rated { elo, error, .. } = rating else { panic!("{rating:?}") };
    (elo, error)
}

#[test]
fn ratings_match_ordo() {
    for row in rows(include_str!("../../../tests/fixtures/stats/ratings.tsv"), '\t') {
        let (names, tally) = pool(row[0]);
        let options = Options { first_move: row[1] == "yes", ..Options::default() };
        let ratings = rate(names.len(), &tally, &options);
        let found = match names.binary_search(&row[2]) {
            Ok(player) => figures(ratings.players[player]).0,
            Err(_) => ratings.first_move.unwrap().0,
        };
        assert_close(found, row[3].parse().unwrap(), 0.02);
    }
}

#[test]
fn errors_are_measured_from_the_anchor() {
    let (names, tally) = pool("pool4_games.csv");
    let id = |name| names.binary_search(&name).unwrap();
    let ratings =
        rate(4, &tally, &Options { anchors: vec![(id("none"), 1500.0)], first_move: false });
    for (name, elo, error) in
        [("hand", 1680.47, 82.92), ("LS", 1637.08, 81.41), ("none", 1500.0, 0.0)]
    {
        let found = figures(ratings.players[id(name)]);
        assert_close(found.0, elo, 0.01);
        assert_close(found.1, error, 0.01);
    }
}

#[test]
fn a_perfect_score_gets_a_bound_and_stays_out_of_the_mean() {
    let games = tally(&[(0, 1, Black), (1, 0, White), (1, 2, Draw), (2, 3, Black)]);
    let ratings = rate(5, &games, &Options::default()).players;
    let Rating::WonAll { above: Some(bound) } = ratings[0] else { panic!("{ratings:?}") };
    assert_close(bound, 400.0 * 3f64.log10(), 1e-6);
    assert_close(figures(ratings[1]).0, 0.0, 1e-6);
    assert!(matches!(ratings[3..], [Rating::LostAll { below: Some(_) }, Rating::Unrated]));
}

#[test]
fn groups_that_one_sided_games_join_are_rated_apart() {
    let games = tally(&[(0, 1, Draw), (2, 3, Draw), (3, 4, Draw), (0, 2, Black)]);
    assert_eq!(rate(5, &games, &Options::default()).groups, [vec![2, 3, 4], vec![0, 1]]);
}

#[test]
fn a_first_move_advantage_that_cannot_be_fitted_is_dropped() {
    let options = Options { first_move: true, ..Options::default() };
    for games in [[(0, 1, Black), (1, 0, Black)], [(0, 1, Black), (0, 1, White)]] {
        let ratings = rate(2, &tally(&games), &options);
        assert_eq!(ratings.first_move, None);
        assert_close(figures(ratings.players[0]).0, 0.0, 1e-6);
    }
}

#[test]
fn intervals_over_lopsided_openings_cover_the_truth_and_no_more() {
    let mut random = Random::new(1);
    let mut covered = 0;
    for _ in 0..1000 {
        let mut tally = Tally::default();
        for pair in 0..180 {
            let (a, b) = [(0, 1), (0, 2), (1, 2)][pair as usize % 3];
            let sente_wins = if random.below(2) == 0 { 0.9 } else { 0.1 };
            for (black, white) in [(a, b), (b, a)] {
                let result = if random.fraction() < sente_wins { Black } else { White };
                tally.add(black, white, result, Some(pair));
            }
        }
        let (elo, error) = figures(rate(3, &tally, &Options::default()).players[0]);
        covered += u32::from(elo.abs() <= error);
    }
    assert!((930..=975).contains(&covered), "{covered}");
}
