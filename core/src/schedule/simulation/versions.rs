//! Fields that grow, and picking the best of a field.

use super::*;
use crate::experiment::{Amendment, Entrant};

fn join(experiment: &mut Experiment, joined_as_hero: bool) {
    experiment.amend(Amendment::Engine(Box::new(Entrant { joined_as_hero, ..Entrant::default() })));
}

/// Plays what is missing, and returns how many games that took.
fn go_on(
    experiment: &Experiment,
    world: &World,
    played: &mut Vec<Summary>,
    concurrency: usize,
    limit: usize,
) -> usize {
    let new = world.run(&mut *resumed(experiment, played), concurrency, limit);
    played.extend_from_slice(&new);
    new.len()
}

proptest! {
    #![proptest_config(crate::testing::seeded(128))]

    #[test]
    fn newcomers_play_only_what_is_missing_under_new_ids(
        founders in 2..5usize,
        games in 1..6u64,
        is_gauntlet: bool,
        steps in prop::collection::vec((any::<bool>(), 0..30usize), 1..4),
        concurrency in 1..5usize,
    ) {
        let format = if is_gauntlet { Format::Gauntlet { heroes: 1 } } else { Format::RoundRobin };
        let mut experiment = experiment(founders, format, games);
        let (world, mut played) = (World { ratings: vec![0.0; 9], seed: 1 }, Vec::new());
        let mut heroes = 1;
        for (is_hero, stop_after) in steps {
            go_on(&experiment, &world, &mut played, concurrency, stop_after);
            join(&mut experiment, is_hero);
            heroes += usize::from(is_hero);
        }
        experiment.amend(Amendment::Games(games + 1));
        go_on(&experiment, &world, &mut played, concurrency, usize::MAX);

        let players = experiment.engines.len();
        let pairings = if is_gauntlet { heroes * (players - heroes) } else { players * (players - 1) / 2 };
        let ids: BTreeSet<_> = played.iter().map(|game| game.id).collect();
        let meetings: BTreeSet<_> = played.iter().map(|game| (game.round, game.black, game.white)).collect();
        prop_assert_eq!([played.len(), ids.len(), meetings.len()], [pairings * (games as usize + 1); 3]);
        prop_assert!(played.iter().all(|game| game.round <= (games + 1).div_ceil(2)));
    }

    #[test]
    fn a_retired_engine_plays_no_more_and_the_run_ends(
        order in prop::sample::select(vec![PairingOrder::Even, PairingOrder::Adaptive, PairingOrder::Best]),
        is_gauntlet: bool,
        retired in prop::collection::vec(0..4usize, 1..4),
        stop_after in 0..30usize,
    ) {
        let format = if is_gauntlet { Format::Gauntlet { heroes: 1 } } else { Format::RoundRobin };
        let mut experiment = Experiment { pairing: order, ..experiment(3, format, 6) };
        join(&mut experiment, false);
        let (world, mut played) = (World { ratings: vec![0.0; 4], seed: 1 }, Vec::new());
        go_on(&experiment, &world, &mut played, 3, stop_after);
        retired.iter().for_each(|&player| experiment.amend(Amendment::Retirement(player, true)));
        let new = go_on(&experiment, &world, &mut played, 3, usize::MAX);
        let mut new = played[played.len() - new..].iter();
        prop_assert!(new.all(|game| !retired.contains(&game.black) && !retired.contains(&game.white)));
    }

    #[test]
    fn the_best_is_picked_by_the_same_games_at_any_concurrency(
        players in 2..9usize,
        pairs in 1..12u64,
        heroes in 0..3usize,
        stop_after in 0..200usize,
    ) {
        let heroes = heroes.min(players - 1);
        let format = if heroes > 0 { Format::Gauntlet { heroes } } else { Format::RoundRobin };
        let even = experiment(players, format, 2 * pairs);
        let experiment = Experiment { pairing: PairingOrder::Best, ..even.clone() };
        let world = World { ratings: vec![0.0; players], seed: pairs };
        let outcome = |concurrency, stop_after| {
            let mut played = Vec::new();
            go_on(&experiment, &world, &mut played, concurrency, stop_after);
            go_on(&experiment, &world, &mut played, concurrency, usize::MAX);
            let pick = resumed(&experiment, &mut played).conclusions().selection.unwrap().pick.unwrap();
            (pick, played.iter().map(|game| game.id).collect::<Vec<_>>())
        };
        let alone = outcome(1, usize::MAX);
        prop_assert_eq!(alone.1.len() as u64, for_experiment(&even).progress().left);
        prop_assert_eq!(alone, outcome(16, stop_after));
    }
}

