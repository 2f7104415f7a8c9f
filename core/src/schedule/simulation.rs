//! The real schedules, driven by made-up games on a made-up machine.

mod books;
mod studies;
mod tuning;
mod versions;

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

use proptest::prelude::*;

use super::*;
use crate::experiment::{BookPlan, PairingOrder, StopRule};
use crate::game::GameResult;
use crate::random::Random;
use crate::stats::elo::{Counts, NELO_SCALE, elo, score};
use crate::stats::pool::{self, Rating};
use crate::stats::sequential::estimate_after_stop;
use crate::stats::sprt::{Hypotheses, Model};
use crate::stats::tally::Tally;

const DRAW_RATE: f64 = 0.04;

fn experiment(players: usize, format: Format, games: u64) -> Experiment {
    Experiment {
        format,
        games,
        book: BookPlan { size: 1 << 30, ..BookPlan::startpos() },
        ..Experiment::imported((0..players).map(|player| player.to_string()))
    }
}

struct World {
    ratings: Vec<f64>,
    seed: u64,
}

impl World {
    /// A game and how long it takes. The first-listed player's wins are ten times as quick as its
    /// losses, so the order of arrival is as biased as it could be.
    fn play(&self, job: &Job, fixture: Fixture) -> (Summary, u64) {
        let mut random = Random::stream(self.seed, fixture.id);
        let expected = score(self.ratings[fixture.black] - self.ratings[fixture.white]);
        let result = swiss::simulate::draw_result(expected, DRAW_RATE, &mut random);
        let game = Summary { result: Some(result), ..job.summary(fixture, None) };
        let slowness = [10, 10, 1][game.half_points(fixture.black.min(fixture.white)).unwrap()];
        (game, slowness * (500 + random.below(1000) as u64))
    }

    /// Plays until the schedule ends or `limit` games have finished, and returns them as they did.
    fn run(&self, schedule: &mut dyn Schedule, concurrency: usize, limit: usize) -> Vec<Summary> {
        let (mut now, mut busy) = (0, 0);
        let (mut arrivals, mut playing, mut finished) =
            (BinaryHeap::new(), HashMap::new(), Vec::new());
        while schedule.ending().is_none() && finished.len() < limit {
            while busy < concurrency
                && let Some(job) = schedule.next_job()
            {
                let mut time = now;
                for (at, &fixture) in job.games.iter().enumerate() {
                    let (game, duration) = self.play(&job, fixture);
                    time += duration;
                    arrivals.push(Reverse((time, game.id, at + 1 == job.games.len())));
                    playing.insert(game.id, game);
                }
                busy += 1;
            }
            let Reverse((time, id, frees_a_slot)) = arrivals.pop().expect("the schedule is stuck");
            (now, busy) = (time, busy - usize::from(frees_a_slot));
            finished.push(playing.remove(&id).unwrap());
            schedule.record(finished.last().unwrap());
        }
        finished
    }
}

fn resumed(experiment: &Experiment, games: &mut [Summary]) -> Box<dyn Schedule> {
    games.sort_by_key(|game| game.id);
    let mut schedule = for_experiment(experiment);
    games.iter().for_each(|game| schedule.record(game));
    schedule
}

fn sprt_plan(model: Model, elo1: f64) -> Experiment {
    let test = Hypotheses { elo1, model, ..Hypotheses::DEFAULT };
    Experiment { stop: Some(StopRule::Sprt(test)), ..experiment(2, Format::Sprt, 1_000_000_000) }
}

fn largest_and_mean_error(players: usize, games: &[Summary]) -> (f64, f64) {
    let mut tally = Tally::default();
    games
        .iter()
        .for_each(|game| tally.add(game.black, game.white, game.result.unwrap(), game.pair));
    let errors =
        pool::rate(players, &tally, &pool::Options::default()).players.into_iter().map(|rating| {
            let Rating::Rated { error, .. } = rating else { panic!("{rating:?}") };
            error
        });
    errors.fold((0.0, 0.0), |(largest, mean), error| {
        (error.max(largest), mean + error / players as f64)
    })
}

