//! TDLeaf(λ) and PGLeaf: the compact KPPT learns from its own games as it plays them. Both take
//! their slopes at the leaves of the search's best lines.

use std::path::PathBuf;
use std::time::Instant;

use super::Progress;
use super::checkpoint::{self, Position};
use super::kppt::{self, Machine};
use super::selfplay::{self, Manner, SelfPlay};
use super::tensor::{Gradient, Tensor};
use super::trainer::{CHECKPOINT_INTERVAL, rate_at};
use crate::Error;
use crate::board::{Board, Color};
use crate::eval::kppt::{CompactKppt, compact};
use crate::eval::{AnyEvaluator, policy};
use crate::files::{self, InFile};
use crate::random::{Random, splitmix};
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::score::{MAX_STATIC, VALUE_PER_LOGIT, is_decisive, sigmoid};
use crate::search::{Line, search_thread};
use crate::simd::Simd;

/// The games that are played with the same weights, between two steps.
const GAMES_PER_STEP: u64 = 16;
/// PGLeaf's softmax chooses among four moves. It learns only their differences, so its values say
/// nothing about who is winning, and its games go on until a mate is seen.
const BY_CHANCE: Manner = Manner { multi_pv: 4, decided: MAX_STATIC + 1 };

#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// Each leaf's value is drawn towards the later ones and the result, by `lambda` a move.
    TdLeaf { lambda: f32 },
    /// Moves are drawn from a softmax of their values, and the winner's choices made likelier.
    PgLeaf { temperature: f32 },
}

#[derive(Clone, Debug)]
pub struct Online {
    pub method: Method,
    pub out: PathBuf,
    /// As in [`Training`](super::trainer::Training); `None` starts from material alone.
    pub start: Option<PathBuf>,
    pub games: u64,
    pub depth: u32,
    pub rate: f32,
    pub seed: u64,
    pub threads: usize,
}

/// The end of a line, and how the line's value for Black counts towards something.
type Term = (Board, f32);

/// One search of a game.
struct Turn {
    mover: Color,
    /// The value of the best line for Black, in logits.
    logit: f32,
    /// The slope of TDLeaf's value, or of the logarithm of PGLeaf's chance to choose as it did.
    terms: Vec<Term>,
}

impl Method {
    /// The share of the KPPT trainer's step that it takes. A result says so little about one move
    /// that PGLeaf, with whole steps, wanders off.
    fn step(self) -> f32 {
        match self {
            Self::TdLeaf { .. } => 1.0,
            Self::PgLeaf { .. } => 0.1,
        }
    }
    /// The index of the line to play, and what there is to learn from it.
    fn choose(self, board: &Board, lines: &[Line], random: &mut Random) -> (usize, Turn) {
        let (mover, sign) = (board.turn(), board.turn().sign() as f32);
        let lines = &lines[..lines.iter().take_while(|line| !is_decisive(line.value)).count()];
        let (chosen, weights) = match self {
            Self::TdLeaf { .. } => (0, vec![1.0]),
            Self::PgLeaf { temperature } => {
                let mut chances: Vec<_> =
                    lines.iter().map(|line| line.value as f32 / temperature).collect();
                policy::softmax(&mut chances);
                let chosen = random.weighted(&chances);
                let slope = |(index, chance)| sign * (f32::from(index == chosen) - chance);
                (chosen, chances.into_iter().enumerate().map(slope).collect())
            }
        };
        let leaf =
            |line: &Line| line.moves.iter().fold(board.clone(), |board, &mv| board.after(mv));
        // A position in check has no static value.
        let terms = lines.iter().map(leaf).zip(weights).filter(|(leaf, _)| !leaf.in_check());
        let logit = sign * lines[0].value as f32 / VALUE_PER_LOGIT;
        (chosen, Turn { mover, logit, terms: terms.collect() })
    }

    /// The slope of the loss over a game, by the leaves' logits for Black.
    fn slopes(self, turns: Vec<Turn>, winner: Option<Color>) -> Vec<Term> {
        let for_black = winner.map_or(0.0, |winner| winner.sign() as f32);
        let (mut target, mut slopes) = ((for_black + 1.0) / 2.0, Vec::new());
        for Turn { mover, logit, terms } in turns.into_iter().rev() {
            let slope = match self {
                Self::TdLeaf { lambda } => {
                    let error = sigmoid(logit) - target;
                    target += (1.0 - lambda) * error;
                    error
                }
                Self::PgLeaf { .. } => -for_black * mover.sign() as f32,
            };
            slopes.extend(terms.into_iter().map(|(leaf, weight)| (leaf, weight * slope)));
        }
        slopes
    }
}

