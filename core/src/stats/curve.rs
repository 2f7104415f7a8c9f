//! Strength as a curve over a row of values.
//!
//! No one shape is assumed. Gaussian processes of several heights and roughnesses are fitted by
//! Laplace's method, and each counts by how well it foretells the games. So does a flat line.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::meeting::{ELO_PER_LOGIT, Meeting, log_sum};
use crate::random::Random;

/// Standard deviations of the curve, in Elo.
const HEIGHTS: [f64; 5] = [15.0, 40.0, 100.0, 250.0, 600.0];
/// How alike two values are, by their distance as a share of the range.
const SHAPES: [fn(f64) -> f64; 4] = [
    |distance| (-(distance / 0.7).powi(2) / 2.0).exp(),
    |distance| (-(distance / 0.35).powi(2) / 2.0).exp(),
    |distance| (1.0 + distance / 0.25) * (-distance / 0.25).exp(),
    |distance| (-distance / 0.5).exp(),
];
/// The odds against a flat line at which the values are said to differ. Simulations put the share
/// of flat curves that reach it under 5%.
const DIFFERENT: f64 = 2.5;

#[derive(Clone, Debug)]
pub struct Curve {
    /// The place whose expected strength is highest.
    pub top: usize,
    /// The first and last of the places among which the best lies, at 95%.
    pub range: [usize; 2],
    /// Each place's chance of being the best, if they differ.
    pub chances: Vec<f64>,
    /// Each place's Elo against the top, and the ends of its 95% interval.
    pub elos: Vec<[f64; 3]>,
    pub differs: bool,
}

/// The curve is `basis` times weights, which are standard normal before the games.
struct Model {
    basis: DMatrix<f64>,
    weights: DVector<f64>,
    precision: Cholesky<f64, Dyn>,
    log_evidence: f64,
}

impl Model {
    fn fit(basis: DMatrix<f64>, meetings: &[Meeting]) -> Option<Self> {
        let size = basis.nrows();
        let height = |weights: &DVector<f64>| {
            let curve = &basis * weights;
            let games = meetings.iter().map(|one| one.log_likelihood(curve[one.a] - curve[one.b]));
            games.sum::<f64>() - weights.norm_squared() / 2.0
        };
        let mut weights = DVector::zeros(size);
        for round in 0.. {
            let curve = &basis * &weights;
            let (mut slope, mut bend) = (DVector::zeros(size), DMatrix::zeros(size, size));
            for &Meeting { a, b, tosses, score } in meetings {
                let expected = 1.0 / (1.0 + f64::exp(curve[b] - curve[a]));
                for (row, sign) in [(a, 1.0), (b, -1.0)] {
                    slope[row] += sign * tosses * (score - expected);
                    bend[(row, a)] += sign * tosses * expected * (1.0 - expected);
                    bend[(row, b)] -= sign * tosses * expected * (1.0 - expected);
                }
            }
            let precision = basis.tr_mul(&(bend * &basis)) + DMatrix::identity(size, size);
            let precision = precision.cholesky()?;
            let mut step = precision.solve(&(basis.tr_mul(&slope) - &weights));
            let here = height(&weights);
            if step.amax() < 1e-3 || round == 50 {
                let log_evidence = here - precision.ln_determinant() / 2.0;
                return Some(Self { basis, weights, precision, log_evidence });
            }
            while height(&(&weights + &step)) < here && step.amax() > 1e-6 {
                step /= 2.0;
            }
            weights += step;
        }
        None
    }

    fn draws(&self, count: usize, random: &mut Random) -> Option<DMatrix<f64>> {
        let noise = DMatrix::from_fn(self.weights.len(), count, |_, _| random.normal());
        let mut weights = self.precision.l_dirty().tr_solve_lower_triangular(&noise)?;
        weights.column_iter_mut().for_each(|mut column| column += &self.weights);
        Some(&self.basis * weights)
    }
}

impl Curve {
    /// For two or more places. The chances and intervals come from about `draws` curves.
    pub fn fit(places: usize, meetings: &[Meeting], draws: usize) -> Option<Self> {
        let mut models = Vec::new();
        for shape in SHAPES {
            let alike = |i: usize, j: usize| shape(i.abs_diff(j) as f64 / (places - 1) as f64);
            let kernel =
                DMatrix::from_fn(places, places, |i, j| alike(i, j) + 1e-7 * f64::from(i == j));
            let basis = kernel.cholesky()?.unpack();
            let fit = |height: f64| Model::fit(&basis * (height / ELO_PER_LOGIT), meetings);
            models.extend(HEIGHTS.into_iter().filter_map(fit));
        }
        let total = log_sum(models.iter().map(|model| model.log_evidence));
        let flat: f64 = meetings.iter().map(|meeting| meeting.log_likelihood(0.0)).sum();
        let differs = total - (models.len() as f64).ln() - flat > DIFFERENT.ln();

        let (mut random, mut mean, mut curves) =
            (Random::new(1), DVector::zeros(places), Vec::new());
        for model in &models {
            let share = (model.log_evidence - total).exp();
            mean += &model.basis * &model.weights * share;
            let drawn = model.draws((share * draws as f64).round() as usize, &mut random)?;
            curves.extend(drawn.column_iter().map(|curve| curve.into_owned()));
        }
        let (top, mut chances) = (mean.argmax().0, vec![0.0; places]);
        curves.iter().for_each(|curve| chances[curve.argmax().0] += 1.0 / curves.len() as f64);
        let elo = |place: usize| {
            let mut gaps: Vec<f64> = curves.iter().map(|curve| curve[place] - curve[top]).collect();
            gaps.sort_by(f64::total_cmp);
            let (low, high) = (gaps.get(gaps.len() / 40)?, gaps.iter().nth_back(gaps.len() / 40)?);
            Some([mean[place] - mean[top], *low, *high].map(|gap| gap * ELO_PER_LOGIT))
        };
        let elos = (0..places).map(elo).collect::<Option<_>>()?;
        Some(Self { top, range: range(&chances, top), chances, elos, differs })
    }
}

/// The shortest run of places that holds `top` and 95% of the chances.
fn range(chances: &[f64], top: usize) -> [usize; 2] {
    let held = |&[low, high]: &[usize; 2]| chances[low..=high].iter().sum::<f64>();
    let runs = (0..=top).flat_map(|low| (top..chances.len()).map(move |high| [low, high]));
    let shorter = |a: &[usize; 2], b: &[usize; 2]| {
        (a[1] - a[0]).cmp(&(b[1] - b[0])).then(held(b).total_cmp(&held(a)))
    };
    runs.filter(|run| held(run) >= 0.95).min_by(shorter).unwrap_or([0, chances.len() - 1])
}
