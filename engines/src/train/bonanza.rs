//! Learning from the moves of game records, after Hoki's Bonanza.
//!
//! The objective is the sum, over positions and over the moves that were not played, of a sigmoid
//! of how much better a shallow search finds them than the played move. Its slope is taken at the
//! ends of the searches' best lines. Piece values and king-piece weights are learnt.

use std::path::Path;

use super::Progress;
use super::checkpoint::{self, Position};
use crate::board::{Board, Color, Game, Kind, Move, PIECE_VALUES};
use crate::eval::kppt::compact::{self, LINEAR_LANE, WIDTH};
use crate::eval::kppt::{Compact, CompactKppt, SCALE};
use crate::eval::pieces::{self, INDICES};
use crate::eval::{Evaluator, factors};
use crate::files::InFile;
use crate::search::score::{INFINITE, is_decisive, sigmoid};
use crate::search::settle::{Captures, Settler};
use crate::simd::Simd;
use crate::{Error, PositionError, files};

/// A move that is this far from the played one lies where the sigmoid is flat.
const WINDOW: i32 = 256;
const VALUE_PER_LOGIT: f32 = WINDOW as f32 / 7.0;
const UPDATES_PER_SEARCH: u32 = 5;
/// The first step of a piece value and of any other weight, in points. Steps shrink to nothing.
const MATERIAL_STEP: f32 = 8.0;
const POSITIONAL_STEP: f32 = 1.0;
/// The L2 penalty on a weight: a part for any weight, and a part for each time it counted.
const PENALTY: f32 = 0.01;
const PENALTY_PER_USE: f32 = 0.000_5;
/// One game in so many is held out.
const HELD_OUT_EVERY: usize = 10;

/// The pieces whose value is learnt, with the exchange values that Hoki published.
const PIECES: [(Kind, &str, Option<i32>); 9] = [
    (Kind::PAWN, "pawn", Some(106)),
    (Kind::LANCE, "lance", None),
    (Kind::KNIGHT, "knight", None),
    (Kind::SILVER, "silver", Some(428)),
    (Kind::GOLD, "gold", Some(527)),
    (Kind::BISHOP, "bishop", Some(617)),
    (Kind::ROOK, "rook", Some(700)),
    (Kind::HORSE, "horse", Some(698)),
    (Kind::DRAGON, "dragon", Some(854)),
];

/// The positions of some games, each with the move that was played.
#[derive(Default)]
pub struct GameRecords {
    training: Vec<(Board, Move)>,
    held_out: Vec<(Board, Move)>,
    games: usize,
}

