//! Newton's method on one connected group of players.

use nalgebra::{DMatrix, DVector};

use super::linear::{self, SMALL};
pub use crate::stats::meeting::ELO_PER_LOGIT;
use crate::stats::tally::Pairing;

/// A first-move advantage beyond this many logits is running away to infinity.
const RUNAWAY: f64 = 12.0;
/// A variance this large is rounding error in a singular matrix.
const SINGULAR: f64 = 1e6;

/// The games between two players, seen from `a`.
pub struct Meeting<'a> {
    pub a: usize,
    pub b: usize,
    /// The games and the points, as Black and then as White.
    totals: [(f64, f64); 2],
    /// What shows how the results scatter. Without it, they have the model's variance.
    observed: Option<&'a Pairing>,
    design_effect: f64,
}

pub struct Fit {
    /// In logits: the players, then the first-move advantage.
    theta: DVector<f64>,
    /// The inverse of the information, with zero rows for what was held fixed.
    inverse: DMatrix<f64>,
    /// The scatter of the results times `inverse`, where the scatter is not the model's.
    scattered: Option<DMatrix<f64>>,
    /// Each player's further variance, which it shares with no other.
    own_variance: Vec<f64>,
    anchors: Vec<usize>,
    fitted_first_move: bool,
}

/// The vector of a game, or of a sum of games: `lead` at a and against b, `sente` at first move.
#[derive(Clone, Copy)]
struct Direction {
    lead: f64,
    sente: f64,
}

/// The first player as Black, then as White.
const COLORS: [Direction; 2] =
    [Direction { lead: 1.0, sente: 1.0 }, Direction { lead: 1.0, sente: -1.0 }];

impl<'a> Meeting<'a> {
    pub fn new(a: usize, b: usize, pairing: &'a Pairing) -> Self {
        let totals = pairing.games.map(|results| {
            let [losses, draws, wins] = results.map(|count| count as f64);
            (losses + draws + wins, wins + draws / 2.0)
        });
        let observed = Some(pairing).filter(|pairing| pairing.pairs != [[0; 3]; 3]);
        Self { a, b, totals, observed, design_effect: pairing.design_effect() }
    }

    /// With that many made-up draws, which give one-sided results a finite fit.
    pub fn with_draws(self, draws: f64) -> Self {
        let each = draws * self.design_effect / 2.0;
        let totals = self.totals.map(|(games, points)| (games + each, points + each / 2.0));
        Self { totals, observed: None, ..self }
    }

    /// With the model's variance, if its games are too few to show their own.
    pub fn steadied(self) -> Self {
        Self { observed: self.observed.filter(|_| self.games() >= 40.0), ..self }
    }

    pub fn games(&self) -> f64 {
        self.totals[0].0 + self.totals[1].0
    }

    fn entries(&self, direction: Direction, size: usize) -> [(usize, f64); 3] {
        [(self.a, direction.lead), (self.b, -direction.lead), (size - 1, direction.sente)]
    }

    fn add_outer(&self, matrix: &mut DMatrix<f64>, direction: Direction, weight: f64) {
        let entries = self.entries(direction, matrix.nrows());
        for (row, x) in entries {
            for (column, y) in entries {
                matrix[(row, column)] += weight * x * y;
            }
        }
    }

    /// The first player's advantage in logits, as Black and as White.
    fn advantages(&self, theta: &DVector<f64>) -> [f64; 2] {
        COLORS.map(|color| theta[self.a] - theta[self.b] + color.sente * theta[theta.len() - 1])
    }

    fn expectations(&self, theta: &DVector<f64>) -> [f64; 2] {
        self.advantages(theta).map(|advantage| 1.0 / (1.0 + (-advantage).exp()))
    }
}

/// The log-likelihood at some ratings, and its derivatives.
struct Surface {
    likelihood: f64,
    gradient: DVector<f64>,
    /// Each meeting's players, and the information in its games with each colour.
    weights: Vec<(usize, usize, [f64; 2])>,
}

impl Surface {
    fn at(theta: &DVector<f64>, meetings: &[Meeting], held: &[usize]) -> Self {
        let (mut likelihood, mut gradient) = (0.0, DVector::zeros(theta.len()));
        let weights = meetings.iter().map(|meeting| {
            let mut weights = [0.0; 2];
            for (color, advantage) in meeting.advantages(theta).into_iter().enumerate() {
                let (games, points) = meeting.totals[color];
                if games == 0.0 {
                    continue;
                }
                let odds = (-advantage.abs()).exp();
                let expected = if advantage < 0.0 { odds } else { 1.0 } / (1.0 + odds);
                likelihood += points * advantage - games * (advantage.max(0.0) + odds.ln_1p());
                for (index, x) in meeting.entries(COLORS[color], theta.len()) {
                    gradient[index] += (points - games * expected) * x;
                }
                weights[color] = games * expected * (1.0 - expected);
            }
            (meeting.a, meeting.b, weights)
        });
        let weights = weights.collect();
        held.iter().for_each(|&index| gradient[index] = 0.0);
        Self { likelihood, gradient, weights }
    }