proptest! {
    #![proptest_config(crate::testing::seeded(128))]

    #[test]
    fn stopping_and_resuming_plays_each_game_once(
        players in 2..7usize,
        games in 1..8u64,
        kind in 0..3,
        concurrency in 1..9usize,
        stop_after in 0..40usize,
    ) {
        let mut experiment = experiment(players, if kind == 0 { Format::Gauntlet { heroes: 1 } } else { Format::RoundRobin }, games);
        let adaptive = kind == 2 && players > 2;
        experiment.pairing = if adaptive { PairingOrder::Adaptive } else { PairingOrder::Even };
        let world = World { ratings: vec![0.0; players], seed: 1 };
        let mut played = world.run(&mut *for_experiment(&experiment), concurrency, stop_after);
        let mut schedule = resumed(&experiment, &mut played);
        played.extend(world.run(&mut *schedule, concurrency, usize::MAX));

        let pairings = if kind == 0 { players - 1 } else { players * (players - 1) / 2 };
        let expected = pairings * games as usize;
        prop_assert_eq!(played.len(), if adaptive { expected.next_multiple_of(2) } else { expected });
        let meetings: BTreeSet<_> = played.iter().map(|game| (game.round, game.black, game.white)).collect();
        prop_assert_eq!(meetings.len(), played.len());
        prop_assert!(kind != 0 || played.iter().all(|game| game.black.min(game.white) == 0));
        prop_assert_eq!(schedule.progress().left, 0);
    }
}

#[test]
fn an_sprt_decides_at_the_same_pair_whatever_the_concurrency_and_interruptions() {
    let experiment = sprt_plan(Model::Normalized, 40.0);
    for seed in 0..10 {
        let world = World { ratings: vec![20.0, 0.0], seed };
        let decide = |concurrency, stop_after| {
            let mut played = world.run(&mut *for_experiment(&experiment), concurrency, stop_after);
            let mut schedule = resumed(&experiment, &mut played);
            let all = played.len() + world.run(&mut *schedule, concurrency, usize::MAX).len();
            let counted = all - schedule.surplus().len();
            let ending = schedule.ending();
            let sprt = schedule.conclusions().tests[0].sprt.clone();
            assert_eq!(counted as u64, 2 * sprt.pairs().iter().sum::<u64>());
            (ending, sprt.pairs(), sprt.llr())
        };
        assert_eq!(decide(1, usize::MAX), decide(256, 100));
    }
}

#[test]
fn repeated_pairs_are_no_evidence() {
    let mut experiment = sprt_plan(Model::Normalized, 40.0);
    experiment.book.size = 3;
    let mut schedule = for_experiment(&experiment);
    while schedule.ending().is_none() {
        let job = schedule.next_job().unwrap();
        for (&fixture, result) in job.games.iter().zip([GameResult::Black, GameResult::White]) {
            let fingerprint = (job.opening % 3) as i64;
            schedule.record(&Summary {
                result: Some(result),
                fingerprint,
                ..job.summary(fixture, None)
            });
        }
    }
    assert_eq!(schedule.ending(), Some(Ending::NoNewPairs));
    let test = &schedule.conclusions().tests[0];
    assert_eq!((test.sprt.pairs(), test.repeated_pairs), ([0, 0, 0, 0, 3], 20));
}

#[test]
fn each_pairing_of_a_gauntlet_stops_by_its_own_test() {
    let experiment = Experiment {
        stop: sprt_plan(Model::Logistic, 30.0).stop,
        ..experiment(3, Format::Gauntlet { heroes: 1 }, 100_000)
    };
    let mut schedule = for_experiment(&experiment);
    World { ratings: vec![0.0, -200.0, 100.0], seed: 1 }.run(&mut *schedule, 4, usize::MAX);
    let endings: Vec<_> =
        schedule.conclusions().tests.iter().map(|test| test.ending.unwrap()).collect();
    assert_eq!(endings, [Ending::Decided(Verdict::H1), Ending::Decided(Verdict::H0)]);
}

#[test]
fn a_huge_round_robin_keeps_its_order_across_a_resume() {
    let experiment = experiment(2000, Format::RoundRobin, 4);
    let world = World { ratings: vec![0.0; 2000], seed: 1 };
    let mut played = world.run(&mut *for_experiment(&experiment), 8, 5001);
    let mut schedule = resumed(&experiment, &mut played);
    played.extend(world.run(&mut *schedule, 1, 4000));
    played.sort_by_key(|game| game.id);
    let pairings = (0..2000).flat_map(|a| (a + 1..2000).flat_map(move |b| [(a, b), (b, a)]));
    assert!(played.iter().map(|game| (game.black, game.white)).eq(pairings.take(9001)));
    assert_eq!((schedule.progress().left, schedule.ending()), (4 * 1_999_000 - 9001, None));
}

