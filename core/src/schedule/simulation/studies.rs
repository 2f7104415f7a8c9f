//! Screens, sweeps, scalings and bisections, with true values planted.

use super::*;
use crate::experiment::study::*;
use crate::experiment::{Amendment, Entrant};
use crate::game::Reason;
use crate::schedule::study::Studied;
use crate::schedule::study::bisect::{Cause, SURE};
use crate::schedule::study::sweep::Shape;
use crate::stats::sprt::Verdict;

fn revisions(count: usize) -> Vec<Revision> {
    (0..count).map(|at| Revision { name: at.to_string(), commit: None }).collect()
}

fn join(experiment: &mut Experiment, variant: Variant) {
    experiment.engines.push(Entrant { variant: Some(variant), ..Entrant::default() });
}

/// With every variant there from the start, so that a player's number is its variant.
fn study(format: Format, variants: usize, games: u64) -> Experiment {
    let mut experiment = experiment(0, format, games);
    (0..variants).for_each(|variant| join(&mut experiment, variant));
    experiment
}

fn played(experiment: &Experiment, world: &World, concurrency: usize) -> (Box<dyn Schedule>, u64) {
    let mut schedule = for_experiment(experiment);
    let games = world.run(&mut *schedule, concurrency, usize::MAX).len() as u64;
    (schedule, games)
}

fn screen(patches: usize, elo1: f64) -> Experiment {
    let plan = ScreenPlan { patches: revisions(patches), base: None };
    let stop = sprt_plan(Model::Logistic, elo1).stop;
    Experiment { stop, ..study(Format::Screen(plan), 1 << patches, 100_000_000) }
}

fn patched(gains: &[f64], seed: u64) -> World {
    let mut ratings = vec![0.0];
    for gain in gains {
        ratings.extend(ratings.clone().iter().map(|rating| rating + gain));
    }
    World { ratings, seed }
}

fn verdicts(schedule: &dyn Schedule) -> Vec<Option<Verdict>> {
    let Some(Studied::Screen(screen)) = schedule.conclusions().study else { panic!() };
    screen.trials.iter().map(|trial| trial.verdict()).collect()
}

fn sweep(places: usize, games: u64) -> Experiment {
    let values = (0..places).map(|at| at as f64).collect();
    study(
        Format::Sweep(SweepPlan { option: "x".into(), values, is_open: [true; 2] }),
        places,
        games,
    )
}

fn scale(engines: usize, games: u64) -> Experiment {
    let plan = ScalePlan {
        by: Resource::Time,
        levels: vec![String::new(); 4],
        names: vec![String::new(); engines],
    };
    study(Format::Scale(plan), 4 * engines, games)
}

fn bisect(commits: usize, loss: f64) -> Experiment {
    study(
        Format::Bisect(BisectPlan { builds: revisions(commits + 1), loss }),
        commits + 1,
        1_000_000,
    )
}

fn cause(schedule: &dyn Schedule) -> Cause {
    let Some(Studied::Bisect(bisect)) = schedule.conclusions().study else { panic!() };
    assert!(bisect.cause().1 >= SURE);
    bisect.cause().0
}

#[test]
fn a_study_counts_the_same_games_at_any_concurrency_and_after_a_resume() {
    let rising = |count: usize| (0..count).map(|at| -25.0 * at as f64).collect();
    let mut plans = Vec::new();
    for (experiment, world) in [
        (screen(3, 60.0), patched(&[80.0, -300.0, 0.0], 1)),
        (sweep(5, 400), World { ratings: rising(5), seed: 2 }),
        (scale(2, 200), World { ratings: rising(8), seed: 3 }),
        (bisect(5, 100.0), World { ratings: vec![0.0, 0.0, 0.0, -120.0, -120.0, -120.0], seed: 4 }),
    ] {
        let counted = |concurrency: usize, stop: usize| {
            let mut games = world.run(&mut *for_experiment(&experiment), concurrency, stop);
            let mut schedule = resumed(&experiment, &mut games);
            games.extend(world.run(&mut *schedule, concurrency, usize::MAX));
            let surplus = schedule.surplus();
            games.retain(|game| !surplus.contains(&game.id));
            games.sort_by_key(|game| game.id);
            games
        };
        let alone = counted(1, 0);
        assert!(alone.len() > 100 && alone.iter().zip(1..).all(|(game, id)| game.id == id));
        assert!(
            alone == counted(256, 0) && alone == counted(7, 91),
            "{}",
            experiment.format.name()
        );
        plans.push(alone.iter().map(|game| game.id * game.black as u64).sum::<u64>());
    }
    // Stored runs are replayed by these choices, so other ones need a new `Experiment::version`.
    assert_eq!(plans, [55824, 154162, 45331, 35706]);
}