impl GameRecords {
    /// Adds a game that is written like the arguments of USI's `position`.
    pub fn add(&mut self, text: &str) -> Result<(), PositionError> {
        let (mut game, words) = Game::start_of_usi(text)?;
        self.games += 1;
        let is_held_out = self.games.is_multiple_of(HELD_OUT_EVERY);
        let positions = if is_held_out { &mut self.held_out } else { &mut self.training };
        for word in words {
            let mv = game.read_move(word)?;
            positions.push((game.board.clone(), mv));
            game.play(mv);
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct PieceValue {
    pub name: &'static str,
    /// What a capture of the piece changes, scaled so that these add up as the published ones do.
    pub exchange: i32,
    pub published: Option<i32>,
}

#[derive(Clone, Debug)]
pub struct BonanzaReport {
    /// How often the search prefers the played move in the held-out games, if there are any.
    pub agreement_before: Option<f64>,
    pub agreement_after: Option<f64>,
    pub pieces: Vec<PieceValue>,
}

/// In points: a weight for each row of [`factors`], then a value for each kind.
struct Weights(Vec<f32>);

/// The lines from one position: the played move's first, then its near rivals'.
type Lines = Vec<(Move, Captures)>;

/// A weight's index, and how it counts for Black.
type Term = (usize, f32);

fn material_index(kind: Kind) -> usize {
    factors::ROWS + kind.index()
}

impl Weights {
    fn new() -> Self {
        Self([vec![0.0; factors::ROWS], PIECE_VALUES.map(|value| value as f32).to_vec()].concat())
    }

    /// As a KPPT whose king-piece weights also hold the change in the piece values.
    fn to_kppt(&self) -> Result<Compact, Error> {
        let mut words = vec![0; factors::ROWS * WIDTH];
        for (row, lanes) in words.chunks_mut(WIDTH).enumerate() {
            let own_piece = (row < INDICES)
                .then(|| pieces::describe(row))
                .flatten()
                .filter(|&(_, is_own)| is_own);
            let change = own_piece.map_or(0.0, |(kind, _)| {
                self.0[material_index(kind)] - PIECE_VALUES[kind.index()] as f32
            });
            lanes[LINEAR_LANE] = ((self.0[row] + change) * SCALE as f32).round() as i16;
        }
        Compact::from_factors(words)
    }

    /// The slope of the objective, and how much each weight took part in it.
    fn gradient(
        &self,
        positions: &[(Board, Move)],
        lines: &[Lines],
        kinds: &[Option<Kind>],
    ) -> Vec<[f32; 2]> {
        let mut gradient = vec![[0.0; 2]; self.0.len()];
        let (mut played, mut rival) = (Vec::new(), Vec::new());
        for ((board, _), lines) in positions.iter().zip(lines).filter(|(_, lines)| lines.len() > 1)
        {
            let sign = board.turn().sign() as f32;
            let value = |terms: &[Term]| {
                sign * terms.iter().map(|&(index, count)| self.0[index] * count).sum::<f32>()
            };
            let mut add = |terms: &[Term], slope: f32| {
                for &(index, count) in terms {
                    gradient[index][0] += slope * sign * count;
                    gradient[index][1] += slope.abs();
                }
            };
            list_terms(board, &lines[0], kinds, &mut played);
            let (played_value, mut total) = (value(&played), 0.0);
            for line in &lines[1..] {
                list_terms(board, line, kinds, &mut rival);
                let chance = sigmoid((value(&rival) - played_value) / VALUE_PER_LOGIT);
                add(&rival, chance * (1.0 - chance));
                total += chance * (1.0 - chance);
            }
            add(&played, -total);
        }
        gradient
    }

    /// Steps each weight against the sign of its slope. `pace` is the share of the first step.
    fn descend(&mut self, gradient: &[[f32; 2]], pace: f32) {
        let sign = |slope: f32| f32::from(slope > 0.0) - f32::from(slope < 0.0);
        for (weight, [slope, uses]) in self.0[..factors::ROWS].iter_mut().zip(gradient) {
            *weight -= POSITIONAL_STEP
                * pace
                * sign(slope + *weight * (PENALTY + PENALTY_PER_USE * uses.sqrt()));
        }
        // Scaling every value up would sharpen the sigmoid for nothing, so their sum is held.
        let indices = PIECES.map(|(kind, ..)| material_index(kind));
        let mean =
            |of: &dyn Fn(usize) -> f32| indices.map(of).iter().sum::<f32>() / indices.len() as f32;
        let mean_slope = mean(&|index| gradient[index][0]);
        let direction = |index: usize| sign(gradient[index][0] - mean_slope);
        let drift = mean(&direction);
        for index in indices {
            self.0[index] -= MATERIAL_STEP * pace * (direction(index) - drift);
        }
    }

    fn piece_values(&self) -> Vec<PieceValue> {
        let exchange =
            |kind: Kind| self.0[material_index(kind)] + self.0[material_index(kind.demoted())];
        let compared = PIECES
            .iter()
            .filter_map(|&(kind, _, published)| Some((exchange(kind), published? as f32)));
        let (ours, theirs) = compared.fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a, sums.1 + b));
        let value = |(kind, name, published)| PieceValue {
            name,
            exchange: (exchange(kind) * theirs / ours).round() as i32,
            published,
        };
        PIECES.map(value).to_vec()
    }
}

/// The weights that make up the value at the end of a line. `kinds` has the viewer's own pieces.
fn list_terms(
    board: &Board,
    (first, rest): &(Move, Captures),
    kinds: &[Option<Kind>],
    terms: &mut Vec<Term>,
) {
    let leaf = rest.iter().fold(board.after(*first), |board, &mv| board.after(mv));
    terms.clear();
    for view in Color::BOTH {
        let (king, sign) = (leaf.king(view).seen_by(view), view.sign() as f32);
        for piece in
            pieces::list(&leaf, view).map(usize::from).into_iter().filter(|&piece| piece != 0)
        {
            terms.extend([(piece, sign), (factors::relative_row(king, piece), sign)]);
            terms.extend(kinds[piece].map(|kind| (material_index(kind), sign)));
        }
    }
}

/// Searches every move one ply and its captures deep. Also says whether the played one is best.
fn search(settler: &mut Settler<CompactKppt>, board: &Board, played: Move) -> (Lines, bool) {
    settler.evaluator.reset(board);
    let mut try_move = |mv, (low, high): (i32, i32)| {
        settler.evaluator.push(board, mv);
        let (value, line) = settler.settle(&board.after(mv), (-high, -low));
        settler.evaluator.pop();
        (-value, (mv, line))
    };
    let (played_value, line) = try_move(played, (-INFINITE, INFINITE));
    let (mut lines, mut is_best) = (vec![line], true);
    for mv in board.sensible_legal_moves().into_iter().filter(|&mv| mv != played) {
        let (value, line) = try_move(mv, (played_value - WINDOW, played_value + WINDOW));
        is_best &= value < played_value;
        if (value - played_value).abs() < WINDOW && !is_decisive(value) {
            lines.push(line);
        }
    }
    (lines, is_best)
}

/// The lines of each position, and the share of positions in which the played move is best.
fn search_all(
    weights: &Weights,
    positions: &[(Board, Move)],
) -> Result<(Vec<Lines>, Option<f64>), Error> {
    let mut settler = Settler::new(CompactKppt::new(weights.to_kppt()?.into(), Simd::best()));
    let (lines, is_best): (Vec<_>, Vec<_>) =
        positions.iter().map(|(board, mv)| search(&mut settler, board, *mv)).unzip();
    let agreed = is_best.iter().filter(|&&is_best| is_best).count();
    Ok((lines, (!positions.is_empty()).then(|| agreed as f64 / positions.len() as f64)))
}

/// Learns for `rounds` searches of all positions, and writes a compact KPPT to `out`. It goes
/// on from a checkpoint there, which each round leaves.
pub fn train_bonanza(
    records: &GameRecords,
    rounds: u32,
    out: &Path,
    progress: &mut dyn FnMut(Progress),
) -> Result<BonanzaReport, Error> {
    let file = out.join(compact::FILE_NAME);
    files::refuse_existing(&file)?;
    if records.training.is_empty() {
        return Err(Error::Setting("the records hold no moves to learn from".into()));
    }
    files::create_parent(&file)?;
    let own_kind =
        |index| pieces::describe(index).filter(|&(_, is_own)| is_own).map(|(kind, _)| kind);
    let kinds: Vec<_> = (0..INDICES).map(own_kind).collect();
    let mut weights = Weights::new();
    let agreement_before = search_all(&weights, &records.held_out)?.1;
    let total = rounds * UPDATES_PER_SEARCH;
    let checkpoint = out.join(checkpoint::FILE_NAME);
    let keys = records.training.iter().map(|(board, mv)| board.key_after(*mv));
    let recipe = format!("Bonanza {rounds} {}", keys.fold(0, u64::wrapping_add));
    let mut at = Position::default();
    if checkpoint.exists() {
        at = checkpoint::restore(&checkpoint, &recipe, &mut [&mut weights.0])?;
    }
    for round in at.portions as u32..rounds {
        let (lines, agreement) = search_all(&weights, &records.training)?;
        let mut milestone = agreement.map(|share| {
            format!("round {} of {rounds}: {:.1}% of the moves agree", round + 1, 100.0 * share)
        });
        for update in round * UPDATES_PER_SEARCH..(round + 1) * UPDATES_PER_SEARCH {
            progress(Progress {
                done: update.into(),
                total: total.into(),
                milestone: milestone.take(),
            });
            let gradient = weights.gradient(&records.training, &lines, &kinds);
            weights.descend(&gradient, 1.0 - update as f32 / total as f32);
        }
        at.portions += 1;
        checkpoint::save(&checkpoint, &recipe, at, &[&weights.0])?;
    }
    weights.to_kppt()?.save(out)?;
    std::fs::remove_file(&checkpoint).in_file(&checkpoint)?;
    let agreement_after = search_all(&weights, &records.held_out)?.1;
    Ok(BonanzaReport { agreement_before, agreement_after, pieces: weights.piece_values() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_holds_the_sum_of_the_piece_values() {
        let (mut weights, mut gradient) =
            (Weights::new(), vec![[0.0; 2]; factors::ROWS + Kind::COUNT]);
        gradient[material_index(Kind::PAWN)][0] = -5.0;
        let sum = |weights: &Weights| weights.0[factors::ROWS..].iter().sum::<f32>();
        weights.descend(&gradient, 1.0);
        assert!(weights.0[material_index(Kind::PAWN)] > 90.0);
        assert!((sum(&weights) - sum(&Weights::new())).abs() < 0.01);
    }
}
