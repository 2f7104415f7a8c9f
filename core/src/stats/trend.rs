//! Elo against doublings: a mean of steps, or a line through them.

use super::Z95;
use super::interval::Measured;
use super::meeting::ELO_PER_LOGIT;

/// In Elo, with a normal error.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub elo: f64,
    pub variance: f64,
}

impl Figure {
    /// Half a win and half a loss are added, so that a perfect score has a finite figure.
    pub fn of(Measured { score, tosses, .. }: Measured) -> Self {
        let [wins, losses] = [score, 1.0 - score].map(|share| share * tosses + 0.5);
        let variance = (1.0 / wins + 1.0 / losses) * ELO_PER_LOGIT.powi(2);
        Self { elo: (wins / losses).ln() * ELO_PER_LOGIT, variance }
    }

    /// The figure, and the ends of its 95% interval.
    pub fn with_interval(self) -> [f64; 3] {
        [0.0, -Z95, Z95].map(|errors| self.elo + errors * self.variance.sqrt())
    }

    pub fn mean(figures: &[Self]) -> Self {
        Self::sum(figures, |_| 1.0 / figures.len() as f64)
    }

    /// The slope by weighted least squares, for two or more figures at 0, 1, 2 and so on.
    pub fn slope(figures: &[Self]) -> Self {
        let weighted = |of: &dyn Fn(f64) -> f64| -> f64 {
            figures.iter().enumerate().map(|(at, one)| of(at as f64) / one.variance).sum()
        };
        let centre = weighted(&|at| at) / weighted(&|_| 1.0);
        let spread = weighted(&|at| (at - centre).powi(2));
        Self::sum(figures, |at| (at as f64 - centre) / figures[at].variance / spread)
    }

    fn sum(figures: &[Self], weight: impl Fn(usize) -> f64) -> Self {
        let terms = figures.iter().enumerate().map(|(at, one)| (weight(at), one));
        Self {
            elo: terms.clone().map(|(weight, one)| weight * one.elo).sum(),
            variance: terms.map(|(weight, one)| weight * weight * one.variance).sum(),
        }
    }

    /// This over `unit`, with Fieller's 95% interval. `None` unless `unit` is surely above 0.
    pub fn over(self, unit: Self) -> Option<[f64; 3]> {
        let sure = |figure: Self| figure.elo.powi(2) - Z95 * Z95 * figure.variance;
        let middle = self.elo * unit.elo;
        let reach = (middle * middle - sure(unit) * sure(self)).max(0.0).sqrt();
        (unit.elo > 0.0 && sure(unit) > 0.0).then(|| {
            [self.elo / unit.elo, (middle - reach) / sure(unit), (middle + reach) / sure(unit)]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_line_is_found_whatever_the_weights_and_a_ratio_needs_a_sure_unit() {
        let figures = [(30.0, 4.0), (22.0, 100.0), (14.0, 9.0)];
        let figures = figures.map(|(elo, variance)| Figure { elo, variance });
        assert_close(Figure::slope(&figures).elo, -8.0, 1e-9);
        assert_close(Figure::slope(&figures[..2]).variance, 104.0, 1e-9);
        let ratio = figures[0].over(Figure { elo: 60.0, variance: 0.0 }).unwrap();
        assert_close(ratio[2], (30.0 + 2.0 * Z95) / 60.0, 1e-9);
        assert!(figures[0].over(Figure { elo: 10.0, variance: 100.0 }).is_none());
    }
}
