//! The rest of a stage that is partly played, many times over.

use std::ops::Range;

use super::crosstable::{BoardResult, Crosstable};
use super::event::{Event, award_walkovers, next_round};
use super::pairing::Procedure;
use super::simulate::{Model, draw_result, odds};
use super::strengths::Strengths;
use crate::experiment::StagePlan;
use crate::random::Random;

/// Simulations come in batches, each with a chain of strengths of its own, so that threads can
/// share them out without changing the answer.
pub const BATCH: u64 = 500;
const SWEEPS_TO_SETTLE: usize = 400;
const SWEEPS_BETWEEN: usize = 4;

/// A stage as it stands. A player is its seed.
#[derive(Clone, Debug)]
pub struct OpenStage {
    pub plan: StagePlan,
    pub table: Crosstable,
    pub procedure: Procedure,
    /// Seeds, each with the first round of this stage that it misses, counted from 1.
    pub withdrawals: Vec<(usize, usize)>,
}

/// Counts over the simulations, for one player.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prospect {
    /// In a stage with no cut, to pass is to win.
    pub passed: u64,
    /// For a loss, a draw and a win in its next game: how often that came, and how often it then passed.
    pub after: [(u64, u64); 3],
}

impl Prospect {
    pub fn merge(&mut self, other: &Self) {
        self.passed += other.passed;
        for (own, other) in self.after.iter_mut().zip(other.after) {
            *own = (own.0 + other.0, own.1 + other.1);
        }
    }
}

impl OpenStage {
    /// One of the stages that have begun.
    pub fn of_event(event: &Event, index: usize) -> Self {
        let (stage, first_round) = (&event.stages[index], event.plan.first_round(index));
        let withdrawals = event.plan.withdrawals.iter().filter_map(|&(player, round)| {
            let seed = stage.entrants.iter().position(|&entrant| entrant == player)?;
            Some((seed, round.saturating_sub(first_round).saturating_add(1) as usize))
        });
        Self {
            plan: event.plan.stages[index].clone(),
            table: stage.table.clone(),
            procedure: event.procedure,
            withdrawals: withdrawals.collect(),
        }
    }

    /// Plays those of `simulations` that lie in the given batches. The model's ratings are by
    /// seed, and hold what was believed before the stage.
    pub fn simulate(
        &self,
        model: &Model,
        seed: u64,
        simulations: u64,
        batches: Range<u64>,
    ) -> Vec<Prospect> {
        let mut prospects = vec![Prospect::default(); self.table.players];
        for batch in batches {
            let mut random = Random::stream(seed, batch);
            let mut strengths = Strengths::new(model, &self.table);
            strengths.stir(SWEEPS_TO_SETTLE, &mut random);
            for _ in batch * BATCH..simulations.min((batch + 1) * BATCH) {
                strengths.stir(SWEEPS_BETWEEN, &mut random);
                let (table, next_results) = self.play_out(model, &strengths, &mut random);
                for (place, seed) in self.final_order(&table).into_iter().enumerate() {
                    let passed = u64::from(place < self.plan.places.max(1));
                    prospects[seed].passed += passed;
                    if let Some(half_points) = next_results[seed] {
                        let after = &mut prospects[seed].after[half_points];
                        *after = (after.0 + 1, after.1 + passed);
                    }
                }
            }
        }
        prospects
    }

    fn plays(&self, seed: usize, round: usize) -> bool {
        seed < self.table.players
            && !self.withdrawals.iter().any(|&(gone, from)| gone == seed && from <= round)
    }