/// The mean games of the `newcomers` that join `before` versions one at a time.
fn newcomers_cost(before: usize, newcomers: usize, error: f64) -> f64 {
    // A training curve that gains 20 Elo a version at first, and levels off 600 Elo higher.
    let ratings = (0..before + newcomers).map(|at| 600.0 * (1.0 - (-(at as f64) / 30.0).exp()));
    let world = World { ratings: ratings.collect(), seed: before as u64 };
    let mut experiment = Experiment {
        pairing: PairingOrder::Adaptive,
        stop: Some(StopRule::Error(error)),
        ..experiment(before - 1, Format::RoundRobin, 1_000_000)
    };
    let mut played = Vec::new();
    let mut step = || {
        join(&mut experiment, false);
        go_on(&experiment, &world, &mut played, 2, usize::MAX)
    };
    step();
    let cost: usize = (0..newcomers).map(|_| step()).sum();
    assert_eq!(resumed(&experiment, &mut played).ending(), Some(Ending::PreciseEnough));
    assert!(largest_and_mean_error(before + newcomers, &played).0 <= 1.02 * error);
    cost as f64 / newcomers as f64
}

#[test]
fn a_newcomer_costs_about_the_same_in_a_larger_field() {
    let [few, many] = [5, 20].map(|before| newcomers_cost(before, 3, 60.0));
    // A level match against an opponent of known strength takes 129 games for that error.
    assert!(few.max(many) < 200.0, "{few} and {many} games");
}

