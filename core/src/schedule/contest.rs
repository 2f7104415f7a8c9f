//! `--pairing best`: stages of equal cost, after each of which the weakest contenders drop out.
//!
//! It is successive halving with gentler cuts. All contenders have always played the same games,
//! so their points alone rank them, and the same stages follow at any concurrency.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use super::field::Field;
use super::ledger::Ledger;
use super::{Conclusions, Ending, Job, Progress, Schedule};
use crate::experiment::Experiment;
use crate::game::{PlayerId, Summary};

/// A round robin's first cut would rest on a handful of openings if its pairings shared them, so
/// each starts this far on in the book.
const OPENINGS_APART: u64 = 7919;

type Pairing = (PlayerId, PlayerId);

#[derive(Clone, Debug)]
pub struct Selection {
    /// In a gauntlet, the larger side.
    pub candidates: Vec<PlayerId>,
    /// In a gauntlet, the other side.
    pub references: Vec<PlayerId>,
    /// Known once the last stage is over.
    pub pick: Option<PlayerId>,
    /// The last to drop out.
    pub runner_up: Option<PlayerId>,
}

impl Selection {
    /// Those whom the pick has met often enough to be measured against.
    pub fn yardstick(&self) -> &[PlayerId] {
        if self.references.is_empty() { self.runner_up.as_slice() } else { &self.references }
    }
}

pub struct Contest {
    field: Field,
    selection: Selection,
    /// Each pairing's games, and the first player's half points in each settled pair.
    series: HashMap<Pairing, (Ledger, Vec<u8>)>,
    contenders: Vec<PlayerId>,
    /// Each player's half points in the stages that are over.
    points: Vec<u64>,
    stage: Stage,
    /// The pairs that later stages have between them.
    pairs_left: u64,
    played: u64,
}

/// Its pairs go round its pairings, and are counted in that order.
#[derive(Default)]
struct Stage {
    pairings: Vec<Pairing>,
    first_round: u64,
    pairs: u64,
    handed_out: u64,
    settled: u64,
    /// Each pairing's rounds in this stage.
    rounds: HashMap<Pairing, Range<u64>>,
    /// Its games that have not been played. After `add`, some may be there from the start.
    missing: u64,
}

impl Stage {
    fn pair(&self, index: u64) -> (Pairing, u64) {
        let count = self.pairings.len() as u64;
        (self.pairings[(index % count) as usize], self.first_round + index / count)
    }

    fn whole_rounds(&self) -> u64 {
        self.pairs.checked_div(self.pairings.len() as u64).unwrap_or(0)
    }
}

/// Seven in ten go on.
fn survivors(contenders: usize) -> usize {
    (7 * contenders + 5) / 10
}

impl Contest {
    pub fn new(experiment: &Experiment) -> Self {
        let field = Field::new(experiment);
        let (heroes, others): (Vec<_>, Vec<_>) =
            field.active().partition(|&player| field.is_hero(player) != Some(false));
        let (candidates, references) =
            if heroes.len() >= others.len() { (heroes, others) } else { (others, heroes) };
        let mut contest = Self {
            contenders: candidates.clone(),
            selection: Selection { candidates, references, pick: None, runner_up: None },
            series: HashMap::new(),
            points: vec![0; field.players()],
            stage: Stage::default(),
            pairs_left: 0,
            played: 0,
            field,
        };
        contest.pairs_left =
            experiment.games.div_ceil(2).saturating_mul(contest.pairings().len() as u64);
        contest.begin_stage();
        contest
    }

    fn pairings(&self) -> Vec<Pairing> {
        let of = |(at, &a): (usize, &PlayerId)| {
            let others = self.contenders[at + 1..].iter().chain(&self.selection.references);
            others.filter(move |&&b| self.field.meets(a, b)).map(move |&b| (a.min(b), a.max(b)))
        };
        self.contenders.iter().enumerate().flat_map(of).collect()
    }

