//! Iterative deepening, aspiration windows and the decision to stop.

use std::cmp::Reverse;

use super::moves::Probe;
use super::worker::{PLY, Worker};
use crate::board::{Checks, Move};
use crate::eval::policy::Traits;
use crate::search::score::{INFINITE, MAX_PLY, MAX_STATIC, is_decisive, mate_distance};
use crate::search::{Line, Report};

/// Values swing too much before this depth for a narrow window to hold.
const FIRST_ASPIRATION_DEPTH: i32 = 4;
/// The share of the target time after which no iteration starts, by how many iterations the best
/// move has stood.
const TIME_BY_STABILITY: [f64; 5] = [1.3, 0.95, 0.75, 0.6, 0.5];
/// A fall in value by this much since the last iteration earns half as much time again.
const WORRYING_FALL: i32 = 60;

impl Worker<'_> {
    /// Searches as the thread whose result counts.
    pub fn lead(mut self, progress: &mut dyn FnMut(&Report)) -> Report {
        let request = self.shared.request;
        let mut lines = self.root_lines();
        let wanted = request.multi_pv.max(1).min(lines.len());
        let last_depth = request.limits.depth.unwrap_or(u32::MAX).clamp(1, MAX_PLY as u32 - 1);
        let mut report = Report { lines: lines[..wanted].to_vec(), ..Report::default() };
        let mut stability = 0;
        while !lines.is_empty() && report.depth < last_depth {
            let (earlier_move, earlier_value) = (lines[0].moves[0], lines[0].value);
            self.iterate(&mut lines, wanted);
            // Several lines can only be compared at one depth.
            if !self.aborted || wanted == 1 {
                report.lines = lines[..wanted].to_vec();
            }
            report.selective_depth = self.selective_depth.max(1) as u32;
            report.nodes = self.publish_nodes();
            if self.aborted {
                break;
            }
            report.depth += 1;
            stability = if lines[0].moves[0] == earlier_move { stability + 1 } else { 0 };
            if self.has_seen_enough(&lines, stability, earlier_value) {
                break;
            }
            progress(&report);
        }
        report.depth = report.depth.max(1);
        if let Some(line) = report.lines.first_mut()
            && let [only] = line.moves[..]
        {
            line.moves.extend(self.likely_reply(only));
        }
        report
    }

    /// A reply to ponder on. A move that has only just failed high has none in its line.
    fn likely_reply(&self, mv: Move) -> Option<Move> {
        let child = self.shared.request.game.board.after(mv);
        let hashed = self.probe(&child, 1).best;
        if hashed.is_some() && child.is_legal(hashed) {
            return Some(hashed);
        }
        let merit = |&reply: &Move| (child.exchange_gains(reply, 0), child.is_noisy(reply));
        child.sensible_legal_moves().into_iter().max_by_key(merit)
    }

    /// Searches only to fill the shared table.
    pub fn help(mut self) {
        let mut lines = self.root_lines();
        while !lines.is_empty() && !self.aborted && self.root_depth < MAX_PLY as i32 - 1 {
            self.iterate(&mut lines, 1);
        }
        self.publish_nodes();
    }

    /// Every move, in the order to try them before anything is known.
    fn root_lines(&mut self) -> Vec<Line> {
        let board = &self.shared.request.game.board;
        let value = self.evaluate(board);
        if !board.in_check() {
            self.frames[0].static_value = value;
        }
        let hashed = self.table.probe(board.key(), 0).best;
        let (traits, mut moves) = (Traits::new(board), self.shared.request.moves());
        moves.sort_by_cached_key(|&mv| Reverse((mv == hashed, self.policy.score(&traits, mv))));
        moves.into_iter().map(|mv| Line { value, moves: vec![mv] }).collect()
    }

    fn has_seen_enough(&self, lines: &[Line], stability: usize, earlier_value: i32) -> bool {
        let request = self.shared.request;
        let is_proven = |plies: i32| self.root_depth >= 2 * plies.abs() + 2;
        if request.multi_pv == 1 && mate_distance(lines[0].value).is_some_and(is_proven) {
            return true;
        }
        let (Some(budget), Some(used)) = (request.limits.time, self.shared.signals.time_used())
        else {
            return false;
        };
        let worry = if earlier_value - lines[0].value >= WORRYING_FALL { 1.5 } else { 1.0 };
        let share = TIME_BY_STABILITY[stability.min(TIME_BY_STABILITY.len() - 1)] * worry;
        let is_forced = lines.len() == 1
            && request.excluded.is_empty()
            && self.root_depth >= FIRST_ASPIRATION_DEPTH;
        is_forced || used >= budget.free + (budget.target - budget.free).mul_f64(share)
    }

    /// Searches one ply deeper, and leaves the best `wanted` lines first.
    fn iterate(&mut self, lines: &mut [Line], wanted: usize) {
        self.root_depth += 1;
        for rank in 0..wanted {
            self.aspire(&mut lines[rank..]);
            if self.aborted {
                return;
            }
            lines[..=rank].sort_by_key(|line| Reverse(line.value));
        }
    }

    /// Brings the best of `lines` to the front, trying a narrow window first.
    fn aspire(&mut self, lines: &mut [Line]) {
        let expected = lines[0].value;
        let mut width =
            self.options.aspiration_window + expected.abs() * self.options.aspiration_growth / 1000;
        let is_narrow = self.options.aspiration
            && self.root_depth >= FIRST_ASPIRATION_DEPTH
            && !is_decisive(expected);
        let (mut alpha, mut beta) =
            if is_narrow { (expected - width, expected + width) } else { (-INFINITE, INFINITE) };
        let mut depth = self.root_depth;
        loop {
            let value = self.search_root(lines, (alpha, beta), depth);
            if self.aborted || (alpha < value && value < beta) {
                return;
            }
            width += width / 2;
            if value <= alpha {
                (alpha, beta) = ((value - width).max(-INFINITE), (alpha + beta + 1) / 2);
                depth = self.root_depth;
            } else {
                beta = (value + width).min(INFINITE);
                // Good news needs less proof than bad.
                depth = (depth - i32::from(!is_decisive(value))).max(self.root_depth - 3).max(1);
            }
        }
    }

    fn search_root(
        &mut self,
        lines: &mut [Line],
        (mut alpha, beta): (i32, i32),
        depth: i32,
    ) -> i32 {
        let board = &self.shared.request.game.board;
        let (checks, mut best) = (Checks::new(board), -INFINITE);
        let costs = if self.options.realization { self.costs(board).to_vec() } else { Vec::new() };
        // A tiny search would spend most of its nodes on moves that nobody plays.
        let is_narrow = self.options.move_count_pruning && self.shared.request.multi_pv == 1;
        let enough = if is_narrow { (6 + 2 * depth * depth) as usize } else { usize::MAX };
        for index in 0..lines.len() {
            let mv: Move = lines[index].moves[0];
            let is_tactical = board.is_noisy(mv) || checks.given_by(board, mv);
            if !is_tactical && index >= enough && best >= -MAX_STATIC {
                continue;
            }
            let child = self.make(board, mv, 0);
            let value = if let Some(&(_, cost)) = costs.iter().find(|entry| entry.0 == mv) {
                self.realize::<true>(&child, (alpha, beta), (depth * PLY, cost), index == 0, 1)
            } else if index == 0 {
                -self.search::<true>(&child, (-beta, -alpha), depth - 1, 1, false)
            } else {
                let reduction =
                    self.base_reduction(depth, index + 1) / PLY - 1 - i32::from(is_tactical);
                let probe = Probe { reduction, best_value: best, expects_cutoff: false };
                self.search_later::<true>(&child, (alpha, beta), depth - 1, probe, 1)
            };
            self.unmake();
            if self.aborted {
                break;
            }
            best = best.max(value);
            if value > alpha {
                self.extend_line(0, mv);
                lines[index] = Line { value, moves: self.lines[0].to_vec() };
                lines[..=index].rotate_right(1);
                if value >= beta {
                    break;
                }
                alpha = value;
            }
        }
        best
    }
}
