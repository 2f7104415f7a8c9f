//! Simultaneous perturbation stochastic approximation, with fishtest's schedule of gains.

use serde::{Deserialize, Serialize};

use crate::random::Random;

/// Spall's exponents for the decay of the step and of the perturbation.
const STEP_DECAY: f64 = 0.602;
const PERTURBATION_DECAY: f64 = 0.101;
/// The step stays level for about this share of the run.
const STABILITY: f64 = 0.1;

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
}

impl Spsa {
    pub fn new(parameters: Vec<Parameter>, iterations: u64, seed: u64) -> Self {
        let values = parameters.iter().map(|parameter| parameter.start).collect();
        Self { parameters, values, iterations: iterations as f64, seed }
    }

    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The options of the two sides in an iteration, counted from 0.
    pub fn trial(&self, iteration: u64) -> [Vec<(String, String)>; 2] {
        let mut sides = [Vec::new(), Vec::new()];
        for ((parameter, value), (sign, dither)) in
            self.parameters.iter().zip(&self.values).zip(self.draws(iteration))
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
        let draws = self.draws(iteration);
        for ((parameter, value), (sign, _)) in
            self.parameters.iter().zip(&mut self.values).zip(draws)
        {
            let moved = *value + sign * scale * parameter.rate * parameter.step;
            *value = moved.clamp(parameter.min, parameter.max);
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
            let [plus, minus] = spsa.trial(iteration).map(|options| {
                let miss = |(_, value): &(String, String)| value.parse::<f64>().unwrap() - 100.0;
                -0.03 * options.iter().map(|option| miss(option).powi(2)).sum::<f64>()
            });
            let mut game = || if random.fraction() < score(plus - minus) { 1.0 } else { -1.0 };
            spsa.update(iteration, game() + game());
        }
        spsa.values().iter().for_each(|&value| assert_close(value, 100.0, 12.0));
    }
}
