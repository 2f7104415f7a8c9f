//! Hands out moves best first, and generates each class only when it is reached.

use arrayvec::ArrayVec;

use super::history::{Context, History, Placing};
use crate::board::{Board, Checks, MAX_MOVES, Move, capture_value};
use crate::eval::policy::{Breadth, Policy};
use crate::simd::Simd;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Hashed,
    Generate,
    GoodNoisy,
    Killer(usize),
    GenerateQuiet,
    Quiet,
    BadNoisy,
    /// Evasions, or the noisy moves of quiescence.
    Remaining,
}

/// A move under its score, so that plain integers sort them.
type Scored = i32;
/// Kept apart from the picker, which would otherwise be copied with it.
pub type Room = ArrayVec<Scored, MAX_MOVES>;

#[inline]
fn scored(mv: Move, score: i32) -> Scored {
    score << 16 | i32::from(mv.bits())
}

#[inline(always)]
fn index_of_best(moves: &[Scored]) -> usize {
    // With its index in place of the move, the highest number tells where it is.
    let numbered =
        moves.iter().zip(0i32..).map(|(&scored, index)| scored & !0xFFFF | (0xFFFF - index));
    0xFFFF - (numbered.fold(i32::MIN, i32::max) & 0xFFFF) as usize
}

/// Puts captures ahead of all other evasions.
const CAPTURE_BONUS: i32 = 26_000;
/// A capture that loses no more than this is tried before the quiet moves.
const TOLERATED_LOSS: i32 = 100;

/// Which quiet moves to hand out, and what orders them beside their history.
#[derive(Clone, Copy)]
pub struct Quiets<'a> {
    pub breadth: Breadth,
    pub killers: [Move; 2],
    pub checks: &'a Checks,
    pub policy: &'a Policy,
    /// The history that a logit is worth.
    pub policy_weight: i32,
}

pub struct Picker<'a> {
    simd: Simd,
    stage: Stage,
    hashed: Move,
    context: Context,
    /// The search takes them away once it wants no more.
    pub quiets: Option<Quiets<'a>>,
    /// Those that were handed out.
    killers: [Move; 2],
    /// Losing captures first, then the moves of the current stage.
    moves: &'a mut Room,
    losing: usize,
    retried: usize,
    is_tactical: bool,
}

impl<'a> Picker<'a> {
    /// `hashed` must be pseudo-legal, or none. Without `quiets`, quiet moves come only in check.
    #[inline(always)]
    pub fn new(
        simd: Simd,
        board: &Board,
        (hashed, context): (Move, Context),
        quiets: Option<Quiets<'a>>,
        moves: &'a mut Room,
    ) -> Self {
        let is_tactical = quiets.is_none();
        let fits = !is_tactical || board.in_check() || (hashed.is_some() && board.is_noisy(hashed));
        Self {
            simd,
            stage: Stage::Hashed,
            hashed: if fits { hashed } else { Move::NONE },
            context,
            quiets,
            killers: [Move::NONE; 2],
            moves,
            losing: 0,
            retried: 0,
            is_tactical,
        }
    }