    fn begin_stage(&mut self) {
        let sizes =
            std::iter::successors(Some(self.contenders.len()), |&size| Some(survivors(size)));
        let stages = sizes.take_while(|&size| size > 1).count() as u64;
        let pairings = self.pairings();
        let round = (pairings.len() as u64).max(1);
        let pairs = match stages {
            ..=1 => self.pairs_left,
            _ => (self.pairs_left / stages / round).max(1).min(self.pairs_left / round) * round,
        };
        self.pairs_left -= pairs;
        let first_round = self.stage.first_round + self.stage.whole_rounds();
        let own_rounds = |(place, &pairing): (u64, &Pairing)| {
            (pairing, first_round..first_round + pairs / round + u64::from(place < pairs % round))
        };
        let rounds: HashMap<_, _> = (0..).zip(&pairings).map(own_rounds).collect();
        let played = |(pairing, rounds): (&Pairing, &Range<u64>)| {
            Some(self.series.get(pairing)?.0.games_in(rounds.clone()))
        };
        let missing = pairs.saturating_mul(2) - rounds.iter().filter_map(played).sum::<u64>();
        self.stage =
            Stage { pairings, first_round, pairs, handed_out: 0, settled: 0, rounds, missing };
    }

    /// Passes every stage whose games are all in.
    fn advance(&mut self) {
        while self.selection.pick.is_none() && !self.stage.pairings.is_empty() {
            while self.stage.settled < self.stage.pairs {
                let (pairing, round) = self.stage.pair(self.stage.settled);
                let settled =
                    self.series.get(&pairing).and_then(|series| series.1.get(round as usize));
                let Some(&points) = settled else { return };
                if round < self.stage.first_round + self.stage.whole_rounds() {
                    self.points[pairing.0] += u64::from(points);
                    self.points[pairing.1] += 4 - u64::from(points);
                }
                self.stage.settled += 1;
            }
            self.contenders.sort_by_key(|&player| (Reverse(self.points[player]), player));
            self.selection.runner_up = self.contenders.get(1).copied();
            self.contenders.truncate(survivors(self.contenders.len()));
            self.contenders.sort_unstable();
            match self.contenders[..] {
                [pick] => self.selection.pick = Some(pick),
                _ => self.begin_stage(),
            }
        }
    }

    fn series(&mut self, pairing: Pairing) -> &mut (Ledger, Vec<u8>) {
        self.series.entry(pairing).or_insert_with(|| (self.field.ledger(pairing), Vec::new()))
    }
}

impl Schedule for Contest {
    fn record(&mut self, game: &Summary) {
        let Some(pairing) = self.field.pairing_of(game) else { return };
        let (ledger, points) = self.series(pairing);
        let Some(round) = ledger.record(game) else { return };
        while let Some((_, [first, second])) = ledger.settle() {
            points.push((first.half_points + second.half_points) as u8);
        }
        self.played += 1;
        let is_of_this_stage =
            self.stage.rounds.get(&pairing).is_some_and(|own| own.contains(&round));
        self.stage.missing -= u64::from(is_of_this_stage);
        self.advance();
    }

    fn next_job(&mut self) -> Option<Job> {
        while self.stage.handed_out < self.stage.pairs {
            let (pairing, round) = self.stage.pair(self.stage.handed_out);
            self.stage.handed_out += 1;
            if let Some(mut job) = self.series(pairing).0.take_job(2 * (round + 1)) {
                if self.selection.references.is_empty() {
                    job.opening += OPENINGS_APART * self.field.place(pairing) as u64;
                }
                return Some(job);
            }
        }
        None
    }

    fn ending(&mut self) -> Option<Ending> {
        (self.selection.pick.is_some() || self.stage.pairings.is_empty())
            .then_some(Ending::AllPlayed)
    }

    /// Games from before an amendment may turn out to serve a later stage, so `left` is a bound.
    fn progress(&self) -> Progress {
        let left = if self.selection.pick.is_some() {
            0
        } else {
            self.stage.missing.saturating_add(self.pairs_left.saturating_mul(2))
        };
        Progress { played: self.played, left }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions { selection: Some(&self.selection), ..Conclusions::default() }
    }
}
