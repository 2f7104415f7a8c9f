//! Where in a row of builds strength was lost, by Bayes' rule.
//!
//! There may be one step, two, a steady slide, or no loss. Games tell only what lies between the
//! builds that have played, so the sums go over those gaps and not over all the builds.

use super::meeting::{ELO_PER_LOGIT, Meeting};

/// Chances before any game.
const NO_LOSS: f64 = 0.1;
const ONE_STEP: f64 = 0.84;
const TWO_STEPS: f64 = 0.04;
const SLIDE: f64 = 0.02;
/// Each size of a loss is this much above the one before, and [`RARER`] times as likely.
const GROWTH: f64 = 1.25;
const RARER: f64 = 0.5;
const LARGEST_LOSS: f64 = 1200.0;

#[derive(Clone, Debug)]
pub struct Steps {
    /// For each build, the chance that the whole loss came with it. The first has none.
    pub only: Vec<f64>,
    /// The same, for any part of the loss.
    pub any: Vec<f64>,
    /// The size of the loss in Elo, if it all came with that build.
    pub sizes: Vec<f64>,
    pub no_loss: f64,
    pub several: f64,
}

#[derive(Clone, Copy)]
enum Cause {
    Step(usize),
    Pair(usize, usize),
    Slide,
}

impl Steps {
    /// `least` is the smallest loss that is looked for, in Elo.
    pub fn weigh(builds: usize, least: f64, meetings: &[Meeting]) -> Self {
        let ends = meetings.iter().flat_map(|meeting| [meeting.a, meeting.b]);
        let mut edges: Vec<usize> = ends.chain([0, builds - 1]).collect();
        edges.sort_unstable();
        edges.dedup();
        let gaps: Vec<[usize; 2]> = edges.windows(2).map(|gap| [gap[0], gap[1]]).collect();
        let (width, places) =
            (|gap: usize| (gaps[gap][1] - gaps[gap][0]) as f64, (builds - 1) as f64);
        let spans = |one: &Meeting, gap: usize| one.a <= gaps[gap][0] && gaps[gap][1] <= one.b;

        // Each cause, its size, its chance before the games, and how much better it fits than no loss.
        let mut cases: Vec<(Cause, f64, f64, f64)> = Vec::new();
        let sizes = std::iter::successors(Some((least, 1.0 - RARER)), |(size, share)| {
            Some((size * GROWTH, share * RARER))
        });
        for (size, share) in sizes.take_while(|(size, _)| *size < LARGEST_LOSS) {
            let fit = |one: &Meeting, part: f64| {
                one.log_likelihood(part * size / ELO_PER_LOGIT) - one.log_likelihood(0.0)
            };
            // By how many steps a meeting spans.
            let fits: Vec<[f64; 3]> =
                meetings.iter().map(|one| [0.0, 1.0, 2.0].map(|part| fit(one, part))).collect();
            let sum = |column: &dyn Fn(&Meeting) -> usize| -> f64 {
                meetings.iter().zip(&fits).map(|(one, fits)| fits[column(one)]).sum()
            };
            for first in 0..gaps.len() {
                let fit = sum(&|one| usize::from(spans(one, first)));
                cases.push((
                    Cause::Step(first),
                    size,
                    ONE_STEP * share * width(first) / places,
                    fit,
                ));
                for second in first..gaps.len() {
                    let ways = match first == second {
                        true => width(first) * (width(first) - 1.0),
                        false => 2.0 * width(first) * width(second),
                    };
                    let fit = sum(&|one| {
                        usize::from(spans(one, first)) + usize::from(spans(one, second))
                    });
                    let chance = TWO_STEPS * share * ways / (places * (places - 1.0)).max(1.0);
                    cases.push((Cause::Pair(first, second), size, chance, fit));
                }
            }
            let fit = meetings.iter().map(|one| fit(one, (one.b - one.a) as f64 / places)).sum();
            cases.push((Cause::Slide, size, SLIDE * share * f64::from(builds > 2), fit));
        }

        cases.retain(|case| case.2 > 0.0);
        let top = cases.iter().map(|case| case.3).fold(0.0, f64::max);
        cases.iter_mut().for_each(|case| case.2 *= (case.3 - top).exp());
        let no_loss = NO_LOSS * (-top).exp();
        let total = no_loss + cases.iter().map(|case| case.2).sum::<f64>();
        // By gap: the chance of the only step, of any step, and the first times the size.
        let (mut sums, mut several) = (vec![[0.0; 3]; gaps.len()], 0.0);
        for &(cause, size, weight, _) in &cases {
            let chance = weight / total;
            several += if matches!(cause, Cause::Step(_)) { 0.0 } else { chance };
            match cause {
                Cause::Step(gap) => {
                    (sums[gap].iter_mut().zip([1.0, 1.0, size]))
                        .for_each(|(sum, by)| *sum += chance * by);
                }
                Cause::Pair(first, second) => {
                    [first, second].into_iter().for_each(|gap| sums[gap][1] += chance);
                }
                Cause::Slide => {
                    (0..gaps.len()).for_each(|gap| sums[gap][1] += chance * width(gap) / places);
                }
            }
        }
        let by_build = |figure: &dyn Fn(usize) -> f64| {
            let each = |gap: usize| std::iter::repeat_n(figure(gap), gaps[gap][1] - gaps[gap][0]);
            [0.0].into_iter().chain((0..gaps.len()).flat_map(each)).collect()
        };
        Self {
            only: by_build(&|gap| sums[gap][0] / width(gap)),
            any: by_build(&|gap| sums[gap][1] / width(gap)),
            sizes: by_build(&|gap| sums[gap][2] / sums[gap][0].max(f64::MIN_POSITIVE)),
            no_loss: no_loss / total,
            several,
        }
    }
}

/// How much is still in doubt between any two builds, once the games under way are in. Those are
/// taken as normal measurements, as in a Kalman filter.
pub struct Outlook {
    /// The chance of a step up to each build.
    until: Vec<f64>,
    /// The variance of one game, with the loss as the unit.
    noise: f64,
    /// For each awaited meeting, what it will explain of `until`, as a standard deviation.
    explained: Vec<Vec<f64>>,
}

impl Outlook {
    pub fn new(steps: &Steps, loss: f64) -> Self {
        let running = |sum: &mut f64, chance: &f64| {
            *sum += chance;
            Some(*sum)
        };
        let until = steps.any.iter().scan(0.0, running).collect();
        Self { until, noise: (2.0 * ELO_PER_LOGIT / loss).powi(2), explained: Vec::new() }
    }

    pub fn expect(&mut self, sides: [usize; 2], games: usize) {
        let spread = (self.doubt(sides).max(0.0) + self.noise / games as f64).sqrt();
        let explained = (0..self.until.len()).map(|at| self.covariance([0, at], sides) / spread);
        self.explained.push(explained.collect());
    }

    /// The variance of whether the loss lies between two builds, the earlier first.
    pub fn doubt(&self, sides: [usize; 2]) -> f64 {
        self.covariance(sides, sides)
    }

    fn covariance(&self, [a, b]: [usize; 2], [c, d]: [usize; 2]) -> f64 {
        let product = |row: &Vec<f64>| (row[b] - row[a]) * (row[d] - row[c]);
        let both = (self.until[b.min(d)] - self.until[a.max(c)]).max(0.0);
        both - product(&self.until) - self.explained.iter().map(product).sum::<f64>()
    }
}
