//! The strength of an engine that was picked for its results.
//!
//! The best of many has been lucky, so its own rating is too high. Here the candidates are taken as
//! draws from one normal distribution, whose spread is learnt from the games. The posterior of such
//! a model is not biased by how the games were shared out, or by who was picked.

use nalgebra::{DMatrix, DVector};

use super::fit::{ELO_PER_LOGIT, Fit, Meeting};
use crate::random::Random;
use crate::stats::{bisect, phi};

/// A candidate this many standard errors behind the pick is of another kind. One broken net would
/// otherwise make the spread so wide that no luck was taken off the rest.
const OUTCLASSED: f64 = 4.0;
/// The scale of the spread's half-Cauchy prior, in Elo.
const TYPICAL_SPREAD: f64 = 60.0;
/// The variance of what nothing is known of.
const VAGUE: f64 = 1e7;

/// Draws from the posterior, shared among the spreads by their weights.
const DRAWS: f64 = 3000.0;

#[derive(Clone, Debug)]
pub struct PickEstimate {
    /// The pick's Elo, and the ends of its 95% interval.
    pub elo: [f64; 3],
    /// Each candidate's chance of being the strongest of them.
    pub chances: Vec<f64>,
}

/// The posterior, given one spread.
struct Component {
    spread: f64,
    weight: f64,
    /// Of the pick's Elo.
    mean: f64,
    deviation: f64,
}

/// `pick` is a place in `candidates`, and the others are places in the fit.
///
/// The fit takes a candidate that dropped out at 0-2 for one of which nothing is known. So the games
/// are weighed a second time, about the strengths that the first time has made likely.
pub fn estimate(
    fit: &Fit,
    meetings: &[Meeting],
    pick: usize,
    candidates: &[usize],
    references: &[usize],
) -> Option<PickEstimate> {
    let likely = weigh(fit, pick, candidates, references)?.likely;
    let posterior = weigh(&fit.about(&likely, meetings)?, pick, candidates, references)?;
    Some(PickEstimate { elo: posterior.elo, chances: posterior.chances()? })
}

struct Posterior {
    /// As in [`PickEstimate`].
    elo: [f64; 3],
    /// Each player's expected strength, in logits.
    likely: Vec<f64>,
    /// For each spread that matters: its weight, and the candidates' mean and covariance.
    parts: Vec<(f64, DVector<f64>, DMatrix<f64>)>,
}

impl Posterior {
    fn chances(&self) -> Option<Vec<f64>> {
        let count = self.parts.first()?.1.len();
        let (mut random, mut tops) = (Random::new(1), vec![0.0; count]);
        for (weight, mean, covariance) in &self.parts {
            // Without a base the ratings add up to 0, and the matrix needs a little more to be definite.
            let ridge = DMatrix::identity(count, count) * 1e-3;
            let factor = ((covariance + covariance.transpose()) / 2.0 + ridge).cholesky()?.unpack();
            let draws = (weight * DRAWS) as usize;
            let errors = factor * DMatrix::from_fn(count, draws, |_, _| random.normal());
            errors.column_iter().for_each(|error| tops[(mean + error).imax()] += 1.0);
        }
        let draws: f64 = tops.iter().sum();
        Some(tops.into_iter().map(|count| count / draws).collect())
    }
}

fn weigh(fit: &Fit, pick: usize, candidates: &[usize], references: &[usize]) -> Option<Posterior> {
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

    let prior_of = |spread: f64| {
        DMatrix::from_fn(count, count, |i, j| match (peers[i] && peers[j], i == j) {
            (true, same) => VAGUE + f64::from(same) * spread * spread,
            (false, same) => f64::from(same) * VAGUE,
        })
    };
    // The weights are logarithms at first.
    let component = |step: i32| {
        let spread = 0.5 * 1.4f64.powi(step);
        let prior = prior_of(spread);
        let factors = (&prior + &noise).cholesky()?;
        let (pull, weights) = (&prior * &target, factors.solve(&seen));
        let variance = target.dot(&pull) - pull.dot(&factors.solve(&pull));
        let likelihood = -0.5 * (seen.dot(&weights) + factors.ln_determinant());
        let mass = spread / (1.0 + (spread / TYPICAL_SPREAD).powi(2));
        let (mean, deviation) = (pull.dot(&weights), variance.max(1e-6).sqrt());
        Some(Component { spread, weight: likelihood + mass.ln(), mean, deviation })
    };
    let mut parts: Vec<Component> = (0..26).filter_map(component).collect();
    let top = parts.iter().map(|part| part.weight).reduce(f64::max)?;
    let total: f64 = parts.iter().map(|part| (part.weight - top).exp()).sum();
    parts.iter_mut().for_each(|part| part.weight = (part.weight - top).exp() / total);
    let below = |elo: f64| {
        parts.iter().map(|part| part.weight * phi((elo - part.mean) / part.deviation)).sum()
    };

    let (mut likely, mut normals) = (fit.strengths().to_vec(), Vec::new());
    for part in parts.iter().filter(|part| part.weight * DRAWS >= 10.0) {
        let prior = prior_of(part.spread);
        let gain = (&prior + &noise).cholesky()?.solve(&prior).transpose();
        let (mean, covariance) = (&gain * &seen, &gain * &noise);
        for (at, &candidate) in candidates.iter().enumerate() {
            likely[candidate] += part.weight * (mean[at] - seen[at]) / ELO_PER_LOGIT;
        }
        normals.push((part.weight, mean, covariance));
    }
    let elo = [0.5, 0.025, 0.975].map(|share| bisect(-1e5, 1e5, share, below));
    Some(Posterior { elo, likely, parts: normals })
}
