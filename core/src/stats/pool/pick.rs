//! The strength of an engine that was picked for its results.
//!
//! The best of many has been lucky, so its own rating is too high. Here the candidates are taken as
//! draws from one normal distribution, whose spread is learnt from the games. The posterior of such
//! a model is not biased by how the games were shared out, or by who was picked.

use nalgebra::{DMatrix, DVector};

use super::fit::{ELO_PER_LOGIT, Fit};
use crate::stats::{bisect, phi};

/// A candidate this many standard errors behind the pick is of another kind. One broken net would
/// otherwise make the spread so wide that no luck was taken off the rest.
const OUTCLASSED: f64 = 4.0;
/// The scale of the spread's half-Cauchy prior, in Elo.
const TYPICAL_SPREAD: f64 = 30.0;
/// The variance of what nothing is known of.
const VAGUE: f64 = 1e7;

/// `pick` is a place in `candidates`, and the others are places in the fit.
pub fn estimate(
    fit: &Fit,
    pick: usize,
    candidates: &[usize],
    references: &[usize],
) -> Option<[f64; 3]> {
    let (size, covariance) = (fit.strengths().len(), fit.covariance());
    let is_rival = |at: usize| references.contains(&candidates[at]);
    let baseline = if (0..candidates.len()).any(is_rival) { candidates } else { references };
    let mut contrasts = DMatrix::<f64>::zeros(candidates.len(), size);
    for (row, &candidate) in candidates.iter().enumerate() {
        contrasts[(row, candidate)] += ELO_PER_LOGIT;
        for &player in baseline {
            contrasts[(row, player)] -= ELO_PER_LOGIT / baseline.len() as f64;
        }
    }
    let seen = &contrasts * DVector::from_column_slice(fit.strengths());
    let noise = &contrasts * DMatrix::from_fn(size, size, covariance) * contrasts.transpose();
    let is_peer = |at: usize| {
        let variance = noise[(at, at)] + noise[(pick, pick)] - 2.0 * noise[(at, pick)];
        seen[pick] - seen[at] <= OUTCLASSED * variance.max(0.0).sqrt()
    };
    let peers: Vec<bool> = (0..candidates.len()).map(is_peer).collect();
    let count = peers.len();
    let target = DVector::from_fn(count, |at, _| {
        f64::from(at == pick) - f64::from(is_rival(at)) / references.len() as f64
    });

    // For each spread: the logarithm of its weight, and the posterior's mean and deviation.
    let component = |step: i32| {
        let spread = 0.5 * 1.4f64.powi(step);
        let prior = DMatrix::from_fn(count, count, |i, j| match (peers[i] && peers[j], i == j) {
            (true, same) => VAGUE + f64::from(same) * spread * spread,
            (false, same) => f64::from(same) * VAGUE,
        });
        let factors = (&prior + &noise).cholesky()?;
        let (pull, weights) = (&prior * &target, factors.solve(&seen));
        let variance = target.dot(&pull) - pull.dot(&factors.solve(&pull));
        let likelihood = -0.5 * (seen.dot(&weights) + factors.ln_determinant());
        let mass = spread / (1.0 + (spread / TYPICAL_SPREAD).powi(2));
        Some((likelihood + mass.ln(), pull.dot(&weights), variance.max(1e-6).sqrt()))
    };
    let mut parts: Vec<(f64, f64, f64)> = (0..26).filter_map(component).collect();
    let top = parts.iter().map(|part| part.0).reduce(f64::max)?;
    parts.iter_mut().for_each(|part| part.0 = (part.0 - top).exp());
    let total: f64 = parts.iter().map(|part| part.0).sum();
    let below = |elo: f64| {
        parts
            .iter()
            .map(|(weight, mean, deviation)| weight * phi((elo - mean) / deviation))
            .sum::<f64>()
            / total
    };
    Some([0.5, 0.025, 0.975].map(|share| bisect(-1e5, 1e5, share, below)))
}