/// Plays as the runner does, with engines that join when they are wanted. Returns the last schedule.
fn with_builds(
    experiment: &mut Experiment,
    is_buildable: impl Fn(Variant) -> bool,
    play: impl Fn([Variant; 2], &mut Random) -> (GameResult, Reason),
) -> Box<dyn Schedule> {
    experiment.engines.clear();
    let (mut games, mut random) = (Vec::new(), Random::new(5));
    loop {
        let mut schedule = resumed(experiment, &mut games);
        while let Some(job) = schedule.next_job() {
            for &fixture in &job.games {
                let sides = [fixture.black, fixture.white]
                    .map(|at| experiment.engines[at].variant.unwrap());
                let (result, reason) = play(sides, &mut random);
                games.push(Summary { result: Some(result), reason, ..job.summary(fixture, None) });
                schedule.record(games.last().unwrap());
            }
        }
        match schedule.wanted().first() {
            Some(&variant) if is_buildable(variant) => join(experiment, variant),
            Some(&variant) => experiment.amend(Amendment::Unbuilt(variant)),
            None => return schedule,
        }
    }
}

fn by_elo(lead: f64, random: &mut Random) -> (GameResult, Reason) {
    (swiss::simulate::draw_result(score(lead), DRAW_RATE, random), Reason::Other)
}

#[test]
fn a_patch_that_crashes_leaves_the_field_and_fails_no_other() {
    let mut experiment = screen(4, 100.0);
    let world = patched(&[0.0, 130.0, 0.0, -60.0], 0);
    let play = |[black, white]: [Variant; 2], random: &mut Random| match (black & 4, white & 4) {
        (4, _) => (GameResult::White, Reason::Crash),
        (_, 4) => (GameResult::Black, Reason::Crash),
        _ => by_elo(world.ratings[black] - world.ratings[white], random),
    };
    let schedule = with_builds(&mut experiment, |_| true, play);
    let Some(Studied::Screen(screen)) = schedule.conclusions().study else { panic!() };
    let broken: Vec<bool> = screen.trials.iter().map(|trial| trial.is_broken).collect();
    assert_eq!((broken, screen.winners()), (vec![false, false, true, false], 2));
}

