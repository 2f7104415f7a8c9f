//! Match statistics. All of it is pure.

pub mod binomial;
pub mod clustered;
pub mod curve;
pub mod design;
pub mod elo;
pub mod interval;
pub mod meeting;
pub mod pool;
pub mod pooling;
pub mod reuse;
pub mod savings;
pub mod sequential;
pub mod speed;
pub mod split;
pub mod sprt;
pub mod spsa;
pub mod step;
pub mod tally;
pub mod trend;

use statrs::function::erf::erfc;

/// The two-sided 95% point of the normal distribution.
pub const Z95: f64 = 1.959_963_985;

/// The normal distribution function.
pub fn phi(x: f64) -> f64 {
    0.5 * erfc(-x / std::f64::consts::SQRT_2)
}

/// Where a rising function passes `target`, or the nearer end if it does not. The ends themselves
/// are never evaluated.
pub fn bisect(mut low: f64, mut high: f64, target: f64, rising: impl Fn(f64) -> f64) -> f64 {
    let mut middle = 0.5 * (low + high);
    for _ in 0..200 {
        if rising(middle) < target {
            low = middle;
        } else {
            high = middle;
        }
        let next = 0.5 * (low + high);
        if next <= low || next >= high {
            break;
        }
        middle = next;
    }
    middle
}
