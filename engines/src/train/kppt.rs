//! Trains the compact KPPT: a factorisation machine over the pieces, under each king.

use std::path::Path;

use super::Progress;
use super::loss::Elmo;
use super::record::Sample;
use super::tensor::{Gradient, Plan, Tensor, add_scaled, dot, round};
use super::trainer::{Losses, Model, Training, train};
use crate::Error;
use crate::board::{Board, Color};
use crate::eval::factors;
use crate::eval::kppt::compact::{self, LINEAR_LANE, MAX_ELEMENT, SIGNS, VECTOR_FRACTION, WIDTH};
use crate::eval::kppt::{Compact, SCALE};
use crate::eval::pieces::{self, INDICES, LIST_LEN};
use crate::random::Random;
use crate::search::score::VALUE_PER_LOGIT;

/// Weights are trained in units of a vector's element. A king-piece weight takes this many of the
/// file's units for one, which is 8 points: a step of the same size suits both.
const LINEAR_UNIT: f32 = VECTOR_FRACTION as f32;
const UNITS_PER_LOGIT: f32 = SCALE as f32 * VALUE_PER_LOGIT;
const PLAN: Plan = Plan {
    rows: factors::ROWS,
    width: WIDTH,
    step: 0.06,
    decay: 1e-3,
    scale: VECTOR_FRACTION as f32,
    limit: i16::MAX as f32,
};

type Lanes = [f32; WIDTH];

/// The pieces in one side's view.
#[derive(Clone)]
struct View {
    rows: [[usize; 2]; LIST_LEN],
    vectors: [Lanes; LIST_LEN],
    sum: Lanes,
    /// How each lane's pair products count for the side to move, and each lane itself.
    pair_signs: Lanes,
    linear_signs: Lanes,
}

impl View {
    fn new(is_own: bool) -> Self {
        let board_sign = if is_own { 1.0 } else { -1.0 };
        let pair_signs = std::array::from_fn(|lane| {
            board_sign * f32::from(SIGNS[0][lane]) + f32::from(SIGNS[1][lane])
        });
        let mut linear_signs = [0.0; WIDTH];
        linear_signs[LINEAR_LANE..][..2].copy_from_slice(&[board_sign * LINEAR_UNIT, LINEAR_UNIT]);
        let zero = [0.0; WIDTH];
        Self {
            rows: [[0; 2]; LIST_LEN],
            vectors: [zero; LIST_LEN],
            sum: zero,
            pair_signs,
            linear_signs,
        }
    }

    /// This view's share of the value, in the file's units.
    #[inline(always)]
    fn forward(&mut self, weights: &Tensor, board: &Board, view: Color) -> f32 {
        const BOUND: f32 = MAX_ELEMENT as f32;
        let (king, table) = (board.king(view).seen_by(view), weights.all().as_chunks::<WIDTH>().0);
        let [mut sum, mut squares, mut linear] = [[0.0; WIDTH]; 3];
        for (slot, piece) in pieces::list(board, view).map(usize::from).into_iter().enumerate() {
            self.rows[slot] = [piece, factors::relative_row(king, piece)];
            if piece == 0 {
                continue;
            }
            let (alone, relative, mut vector) =
                (&table[piece], &table[self.rows[slot][1]], [0.0; WIDTH]);
            for lane in 0..WIDTH {
                let exact = alone[lane] + relative[lane];
                // The engine rounds halves up.
                vector[lane] = round(exact + 0.001).clamp(-BOUND, BOUND);
                sum[lane] += vector[lane];
                squares[lane] += vector[lane] * vector[lane];
                linear[lane] += exact;
            }
            self.vectors[slot] = vector;
        }
        self.sum = sum;
        for lane in 0..WIDTH {
            squares[lane] = (sum[lane] * sum[lane] - squares[lane]) / 2.0;
        }
        dot(&squares, &self.pair_signs) + dot(&linear, &self.linear_signs)
    }