    /// The finished table, and each player's half points from its next game.
    fn play_out(
        &self,
        model: &Model,
        strengths: &Strengths,
        random: &mut Random,
    ) -> (Crosstable, Vec<Option<usize>>) {
        let (mut table, mut next_results) = (self.table.clone(), vec![None; self.table.players]);
        let sente_odds = odds(model.sente_advantage);
        for round in 0..self.plan.rounds {
            if round == table.rounds.len() {
                let Some(mut boards) = next_round(&self.plan, &table, self.procedure) else {
                    break;
                };
                award_walkovers(&mut boards, |seed| self.plays(seed, round + 1));
                table.rounds.push(boards);
            }
            for board in
                table.rounds[round].iter_mut().filter(|board| board.verdict == BoardResult::Pending)
            {
                let expected = strengths.expected(board.black, board.white, sente_odds);
                let result = draw_result(expected, model.draw_rate, random);
                board.verdict = BoardResult::Played(result);
                for (color, seed, _) in board.sides() {
                    next_results[seed].get_or_insert(result.half_points(color));
                }
            }
        }
        (table, next_results)
    }

    /// A withdrawn player's place above the cut passes to the next.
    fn final_order(&self, table: &Crosstable) -> Vec<usize> {
        let mut order: Vec<usize> = table.standings().iter().map(|row| row.seed).collect();
        if self.plan.places > 0 {
            order.sort_by_key(|&seed| !self.plays(seed, self.plan.rounds + 1));
        }
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::POINT;
    use crate::game::GameResult;
    use crate::schedule::swiss::Board;
    use crate::testing::assert_close;

    const RUNS: u64 = 20_000;

    /// Two players meet three times, seed 0 as sente, and seed 0 has won the first `wins` games.
    fn best_of_three(wins: usize) -> OpenStage {
        let schedule = Some(vec![vec![(0, 1)]; 3]);
        let plan =
            StagePlan { name: String::new(), seeded: vec![0, 1], rounds: 3, places: 1, schedule };
        let won = Board { black: 0, white: 1, verdict: BoardResult::Played(GameResult::Black) };
        let table =
            Crosstable { players: 2, rounds: vec![vec![won]; wins], draw_points: [POINT / 2; 2] };
        OpenStage { plan, table, procedure: Procedure::Current, withdrawals: Vec::new() }
    }

    fn model(error: f64, sente_advantage: f64) -> Model {
        Model {
            ratings: vec![(0.0, error); 2],
            sente_advantage,
            draw_rate: 0.0,
            draw_points: [POINT / 2; 2],
        }
    }

    fn chances(stage: &OpenStage, model: &Model) -> Vec<Prospect> {
        stage.simulate(model, 1, RUNS, 0..RUNS / BATCH)
    }

    #[test]
    fn the_chances_are_those_of_bayes_rule_worked_out_by_integration() {
        for (error, advantage) in [(500.0, 0.0), (150.0, -200.0)] {
            // The mean of f(p) over the prior, where p is seed 0's chance in a game.
            let mean = |f: &dyn Fn(f64) -> f64| -> f64 {
                let at = |z: f64| {
                    let x = odds(z * error * 2f64.sqrt() + advantage);
                    (-z * z / 2.0).exp() * f(x / (1.0 + x))
                };
                (-600..=600).map(|step| at(f64::from(step) / 100.0)).sum()
            };
            let leader = &chances(&best_of_three(1), &model(error, advantage))[0];
            let passes = mean(&|p| p * (1.0 - (1.0 - p).powi(2))) / mean(&|p| p);
            assert_close(leader.passed as f64 / RUNS as f64, passes, 0.015);
            let [(losses, passes_after_a_loss), draws, (wins, passes_after_a_win)] = leader.after;
            let level = mean(&|p| p * p * (1.0 - p)) / mean(&|p| p * (1.0 - p));
            assert_close(passes_after_a_loss as f64 / losses as f64, level, 0.03);
            assert_eq!((draws, passes_after_a_win, wins + losses), ((0, 0), wins, RUNS));
        }
    }

    #[test]
    fn a_decided_stage_is_certain_unless_its_leader_withdraws() {
        let mut stage = best_of_three(2);
        assert_eq!(chances(&stage, &model(500.0, 0.0))[0].passed, RUNS);
        stage.withdrawals.push((0, 3));
        let after = chances(&stage, &model(500.0, 0.0));
        assert_eq!(after[1], Prospect { passed: RUNS, after: Default::default() });
    }
}
