//! SPSA on parameters whose best values are planted.

use super::*;
use crate::stats::spsa::{Pace, Parameter};

/// The range of each is 0 to 1. `weights` are the Elo lost half the range from the best value.
struct Engine {
    weights: Vec<f64>,
    best: Vec<f64>,
}

impl Engine {
    /// Ten parameters that begin at 0.5: some matter much, some little, and the last not at all.
    fn new(random: &mut Random, scale: f64) -> Self {
        let weights = [200.0, 100.0, 100.0, 50.0, 50.0, 25.0, 25.0, 10.0, 10.0, 0.0];
        let best = weights.iter().map(|_| 0.5 + 0.15 * random.normal()).collect();
        Self { weights: weights.map(|weight| weight * scale).into(), best }
    }

    fn elo(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        let terms = values.into_iter().zip(&self.best).zip(&self.weights);
        terms.map(|((value, best), weight)| -weight * (2.0 * (value - best)).powi(2)).sum()
    }

    /// Finishes `concurrency` pairs at a time, the last first.
    fn tuned(&self, games: u64, [step, rate]: [f64; 2], concurrency: usize, seed: u64) -> Tuning {
        let parameter = Parameter {
            name: String::new(),
            start: 0.5,
            min: 0.0,
            max: 1.0,
            step,
            rate,
            integer: false,
        };
        let format = Format::Tune {
            parameters: vec![parameter; 10],
            iterations: games / 2,
            is_lagged: true,
            file: None,
        };
        let mut schedule = for_experiment(&Experiment { seed, ..experiment(2, format, games) });
        while schedule.ending().is_none() {
            let jobs: Vec<Job> =
                std::iter::from_fn(|| schedule.next_job()).take(concurrency).collect();
            for job in jobs.iter().rev() {
                let values = |side: &(_, Vec<(_, String)>)| {
                    self.elo(side.1.iter().map(|option| option.1.parse().unwrap()))
                };
                let world =
                    World { ratings: job.options.iter().map(values).collect(), seed: !seed };
                job.games.iter().for_each(|&fixture| schedule.record(&world.play(job, fixture).0));
            }
        }
        schedule.conclusions().tuning.unwrap().clone()
    }
}

#[test]
fn a_tune_ends_on_the_same_values_at_any_concurrency() {
    let engine = Engine::new(&mut Random::new(1), 4.0);
    let [one, many] = [1, 256].map(|concurrency| engine.tuned(1000, [0.2, 0.01], concurrency, 1));
    assert_eq!(one.spsa.values(), many.spsa.values());
    assert!(engine.elo(one.spsa.values().to_vec()) > engine.elo([0.5; 10]));
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_parameter_that_does_nothing_is_seldom_called_moved() {
    let (mut idle, mut chief) = (0, 0);
    for seed in 0..2000 {
        let engine = Engine::new(&mut Random::stream(2, seed), 1.0);
        let spsa = engine.tuned(5000, Pace::Short.step_and_rate(), 8, seed).spsa;
        (idle, chief) = (idle + u32::from(spsa.has_moved(9)), chief + u32::from(spsa.has_moved(0)));
    }
    println!("of 2000, the idle parameter moved in {idle}, and the weightiest in {chief}");
    assert!(idle <= 120);
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_the_named_paces_gain_about_the_most() {
    for (games, runs, pace, usual_rate) in
        [(5000, 150, Pace::Short, 0.02), (50_000, 30, Pace::Long, 0.002)]
    {
        // The share of the possible gain, on engines whose parameters matter little, fairly and much.
        let gain = |setting: [f64; 2]| {
            let shares = [0.25, 1.0, 4.0].map(|scale| {
                let (mut before, mut after) = (0.0, 0.0);
                for seed in 0..runs {
                    let engine = Engine::new(&mut Random::stream(4, seed), scale);
                    before += engine.elo([0.5; 10]);
                    after +=
                        engine.elo(engine.tuned(games, setting, 8, seed).spsa.values().to_vec());
                }
                1.0 - after / before
            });
            println!("{games} games, step and rate {setting:?}: {shares:.2?}");
            shares.iter().sum::<f64>() / 3.0
        };
        let rates = [0.0005, 0.001, 0.002, 0.004, 0.008]
            .map(|rate| if games > 5000 { rate / 2.0 } else { 2.0 * rate });
        let grid =
            [0.1, 0.15, 0.2, 0.3].into_iter().flat_map(|step| rates.map(|rate| [step, rate]));
        let best = grid.map(gain).fold(0.0, f64::max);
        let (named, usual) = (gain(pace.step_and_rate()), gain([0.05, usual_rate]));
        println!(
            "{pace:?}: {named:.2} of the possible gain; the grid's best {best:.2}; the default {usual:.2}"
        );
        assert!(named > best - 0.08 && named > usual);
    }
}