#[test]
fn a_round_robin_stops_at_the_wanted_error() {
    let experiment = Experiment {
        stop: Some(StopRule::Error(30.0)),
        ..experiment(4, Format::RoundRobin, 100_000)
    };
    let mut schedule = for_experiment(&experiment);
    let mut games = World { ratings: vec![0.0, 50.0, 100.0, 300.0], seed: 1 }.run(
        &mut *schedule,
        8,
        usize::MAX,
    );
    assert_eq!(resumed(&experiment, &mut games).ending(), Some(Ending::PreciseEnough));
    let surplus = schedule.surplus();
    games.retain(|game| !surplus.contains(&game.id));
    let (largest, _) = largest_and_mean_error(4, &games);
    assert!((28.0..=30.0).contains(&largest), "{largest}");
}

/// Prints the table in docs/measurements.md.
#[test]
#[ignore = "16,000 tests: run it optimised, with bench/simulate"]
fn slow_sprt_keeps_its_error_rates_at_any_concurrency() {
    const TESTS: u64 = 2000;
    const ELO1: f64 = 20.0;
    println!("| Model | Truth | Concurrency | Wrong verdicts | Interval covers | Mean games |");
    for model in [Model::Normalized, Model::Logistic] {
        let experiment = sprt_plan(model, ELO1);
        for (bound, wrong_verdict) in [(0.0, Verdict::H1), (ELO1, Verdict::H0)] {
            // A game's variance is (1 - draws) / 4 less the square of its mean's distance from ½.
            let t = bound / NELO_SCALE;
            let normalized = elo(0.5 + t * ((1.0 - DRAW_RATE) / 4.0 / (1.0 + t * t)).sqrt());
            let truth = if model == Model::Logistic { bound } else { normalized };
            for concurrency in [1, 256] {
                let (mut wrong, mut covered, mut games) = (0.0, 0.0, 0);
                for test in 0..TESTS {
                    let mut schedule = for_experiment(&experiment);
                    let seed =
                        test + TESTS * (concurrency + 1000 * bound as u64 + 500 * model as u64);
                    World { ratings: vec![truth, 0.0], seed }.run(
                        &mut *schedule,
                        concurrency as usize,
                        usize::MAX,
                    );
                    let sprt = schedule.conclusions().tests[0].sprt;
                    let found = estimate_after_stop(&sprt.hypotheses, Counts::Pairs(sprt.pairs()));
                    wrong += f64::from(sprt.verdict() == Some(wrong_verdict)) / TESTS as f64;
                    covered +=
                        f64::from((found.elo_low..=found.elo_high).contains(&truth)) / TESTS as f64;
                    games += 2 * sprt.pairs().iter().sum::<u64>();
                }
                let (name, games) = (model.name(), games / TESTS);
                println!(
                    "| {name} | {bound} | {concurrency} | {:.2}% | {:.2}% | {games} |",
                    100.0 * wrong,
                    100.0 * covered
                );
                // Three standard errors, for eight rows.
                assert!((wrong - 0.05).abs() <= 0.015 && covered >= 0.935);
            }
        }
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_adaptive_pairing_saves_a_fifth_of_the_games() {
    const RUNS: u64 = 400;
    let ratings: Vec<f64> = (0..10).map(|player| f64::from(player) * 1000.0 / 9.0).collect();
    // The root mean square miss of the true ratings, and the mean error that the report states.
    let measure = |pairing, games| {
        let (mut squares, mut stated) = (0.0, 0.0);
        for seed in 0..RUNS {
            let experiment = Experiment { pairing, ..experiment(10, Format::RoundRobin, games) };
            let games = World { ratings: ratings.clone(), seed }.run(
                &mut *for_experiment(&experiment),
                8,
                usize::MAX,
            );
            let mut tally = Tally::default();
            games.iter().for_each(|game| {
                tally.add(game.black, game.white, game.result.unwrap(), game.pair)
            });
            for (rating, truth) in
                pool::rate(10, &tally, &pool::Options::default()).players.iter().zip(&ratings)
            {
                let Rating::Rated { elo, .. } = rating else { panic!("{rating:?}") };
                squares += (elo - (truth - 500.0)).powi(2) / (10 * RUNS) as f64;
            }
            stated += largest_and_mean_error(10, &games).1 / RUNS as f64;
        }
        println!("| {pairing:?} | {} | {:.2} | {stated:.2} |", 45 * games, f64::sqrt(squares));
        (squares, stated)
    };
    println!("| Pairing | Games | RMS miss (Elo) | Mean stated error |");
    let (even, adaptive) = (measure(PairingOrder::Even, 100), measure(PairingOrder::Adaptive, 80));
    // The true miss is the claim. The stated error only has to keep step with it.
    assert!(adaptive.0 <= even.0 && adaptive.1 <= 1.01 * even.1);
}
