//! Simultaneous perturbation stochastic approximation, with fishtest's schedule of gains.

use serde::{Deserialize, Serialize};

use crate::random::Random;

/// Spall's exponents for the decay of the step and of the perturbation.
const STEP_DECAY: f64 = 0.602;
const PERTURBATION_DECAY: f64 = 0.101;
/// The step stays level for about this share of the run.
const STABILITY: f64 = 0.1;
/// In standard deviations. An idle parameter ends beyond it in 3% of runs.
const PULL_AT_THE_END: f64 = 2.17;
/// Robbins' normal-mixture boundary: the chance that an endless run crosses it, and the sum of
/// squares that sets where it is tightest.
const SURGE_CHANCE: f64 = 0.04;
const SURGE_SCALE: f64 = 50.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Parameter {
    /// A USI option.
    pub name: String,
    pub start: f64,
    pub min: f64,
    pub max: f64,
    /// The perturbation at the end of the run.
    pub step: f64,
    /// The share of `step` that the value moves for each net win, at the end of the run.
    pub rate: f64,
    pub integer: bool,
}

/// A step and a rate that suit a run's length, as found by simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Pace {
    Short,
    Long,
}

impl Pace {
    pub fn games(self) -> u64 {
        [5000, 50_000][self as usize]
    }

    /// The step is a share of the range.
    pub fn step_and_rate(self) -> [f64; 2] {
        [[0.2, 0.002], [0.2, 0.0005]][self as usize]
    }
}

impl Parameter {
    /// `dither`, from 0 to 1, rounds a whole-number option without bias.
    pub fn format(&self, value: f64, dither: f64) -> String {
        if self.integer {
            ((value + dither).floor().clamp(self.min, self.max) as i64).to_string()
        } else {
            ((value.clamp(self.min, self.max) * 1e6).round() / 1e6).to_string()
        }
    }
}

#[derive(Clone, Debug)]
pub struct Spsa {
    parameters: Vec<Parameter>,
    values: Vec<f64>,
    iterations: f64,
    seed: u64,
    /// Each parameter's net wins when it was nudged up, and the sum of the net wins squared.
    pulls: Vec<f64>,
    squares: f64,
    /// Whether a parameter's pull has at any time been beyond chance.
    has_surged: Vec<bool>,
}

impl Spsa {
    pub fn new(parameters: Vec<Parameter>, iterations: u64, seed: u64) -> Self {
        let values = parameters.iter().map(|parameter| parameter.start).collect();
        let pulls = vec![0.0; parameters.len()];
        let (iterations, has_surged) = (iterations as f64, vec![false; parameters.len()]);
        Self { parameters, values, iterations, seed, pulls, squares: 0.0, has_surged }
    }

    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How hard the games have pulled a parameter up. If it does nothing, this is standard normal,
    /// whatever the others do.
    pub fn pull(&self, parameter: usize) -> f64 {
        self.pulls[parameter] / self.squares.sqrt().max(1.0)
    }

    /// One that soon reaches its best value is pulled no further, and the noise of a long run then
    /// drowns its pull. So the whole path is tested as well as its end, and the two share the 5%.
    pub fn has_moved(&self, parameter: usize) -> bool {
        self.has_surged[parameter] || self.pull(parameter).abs() > PULL_AT_THE_END
    }

    /// The options of the two sides in an iteration, counted from 0, around `values`.
    pub fn trial(&self, iteration: u64, values: &[f64]) -> [Vec<(String, String)>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for ((parameter, value), (sign, dither)) in
            self.parameters.iter().zip(values).zip(self.draws(iteration))
        {
            let shift = sign * parameter.step * self.widening(iteration);
            for (side, value) in sides.iter_mut().zip([value + shift, value - shift]) {
                side.push((parameter.name.clone(), parameter.format(value, dither)));
            }
        }
        sides
    }

    /// Takes the first side's wins less its losses. The update does not depend on the values that
    /// were played, so replaying the results rebuilds the path exactly.
    pub fn update(&mut self, iteration: u64, net_wins: f64) {
        let offset = STABILITY * self.iterations;
        let gain =
            ((offset + self.iterations) / (offset + iteration as f64 + 1.0)).powf(STEP_DECAY);
        let scale = net_wins * gain / self.widening(iteration);
        self.squares += net_wins * net_wins;
        let room = self.squares + SURGE_SCALE;
        let bound = room * ((room / SURGE_SCALE).ln() - 2.0 * SURGE_CHANCE.ln());
        let draws = self.draws(iteration);
        for (at, (parameter, (sign, _))) in self.parameters.iter().zip(draws).enumerate() {
            let moved = self.values[at] + sign * scale * parameter.rate * parameter.step;
            self.values[at] = moved.clamp(parameter.min, parameter.max);
            self.pulls[at] += sign * net_wins;
            self.has_surged[at] |= self.pulls[at] * self.pulls[at] > bound;
        }
    }

    fn widening(&self, iteration: u64) -> f64 {
        (self.iterations / (iteration as f64 + 1.0)).powf(PERTURBATION_DECAY)
    }

    /// A sign and a dither for each parameter in turn.
    fn draws(&self, iteration: u64) -> impl Iterator<Item = (f64, f64)> + use<> {
        let mut random = Random::stream(self.seed, iteration);
        std::iter::repeat_with(move || ([1.0, -1.0][random.below(2)], random.fraction()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::elo::score;
    use crate::testing::assert_close;

    #[test]
    fn noisy_games_lead_two_parameters_to_their_optimum() {
        let parameter = |name: &str, start| Parameter {
            name: name.to_owned(),
            start,
            min: 0.0,
            max: 200.0,
            step: 20.0,
            rate: 0.02,
            integer: true,
        };
        let mut spsa = Spsa::new(vec![parameter("x", 20.0), parameter("y", 190.0)], 4000, 1);
        let mut random = Random::new(2);
        for iteration in 0..4000 {
            let [plus, minus] = spsa.trial(iteration, spsa.values()).map(|options| {
                let miss = |(_, value): &(String, String)| value.parse::<f64>().unwrap() - 100.0;
                -0.03 * options.iter().map(|option| miss(option).powi(2)).sum::<f64>()
            });
            let mut game = || if random.fraction() < score(plus - minus) { 1.0 } else { -1.0 };
            spsa.update(iteration, game() + game());
        }
        spsa.values().iter().for_each(|&value| assert_close(value, 100.0, 12.0));
    }
}
