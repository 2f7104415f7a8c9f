//! Newton's method on one connected group of players.

use nalgebra::{DMatrix, DVector};

use crate::stats::tally::Pairing;

const ELO_PER_LOGIT: f64 = 400.0 / std::f64::consts::LN_10;
/// A first-move advantage beyond this many logits is running away to infinity.
const RUNAWAY: f64 = 12.0;

pub struct Meeting {
    pub a: usize,
    pub b: usize,
    pub games: Pairing,
}

pub struct Fit {
    /// In logits: the players, then the first-move advantage.
    theta: DVector<f64>,
    /// With zero rows for what was held fixed.
    covariance: DMatrix<f64>,
    anchored: bool,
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

impl Meeting {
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

    fn games_and_points(&self, color: usize) -> (f64, f64) {
        let [losses, draws, wins] = self.games.games[color].map(|count| count as f64);
        (losses + draws + wins, wins + draws / 2.0)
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
        let mut held: Vec<usize> = anchors.iter().map(|anchor| anchor.0).collect();
        anchors.iter().for_each(|&(player, elo)| theta[player] = elo / ELO_PER_LOGIT);
        held.extend(anchors.is_empty().then_some(0));
        held.extend((!first_move).then_some(players));

        let mut likelihood = log_likelihood(meetings, &theta);
        for _ in 0..200 {
            let (gradient, information) = derivatives(meetings, &theta, &held);
            let factors = information.cholesky()?;
            // Rounding can leave a singular matrix just short of failing the factorisation.
            if theta[players].abs() > RUNAWAY
                || first_move && factors.l_dirty()[(players, players)] < 1e-3
            {
                return None;
            }
            let mut step = factors.solve(&gradient);
            if step.amax() < 1e-10 {
                let mut inverse = factors.inverse();
                held.iter().for_each(|&index| inverse[(index, index)] = 0.0);
                let fitted = (players + 1 - held.len()) as f64;
                let covariance = match scatter_of_pairs(meetings, &theta, fitted) {
                    Some(scatter) => &inverse * scatter * &inverse,
                    None => inverse,
                };
                let anchored = !anchors.is_empty();
                return Some(Self { theta, covariance, anchored, fitted_first_move: first_move });
            }
            let floor = likelihood - 1e-12 * likelihood.abs();
            for _ in 0..60 {
                likelihood = log_likelihood(meetings, &(&theta + &step));
                if likelihood >= floor {
                    break;
                }
                step /= 2.0;
            }
            theta += step;
        }
        None
    }

    /// Each player's Elo and its variance, against the anchors or else the mean.
    pub fn ratings(&self) -> Vec<(f64, f64)> {
        let players = self.theta.len() - 1;
        let k = self.covariance.view((0, 0), (players, players));
        let centre = f64::from(!self.anchored);
        let (mean, k_mean) = (self.theta.rows(0, players).mean(), k.mean());
        let rating = |player| {
            let variance = k[(player, player)] + centre * (k_mean - 2.0 * k.column(player).mean());
            in_elo(self.theta[player] - centre * mean, variance)
        };
        (0..players).map(rating).collect()
    }

    pub fn first_move(&self) -> Option<(f64, f64)> {
        let last = self.theta.len() - 1;
        self.fitted_first_move.then(|| in_elo(self.theta[last], self.covariance[(last, last)]))
    }
}

fn in_elo(logits: f64, variance: f64) -> (f64, f64) {
    (logits * ELO_PER_LOGIT, variance.max(0.0) * ELO_PER_LOGIT.powi(2))
}

fn log_likelihood(meetings: &[Meeting], theta: &DVector<f64>) -> f64 {
    let softplus = |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
    let mut sum = 0.0;
    for meeting in meetings {
        for (color, advantage) in meeting.advantages(theta).into_iter().enumerate() {
            let (games, points) = meeting.games_and_points(color);
            sum -= points * softplus(-advantage) + (games - points) * softplus(advantage);
        }
    }
    sum
}

/// The gradient and the information matrix, in which a held parameter cannot move.
fn derivatives(
    meetings: &[Meeting],
    theta: &DVector<f64>,
    held: &[usize],
) -> (DVector<f64>, DMatrix<f64>) {
    let size = theta.len();
    let (mut gradient, mut information) = (DVector::zeros(size), DMatrix::zeros(size, size));
    for meeting in meetings {
        for (color, expected) in meeting.expectations(theta).into_iter().enumerate() {
            let (games, points) = meeting.games_and_points(color);
            for (index, x) in meeting.entries(COLORS[color], size) {
                gradient[index] += (points - games * expected) * x;
            }
            meeting.add_outer(&mut information, COLORS[color], games * expected * (1.0 - expected));
        }
    }
    for &index in held {
        gradient[index] = 0.0;
        information.row_mut(index).fill(0.0);
        information.column_mut(index).fill(0.0);
        information[(index, index)] = 1.0;
    }
    (gradient, information)
}

/// The variance of the gradient, with each pair of games as one observation; `None` without pairs.
///
/// Unpaired games keep the model's variance. So do `fitted` extra pairs, spread over the meetings:
/// they put back the scatter that fitting took out, and keep a few like results from looking exact.
fn scatter_of_pairs(
    meetings: &[Meeting],
    theta: &DVector<f64>,
    fitted: f64,
) -> Option<DMatrix<f64>> {
    let pairs_in = |meeting: &Meeting| meeting.games.pentanomial().iter().sum::<u64>() as f64;
    let paired_meetings = meetings.iter().filter(|meeting| pairs_in(meeting) > 0.0).count();
    if paired_meetings == 0 {
        return None;
    }
    let mut scatter = DMatrix::zeros(theta.len(), theta.len());
    for meeting in meetings {
        let expected = meeting.expectations(theta);
        for (as_black, row) in meeting.games.pairs.iter().enumerate() {
            for (as_white, &count) in row.iter().enumerate() {
                let black = as_black as f64 / 2.0 - expected[0];
                let white = as_white as f64 / 2.0 - expected[1];
                let residual = Direction { lead: black + white, sente: black - white };
                meeting.add_outer(&mut scatter, residual, count as f64);
            }
        }
        let pairs = pairs_in(meeting);
        let extra = if pairs > 0.0 { (fitted / paired_meetings as f64).min(1.0) } else { 0.0 };
        for (color, expected) in expected.into_iter().enumerate() {
            let modelled = meeting.games_and_points(color).0 - pairs + extra;
            meeting.add_outer(&mut scatter, COLORS[color], modelled * expected * (1.0 - expected));
        }
    }
    Some(scatter)
}
