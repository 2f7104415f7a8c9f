//! Trains an NNUE in floating point, with weights rounded as `nn.bin` will hold them.

use std::path::Path;

use arrayvec::ArrayVec;

use super::Progress;
use super::loss::Elmo;
use super::record::Sample;
use super::tensor::{Gradient, Plan, Tensor, add_scaled, dot};
use super::trainer::{Losses, Model, Training, train};
use crate::Error;
use crate::board::{Board, Color, Kind, PIECE_VALUES, Piece};
use crate::eval::accumulator::Features;
use crate::eval::factors;
use crate::eval::nnue::{self, DEFAULT_SCALE, Network, Shape, file};
use crate::eval::pieces::{self, INDICES, LIST_LEN};
use crate::random::Random;
use crate::search::score::VALUE_PER_LOGIT;

/// The integer that stands for an activation of 1, and for a hidden weight of 1.
const ACTIVATION: f32 = 127.0;
const HIDDEN_WEIGHT: f32 = 64.0;
/// Added to hidden biases in a file, so that the engine's shift rounds to nearest.
const ROUNDING: i32 = 32;
const STEP: f32 = 1.5e-3;
/// Dozens of rows add up in each sum, so each must move less.
const ROW_STEP: f32 = 5e-4;
const ROW_DECAY: f32 = 1e-4;

/// The tensors, in order: the transformer's rows and bias, then each layer's weights and biases.
const ROWS: usize = 0;
const BIAS: usize = 1;
const fn layer_tensors(layer: usize) -> [usize; 2] {
    [2 + 2 * layer, 3 + 2 * layer]
}

/// The rows that are trained. HalfKP rows are the sum of their factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inputs {
    Kp,
    /// HalfKP from [`factors`] alone.
    Compact,
    /// HalfKP from the factors and a row of its own.
    HalfKp,
}

impl Inputs {
    fn rows(self) -> usize {
        match self {
            Self::Kp => Features::Kp.rows(),
            Self::Compact => factors::ROWS,
            Self::HalfKp => factors::ROWS + Features::HalfKp.rows(),
        }
    }

    #[inline(always)]
    fn active(self, board: &Board, view: Color) -> ArrayVec<usize, { 3 * LIST_LEN }> {
        let list = pieces::list(board, view).map(usize::from);
        let king = board.king(view).seen_by(view);
        let mut rows: ArrayVec<_, _> = list.into_iter().collect();
        if self == Self::Kp {
            let index =
                |color| pieces::on_board(Piece::new(color, Kind::KING), board.king(color), view);
            rows.extend(Color::BOTH.map(index).map(usize::from));
        } else {
            rows.extend(list.map(|piece| factors::relative_row(king, piece)));
        }
        if self == Self::HalfKp {
            rows.extend(list.map(|piece| factors::ROWS + king.index() * INDICES + piece));
        }
        rows
    }
}

#[derive(Clone)]
struct Net {
    inputs: Inputs,
    shape: Shape,
    /// What the engine divides the output by.
    scale: i32,
    elmo: Elmo,
    /// What goes into each dense layer, and the slope of the loss there.
    activations: [Vec<f32>; 3],
    slopes: [Vec<f32>; 3],
}

/// `sizes` is a shape such as `256x2-32-32`. With `settings.start`, that net decides it and `inputs`,
/// and its option file the `scale` if none is given.
pub fn train_nnue(
    settings: &Training,
    (inputs, sizes, scale): (Inputs, &str, Option<i32>),
    lambda: f32,
    progress: &mut dyn FnMut(Progress),
) -> Result<Losses, Error> {
    crate::files::refuse_existing(&settings.out.join(file::STANDARD_NAME))?;
    // With a checkpoint, it is this training's own, from a stop between its two files.
    if !settings.out.join(super::checkpoint::FILE_NAME).exists() {
        crate::files::refuse_existing(&settings.out.join(file::COMPACT_NAME))?;
    }
    let start = settings.start.as_deref().map(Network::load_preferring_factors).transpose()?;
    let (inputs, shape) = match &start {
        Some(net) if net.factors.is_some() => (Inputs::Compact, net.shape),
        Some(net) if !matches!(net.shape.features, Features::Kp | Features::HalfKp) => {
            return Err(Error::Setting(format!(
                "only HalfKP and K-P nets can be trained, and this one is {}",
                net.shape
            )));
        }
        Some(net) if net.shape.features == Features::Kp => (Inputs::Kp, net.shape),
        Some(net) => (Inputs::HalfKp, net.shape),
        None => {
            let features = if inputs == Inputs::Kp { Features::Kp } else { Features::HalfKp };
            (inputs, Shape::parse(features, sizes).map_err(Error::Setting)?)
        }
    };
    let buffers = || shape.layers().map(|(inputs, _)| vec![0.0; inputs]);
    let scale = nnue::scale(scale, settings.start.as_deref().unwrap_or(Path::new("")))?;
    let net = Net {
        inputs,
        shape,
        scale,
        elmo: Elmo { lambda },
        activations: buffers(),
        slopes: buffers(),
    };
    let weights =
        start.map_or_else(|| net.random_weights(settings.seed), |start| net.weights_of(&start))?;
    train(net, weights, settings, progress)
}