    /// The information matrix, in which a held parameter cannot move.
    fn information(&self, meetings: &[Meeting], held: &[usize]) -> DMatrix<f64> {
        let mut information = DMatrix::zeros(self.gradient.len(), self.gradient.len());
        for (meeting, (.., weights)) in meetings.iter().zip(&self.weights) {
            for (color, &weight) in COLORS.into_iter().zip(weights) {
                meeting.add_outer(&mut information, color, weight);
            }
        }
        for &index in held {
            information.row_mut(index).fill(0.0);
            information.column_mut(index).fill(0.0);
            information[(index, index)] = 1.0;
        }
        information
    }

    /// Newton's step. In a large field its cost follows the meetings, and not the players cubed.
    fn step(&self, meetings: &[Meeting], held: &[usize]) -> Option<DVector<f64>> {
        let size = self.gradient.len();
        if size <= SMALL {
            return Some(self.information(meetings, held).cholesky()?.solve(&self.gradient));
        }
        let mut diagonal = DVector::zeros(size);
        for &(a, b, [black, white]) in &self.weights {
            [a, b, size - 1].into_iter().for_each(|index| diagonal[index] += black + white);
        }
        let apply = |x: &DVector<f64>| {
            let (x, mut image, mut sente) = (x.as_slice(), vec![0.0; size], 0.0);
            for &(a, b, [black, white]) in &self.weights {
                let lead = x[a] - x[b];
                let (black, white) = (black * (lead + x[size - 1]), white * (lead - x[size - 1]));
                image[a] += black + white;
                image[b] -= black + white;
                sente += black - white;
            }
            image[size - 1] = sente;
            held.iter().for_each(|&index| image[index] = 0.0);
            DVector::from_vec(image)
        };
        linear::solve(apply, &diagonal, &self.gradient)
    }
}

impl Fit {
    /// `None` if there is no finite solution.
    pub fn solve(
        players: usize,
        meetings: &[Meeting],
        anchors: &[(usize, f64)],
        first_move: bool,
    ) -> Option<Self> {
        let level =
            anchors.iter().map(|anchor| anchor.1).sum::<f64>() / anchors.len().max(1) as f64;
        let mut theta = DVector::from_element(players + 1, level / ELO_PER_LOGIT);
        theta[players] = 0.0;
        anchors.iter().for_each(|&(player, elo)| theta[player] = elo / ELO_PER_LOGIT);
        let anchors: Vec<usize> = anchors.iter().map(|anchor| anchor.0).collect();
        let mut held = anchors.clone();
        held.extend(anchors.is_empty().then_some(0));
        held.extend((!first_move).then_some(players));

        let mut surface = Surface::at(&theta, meetings, &held);
        for _ in 0..200 {
            let mut step = surface.step(meetings, &held)?;
            if theta[players].abs() > RUNAWAY {
                return None;
            }
            if step.amax() < 1e-10 {
                let mut inverse = linear::invert(surface.information(meetings, &held))?;
                if inverse[(players, players)] > SINGULAR {
                    return None;
                }
                held.iter().for_each(|&index| inverse[(index, index)] = 0.0);
                let fitted = (players + 1 - held.len()) as f64;
                let scattered = scatter(meetings, &theta, fitted).map(|scatter| scatter * &inverse);
                let own_variance = vec![0.0; players];
                return Some(Self {
                    theta,
                    inverse,
                    scattered,
                    own_variance,
                    anchors,
                    fitted_first_move: first_move,
                });
            }
            let floor = surface.likelihood - 1e-12 * surface.likelihood.abs();
            for _ in 0..60 {
                surface = Surface::at(&(&theta + &step), meetings, &held);
                if surface.likelihood >= floor {
                    break;
                }
                step /= 2.0;
            }
            theta += step;
        }
        None
    }

    /// The normal likelihood that has the true one's slope and curvature at these strengths. Near
    /// them it is far closer to the truth than the one about the maximum, if a player has few games.
    pub fn about(&self, strengths: &[f64], meetings: &[Meeting]) -> Option<Self> {
        let (players, at) = (strengths.len(), DVector::from_column_slice(strengths).push(0.0));
        let (held, fitted) = ([0, players], players as f64 - 1.0);
        let surface = Surface::at(&at, meetings, &held);
        let mut inverse = linear::invert(surface.information(meetings, &held))?;
        held.iter().for_each(|&index| inverse[(index, index)] = 0.0);
        Some(Self {
            theta: &at + &inverse * &surface.gradient,
            scattered: scatter(meetings, &at, fitted).map(|scatter| scatter * &inverse),
            inverse,
            own_variance: self.own_variance.clone(),
            anchors: Vec::new(),
            fitted_first_move: false,
        })
    }