    /// The next pseudo-legal move.
    #[inline(always)]
    pub fn next(&mut self, board: &Board, history: &History) -> Option<Move> {
        loop {
            match self.stage {
                Stage::Hashed => {
                    self.stage = Stage::Generate;
                    if self.hashed.is_some() {
                        return Some(self.hashed);
                    }
                }
                Stage::Generate if board.in_check() => {
                    self.add_evasions(board, history);
                    self.stage = Stage::Remaining;
                }
                Stage::Generate => {
                    self.add_noisy(board, history);
                    self.stage = if self.is_tactical { Stage::Remaining } else { Stage::GoodNoisy };
                }
                Stage::GoodNoisy => match self.take_best() {
                    Some(mv) if board.exchange_gains(mv, -TOLERATED_LOSS) => return Some(mv),
                    Some(mv) => {
                        self.moves.push(scored(mv, 0));
                        let last = self.moves.len() - 1;
                        self.moves.swap(self.losing, last);
                        self.losing += 1;
                    }
                    None => self.stage = Stage::Killer(0),
                },
                Stage::Killer(slot) => {
                    self.stage = if slot == 0 { Stage::Killer(1) } else { Stage::GenerateQuiet };
                    let mv = self.quiets.map_or(Move::NONE, |quiets| quiets.killers[slot]);
                    if mv.is_some()
                        && mv != self.hashed
                        && board.is_pseudo_legal(mv)
                        && !board.is_noisy(mv)
                    {
                        self.killers[slot] = mv;
                        return Some(mv);
                    }
                }
                Stage::GenerateQuiet => {
                    if let Some(quiets) = self.quiets {
                        self.add_quiet(board, history, quiets);
                    }
                    self.stage = Stage::Quiet;
                }
                Stage::Quiet => match if self.quiets.is_some() { self.take_best() } else { None } {
                    Some(mv) if self.killers.contains(&mv) => {}
                    Some(mv) => return Some(mv),
                    None => self.stage = Stage::BadNoisy,
                },
                Stage::BadNoisy => {
                    let next = *self.moves[..self.losing].get(self.retried)?;
                    self.retried += 1;
                    return Some(Move::from_bits(next as u16));
                }
                Stage::Remaining => return self.take_best(),
            }
        }
    }

    /// Most nodes need only a few moves, so finding the best each time beats sorting.
    #[inline(always)]
    fn take_best(&mut self) -> Option<Move> {
        loop {
            let rest = &self.moves[self.losing..];
            let index =
                if rest.len() > 1 { index_of_best(rest) } else { rest.len().checked_sub(1)? };
            let best = self.moves.swap_remove(self.losing + index);
            let mv = Move::from_bits(best as u16);
            if mv != self.hashed {
                return Some(mv);
            }
        }
    }

    #[inline(never)]
    fn add_noisy(&mut self, board: &Board, history: &History) {
        self.simd.run(
            #[inline(always)]
            |_| {
                board.noisy_moves(
                    #[inline(always)]
                    |mv| {
                        let gain = capture_value(board.at(mv.to()).kind())
                            + 200 * i32::from(mv.promotes());
                        let risk = capture_value(board.mover(mv).kind());
                        self.moves
                            .push(scored(mv, 4 * gain - risk / 4 + history.noisy(board, mv) / 4));
                    },
                );
            },
        );
    }

    #[inline(never)]
    fn add_quiet(&mut self, board: &Board, history: &History, quiets: Quiets) {
        let scores = history.quiets(board.turn(), self.context);
        self.simd.run(
            #[inline(always)]
            |_| {
                quiets.policy.for_quiets(
                    board,
                    quiets.checks,
                    quiets.breadth,
                    #[inline(always)]
                    |group, scorer| {
                        let rows = scores.rows(group.model, group.placed.kind());
                        for to in group.targets {
                            let learnt: i32 =
                                rows.iter().map(|row| i32::from(row[to.index()])).sum();
                            // Shifted in two steps, so that no policy file can overflow the product.
                            let prior = ((scorer.score(to) >> 4) * quiets.policy_weight) >> 6;
                            let score = (learnt + prior) >> 3;
                            let score = score.clamp(i16::MIN.into(), i16::MAX.into());
                            self.moves.push(scored(group.model.onto(to), score));
                        }
                    },
                );
            },
        );
    }

    #[inline(never)]
    fn add_evasions(&mut self, board: &Board, history: &History) {
        let scores = history.quiets(board.turn(), self.context);
        board.sensible_moves(|mv| {
            let risk = capture_value(board.mover(mv).kind());
            let score = if board.at(mv.to()).is_some() {
                CAPTURE_BONUS + capture_value(board.at(mv.to()).kind()) - risk / 4
            } else {
                scores.get(mv, Placing::of(board, mv)) - risk
            };
            self.moves.push(scored(mv, score));
        });
    }
}
