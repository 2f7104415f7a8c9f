//! Stopping rules and intervals on books that come round.

use super::*;
use crate::random::mix;
use crate::schedule::book_need::{Shortfall, shortfall};
use crate::stats::Z95;
use crate::stats::sprt::Sprt;

/// The variance of a pair's score between equal engines.
const PAIR_VARIANCE: f64 = (1.0 - DRAW_RATE) / 8.0;

/// Two engines whose difference varies by opening.
#[derive(Clone, Copy)]
struct Duel {
    /// Normalized Elo, over all the openings that a book could hold.
    nelo: f64,
    /// Between two pairs from one opening. At 1, a game from an opening is the same every time.
    correlation: f64,
    seed: u64,
}

impl Duel {
    fn play(&self, job: &Job, fixture: Fixture, book: usize) -> Summary {
        let opening = job.opening % book as u64;
        let repeats = self.correlation == 1.0;
        let game = if repeats { 2 * opening + fixture.black as u64 } else { fixture.id };
        let correlation = if repeats { 0.0 } else { self.correlation };
        let sway = (correlation * PAIR_VARIANCE / (1.0 - correlation / 2.0)).sqrt();
        // Three uniform numbers make a bell of variance 1 that keeps the score within 0 to 1.
        let mut random = Random::stream(!self.seed, opening);
        let bell = 2.0 * (random.fraction() + random.fraction() + random.fraction() - 1.5);
        let lead =
            self.nelo / NELO_SCALE * (2.0 * PAIR_VARIANCE + sway * sway).sqrt() + sway * bell;
        let expected = if fixture.black == 0 { 0.5 + lead } else { 0.5 - lead };
        let result =
            swiss::simulate::draw_result(expected, DRAW_RATE, &mut Random::stream(self.seed, game));
        Summary {
            result: Some(result),
            fingerprint: mix(game) as i64,
            ..job.summary(fixture, Some(opening as u32))
        }
    }

    fn run(&self, experiment: &Experiment, mut watch: impl FnMut(&Summary)) -> Box<dyn Schedule> {
        let mut schedule = for_experiment(experiment);
        while schedule.ending().is_none() {
            let job = schedule.next_job().unwrap();
            for &fixture in &job.games {
                let game = self.play(&job, fixture, experiment.book.size);
                schedule.record(&game);
                watch(&game);
            }
        }
        schedule
    }
}

fn test_on(book: usize, elo1: f64, version: u32) -> Experiment {
    let mut experiment =
        Experiment { version, games: 1_000_000, ..sprt_plan(Model::Normalized, elo1) };
    experiment.book.size = book;
    experiment
}

/// Shares of the tests, and their mean length.
#[derive(Debug, Default)]
struct Outcomes {
    passed: f64,
    undecided: f64,
    games: f64,
}

fn outcomes(experiment: &Experiment, nelo: f64, correlation: f64, tests: u64) -> Outcomes {
    let mut found = Outcomes::default();
    for seed in 0..tests {
        // Cells differ in their games, and the two versions of a cell do not.
        let seed = mix(seed ^ mix(experiment.book.size as u64 ^ (nelo + correlation).to_bits()));
        let mut schedule = Duel { nelo, correlation, seed }.run(experiment, |_| {});
        let ending = schedule.ending().unwrap();
        found.passed += f64::from(ending == Ending::Decided(Verdict::H1)) / tests as f64;
        found.undecided += f64::from(!matches!(ending, Ending::Decided(_))) / tests as f64;
        found.games += schedule.progress().played as f64 / tests as f64;
    }
    found
}

/// 5%, and two and a half standard errors.
fn most_false_passes(tests: u64) -> f64 {
    0.05 + 2.5 * (0.05 * 0.95 / tests as f64).sqrt()
}

#[test]
fn a_reused_book_passes_falsely_only_in_version_1() {
    // Bounds six times as wide as the default need a thirty-sixth of the games and the openings.
    let [old, new] = [1, 2].map(|version| outcomes(&test_on(28, 30.0, version), 0.0, 0.13, 150));
    assert!(old.passed > 0.12 && new.passed <= 0.05 && new.undecided > 0.5, "{old:?} and {new:?}");
}

#[test]
fn reuse_costs_little_if_openings_do_not_differ() {
    let [old, new] = [1, 2].map(|version| outcomes(&test_on(200, 25.0, version), 0.0, 0.0, 100));
    assert!(new.games <= 1.1 * old.games && new.undecided == 0.0, "{old:?} and {new:?}");
    assert!(new.passed <= most_false_passes(100), "{new:?}");
}

#[test]
fn the_ratio_is_fishtests_until_the_book_comes_round_and_always_in_version_1() {
    for version in [1, 2] {
        let experiment = Experiment { games: 400, ..test_on(50, 5.0, version) };
        let mut half_points = Vec::new();
        let duel = Duel { nelo: 30.0, correlation: 0.3, seed: 1 };
        let schedule = duel.run(&experiment, |game| half_points.extend(game.half_points(0)));
        let (test, mut plain) = (&schedule.conclusions().tests[0], Sprt::new(Hypotheses::DEFAULT));
        assert!(test.path.len() > 70 && test.design_effect > 1.0);
        for (at, (pair, &llr)) in half_points.chunks(2).zip(test.path).enumerate() {
            plain.add_pair(pair[0] + pair[1]);
            assert_eq!(llr == plain.llr() as f32, version == 1 || at < 50, "pair {at}");
        }
    }
}

