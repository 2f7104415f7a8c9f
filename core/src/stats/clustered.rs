//! The mean of figures that come in groups, such as the positions of a game. The figures of a group
//! resemble each other, so the error comes from the spread between groups.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Z95;
use super::binomial::wilson;

#[derive(Clone, Copy, Debug, Default)]
pub struct Clustered {
    /// The size and the total of the group that is being added to.
    open: [f64; 2],
    groups: f64,
    sums: [f64; 2],
    /// Of size × size, size × total and total × total.
    products: [f64; 3],
}

impl Clustered {
    pub fn add(&mut self, figure: f64) {
        self.open = [self.open[0] + 1.0, self.open[1] + figure];
    }

    /// Ends a group. Only ended groups count.
    pub fn close(&mut self) {
        let [size, total] = std::mem::take(&mut self.open);
        self.groups += f64::from(size > 0.0);
        self.sums = [self.sums[0] + size, self.sums[1] + total];
        let products = [size * size, size * total, total * total];
        self.products.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
    }

    pub fn count(&self) -> u64 {
        self.sums[0] as u64
    }

    pub fn total(&self) -> f64 {
        self.sums[1]
    }

    pub fn mean(&self) -> Option<f64> {
        (self.sums[0] > 0.0).then(|| self.sums[1] / self.sums[0])
    }

    /// The variance of the total, and Student's t for a two-sided chance of `alpha`.
    fn spread(&self, alpha: f64) -> Option<(f64, f64)> {
        /// statrs is slow and inexact far beyond this, where t has long stopped changing.
        const MOST_FREEDOM: f64 = 10_000.0;
        let (mean, [sizes, mixed, totals]) = (self.mean()?, self.products);
        let student = StudentsT::new(0.0, 1.0, (self.groups - 1.0).min(MOST_FREEDOM)).ok()?;
        let squares = (totals - 2.0 * mean * mixed + mean * mean * sizes).max(0.0);
        Some((squares * self.groups / (self.groups - 1.0), student.inverse_cdf(1.0 - alpha / 2.0)))
    }

    /// For figures from 0 to 1: Wilson's 95% interval, on as many independent figures as would tell
    /// as much. `None` with fewer than two groups.
    pub fn share_interval(&self) -> Option<[f64; 2]> {
        let (share, count, (variance, t)) = (self.mean()?, self.sums[0], self.spread(0.05)?);
        let worth = count * count * share * (1.0 - share) / variance * (Z95 / t).powi(2);
        let is_unknown = count == self.groups || !worth.is_normal();
        let worth = if is_unknown { self.groups } else { worth.min(count) };
        Some(wilson(share * worth, worth).into())
    }

    /// For differences between two shares. It is widened by one disagreement and half a step, so that
    /// a few that all go one way prove no more than a sign test allows.
    pub fn difference_interval(&self, alpha: f64) -> Option<[f64; 2]> {
        let (mean, (variance, t)) = (self.mean()?, self.spread(alpha)?);
        let half = (t * (variance + 1.0).sqrt() + 0.5) / self.sums[0];
        Some([(mean - half).max(-1.0), (mean + half).min(1.0)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn intervals_cover_the_truth_though_the_games_differ_widely() {
        let mut random = Random::new(1);
        for games in [5, 40] {
            let (mut shares, mut differences) = (0, 0);
            for _ in 0..400 {
                let (mut share, mut difference) = (Clustered::default(), Clustered::default());
                for _ in 0..games {
                    let rates = [(); 2].map(|()| 0.2 + 0.4 * random.fraction());
                    for _ in 0..40 + random.below(100) {
                        let [a, b] = rates.map(|rate| f64::from(random.fraction() < rate));
                        share.add(a);
                        difference.add(a - b);
                    }
                    share.close();
                    difference.close();
                }
                let holds = |[low, high]: [f64; 2], truth| u32::from(low <= truth && truth <= high);
                shares += holds(share.share_interval().unwrap(), 0.4);
                differences += holds(difference.difference_interval(0.05).unwrap(), 0.0);
            }
            assert!(
                [shares, differences].iter().all(|n| (365..=395).contains(n)),
                "{shares} {differences}"
            );
        }
    }

    #[test]
    fn a_few_problems_prove_what_a_sign_test_does() {
        let is_proved = |wins| {
            let mut difference = Clustered::default();
            for problem in 0..16 {
                difference.add(f64::from(problem < wins));
                difference.close();
            }
            difference.difference_interval(0.05).unwrap()[0] > 0.0
        };
        assert_eq!([4, 5, 6].map(is_proved), [false, false, true]);
    }

    #[test]
    fn one_game_gives_no_interval() {
        let mut share = Clustered::default();
        [1.0, 0.0, 1.0].into_iter().for_each(|figure| share.add(figure));
        share.close();
        assert_eq!((share.count(), share.share_interval()), (3, None));
    }
}
