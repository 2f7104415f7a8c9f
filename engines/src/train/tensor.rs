//! Trainable weights, their gradients, and the Adam step. Only rows that a batch touched are moved.

use std::ops::Range;

use crate::Error;
use crate::memory::LargeArray;
use crate::simd::body_is_one_vector;

const MOMENTUM: f32 = 0.9;
const SMOOTHING: f32 = 0.999;
/// Keeps a row that is seldom seen from moving as fast as a common one.
const EPSILON: f32 = 1e-3;

/// How a tensor is trained and stored.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub rows: usize,
    pub width: usize,
    /// The size of a step, at a learning rate of 1.
    pub step: f32,
    /// The share of a weight that is lost in a step, at a learning rate of 1.
    pub decay: f32,
    /// A file holds `weight * scale` as an integer of at most `limit`.
    pub scale: f32,
    pub limit: f32,
}

impl Plan {
    fn zeros(self) -> Result<LargeArray<f32>, Error> {
        LargeArray::zeroed(self.rows * self.width, "a model of this shape")
    }
}

pub struct Tensor {
    pub plan: Plan,
    /// The weights and Adam's two moments: all that a checkpoint needs.
    pub state: [LargeArray<f32>; 3],
    /// The weights as a file will hold them. Training sees these, so rounding costs nothing later.
    rounded: LargeArray<f32>,
}

/// Rounds to the nearest integer in a way that every vector unit can; for values below 2^22.
#[inline(always)]
pub fn round(value: f32) -> f32 {
    const NO_FRACTION_LEFT: f32 = 12_582_912.0;
    (value + NO_FRACTION_LEFT) - NO_FRACTION_LEFT
}

impl Tensor {
    /// `initial` gives the weight at a row and a column.
    pub fn new(plan: Plan, mut initial: impl FnMut(usize, usize) -> f32) -> Result<Self, Error> {
        let state = [plan.zeros()?, plan.zeros()?, plan.zeros()?];
        let mut tensor = Self { plan, state, rounded: plan.zeros()? };
        for (index, weight) in tensor.state[0].iter_mut().enumerate() {
            *weight = initial(index / plan.width, index % plan.width);
        }
        tensor.round_all();
        Ok(tensor)
    }

    /// Starts from the integers of a file.
    pub fn from_integers(plan: Plan, integer: impl Fn(usize, usize) -> i32) -> Result<Self, Error> {
        Self::new(plan, |row, column| integer(row, column) as f32 / plan.scale)
    }

    pub fn round_all(&mut self) {
        self.round_range(0..self.rounded.len());
    }

    #[inline(always)]
    fn round_range(&mut self, range: Range<usize>) {
        let (scale, bound) = (self.plan.scale, self.plan.limit / self.plan.scale);
        for (weight, rounded) in
            self.state[0][range.clone()].iter_mut().zip(&mut self.rounded[range])
        {
            *weight = weight.clamp(-bound, bound);
            *rounded = round(*weight * scale) * scale.recip();
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.rounded[row * self.plan.width..][..self.plan.width]
    }

    #[inline(always)]
    pub fn all(&self) -> &[f32] {
        &self.rounded
    }

    /// The weights as a file holds them.
    pub fn integers(&self) -> impl Iterator<Item = i32> {
        self.rounded.iter().map(|weight| round(weight * self.plan.scale) as i32)
    }

    /// Moves the rows that `gradient` touched, and empties it.
    #[inline(always)]
    pub fn descend(&mut self, gradient: &mut Gradient, rate: f32) {
        let Plan { width, step, decay, .. } = self.plan;
        let (step, kept) = (step * rate, 1.0 - decay * rate);
        for row in gradient.touched.drain(..) {
            gradient.is_touched[row] = false;
            let range = row * width..(row + 1) * width;
            let [weights, means, squares] =
                self.state.each_mut().map(|part| &mut part[range.clone()]);
            let slopes = &mut gradient.slopes[range.clone()];
            for (((weight, mean), square), slope) in
                weights.iter_mut().zip(means).zip(squares).zip(slopes)
            {
                // Idle moments would decay into denormal numbers, which are very slow.
                let slope = std::mem::take(slope) + 1e-12;
                *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * slope;
                *square = SMOOTHING * *square + (1.0 - SMOOTHING) * slope * slope;
                *weight = *weight * kept - step * *mean / (square.sqrt() + EPSILON);
            }
            self.round_range(range);
        }
    }
}

/// The slope of the loss summed over a batch, for one tensor.
pub struct Gradient {
    width: usize,
    slopes: LargeArray<f32>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
}

impl Gradient {
    pub fn new(&Tensor { plan, .. }: &Tensor) -> Result<Self, Error> {
        let is_touched = vec![false; plan.rows];
        Ok(Self { width: plan.width, slopes: plan.zeros()?, is_touched, touched: Vec::new() })
    }

    #[inline(always)]
    pub fn row(&mut self, row: usize) -> &mut [f32] {
        if !std::mem::replace(&mut self.is_touched[row], true) {
            self.touched.push(row);
        }
        &mut self.slopes[row * self.width..][..self.width]
    }

    /// Adds `other` to this gradient, and empties it.
    #[inline(always)]
    pub fn absorb(&mut self, other: &mut Self) {
        for row in other.touched.drain(..) {
            other.is_touched[row] = false;
            let slopes = &mut other.slopes[row * other.width..][..other.width];
            add_scaled(self.row(row), slopes, 1.0);
            slopes.fill(0.0);
        }
    }
}

const LANES: usize = 16;

#[inline(always)]
pub fn add_scaled(sum: &mut [f32], addend: &[f32], factor: f32) {
    let ((sums, sum_rest), (addends, addend_rest)) =
        (sum.as_chunks_mut::<LANES>(), addend.as_chunks::<LANES>());
    for (sum, addend) in sums.iter_mut().zip(addends) {
        body_is_one_vector();
        let mut lanes = *sum;
        for lane in 0..LANES {
            lanes[lane] += addend[lane] * factor;
        }
        *sum = lanes;
    }
    sum_rest.iter_mut().zip(addend_rest).for_each(|(sum, addend)| *sum += addend * factor);
}

#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        body_is_one_vector();
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let quarters = [0, 1, 2, 3].map(|n| (lanes[n] + lanes[n + 4]) + (lanes[n + 8] + lanes[n + 12]));
    quarters.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}
