//! An event's course: each round is paired when the one before it is complete, and each stage
//! takes its qualifiers from the one before.

use rsshogi::types::Color;

use super::crosstable::{Board, BoardResult, Crosstable};
use super::pairing::{Procedure, pair_round_by};
use crate::experiment::{EventPlan, StagePlan};
use crate::game::{GameResult, PlayerId};
use crate::schedule::{Ending, Fixture};

#[derive(Clone, Debug)]
pub struct Stage {
    /// By seed.
    pub entrants: Vec<PlayerId>,
    pub table: Crosstable,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub plan: EventPlan,
    /// Those that have begun.
    pub stages: Vec<Stage>,
    pub procedure: Procedure,
    draw_points: [u32; 2],
    /// Counted from 1 through all the stages.
    round: u64,
    /// The id of the current round's first board.
    first_id: u64,
    pending: usize,
    ending: Option<Ending>,
}

impl Event {
    pub fn new(plan: &EventPlan, draw_points: [u32; 2], procedure: Procedure) -> Self {
        let mut event = Self {
            plan: plan.clone(),
            stages: Vec::new(),
            procedure,
            draw_points,
            round: 0,
            first_id: 1,
            pending: 0,
            ending: None,
        };
        event.advance();
        event
    }

    pub fn round(&self) -> u64 {
        self.round
    }

    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// The games of the current round that have no result.
    pub fn open_games(&self) -> impl Iterator<Item = Fixture> {
        let stage = self.stages.last();
        let boards = stage.and_then(|stage| stage.table.rounds.last()).into_iter().flatten();
        (self.first_id..)
            .zip(boards)
            .filter(|(_, board)| board.verdict == BoardResult::Pending)
            .filter_map(move |(id, board)| {
                let entrants = &stage?.entrants;
                Some(Fixture { id, black: entrants[board.black], white: entrants[board.white] })
            })
    }

    /// Returns whether the game was an open one.
    pub fn record(&mut self, id: u64, result: GameResult) -> bool {
        let round = self.stages.last_mut().and_then(|stage| stage.table.rounds.last_mut());
        let board = id
            .checked_sub(self.first_id)
            .zip(round)
            .and_then(|(at, round)| round.get_mut(at as usize));
        let Some(board) = board.filter(|board| board.verdict == BoardResult::Pending) else {
            return false;
        };
        board.verdict = BoardResult::Played(result);
        self.pending -= 1;
        self.advance();
        true
    }

    pub fn games_left(&self) -> u64 {
        let to_come = self.plan.stages.iter().enumerate().map(|(index, plan)| {
            let begun = self.stages.get(index).map_or(0, |stage| stage.table.rounds.len());
            (plan.rounds - begun) * (self.plan.field_size(index) / 2)
        });
        if self.ending.is_some() { 0 } else { (self.pending + to_come.sum::<usize>()) as u64 }
    }

    /// Those who go on from a stage as it stands, the best first. A withdrawn player's place
    /// passes to the next, as long as there is one.
    pub fn qualifiers(&self, index: usize) -> Vec<PlayerId> {
        let stage = &self.stages[index];
        let next_round = self.plan.first_round(index + 1);
        let mut ranked: Vec<PlayerId> =
            stage.table.standings().iter().map(|row| stage.entrants[row.seed]).collect();
        ranked.sort_by_key(|&player| self.plan.has_withdrawn(player, next_round));
        ranked.truncate(self.plan.stages[index].places);
        ranked
    }

    /// Begins rounds until one has a game to play, or the event is over.
    fn advance(&mut self) {
        while self.pending == 0 && self.ending.is_none() {
            let index = self.stages.len().saturating_sub(1);
            let Some(stage) = self
                .stages
                .last()
                .filter(|stage| stage.table.rounds.len() < self.plan.stages[index].rounds)
            else {
                self.begin_stage();
                continue;
            };
            let Some(mut boards) =
                next_round(&self.plan.stages[index], &stage.table, self.procedure)
            else {
                self.ending = Some(Ending::NoPairing);
                return;
            };
            self.round += 1;
            let plays = |seed: usize| {
                let player = stage.entrants.get(seed);
                player.is_some_and(|&player| !self.plan.has_withdrawn(player, self.round))
            };
            self.pending += award_walkovers(&mut boards, plays);
            if self.round > 1 {
                let previous =
                    self.stages.iter().rev().find(|stage| !stage.table.rounds.is_empty());
                self.first_id += previous.map_or(0, |stage| stage.table.players as u64 / 2);
            }
            self.stages[index].table.rounds.push(boards);
        }
    }

    fn begin_stage(&mut self) {
        let index = self.stages.len();
        let Some(plan) = self.plan.stages.get(index) else {
            self.ending = Some(Ending::AllPlayed);
            return;
        };
        let mut entrants = plan.seeded.clone();
        entrants.extend(
            index.checked_sub(1).into_iter().flat_map(|previous| self.qualifiers(previous)),
        );
        self.stages
            .push(Stage { table: Crosstable::new(entrants.len(), self.draw_points), entrants });
    }
}

/// Decides each board at which a seed does not play, and returns how many are left to be played.
pub(super) fn award_walkovers(boards: &mut [Board], plays: impl Fn(usize) -> bool) -> usize {
    let mut open = 0;
    for board in boards {
        match (plays(board.black), plays(board.white)) {
            (true, true) => open += 1,
            (true, false) => board.verdict = BoardResult::Walkover(Some(Color::Black)),
            (false, white) => board.verdict = BoardResult::Walkover(white.then_some(Color::White)),
        }
    }
    open
}

pub(super) fn next_round(
    plan: &StagePlan,
    table: &Crosstable,
    procedure: Procedure,
) -> Option<Vec<Board>> {
    let Some(schedule) = &plan.schedule else { return pair_round_by(table, procedure) };
    let mut boards: Vec<Board> = schedule
        .get(table.rounds.len())?
        .iter()
        .map(|&(black, white)| table.board(black, white))
        .collect();
    boards.sort_by_key(|board| table.is_bye(board));
    Some(boards)
}
