//! Hands out moves best first, and generates each class only when it is reached.

use arrayvec::ArrayVec;

use super::history::{Context, History, Placing};
use crate::board::{Board, Checks, Kind, MAX_MOVES, Move, Piece, capture_value};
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

#[inline]
fn scored(mv: Move, score: i32) -> Scored {
    score << 16 | i32::from(mv.bits())
}

#[inline(always)]
fn index_of_best(simd: Simd, moves: &[Scored]) -> usize {
    // With its index in place of the move, the highest number tells where it is.
    let find = |moves: &[Scored]| {
        let numbered =
            moves.iter().zip(0i32..).map(|(&scored, index)| scored & !0xFFFF | (0xFFFF - index));
        0xFFFF - (numbered.fold(i32::MIN, i32::max) & 0xFFFF) as usize
    };
    if moves.len() < 16 {
        return find(moves);
    }
    simd.run(
        #[inline(always)]
        |_| find(moves),
    )
}

/// Put checking drops and promotions ahead of quiet moves with a like history.
const CHECK_BONUS: i32 = 3000;
const PROMOTION_BONUS: i32 = 3000;
/// Puts captures ahead of all other evasions.
const CAPTURE_BONUS: i32 = 26_000;
/// A capture that loses no more than this is tried before the quiet moves.
const TOLERATED_LOSS: i32 = 100;

pub struct Picker {
    simd: Simd,
    stage: Stage,
    hashed: Move,
    killers: [Move; 2],
    context: Context,
    noisy_only: bool,
    /// Set once the search wants no more quiet moves.
    pub skip_quiets: bool,
    /// Losing captures first, then the moves of the current stage.
    moves: ArrayVec<Scored, MAX_MOVES>,
    losing: usize,
    retried: usize,
}

impl Picker {
    /// `hashed` must be pseudo-legal, or none.
    #[inline]
    pub fn new(simd: Simd, hashed: Move, killers: [Move; 2], context: Context) -> Self {
        Self {
            simd,
            stage: Stage::Hashed,
            hashed,
            killers,
            context,
            noisy_only: false,
            skip_quiets: false,
            moves: ArrayVec::new(),
            losing: 0,
            retried: 0,
        }
    }

    /// Leaves quiet moves out, unless in check.
    #[inline]
    pub fn noisy_only(&mut self) {
        self.noisy_only = true;
    }

    /// The next pseudo-legal move.
    #[inline]
    pub fn next(&mut self, board: &Board, history: &History, checks: &Checks) -> Option<Move> {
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
                    self.stage = if self.noisy_only { Stage::Remaining } else { Stage::GoodNoisy };
                }
                Stage::GoodNoisy => match self.take_best() {
                    Some(mv) if board.exchange_gains(mv, -TOLERATED_LOSS) => return Some(mv),
                    Some(mv) => {
                        self.moves.insert(self.losing, scored(mv, 0));
                        self.losing += 1;
                    }
                    None => self.stage = Stage::Killer(0),
                },
                Stage::Killer(slot) => {
                    self.stage = if slot == 0 { Stage::Killer(1) } else { Stage::GenerateQuiet };
                    let mv = std::mem::take(&mut self.killers[slot]);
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
                    if !self.skip_quiets {
                        self.simd.run(
                            #[inline(always)]
                            |_| self.add_quiet(board, history, checks),
                        );
                    }
                    self.stage = Stage::Quiet;
                }
                Stage::Quiet => match if self.skip_quiets { None } else { self.take_best() } {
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
    #[inline]
    fn take_best(&mut self) -> Option<Move> {
        loop {
            let rest = &self.moves[self.losing..];
            let index = if rest.len() > 1 {
                index_of_best(self.simd, rest)
            } else {
                rest.len().checked_sub(1)?
            };
            let best = self.moves.swap_remove(self.losing + index);
            let mv = Move::from_bits(best as u16);
            if mv != self.hashed {
                return Some(mv);
            }
        }
    }

    fn add_noisy(&mut self, board: &Board, history: &History) {
        board.noisy_moves(
            #[inline(always)]
            |mv| {
                let gain = capture_value(board.at(mv.to()).kind()) + 200 * i32::from(mv.promotes());
                let risk = capture_value(board.mover(mv).kind());
                self.moves.push(scored(mv, 4 * gain - risk / 4 + history.noisy(board, mv) / 4));
            },
        );
    }

    #[inline(always)]
    fn add_quiet(&mut self, board: &Board, history: &History, checks: &Checks) {
        let us = board.turn();
        let scores = history.quiets(us, self.context);
        board.quiet_steps(
            #[inline(always)]
            |mv| {
                let piece = board.at(mv.from()).promoted_if(mv.promotes());
                let bonus = PROMOTION_BONUS * i32::from(mv.promotes());
                self.moves
                    .push(scored(mv, scores.get(mv, Placing::new(piece.kind(), mv.to())) + bonus));
            },
        );
        for kind in Kind::IN_HAND.into_iter().filter(|&kind| board.hand(us).has(kind)) {
            let targets = board.drop_squares(kind) & !board.occupied();
            let checking = checks.squares(Piece::new(us, kind));
            for (targets, bonus) in [(targets & checking, CHECK_BONUS), (targets & !checking, 0)] {
                for to in targets {
                    let mv = Move::drop(kind, to);
                    self.moves.push(scored(mv, scores.get(mv, Placing::new(kind, to)) + bonus));
                }
            }
        }
    }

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