impl Net {
    fn plans(&self) -> Vec<Plan> {
        let plan =
            |rows, width, scale, limit| Plan { rows, width, step: STEP, decay: 0.0, scale, limit };
        let (width, word) = (self.shape.width, f32::from(i16::MAX));
        let rows = Plan {
            decay: ROW_DECAY,
            step: ROW_STEP,
            ..plan(self.inputs.rows(), width, ACTIVATION, word / 3.0)
        };
        let mut plans = vec![rows, plan(1, width, ACTIVATION, word)];
        let output_weight = VALUE_PER_LOGIT * self.scale as f32 / ACTIVATION;
        for ((inputs, outputs), scale) in
            self.shape.layers().into_iter().zip([HIDDEN_WEIGHT, HIDDEN_WEIGHT, output_weight])
        {
            plans.push(plan(outputs, inputs, scale, 127.0));
            plans.push(plan(1, outputs, scale * ACTIVATION, 4e6));
        }
        plans
    }

    fn random_weights(&self, seed: u64) -> Result<Vec<Tensor>, Error> {
        /// Each lane starts with a random share of the material, which takes long to learn
        /// square by square.
        const MATERIAL_PER_ACTIVATION: f32 = 8000.0;
        let mut random = Random::new(seed);
        let shares: Vec<f32> = (0..self.shape.width).map(|_| random.signed()).collect();
        let material: Vec<f32> = (0..INDICES)
            .map(|index| {
                pieces::describe(index).map_or(0, |(kind, is_own)| {
                    PIECE_VALUES[kind.index()] * if is_own { 1 } else { -1 }
                }) as f32
            })
            .collect();
        let tensors = self.plans().into_iter().enumerate().map(|(tensor, plan)| {
            Tensor::new(plan, |row, lane| match tensor {
                ROWS if row < INDICES => {
                    0.02 * random.signed() + shares[lane] * material[row] / MATERIAL_PER_ACTIVATION
                }
                ROWS => 0.0,
                BIAS => 0.3,
                _ if tensor % 2 == 0 => random.signed() * (2.0 / plan.width as f32).sqrt(),
                _ if plan.width > 1 => 0.4,
                _ => 0.0,
            })
        });
        tensors.collect()
    }

    fn weights_of(&self, net: &Network) -> Result<Vec<Tensor>, Error> {
        let (plans, width) = (self.plans(), self.shape.width);
        let rows: &[i16] =
            net.factors.as_deref().unwrap_or(bytemuck::cast_slice(&net.transformer.rows));
        let first_stored = self.inputs.rows() - rows.len() / width;
        let stored = |row: usize, lane: usize| {
            row.checked_sub(first_stored).map_or(0, |row| rows[row * width + lane].into())
        };
        let bias: &[i16] = bytemuck::cast_slice(&net.transformer.bias);
        let mut tensors = vec![
            Tensor::from_integers(plans[ROWS], stored),
            Tensor::from_integers(plans[BIAS], |_, lane| bias[lane].into()),
        ];
        for (index, layer) in net.layers.iter().enumerate() {
            let ([weights, biases], rounding) =
                (layer_tensors(index), if index < 2 { ROUNDING } else { 0 });
            tensors.push(Tensor::from_integers(plans[weights], |o, i| layer.weight(o, i).into()));
            tensors.push(Tensor::from_integers(plans[biases], |_, o| {
                layer.biases[o].saturating_sub(rounding)
            }));
        }
        tensors.into_iter().collect()
    }

    fn network(&self, weights: &[Tensor]) -> Result<Network, Error> {
        let mut net = Network::zeroed(self.shape)?;
        let words = |tensor: usize| weights[tensor].integers().map(|integer| integer as i16);
        let add_to = |target: &mut [i16], words: &mut dyn Iterator<Item = i16>| {
            target.iter_mut().zip(words).for_each(|(sum, word)| *sum += word);
        };
        add_to(bytemuck::cast_slice_mut(&mut net.transformer.bias), &mut words(BIAS));
        let mut rows = words(ROWS);
        if self.inputs != Inputs::Kp {
            net.set_factors(rows.by_ref().take(factors::ROWS * self.shape.width).collect());
        }
        if self.inputs != Inputs::Compact {
            add_to(bytemuck::cast_slice_mut(&mut net.transformer.rows), &mut rows);
            net.factors = None;
        }
        for (index, layer) in net.layers.iter_mut().enumerate() {
            let ([own, biases], rounding) =
                (layer_tensors(index), if index < 2 { ROUNDING } else { 0 });
            for (place, weight) in weights[own].integers().enumerate() {
                layer.set_weight(place / layer.inputs, place % layer.inputs, weight as i8);
            }
            for (bias, integer) in layer.biases.iter_mut().zip(weights[biases].integers()) {
                *bias = integer + rounding;
            }
        }
        Ok(net)
    }