#[test]
fn a_bisection_builds_few_commits_and_steps_round_those_that_do_not_build() {
    let play = |[black, white]: [Variant; 2], random: &mut Random| {
        by_elo(150.0 * (f64::from(white >= 70) - f64::from(black >= 70)), random)
    };
    let mut experiment = bisect(200, 100.0);
    let schedule =
        with_builds(&mut experiment, |commit| commit % 4 != 0 || commit % 200 == 0, play);
    assert_eq!(cause(&*schedule), Cause::Step(70..=70));
    assert!(experiment.engines.len() < 25 && !experiment.unbuilt.is_empty());
    let schedule = with_builds(&mut bisect(200, 100.0), |commit| !(69..72).contains(&commit), play);
    assert_eq!(cause(&*schedule), Cause::Step(69..=72));
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_screen_takes_a_share_of_the_games_of_separate_tests() {
    for (patches, most) in [(4, 0.6), (8, 0.40), (16, 0.28)] {
        let (experiment, single) = (screen(patches, 5.0), sprt_plan(Model::Logistic, 5.0));
        let (mut together, mut apart) = (0, 0);
        for seed in 0..100 {
            let mut random = Random::stream(11, seed);
            let gains: Vec<f64> = (0..patches).map(|_| 20.0 * random.fraction() - 10.0).collect();
            together += played(&experiment, &patched(&gains, seed), 8).1;
            for gain in gains {
                apart +=
                    played(&single, &World { ratings: vec![gain, 0.0], seed: random.next() }, 8).1;
            }
        }
        let share = together as f64 / apart as f64;
        println!("{patches} patches: {} games, {share:.3} of separate tests'", together / 100);
        assert!(share <= most);
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_screen_keeps_its_error_rates() {
    const RUNS: u64 = 400;
    let experiment = screen(8, 10.0);
    for (others, first, concurrency) in
        [(0.0, 0.0, 8), (0.0, -300.0, 8), (0.0, 0.0, 256), (0.0, -300.0, 256), (10.0, -300.0, 256)]
    {
        let (mut passes, mut games) = (0, 0);
        for seed in 0..RUNS {
            let gains = [&[first][..], &[others; 7]].concat();
            let (schedule, count) = played(
                &experiment,
                &patched(&gains, seed + 1000 * concurrency as u64),
                concurrency,
            );
            passes += verdicts(&*schedule)[1..]
                .iter()
                .filter(|&&found| found == Some(Verdict::H1))
                .count();
            games += count / RUNS;
        }
        let rate = passes as f64 / (7 * RUNS) as f64;
        println!(
            "seven of {others} and one of {first}, {concurrency} at a time: {rate:.3} pass, in {games} games"
        );
        let error = if others == 0.0 { rate } else { 1.0 - rate };
        assert!(error <= 0.05 + 2.5 * (0.0475 / (7 * RUNS) as f64).sqrt());
    }
}

/// A lopsided peak among 13 values, about 40 Elo above those half the range away.
fn peaked(peak: f64) -> Vec<f64> {
    let elo = |at: f64| -((at - peak) / 6.0).powi(2) * if at < peak { 55.0 } else { 25.0 };
    (0..13).map(|at| elo(f64::from(at))).collect()
}

fn top(elos: impl Iterator<Item = f64>) -> usize {
    elos.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

fn swept(ratings: &[f64], games: u64, seed: u64) -> (crate::stats::curve::Curve, Shape) {
    let experiment = Experiment { seed, ..sweep(ratings.len(), games) };
    let schedule = played(&experiment, &World { ratings: ratings.to_vec(), seed }, 8).0;
    let Some(Studied::Sweep(sweep)) = schedule.conclusions().study else { panic!() };
    sweep.curve().unwrap()
}

#[test]
fn a_sweep_tells_a_peak_from_a_slope() {
    let (curve, shape) = swept(&[-300.0, -100.0, 0.0, -80.0, -200.0], 600, 1);
    assert_eq!((curve.top, shape), (2, Shape::Peak));
    assert_eq!(swept(&[-400.0, -300.0, -200.0, -100.0, 0.0], 600, 1).1, Shape::LookFurther);
    assert_eq!(swept(&[0.0; 5], 600, 1).1, Shape::NoDifference);
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_sweep_picks_as_well_as_a_round_robin_on_three_times_the_games() {
    const RUNS: u64 = 500;
    for games in [4000, 16_000_u64] {
        let even = experiment(13, Format::RoundRobin, (3 * games).div_ceil(156) * 2);
        let [mut lost, mut lost_evenly, mut covered, mut named] = [0.0; 4];
        for seed in 0..RUNS {
            let ratings = peaked(3.0 + 6.0 * Random::stream(3, seed).fraction());
            let best = top(ratings.iter().copied());
            let (curve, shape) = swept(&ratings, games, seed);
            lost += (ratings[best] - ratings[curve.top]) / RUNS as f64;
            covered += f64::from((curve.range[0]..=curve.range[1]).contains(&best)) / RUNS as f64;
            named += f64::from(shape != Shape::NoDifference) / RUNS as f64;
            let (world, mut points) = (World { ratings, seed: seed + RUNS }, [0.0; 13]);
            for game in world.run(&mut *for_experiment(&even), 8, usize::MAX) {
                for player in [game.black, game.white] {
                    points[player] += game.half_points(player).unwrap() as f64;
                }
            }
            lost_evenly +=
                (world.ratings[best] - world.ratings[top(points.into_iter())]) / RUNS as f64;
        }
        println!(
            "{games} games: lost {lost:.2} against {lost_evenly:.2}, covered {covered:.3}, found a difference {named:.3}"
        );
        assert!(lost <= lost_evenly && covered >= 0.9);
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_sweep_finds_no_false_peak() {
    let share = |ratings: &[f64],
                 games: u64,
                 runs: u64,
                 is_meant: &dyn Fn(usize, [usize; 2], Shape) -> bool| {
        let found = (0..runs).map(|seed| swept(ratings, games, seed));
        found.filter(|(curve, shape)| is_meant(curve.top, curve.range, *shape)).count() as f64
            / runs as f64
    };
    for (places, games) in [(13, 400), (13, 4000), (13, 16_000), (3, 4000)] {
        let peaks =
            share(&vec![0.0; places], games, 1000, &|_, _, shape| shape != Shape::NoDifference);
        println!("flat, {places} values, {games} games: a difference in {peaks:.3}");
        assert!(peaks <= 0.06);
    }
    let cliff: Vec<f64> = (0..13).map(|at| if at < 8 { 0.0 } else { -200.0 }).collect();
    let narrow = share(&cliff, 4000, 300, &|top, [low, high], _| top >= 8 || high - low < 3);
    let further = share(&cliff, 4000, 300, &|_, _, shape| shape == Shape::LookFurther);
    let outside = share(&peaked(16.0), 4000, 300, &|_, _, shape| shape == Shape::LookFurther);
    println!(
        "a cliff: a narrow peak in {narrow:.3}, look further in {further:.3}; a peak outside: look further in {outside:.3}"
    );
    assert!(narrow <= 0.06 && outside >= 0.7);
}

fn slope_coverage(engines: usize, games: u64, runs: u64) -> f64 {
    let (ratings, truth) = match engines {
        1 => (vec![0.0, 200.0, 350.0, 450.0], 150.0),
        _ => (
            (0..8).map(|at| f64::from(at / 2 * 150 + (1 - at % 2) * (40 - at / 2 * 8))).collect(),
            -8.0,
        ),
    };
    let is_covered = |&seed: &u64| {
        let schedule =
            played(&scale(engines, games), &World { ratings: ratings.clone(), seed }, 8).0;
        let Some(Studied::Scale(scale)) = schedule.conclusions().study else { panic!() };
        let [_, low, high] = scale.slope().unwrap().with_interval();
        (low..=high).contains(&truth)
    };
    (0..runs).filter(is_covered).count() as f64 / runs as f64
}

#[test]
fn a_slope_is_seen_from_the_side_that_gains() {
    assert!(slope_coverage(1, 2000, 20) > 0.8 && slope_coverage(2, 2000, 20) > 0.8);
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_scalings_slope_is_covered() {
    for (engines, games) in [(1, 100), (1, 2000), (2, 100), (2, 2000)] {
        let covered = slope_coverage(engines, games, 2000);
        println!("{engines} engines, {games} games: covered {covered:.3}");
        assert!(covered >= 0.93);
    }
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_bisection_beats_one_by_sprts() {
    const RUNS: u64 = 1000;
    let experiment = bisect(16, 30.0);
    let world = |steps: &[(usize, f64)], seed: u64| {
        let lost = |at: usize| steps.iter().filter(|step| step.0 <= at).map(|step| -step.1).sum();
        World { ratings: (0..=16).map(lost).collect(), seed }
    };
    let (mut right, mut games, mut builds) = (0, 0, 0);
    for seed in 0..RUNS {
        let step = 1 + seed as usize % 16;
        let (schedule, count) = played(&experiment, &world(&[(step, 30.0)], seed), 8);
        (right, games) =
            (right + u64::from(cause(&*schedule) == Cause::Step(step..=step)), games + count);
        let Some(Studied::Bisect(bisect)) = schedule.conclusions().study else { panic!() };
        let played = bisect.tally.pairings.keys().flat_map(|&(a, b)| [a, b]);
        builds += played.collect::<BTreeSet<_>>().len() as u64;
    }
    println!(
        "one step: right in {right} of {RUNS}, in {} games of {} builds",
        games / RUNS,
        builds / RUNS
    );
    // Four tests in a row are right 95% of the time if each errs in 1.25%.
    let mut by_tests = 0;
    for error in [0.05, 0.0125] {
        let test =
            Hypotheses { elo0: 0.0, elo1: 30.0, alpha: error, beta: error, model: Model::Logistic };
        let single =
            Experiment { stop: Some(StopRule::Sprt(test)), ..sprt_plan(Model::Logistic, 30.0) };
        let mut right = 0;
        by_tests = 0;
        for seed in 0..RUNS {
            let (step, mut good, mut bad) = (1 + seed % 16, 0, 16);
            while bad - good > 1 {
                let middle = (good + bad) / 2;
                let ratings = vec![30.0 * f64::from(middle >= step), 0.0];
                let (mut schedule, count) =
                    played(&single, &World { ratings, seed: 99 * seed + middle }, 8);
                *(if schedule.ending() == Some(Ending::Decided(Verdict::H1)) {
                    &mut bad
                } else {
                    &mut good
                }) = middle;
                by_tests += count;
            }
            right += u64::from(bad == step);
        }
        println!("SPRTs that err in {error}: right in {right}, in {} games", by_tests / RUNS);
    }
    let mut named_in_vain = 0;
    let slide: Vec<_> = (1..=16).map(|at| (at, 4.0)).collect();
    for (name, steps) in [
        ("two steps", &[(4, 30.0), (11, 30.0)][..]),
        ("a slide", &slide),
        ("a step of 100", &[(5, 100.0)]),
        ("no step", &[]),
    ] {
        let (mut found, mut games) = ([0; 4], 0);
        for seed in 0..RUNS {
            let (schedule, count) = played(&experiment, &world(steps, seed), 8);
            found[match cause(&*schedule) {
                Cause::Step(at) => usize::from(steps.iter().any(|step| at.contains(&step.0))),
                Cause::Several => 2,
                Cause::NoLoss => 3,
            }] += 1;
            games += count;
        }
        println!(
            "{name}: an innocent commit, a guilty one, several, no loss {found:?}, in {} games",
            games / RUNS
        );
        named_in_vain = found[0];
    }
    assert!(
        right >= RUNS * 93 / 100
            && games as f64 <= 0.8 * by_tests as f64
            && named_in_vain <= RUNS * 7 / 100
    );
}