    #[inline(always)]
    fn backward(&self, slope: f32, gradient: &mut Gradient) {
        for (rows, vector) in self.rows.iter().zip(&self.vectors).filter(|(rows, _)| rows[0] != 0) {
            let mut slopes = self.linear_signs;
            for lane in 0..WIDTH {
                slopes[lane] += self.pair_signs[lane] * (self.sum[lane] - vector[lane]);
            }
            for &row in rows {
                add_scaled(gradient.row(row), &slopes, slope);
            }
        }
    }
}

#[derive(Clone)]
pub struct Machine {
    elmo: Elmo,
    /// The side to move, then the other.
    views: [View; 2],
}

pub fn train_kppt(
    settings: &Training,
    lambda: f32,
    progress: &mut dyn FnMut(Progress),
) -> Result<Losses, Error> {
    let weights = first_weights(settings.start.as_deref(), settings.seed)?;
    train(Machine::new(lambda), vec![weights], settings, progress)
}

/// Those in the folder `start`, or else next to none, which leaves the material.
pub fn first_weights(start: Option<&Path>, seed: u64) -> Result<Tensor, Error> {
    let mut random = Random::new(seed);
    match start.map(Compact::load).transpose()? {
        Some(start) => weights_of(&start),
        // At zero, no product would have a slope.
        None => Tensor::new(PLAN, |row, lane| {
            if row < INDICES && lane < LINEAR_LANE { 1.5 * random.signed() } else { 0.0 }
        }),
    }
}

pub fn compact_of(weights: &Tensor) -> Result<Compact, Error> {
    Compact::from_factors(weights.integers().map(|word| word as i16).collect())
}

fn weights_of(compact: &Compact) -> Result<Tensor, Error> {
    Tensor::from_integers(PLAN, |row, lane| compact.factors[row * WIDTH + lane].into())
}

impl Machine {
    pub fn new(lambda: f32) -> Self {
        Self { elmo: Elmo { lambda }, views: [View::new(true), View::new(false)] }
    }

    #[inline(always)]
    pub fn logit(&mut self, weights: &Tensor, board: &Board) -> f32 {
        let us = board.turn();
        let terms =
            self.views[0].forward(weights, board, us) + self.views[1].forward(weights, board, !us);
        (terms + (SCALE * us.sign() * board.material()) as f32) / UNITS_PER_LOGIT
    }

    /// Adds the gradient of a loss whose slope by the last [`Self::logit`] is `slope`.
    #[inline(always)]
    pub fn backward(&self, slope: f32, gradient: &mut Gradient) {
        for view in &self.views {
            view.backward(slope / VALUE_PER_LOGIT, gradient);
        }
    }
}

impl Model for Machine {
    const FILE_NAME: &str = compact::FILE_NAME;

    fn describe(&self) -> String {
        format!("KPPT {}", self.elmo.lambda)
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
        let (loss, slope) = self.elmo.judge(self.logit(&weights[0], &sample.board), sample);
        if let Some(gradients) = gradients {
            self.backward(slope, &mut gradients[0]);
        }
        Some(loss)
    }

    fn save(&self, weights: &[Tensor], folder: &Path) -> Result<(), Error> {
        compact_of(&weights[0])?.save(folder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::Evaluator;
    use crate::eval::kppt::CompactKppt;
    use crate::simd::Simd;

    #[test]
    fn the_engine_gives_the_values_that_the_trainer_saw() {
        let shipped = Compact::load(Path::new("")).unwrap();
        let (weights, mut machine) = (weights_of(&shipped).unwrap(), Machine::new(1.0));
        let mut engine = CompactKppt::new(shipped.into(), Simd::best());
        for (board, _) in &crate::board::tests::random_games(1, 150)[0] {
            let trained = machine.logit(&weights, board) * VALUE_PER_LOGIT;
            assert!((trained - engine.evaluate_afresh(board) as f32).abs() < 1.1);
        }
    }
}