/// Plays and learns, going on from a checkpoint in `settings.out`. Returns how many searches it made.
pub fn train_online(settings: &Online, progress: &mut dyn FnMut(Progress)) -> Result<u64, Error> {
    let &Online { method, games, depth, rate, seed, ref out, .. } = settings;
    files::refuse_existing(&out.join(compact::FILE_NAME))?;
    let checkpoint = out.join(checkpoint::FILE_NAME);
    files::create_parent(&checkpoint)?;
    let recipe = format!("{method:?} {games} {depth} {rate} {seed}");
    let mut weights = kppt::first_weights(settings.start.as_deref(), seed)?;
    let (mut gradient, mut machine) = (Gradient::new(&weights)?, Machine::new(1.0));
    let mut at = Position::default();
    if checkpoint.exists() {
        at = checkpoint::restore(
            &checkpoint,
            &recipe,
            &mut weights.state.each_mut().map(|part| &mut part[..]),
        )?;
        weights.round_all();
    }
    let mut saved = Instant::now();
    // `portions` counts the games, and `records` their searches.
    while at.portions < games {
        let numbers = at.portions..games.min(at.portions + GAMES_PER_STEP);
        let seeds: Vec<_> = numbers.map(|number| splitmix(seed, number)).collect();
        for (searches, slopes) in play(settings, &weights, &seeds)? {
            at.records += searches;
            Simd::best().run(
                #[inline(always)]
                |_| {
                    for (leaf, slope) in &slopes {
                        machine.logit(&weights, leaf);
                        machine.backward(leaf.turn().sign() as f32 * slope, &mut gradient);
                    }
                },
            );
        }
        let share = (at.portions as f32 + seeds.len() as f32 / 2.0) / games as f32;
        weights.descend(&mut gradient, rate * method.step() * rate_at(share));
        at.portions += seeds.len() as u64;
        if at.portions <= GAMES_PER_STEP || saved.elapsed() >= CHECKPOINT_INTERVAL {
            checkpoint::save(
                &checkpoint,
                &recipe,
                at,
                &weights.state.each_ref().map(|part| &part[..]),
            )?;
            saved = Instant::now();
        }
        progress(Progress { done: at.portions, total: games, milestone: None });
    }
    kppt::compact_of(&weights)?.save(out)?;
    std::fs::remove_file(&checkpoint).in_file(&checkpoint)?;
    Ok(at.records)
}

/// For each game, in order: how many searches it had, and its slopes.
fn play(
    settings: &Online,
    weights: &Tensor,
    seeds: &[u64],
) -> Result<Vec<(u64, Vec<Term>)>, Error> {
    let (method, simd) = (settings.method, Simd::best());
    let evaluator =
        AnyEvaluator::CompactKppt(CompactKppt::new(kppt::compact_of(weights)?.into(), simd));
    // A line's value must be that of its leaf.
    let options = SearchOptions { correction: false, ..SearchOptions::default() };
    let rules = SelfPlay { depth: settings.depth, ..SelfPlay::default() };
    let manner = if matches!(method, Method::PgLeaf { .. }) { BY_CHANCE } else { Manner::BEST };
    let play_some = |seeds: &[u64]| {
        let mut searcher = AlphaBeta::new(evaluator.clone(), options.clone(), simd, 1, 1)?;
        let game = |&seed: &u64| {
            let (mut turns, mut random) = (Vec::new(), Random::new(!seed));
            let winner = selfplay::play(&mut searcher, &rules, seed, manner, |board, lines| {
                let (chosen, turn) = method.choose(board, lines, &mut random);
                turns.push(turn);
                chosen
            });
            (turns.len() as u64, method.slopes(turns, winner))
        };
        Ok::<_, Error>(seeds.iter().map(game).collect::<Vec<_>>())
    };
    std::thread::scope(|scope| {
        let parts = seeds.chunks(seeds.len().div_ceil(settings.threads));
        let threads = parts.map(|part| search_thread().spawn_scoped(scope, || play_some(part)));
        let mut games = Vec::new();
        for thread in threads.collect::<Result<Vec<_>, _>>()? {
            games.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(games)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::Move;

    /// A game in which each side makes one move, with two lines to choose from.
    fn slopes(method: Method, winner: Color) -> (Vec<usize>, Vec<f32>) {
        let (mut board, mut random) = (Board::start(), Random::new(1));
        let play = |moves: [&str; 2]| {
            let lines = moves.map(|mv| Line { value: 0, moves: vec![Move::from_usi(mv).unwrap()] });
            let (chosen, turn) = method.choose(&board, &lines, &mut random);
            board.play(lines[chosen].moves[0]);
            (chosen, turn)
        };
        let (chosen, turns) = [["7g7f", "2g2f"], ["3c3d", "8c8d"]].map(play).into_iter().unzip();
        (chosen, method.slopes(turns, Some(winner)).iter().map(|term| term.1).collect())
    }

    #[test]
    fn tdleaf_passes_the_result_back_by_lambda_a_move() {
        assert_eq!(slopes(Method::TdLeaf { lambda: 0.5 }, Color::Black).1, [-0.5, -0.25]);
    }

    #[test]
    fn pgleaf_favours_the_winners_choice_and_the_losers_other_move() {
        // A step against the slope raises a leaf for Black, so both choices go up when Black wins.
        let (chosen, slopes) = slopes(Method::PgLeaf { temperature: 50.0 }, Color::Black);
        for (turn, chosen) in slopes.chunks(2).rev().zip(chosen) {
            assert_eq!([turn[chosen], turn[1 - chosen]], [-0.5, 0.5]);
        }
    }
}