#[test]
fn a_spent_book_ends_a_test_and_names_a_book_that_would_do() {
    for (book, correlation, ending) in [
        (1, 0.0, Ending::BookTooSmall),
        (10, 0.0, Ending::BookTooSmall),
        (100, 0.13, Ending::BookTooSmall),
        (100, 1.0, Ending::NoNewPairs),
    ] {
        let experiment = test_on(book, 5.0, 2);
        let schedule = Duel { nelo: 0.0, correlation, seed: 1 }.run(&experiment, |_| {});
        let test = &schedule.conclusions().tests[0];
        assert_eq!((test.ending, test.sprt.verdict()), (Some(ending), None));
        assert!(schedule.progress().played < experiment.games / 100);
        assert!((40_000..50_000).contains(&test.openings_needed().unwrap()));
        assert_eq!(
            shortfall(&experiment),
            Some(Shortfall { openings_needed: 44_000, reuse_may_do: false })
        );
    }
    assert!(shortfall(&test_on(10_000, 5.0, 2)).unwrap().reuse_may_do);
    assert_eq!(shortfall(&test_on(50_000, 5.0, 2)), None);
    assert_eq!(shortfall(&Experiment { games: 200, ..test_on(100, 5.0, 2) }), None);
}

#[test]
fn the_book_that_is_asked_for_decides_nine_tests_in_ten() {
    let needed = shortfall(&test_on(1, 40.0, 2)).unwrap().openings_needed;
    let found = outcomes(&test_on(needed as usize, 40.0, 2), 20.0, 1.0, 200);
    // Two and a half standard errors.
    assert!((found.undecided - 0.1).abs() <= 0.053, "{found:?}");
}

#[test]
fn a_wanted_error_is_reached_by_openings_or_not_at_all() {
    for (version, book, ending) in [
        (1, 30, Ending::PreciseEnough),
        (2, 30, Ending::BookTooSmall),
        (2, 1000, Ending::PreciseEnough),
    ] {
        let experiment = Experiment {
            stop: Some(StopRule::Error(15.0)),
            format: Format::Match,
            ..test_on(book, 5.0, version)
        };
        let mut tally = Tally::default();
        let duel = Duel { nelo: 0.0, correlation: 0.3, seed: 1 };
        let mut schedule = duel.run(&experiment, |game| _ = tally.add_game(game));
        assert_eq!(schedule.ending(), Some(ending));
        let [low, high] = tally.pairings[&(0, 1)].measured().unwrap().elo_interval(Z95);
        assert_eq!((high - low) / 2.0 <= 15.0, book == 1000);
    }
}

fn coverage(games: u64, book: usize, correlation: f64, matches: u64) -> f64 {
    let mut experiment = experiment(2, Format::Match, games);
    experiment.book.size = book;
    let covers = |&seed: &u64| {
        let mut tally = Tally::default();
        Duel { nelo: 0.0, correlation, seed }.run(&experiment, |game| _ = tally.add_game(game));
        let [low, high] = tally.pairings[&(0, 1)].measured().unwrap().interval(Z95);
        low <= 0.5 && 0.5 <= high
    };
    (0..matches).filter(covers).count() as f64 / matches as f64
}

#[test]
fn intervals_cover_with_many_games_from_few_openings() {
    for (book, correlation) in [(5, 1.0), (5, 0.13), (20, 0.13)] {
        let found = coverage(200, book, correlation, 300);
        assert!(found >= 0.93, "{found} with {book} openings at {correlation}");
    }
}

/// This test and the next two print tables in docs/measurements.md.
#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_intervals_cover_on_any_book() {
    println!("| Openings for 1,000 games | Correlation 0 | 0.03 | 0.13 | 1 |");
    for book in [2, 5, 20, 100] {
        let found =
            [0.0, 0.03, 0.13, 1.0].map(|correlation| coverage(1000, book, correlation, 2000));
        println!("| {book} |{}", found.map(|share| format!(" {:.1}% |", 100.0 * share)).concat());
        assert!(found.iter().all(|&share| share >= 0.93));
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_false_passes_stay_rare_on_any_book() {
    const TESTS: u64 = 1000;
    println!(
        "| Correlation | Openings | False passes | Undecided | Mean games | Against fishtest's rule |"
    );
    for correlation in [0.0, 0.03, 0.13] {
        for book in [200, 1000, 10_000] {
            let found = outcomes(&test_on(book, 5.0, 2), 0.0, correlation, TESTS);
            let plain =
                (correlation == 0.0).then(|| outcomes(&test_on(book, 5.0, 1), 0.0, 0.0, TESTS));
            let cost = plain.map(|plain| found.games / plain.games);
            println!(
                "| {correlation} | {book} | {:.1}% | {:.1}% | {:.0} | {} |",
                100.0 * found.passed,
                100.0 * found.undecided,
                found.games,
                cost.map_or(String::new(), |cost| format!("{cost:.3}"))
            );
            assert!(
                found.passed <= most_false_passes(TESTS) && cost.is_none_or(|cost| cost <= 1.1)
            );
        }
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_default_test_at_fixed_nodes_decides_within_50_000_openings() {
    println!("| True Elo | Reaches a verdict | Passes | Mean games |");
    for (nelo, least) in [(0.0, 0.95), (2.5, 0.9), (5.0, 0.95)] {
        let Outcomes { passed, undecided, games } =
            outcomes(&test_on(50_000, 5.0, 2), nelo, 1.0, 1000);
        println!(
            "| {nelo} | {:.1}% | {:.1}% | {games:.0} |",
            100.0 * (1.0 - undecided),
            100.0 * passed
        );
        assert!(1.0 - undecided >= least);
    }
}
