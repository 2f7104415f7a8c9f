//! The ratio of two engines' speeds, from rounds of interleaved searches.
//!
//! One process differs from the next by its layout in memory, so the unit of evidence is a round,
//! with new processes, and not a search. Other programs spoil a round now and then, so the mean is
//! trimmed, and its interval is Tukey and McLaughlin's.

use statrs::distribution::{ContinuousCDF, StudentsT};

pub const FEWEST_ROUNDS: usize = 6;
/// One round in this many is set aside at each end.
const TRIM: usize = 8;

/// Takes each round's ratio. Returns the estimate, then the ends of its 95% interval.
pub fn ratio(rounds: &[f64]) -> Option<[f64; 3]> {
    let mut logs: Vec<f64> = rounds.iter().map(|ratio| ratio.ln()).collect();
    if logs.len() < FEWEST_ROUNDS || logs.iter().any(|log| !log.is_finite()) {
        return None;
    }
    logs.sort_by(f64::total_cmp);
    let kept = &logs[logs.len() / TRIM..logs.len() - logs.len() / TRIM];
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let pulled_in: Vec<f64> =
        logs.iter().map(|log| log.clamp(kept[0], kept[kept.len() - 1])).collect();
    let (centre, count) = (mean(&pulled_in), kept.len() as f64);
    let squares: f64 = pulled_in.iter().map(|log| (log - centre).powi(2)).sum();
    let t = StudentsT::new(0.0, 1.0, count - 1.0).ok()?.inverse_cdf(0.975);
    let error = t * (squares / (count * (count - 1.0))).sqrt();
    Some([0.0, -error, error].map(|offset| (mean(kept) + offset).exp()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    /// The shares of 1,000 tries whose interval holds `truth`, and holds 1. A round is 1.5% off,
    /// and one in ten is ten times that.
    fn holding(rounds: usize, truth: f64) -> [f64; 2] {
        let (mut random, mut held) = (Random::new(rounds as u64), [0.0; 2]);
        for _ in 0..1000 {
            let mut round = || {
                truth * (random.normal() * if random.below(10) == 0 { 0.15 } else { 0.015 }).exp()
            };
            let [_, low, high] = ratio(&(0..rounds).map(|_| round()).collect::<Vec<_>>()).unwrap();
            for (share, value) in held.iter_mut().zip([truth, 1.0]) {
                *share += f64::from((low..=high).contains(&value)) / 1000.0;
            }
        }
        held
    }

    #[test]
    fn the_interval_covers_and_sees_through_spoilt_rounds() {
        for rounds in [FEWEST_ROUNDS, 8, 16, 40] {
            assert!(holding(rounds, 1.0)[0] >= 0.93, "{rounds}");
        }
        let [covers, misses] = holding(40, 0.97);
        assert!(covers >= 0.93 && misses < 0.02, "{covers} {misses}");
    }

    #[test]
    fn too_few_rounds_or_no_speed_give_nothing() {
        assert_eq!([ratio(&[1.0; 5]), ratio(&[0.0; 9])], [None; 2]);
    }
}
