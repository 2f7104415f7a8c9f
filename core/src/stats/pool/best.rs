//! Each player's chance of being the strongest.

use nalgebra::{DMatrix, DVector};

use super::fit::Fit;
use crate::random::Random;

/// A player this many standard errors behind the leader has no chance worth counting.
const HOPELESS: f64 = 4.5;
/// This many contenders keep their covariance with each other; the rest, only with the leader.
const MOST_JOINT: usize = 64;
const MOST_DRAWS: usize = 20_000;
const MOST_RANDOM_NUMBERS: usize = 2_000_000;

/// Counts who is on top in seeded draws from the normal approximation of the fit.
pub fn chances(fit: &Fit) -> Vec<f64> {
    let (strengths, covariance) = (fit.strengths(), fit.covariance());
    let players = 0..strengths.len();
    let leader =
        players.clone().max_by(|&a, &b| strengths[a].total_cmp(&strengths[b])).unwrap_or(0);
    // The floor keeps a player that is held fixed from having no variance at all.
    let variance = |player| covariance(player, player).max(0.0) * (1.0 + 1e-6) + 1e-12;
    let leader_variance = variance(leader);
    let behind = |player: usize| {
        let spread = variance(player) + leader_variance - 2.0 * covariance(player, leader);
        ((strengths[leader] - strengths[player]) / spread.max(1e-12).sqrt(), player)
    };
    let mut rivals: Vec<_> = players.filter(|&player| player != leader).map(behind).collect();
    rivals.retain(|rival| rival.0 < HOPELESS);
    rivals.sort_by(|a, b| a.0.total_cmp(&b.0));
    let contenders: Vec<usize> =
        [leader].into_iter().chain(rivals.iter().map(|rival| rival.1)).collect();

    let size = contenders.len().min(MOST_JOINT);
    let joint = DMatrix::from_fn(size, size, |i, j| {
        if i == j { variance(contenders[i]) } else { covariance(contenders[i], contenders[j]) }
    });
    let independent = DMatrix::from_diagonal(&DVector::map(&joint.diagonal(), f64::sqrt));
    let factor = joint.cholesky().map_or(independent, |factors| factors.unpack());
    // Each contender's error, as weights on the random numbers of one draw.
    let weights = |(at, &player): (usize, &usize)| -> Vec<(usize, f64)> {
        if at < size {
            return (0..=at).map(|source| (source, factor[(at, source)])).collect();
        }
        let shared = covariance(player, leader) / leader_variance.sqrt();
        vec![(0, shared), (at, (variance(player) - shared * shared).max(0.0).sqrt())]
    };
    let weights: Vec<_> = contenders.iter().enumerate().map(weights).collect();

    let draws = (MOST_RANDOM_NUMBERS / contenders.len()).min(MOST_DRAWS / 2);
    let (mut random, mut wins) = (Random::new(1), vec![0u32; strengths.len()]);
    for _ in 0..draws {
        let noise: Vec<f64> = contenders.iter().map(|_| random.normal()).collect();
        // Each draw is used twice, the second time mirrored.
        let mut tops = [(f64::NEG_INFINITY, leader); 2];
        for (&player, weights) in contenders.iter().zip(&weights) {
            let error: f64 = weights.iter().map(|&(source, weight)| weight * noise[source]).sum();
            for (top, strength) in
                tops.iter_mut().zip([error, -error].map(|it| strengths[player] + it))
            {
                if strength > top.0 {
                    *top = (strength, player);
                }
            }
        }
        tops.into_iter().for_each(|(_, player)| wins[player] += 1);
    }
    wins.into_iter().map(|wins| f64::from(wins) / (2 * draws) as f64).collect()
}