    /// The information in one game of a meeting.
    pub fn game_weight(&self, meeting: &Meeting) -> f64 {
        meeting.expectations(&self.theta).iter().map(|score| score * (1.0 - score) / 2.0).sum()
    }

    /// Adds a variance to each player's strength, in logits.
    pub fn widen(&mut self, variances: Vec<f64>) {
        self.own_variance = variances;
    }

    /// In logits.
    pub fn strengths(&self) -> &[f64] {
        &self.theta.as_slice()[..self.own_variance.len()]
    }

    fn fitted_covariance(&self, i: usize, j: usize) -> f64 {
        match &self.scattered {
            Some(scattered) => self.inverse.column(i).dot(&scattered.column(j)),
            None => self.inverse[(i, j)],
        }
    }

    /// The covariance of two players' strengths against the mean of all, in logits.
    pub fn covariance(&self) -> impl Fn(usize, usize) -> f64 {
        let players = self.own_variance.len();
        let shares =
            DVector::from_fn(players + 1, |index, _| f64::from(index < players) / players as f64);
        let mut with_mean = match &self.scattered {
            Some(scattered) => &self.inverse * (scattered * &shares),
            None => &self.inverse * &shares,
        };
        (0..players)
            .for_each(|player| with_mean[player] += self.own_variance[player] * shares[player]);
        let of_mean = with_mean.dot(&shares);
        move |i, j| {
            let own = if i == j { self.own_variance[i] } else { 0.0 };
            self.fitted_covariance(i, j) + own - with_mean[i] - with_mean[j] + of_mean
        }
    }

    /// Each player's Elo and its variance, against the anchors or else the mean.
    pub fn ratings(&self) -> Vec<(f64, f64)> {
        let strengths = self.strengths().iter().copied().enumerate();
        if self.anchors.is_empty() {
            let (mean, covariance) =
                (self.theta.rows(0, strengths.len()).mean(), self.covariance());
            return strengths
                .map(|(player, it)| in_elo(it - mean, covariance(player, player)))
                .collect();
        }
        let of_anchors = self.anchors.iter().map(|&anchor| self.own_variance[anchor]).sum::<f64>()
            / self.anchors.len().pow(2) as f64;
        let rating = |(player, strength)| {
            let variance =
                self.fitted_covariance(player, player) + self.own_variance[player] + of_anchors;
            in_elo(strength, if self.anchors.contains(&player) { 0.0 } else { variance })
        };
        strengths.map(rating).collect()
    }

    pub fn first_move(&self) -> Option<(f64, f64)> {
        let last = self.theta.len() - 1;
        self.fitted_first_move.then(|| in_elo(self.theta[last], self.fitted_covariance(last, last)))
    }
}

fn in_elo(logits: f64, variance: f64) -> (f64, f64) {
    (logits * ELO_PER_LOGIT, variance.max(0.0) * ELO_PER_LOGIT.powi(2))
}

/// The variance of the gradient, with each pair of games as one observation, and each meeting's
/// share multiplied by its design effect. `None` if that is the model's own variance.
///
/// Unpaired games keep the model's variance. So do `fitted` extra pairs, spread over the meetings:
/// they put back the scatter that fitting took out, and keep a few like results from looking exact.
fn scatter(meetings: &[Meeting], theta: &DVector<f64>, fitted: f64) -> Option<DMatrix<f64>> {
    let paired_meetings = meetings.iter().filter(|meeting| meeting.observed.is_some()).count();
    if paired_meetings == 0 && meetings.iter().all(|meeting| meeting.design_effect == 1.0) {
        return None;
    }
    let mut scatter = DMatrix::zeros(theta.len(), theta.len());
    for meeting in meetings {
        let (expected, effect) = (meeting.expectations(theta), meeting.design_effect);
        let mut pairs = 0.0;
        for (as_black, row) in
            meeting.observed.iter().flat_map(|pairing| pairing.pairs.iter().enumerate())
        {
            for (as_white, &count) in row.iter().enumerate().filter(|cell| *cell.1 > 0) {
                let black = as_black as f64 / 2.0 - expected[0];
                let white = as_white as f64 / 2.0 - expected[1];
                let residual = Direction { lead: black + white, sente: black - white };
                meeting.add_outer(&mut scatter, residual, effect * count as f64);
                pairs += count as f64;
            }
        }
        let extra = if pairs > 0.0 { (fitted / paired_meetings as f64).min(1.0) } else { 0.0 };
        for (color, expected) in expected.into_iter().enumerate() {
            let modelled = effect * (meeting.totals[color].0 - pairs + effect * extra);
            meeting.add_outer(&mut scatter, COLORS[color], modelled * expected * (1.0 - expected));
        }
    }
    Some(scatter)
}