    #[inline(always)]
    fn forward(&mut self, weights: &[Tensor], active: [&[usize]; 2]) -> f32 {
        for (sum, rows) in self.activations[0].chunks_exact_mut(self.shape.width).zip(active) {
            sum.copy_from_slice(weights[BIAS].all());
            for &row in rows {
                add_scaled(sum, weights[ROWS].row(row), 1.0);
            }
            sum.iter_mut().for_each(|sum| *sum = sum.clamp(0.0, 1.0));
        }
        let mut logit = 0.0;
        for layer in 0..3 {
            let [own, biases] = layer_tensors(layer);
            for (output, bias) in weights[biases].all().iter().enumerate() {
                logit = bias + dot(weights[own].row(output), &self.activations[layer]);
                if let Some(next) = self.activations.get_mut(layer + 1) {
                    next[output] = logit.clamp(0.0, 1.0);
                }
            }
        }
        logit
    }

    #[inline(always)]
    fn backward(
        &mut self,
        weights: &[Tensor],
        active: [&[usize]; 2],
        slope: f32,
        gradients: &mut [Gradient],
    ) {
        for layer in (0..3).rev() {
            let [own, biases] = layer_tensors(layer);
            let (below, above) = self.slopes.split_at_mut(layer + 1);
            let (slopes, output_slopes) = (
                &mut below[layer],
                above.first().map_or(std::slice::from_ref(&slope), Vec::as_slice),
            );
            add_scaled(gradients[biases].row(0), output_slopes, 1.0);
            slopes.fill(0.0);
            for (output, &slope) in output_slopes.iter().enumerate() {
                if slope != 0.0 {
                    add_scaled(gradients[own].row(output), &self.activations[layer], slope);
                    add_scaled(slopes, weights[own].row(output), slope);
                }
            }
            for (slope, &activation) in slopes.iter_mut().zip(&self.activations[layer]) {
                *slope = if activation > 0.0 && activation < 1.0 { *slope } else { 0.0 };
            }
        }
        for (slopes, rows) in self.slopes[0].chunks_exact(self.shape.width).zip(active) {
            add_scaled(gradients[BIAS].row(0), slopes, 1.0);
            for &row in rows {
                add_scaled(gradients[ROWS].row(row), slopes, 1.0);
            }
        }
    }
}

impl Model for Net {
    const FILE_NAME: &str = file::STANDARD_NAME;

    fn describe(&self) -> String {
        let scale =
            if self.scale == DEFAULT_SCALE { String::new() } else { format!(" /{}", self.scale) };
        format!("{:?} {} {}{scale}", self.inputs, self.shape, self.elmo.lambda)
    }

    fn scale(&self) -> Option<i32> {
        Some(self.scale)
    }

    #[inline(always)]
    fn loss(
        &mut self,
        weights: &[Tensor],
        sample: &Sample,
        gradients: Option<&mut [Gradient]>,
    ) -> Option<f32> {
        if !Elmo::suits(sample) {
            return None;
        }
        let (board, us) = (&sample.board, sample.board.turn());
        let (own, other) = (self.inputs.active(board, us), self.inputs.active(board, !us));
        let (loss, slope) = self.elmo.judge(self.forward(weights, [&own, &other]), sample);
        if let Some(gradients) = gradients {
            self.backward(weights, [&own, &other], slope, gradients);
        }
        Some(loss)
    }

    fn save(&self, weights: &[Tensor], folder: &Path) -> Result<(), Error> {
        self.network(weights)?.save(folder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::Evaluator;
    use crate::eval::nnue::Nnue;
    use crate::simd::Simd;

    #[test]
    fn the_engine_gives_the_values_that_the_trainer_saw() {
        for (inputs, features, scale) in [
            (Inputs::Kp, Features::Kp, DEFAULT_SCALE),
            (Inputs::Compact, Features::HalfKp, DEFAULT_SCALE),
            (Inputs::HalfKp, Features::HalfKp, 24),
        ] {
            let shape = Shape::parse(features, "32x2-20-8").unwrap();
            let buffers = || shape.layers().map(|(inputs, _)| vec![0.0; inputs]);
            let mut net = Net {
                inputs,
                shape,
                scale,
                elmo: Elmo { lambda: 1.0 },
                activations: buffers(),
                slopes: buffers(),
            };
            let (mut weights, mut random) = (net.random_weights(1).unwrap(), Random::new(2));
            weights[ROWS] = Tensor::new(weights[ROWS].plan, |_, _| 0.05 * random.signed()).unwrap();
            let network = net.network(&weights).unwrap();
            let again = net.weights_of(&network).unwrap();
            let mut engine = Nnue::new(
                crate::eval::nnue::Model::Plain(network.into()).into(),
                scale,
                Simd::best(),
            );
            for (board, _) in &crate::board::tests::random_games(1, 150)[0] {
                let (own, other) =
                    (inputs.active(board, board.turn()), inputs.active(board, !board.turn()));
                for weights in [&weights, &again] {
                    let trained = net.forward(weights, [&own, &other]) * VALUE_PER_LOGIT;
                    let played = engine.evaluate_afresh(board) as f32;
                    assert!((trained - played).abs() < 8.0, "{inputs:?}: {trained} and {played}");
                }
            }
        }
    }
}