#[test]
fn a_hopeless_version_is_given_up() {
    let mut experiment = Experiment {
        pairing: PairingOrder::Adaptive,
        stop: Some(StopRule::Error(100.0)),
        ..experiment(2, Format::RoundRobin, 1_000_000)
    };
    join(&mut experiment, false);
    let (world, mut played) = (World { ratings: vec![0.0, 0.0, -3000.0], seed: 1 }, Vec::new());
    assert!(go_on(&experiment, &world, &mut played, 2, 5000) < 1500);
    assert_eq!(resumed(&experiment, &mut played).ending(), Some(Ending::AllPlayed));
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_newcomer_costs_the_same_after_5_or_500() {
    let costs = [5, 50, 500].map(|before| newcomers_cost(before, 6, 30.0));
    println!("Games for a newcomer at ±30 Elo after 5, 50 and 500 versions: {costs:.0?}");
    assert!(costs[2] < 1.5 * costs[0] && costs[0] < 1.5 * costs[2]);
}

/// Means over seeded runs, in Elo.
#[derive(Debug, Default)]
struct Picking {
    /// How far the pick is below the best.
    regret: f64,
    /// Of the estimate, and of the pick's plain rating.
    bias: f64,
    plain_bias: f64,
    coverage: f64,
}

/// Sixteen candidates, and in a gauntlet a base at 0.
fn picking(
    order: PairingOrder,
    is_gauntlet: bool,
    games: u64,
    runs: u64,
    truth: fn(usize, &mut Random) -> f64,
) -> Picking {
    let (format, first, pairings) = if is_gauntlet {
        (Format::Gauntlet { heroes: 1 }, 1, 16)
    } else {
        (Format::RoundRobin, 0, 120)
    };
    let players = first + 16;
    let experiment =
        Experiment { pairing: order, ..experiment(players, format, games / pairings / 2 * 2) };
    let candidates: Vec<_> = (first..players).collect();
    let mut found = Picking::default();
    for seed in 0..runs {
        let mut random = Random::stream(7, seed);
        let mut ratings = vec![0.0; first];
        ratings.extend((0..16).map(|at| truth(at, &mut random)));
        let (mut schedule, mut tally) = (for_experiment(&experiment), Tally::default());
        let world = World { ratings, seed };
        for game in world.run(&mut *schedule, 4, usize::MAX) {
            tally.add(game.black, game.white, game.result.unwrap(), game.pair);
        }
        let rated = pool::rate(players, &tally, &pool::Options::default()).players;
        let plain = |player: usize| match rated[player] {
            Rating::Rated { elo, .. } => elo,
            _ => f64::MIN,
        };
        let top = |elo: &dyn Fn(usize) -> f64| {
            (first..players).max_by(|&a, &b| elo(a).total_cmp(&elo(b))).unwrap()
        };
        let selection = schedule.conclusions().selection;
        let pick = selection.map_or(top(&plain), |found| found.pick.unwrap());
        let ratings = &world.ratings;
        found.regret += (ratings[top(&|player| ratings[player])] - ratings[pick]) / runs as f64;
        let Some(&[other]) = selection.map(Selection::yardstick) else { continue };
        let [elo, low, high] =
            pool::rate_pick(players, &tally, pick, &candidates, &[other]).unwrap().elo;
        let lead = ratings[pick] - ratings[other];
        found.bias += (elo - lead) / runs as f64;
        found.plain_bias += (plain(pick) - plain(other) - lead) / runs as f64;
        found.coverage += f64::from((low..=high).contains(&lead)) / runs as f64;
    }
    found
}

#[test]
fn the_best_of_equals_is_not_made_out_to_be_stronger() {
    let found = picking(PairingOrder::Best, true, 1600, 20, |_, _| 0.0);
    assert!(found.bias < found.plain_bias / 2.0 && found.coverage > 0.84, "{found:?}");
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_best_picks_as_well_as_even_play_on_twice_the_games() {
    type Truth = fn(usize, &mut Random) -> f64;
    let spread: Truth = |_, random| 15.0 * random.normal();
    let others: [(&str, Truth); 4] = [
        ("all equal", |_, _| 0.0),
        ("one 30 ahead", |at, _| f64::from(at == 5) * 30.0),
        ("equal, but one 400 behind", |at, _| f64::from(at == 5) * -400.0),
        ("a training curve", |at, _| -300.0 * (-(at as f64) / 3.0).exp()),
    ];
    for is_gauntlet in [true, false] {
        let even = picking(PairingOrder::Even, is_gauntlet, 32_000, 1000, spread);
        let best = picking(PairingOrder::Best, is_gauntlet, 16_000, 1000, spread);
        println!(
            "gauntlet {is_gauntlet}\n  even, twice the games: regret {:.2}\n  spread by 15: {best:.3?}",
            even.regret
        );
        for (name, truth) in others {
            println!(
                "  {name}: {:.3?}",
                picking(PairingOrder::Best, is_gauntlet, 16_000, 300, truth)
            );
        }
        assert!(best.regret <= even.regret && best.coverage >= 0.93);
    }
}

/// The mean P(best) of the picks, and how often they were truly best. Strengths are spread by `spread`.
fn claimed_and_true(
    count: usize,
    is_gauntlet: bool,
    games: u64,
    spread: f64,
    runs: u64,
) -> [f64; 2] {
    let first = usize::from(is_gauntlet);
    let format = if is_gauntlet { Format::Gauntlet { heroes: 1 } } else { Format::RoundRobin };
    let players = first + count;
    let experiment =
        Experiment { pairing: PairingOrder::Best, ..experiment(players, format, games) };
    let (candidates, mut found) = (Vec::from_iter(first..players), [0.0; 2]);
    for seed in 0..runs {
        let mut random = Random::stream(9, seed);
        let ratings = (0..players).map(|at| f64::from(at >= first) * spread * random.normal());
        let world = World { ratings: ratings.collect(), seed };
        let (mut schedule, mut tally) = (for_experiment(&experiment), Tally::default());
        for game in world.run(&mut *schedule, 4, usize::MAX) {
            tally.add(game.black, game.white, game.result.unwrap(), game.pair);
        }
        let selection = schedule.conclusions().selection.unwrap();
        let pick = selection.pick.unwrap();
        let estimate = pool::rate_pick(players, &tally, pick, &candidates, selection.yardstick());
        found[0] += estimate.unwrap().chances[pick - first];
        found[1] +=
            f64::from(candidates.iter().all(|&at| world.ratings[at] <= world.ratings[pick]));
    }
    found.map(|sum| sum / runs as f64)
}

#[test]
fn the_pick_is_best_about_as_often_as_its_chance_says() {
    let [claimed, truly] = claimed_and_true(16, true, 40, 100.0, 120);
    assert!((claimed - truly).abs() < 0.1, "{claimed} against {truly}");
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_the_picks_chance_holds_among_16_and_256() {
    let mut worst: f64 = 0.0;
    for (count, is_gauntlet, games, runs) in
        [(16, true, 40, 500), (16, true, 400, 500), (16, false, 20, 500), (256, true, 40, 200)]
    {
        for spread in [15.0, 50.0, 150.0] {
            let [claimed, truly] = claimed_and_true(count, is_gauntlet, games, spread, runs);
            println!(
                "{count} candidates, gauntlet {is_gauntlet}, --games {games}, spread {spread}: \
                 P(best) {claimed:.2}, truly best {truly:.2}"
            );
            worst = worst.max((claimed - truly).abs());
        }
    }
    assert!(worst <= 0.1);
}
