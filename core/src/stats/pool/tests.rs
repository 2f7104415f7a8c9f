use super::*;
use crate::game::GameResult::{self, Black, Draw, White};
use crate::game::Summary;
use crate::random::Random;
use crate::schedule::swiss::simulate::draw_result;
use crate::stats::elo::NELO_SCALE;
use crate::stats::phi;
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

/// Games between neighbours on a ring, as many as `reach` places apart.
fn ring(players: usize, reach: usize) -> Tally {
    let (mut tally, mut random) = (Tally::default(), Random::new(1));
    for (a, apart) in (0..players).flat_map(|a| (1..=reach).map(move |apart| (a, apart))) {
        let b = (a + apart) % players;
        tally.add(a, b, Draw, None);
        for (black, white) in [(a, b), (b, a), (b, a)] {
            tally.add(black, white, if random.below(5) < 3 { Black } else { White }, None);
        }
    }
    tally
}

#[test]
fn a_large_field_solves_the_likelihood_equations() {
    let tally = ring(150, 2);
    let ratings = rate(150, &tally, &Options { first_move: true, ..Options::default() });
    let (sente, mut surplus) = (ratings.first_move.unwrap().0, vec![0.0; 150]);
    for (&(a, b), pairing) in &tally.pairings {
        let lead = figures(ratings.players[a]).0 - figures(ratings.players[b]).0;
        let games = pairing.games.map(|results| results.iter().sum::<u64>() as f64);
        let beyond =
            pairing.points() - games[0] * score(lead + sente) - games[1] * score(lead - sente);
        (surplus[a], surplus[b]) = (surplus[a] + beyond, surplus[b] - beyond);
    }
    surplus.into_iter().for_each(|points| assert_close(points, 0.0, 1e-7));
}

#[test]
fn a_long_chain_of_draws_adds_up_its_variances() {
    let chain: Vec<_> = (0..139).map(|player| (player, player + 1, Draw)).collect();
    let options = Options { anchors: vec![(0, 0.0)], first_move: true };
    let ratings = rate(140, &tally(&chain), &options);
    assert_eq!(ratings.first_move, None);
    for (steps, rating) in ratings.players.into_iter().enumerate() {
        assert_close(figures(rating).1, Z95 * NELO_SCALE * (steps as f64).sqrt(), 1e-6);
    }
}

/// A round robin in which each player's strength varies by `sway` Elo from opening to opening.
fn round_robin(ratings: &[f64], rounds: u64, book: u64, sway: f64, draws: f64, seed: u64) -> Tally {
    let (mut tally, mut random, mut id) = (Tally::default(), Random::new(seed), 0);
    for round in 0..rounds {
        let mut opening = Random::stream(seed, round % book);
        let strengths: Vec<f64> = ratings.iter().map(|elo| elo + sway * opening.normal()).collect();
        for (a, b) in (0..ratings.len()).flat_map(|a| (0..a).flat_map(move |b| [(a, b), (b, a)])) {
            let result = draw_result(score(strengths[a] - strengths[b]), draws, &mut random);
            let (pair, opening) = (Some(id / 2), Some((round % book) as u32));
            tally.add_game(&Summary { pair, opening, ..Summary::bare(id, a, b, Some(result)) });
            id += 1;
        }
    }
    tally
}

/// The share of the ratings whose interval holds the truth, in round robins of equal players.
fn coverage(players: usize, rounds: u64, book: u64, sway: f64, draws: f64, runs: u64) -> f64 {
    let ratings = (0..runs).flat_map(|seed| {
        let tally = round_robin(&vec![0.0; players], rounds, book, sway, draws, seed);
        rate(players, &tally, &Options::default()).players
    });
    let misses =
        |rating: &Rating| matches!(rating, Rating::Rated { elo, error, .. } if elo.abs() > *error);
    1.0 - ratings.filter(misses).count() as f64 / (players as u64 * runs) as f64
}

#[test]
fn ratings_cover_when_pairings_share_or_repeat_their_openings() {
    for (players, rounds, book) in [(10, 10, 10), (3, 100, 5)] {
        let found = coverage(players, rounds, book, 65.0, 0.04, 150);
        assert!((0.92..0.99).contains(&found), "{found} among {players}");
    }
}

/// Prints a table in docs/measurements.md. A sway of 65 Elo is a correlation of 0.13.
#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_ratings_cover_with_few_games_and_few_openings() {
    println!("| Players | Games a pairing | Openings | Correlation 0 | 0, with 80% draws | 0.13 |");
    for (players, rounds, book) in
        [(3, 2, 2), (3, 10, 10), (3, 100, 5), (10, 2, 2), (10, 10, 10), (10, 100, 20)]
    {
        print!("| {players} | {} | {book} |", 2 * rounds);
        for (sway, draws) in [(0.0, 0.04), (0.0, 0.8), (65.0, 0.04)] {
            let found = coverage(players, rounds, book, sway, draws, 1000);
            print!(" {:.1}% |", 100.0 * found);
            assert!(found >= 0.92);
        }
        println!();
    }
}

#[test]
fn the_top_of_many_equals_is_seldom_sure_to_be_best() {
    let tops: Vec<f64> = (0..20)
        .map(|seed| {
            let tally = round_robin(&[0.0; 8], 10, 10, 0.0, 0.04, seed);
            let chances = rate_with_chances(8, &tally, &Options::default()).1;
            assert_close(chances.iter().flatten().sum(), 1.0, 1e-9);
            chances.into_iter().flatten().fold(0.0, f64::max)
        })
        .collect();
    assert!(tops.iter().all(|&top| top > 0.125 && top < 0.95), "{tops:?}");
}

#[test]
fn the_chance_of_being_best_follows_the_difference_whatever_the_anchor() {
    let games = tally(&[[(0, 1, Black); 58].as_slice(), &[(0, 1, White); 42]].concat());
    let expected = phi((58f64 / 42.0).ln() * (100.0 * 0.58 * 0.42f64).sqrt());
    for anchors in [vec![], vec![(0, 1500.0)], vec![(1, 0.0)]] {
        let chances = rate_with_chances(3, &games, &Options { anchors, first_move: false }).1;
        assert_close(chances[0].unwrap(), expected, 0.005);
        assert_eq!(chances[2], None);
    }
}

#[test]
fn a_perfect_score_has_a_chance_and_groups_that_never_met_have_none() {
    let chances = |games: &[_]| rate_with_chances(4, &tally(games), &Options::default()).1;
    let once = [(0, 1, Black), (1, 2, Black), (2, 3, Draw)];
    let [few, many] = [1, 50].map(|times| chances(&once.repeat(times))[0].unwrap());
    assert!((0.4..0.8).contains(&few) && many > 0.99, "{few} and {many}");
    assert_eq!(chances(&[(0, 1, Draw), (2, 3, Draw)]), [None; 4]);
}

#[test]
fn a_crowd_of_equals_shares_its_chances() {
    let games: Vec<_> = (1..100).flat_map(|player| [(0, player, Draw); 4]).collect();
    let chances = rate_with_chances(100, &tally(&games), &Options::default()).1;
    chances[1..].iter().for_each(|chance| assert_close(chance.unwrap(), 1.0 / 99.0, 0.003));
}
