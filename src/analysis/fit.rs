//! Predicting a game's result from a position's numbers. The positions of a game share one
//! result, so every error comes from the spread between games (a sandwich estimate).

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::positions::Positions;
use tachiai_core::stats::Z95;

const MOST_STEPS: usize = 40;
/// Newton's method stops when a step moves the typical position's log-odds by less than this.
const SETTLED: f64 = 1e-3;
/// The first steps look at one position in this many, which is nearly as good and much quicker.
const ROUGH_STRIDE: usize = 17;
/// A column that the others explain to within this share of its square is left out.
const COLLINEAR: f64 = 1e-7;
/// Below this, the spread between games says too little.
const FEWEST_GAMES: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    LeastSquares,
    Logistic,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Estimate {
    pub points: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    fn new(points: f64, variance: f64) -> Option<Self> {
        let error = Z95 * variance.max(0.0).sqrt();
        (points + error).is_finite().then_some(Self {
            points,
            low: points - error,
            high: points + error,
        })
    }
}

pub(super) fn sigmoid(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// One pass over the positions.
struct Sums {
    curvature: DMatrix<f64>,
    gradient: DVector<f64>,
    /// Of the games' own gradients.
    spread: DMatrix<f64>,
    positions: f64,
}

fn sum_up(
    positions: &Positions,
    columns: &[&[f32]],
    method: Method,
    weights: &DVector<f64>,
    stride: usize,
) -> Sums {
    let size = weights.len();
    let (mut curvature, mut spread) = (vec![0.0; size * size], DMatrix::zeros(size, size));
    let (mut gradient, mut own) = (DVector::zeros(size), DVector::zeros(size));
    let (mut row, mut count) = (vec![(0, 1.0); size], 0.0);
    let weights = weights.as_slice();
    for game in &positions.games {
        let in_game = own.as_mut_slice();
        for at in
            (game.positions.start.next_multiple_of(stride)..game.positions.end).step_by(stride)
        {
            // Most terms are zero in most positions. The first entry is the constant.
            let mut length = 1;
            for (index, column) in columns.iter().enumerate() {
                row[length] = (index + 1, f64::from(column[at]));
                length += usize::from(column[at] != 0.0);
            }
            let row = &row[..length];
            let sum: f64 = row.iter().map(|&(index, x)| weights[index] * x).sum();
            let (predicted, slope) = match method {
                Method::LeastSquares => (sum, 1.0),
                Method::Logistic => {
                    let chance = sigmoid(sum);
                    (chance, chance * (1.0 - chance))
                }
            };
            for (place, &(index, x)) in row.iter().enumerate() {
                in_game[index] += (game.points - predicted) * x;
                let cells = &mut curvature[index * size..][..size];
                row[..=place].iter().for_each(|&(other, y)| cells[other] += slope * x * y);
            }
            count += 1.0;
        }
        gradient += &own;
        spread.ger(1.0, &own, &own, 1.0);
        own.fill(0.0);
    }
    let curvature = DMatrix::from_fn(size, size, |a, b| curvature[a.max(b) * size + a.min(b)]);
    Sums { curvature, gradient, spread, positions: count }
}

/// Inverts by sweeping. A column that adds nothing to those before it gets zeros.
fn invert(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let size = matrix.nrows();
    let mut swept = matrix.clone();
    for pivot in 0..size {
        let (column, diagonal) = (swept.column(pivot).into_owned(), swept[(pivot, pivot)]);
        let factor =
            if diagonal > COLLINEAR * matrix[(pivot, pivot)] { 1.0 / diagonal } else { 0.0 };
        swept.ger(-factor, &column, &column, 1.0);
        swept.set_column(pivot, &(&column * factor));
        swept.set_row(pivot, &(column.transpose() * factor));
        swept[(pivot, pivot)] = -factor;
    }
    -swept
}

/// The weights of a constant and of each column, with their covariance.
fn regress(
    positions: &Positions,
    columns: &[&[f32]],
    method: Method,
) -> Option<(DVector<f64>, DMatrix<f64>)> {
    let settle = |mut weights: DVector<f64>, stride| {
        for _ in 0..MOST_STEPS {
            let sums = sum_up(positions, columns, method, &weights, stride);
            let inverse = invert(&sums.curvature);
            let step = &inverse * &sums.gradient;
            weights += &step;
            if step.dot(&sums.gradient) <= SETTLED.powi(2) * sums.positions {
                return Some((weights, &inverse * sums.spread * &inverse));
            }
        }
        None
    };
    let zeros = DVector::zeros(columns.len() + 1);
    let is_large = method == Method::Logistic && positions.count() > 10_000 * ROUGH_STRIDE;
    let rough = is_large.then(|| settle(zeros.clone(), ROUGH_STRIDE)).flatten();
    rough.and_then(|(weights, _)| settle(weights, 1)).or_else(|| settle(zeros, 1))
}

/// What each term is worth in the value's own points. `None` for a term that never varies or
/// repeats others, and for all if the value does not clearly foretell the result.
pub fn corrections(
    positions: &Positions,
    values: &[f32],
    terms: &[&[f32]],
    method: Method,
) -> Vec<Option<Estimate>> {
    let fitted =
        regress(positions, &[&[values], terms].concat(), method).filter(|(weights, covariance)| {
            positions.games.len() >= FEWEST_GAMES && weights[1] > Z95 * covariance[(1, 1)].sqrt()
        });
    let in_points = |term: usize| {
        let (weights, covariance) =
            fitted.as_ref().filter(|(_, covariance)| covariance[(term, term)] > 0.0)?;
        let ratio = weights[term] / weights[1];
        let variance = covariance[(term, term)] - 2.0 * ratio * covariance[(term, 1)]
            + ratio * ratio * covariance[(1, 1)];
        Estimate::new(ratio, variance / weights[1].powi(2))
    };
    (2..terms.len() + 2).map(in_points).collect()
}

/// The `s` of `1 / (1 + exp(-value / s))`, fitted to the positions whose judge is `wanted`.
pub fn scale(positions: &Positions, wanted: impl Fn(usize) -> bool) -> Option<Estimate> {
    let (values, judges) = (positions.values(), &positions.judges);
    let chosen = |game: usize| {
        let all = positions.games[game].positions.clone();
        all.filter(|&at| wanted(usize::from(judges[at]))).map(|at| values[at])
    };
    // The curve is symmetric, so positions and points by the size of the value say all.
    let reach = values.iter().map(|value| usize::from(value.unsigned_abs())).max().unwrap_or(0);
    let mut by_size = vec![(0.0, 0.0); reach + 1];
    for (index, game) in positions.games.iter().enumerate() {
        for value in chosen(index) {
            let cell = &mut by_size[usize::from(value.unsigned_abs())];
            *cell =
                (cell.0 + 1.0, cell.1 + if value < 0 { 1.0 - game.points } else { game.points });
        }
    }
    let (slope, curvature) = scale_by_size(&by_size)?;
    let leads: Vec<f64> = (0..=reach).map(|size| sigmoid(slope * size as f64) - 0.5).collect();
    let (mut spread, mut games) = (0.0, 0);
    for (index, game) in positions.games.iter().enumerate() {
        let pull = |value: i16| {
            let (size, value) = (usize::from(value.unsigned_abs()), f64::from(value));
            (game.points - 0.5) * value - leads[size] * value.abs()
        };
        let gradient: f64 = chosen(index).map(pull).sum();
        (spread, games) = (spread + gradient * gradient, games + usize::from(gradient != 0.0));
    }
    let error = Z95 * spread.sqrt() / curvature;
    let estimate =
        Estimate { points: 1.0 / slope, low: 1.0 / (slope + error), high: 1.0 / (slope - error) };
    (slope > error && games >= FEWEST_GAMES).then_some(estimate)
}

/// The slope of the logistic curve that fits, and the curvature of the likelihood there. Each cell has
/// the positions whose value is of that size, and the points of the side that the value favours.
pub(super) fn scale_by_size(by_size: &[(f64, f64)]) -> Option<(f64, f64)> {
    let mut slope = 0.0;
    for _ in 0..MOST_STEPS {
        let (mut gradient, mut curvature) = (0.0, 0.0);
        for (size, &(count, points)) in by_size.iter().enumerate() {
            let (size, chance) = (size as f64, sigmoid(slope * size as f64));
            gradient += (points - count * chance) * size;
            curvature += count * chance * (1.0 - chance) * size * size;
        }
        slope += gradient / curvature;
        if (gradient / curvature).abs() < 1e-6 * slope {
            return Some((slope, curvature));
        }
    }
    None
}
