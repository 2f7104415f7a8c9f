//! Matches, round robins and gauntlets: a fixed set of pairings, each playing pairs of games.

use super::evidence::Evidence;
use super::field::Field;
use super::ledger::Ledger;
use super::pool_tally::PoolTally;
use super::{Conclusions, Ending, Job, Progress, Schedule};
use crate::experiment::{Experiment, Format, MAX_PLAYERS, PairingOrder, StopRule};
use crate::game::Summary;
use crate::stats::design::{Candidate, Design};

struct Series {
    ledger: Ledger,
    evidence: Evidence,
    /// One of its players has retired.
    is_closed: bool,
}

impl Series {
    fn is_open(&self) -> bool {
        self.evidence.ending.is_none() && !self.is_closed
    }
}

pub struct Pairings {
    field: Field,
    /// The pairings that have been reached. They begin in order, and the rest cost nothing.
    series: Vec<Series>,
    waiting: Box<dyn Iterator<Item = Series>>,
    count: usize,
    /// Whether a pairing can end before its games are played.
    can_stop: bool,
    /// The most games for one pairing, and for all together.
    games_each: u64,
    games_in_all: u64,
    played: u64,
    order: Order,
    pool_goal: Option<PoolGoal>,
    /// No pairing before this one is still open.
    first_open: usize,
}

enum Order {
    /// No pairing has an earlier round to hand out, nor this round before this place.
    Even { round: u64, place: usize },
    /// The design, and how many more choices it may make before it is fitted again.
    Adaptive(Option<(Design, usize)>),
}

/// A round robin stops when every player's rating is precise enough.
struct PoolGoal {
    wanted: f64,
    /// The largest error, when last looked at.
    found: Option<f64>,
    next_look: u64,
    tally: PoolTally,
}

impl Pairings {
    pub fn new(experiment: &Experiment) -> Self {
        let field = Field::new(experiment);
        let count = field.pairings;
        let adaptive = experiment.pairing == PairingOrder::Adaptive && count > 1;
        let pooled = adaptive || experiment.format == Format::RoundRobin && count > 1;
        let rules = Experiment { engines: Vec::new(), ..experiment.clone() };
        let members = field.clone();
        let series = move |(a, b)| Series {
            ledger: members.ledger((a, b)),
            evidence: Evidence::new(&rules, pooled),
            is_closed: !members.is_active(a) || !members.is_active(b),
        };
        let mut waiting = field.clone().into_pairings().map(series);
        // An adaptive run chooses among all its pairings, and a gauntlet shows all its tests.
        let series = waiting.by_ref().take(if adaptive { count } else { MAX_PLAYERS }).collect();
        let games_in_all = experiment.games.saturating_mul(count as u64);
        let games_in_all = if adaptive { games_in_all.next_multiple_of(2) } else { games_in_all };
        Self {
            series,
            waiting: Box::new(waiting),
            count,
            can_stop: experiment.stop.is_some() || field.active().count() < field.players(),
            field,
            games_each: if adaptive { games_in_all } else { experiment.games },
            games_in_all,
            played: 0,
            order: if adaptive {
                Order::Adaptive(None)
            } else {
                Order::Even { round: 0, place: 0 }
            },
            pool_goal: match experiment.stop {
                Some(StopRule::Error(wanted)) if pooled => Some(PoolGoal {
                    wanted,
                    found: None,
                    next_look: 0,
                    tally: PoolTally::new(experiment),
                }),
                _ => None,
            },
            first_open: 0,
        }
    }

    fn next_even(&mut self, mut round: u64, mut from: usize) -> Option<Job> {
        let games = self.games_each;
        let next_round = |series: &mut Series| {
            series.is_open().then(|| series.ledger.next_round(games)).flatten()
        };
        loop {
            let ahead =
                self.series[from..].iter_mut().position(|series| next_round(series) == Some(round));
            if let Some(ahead) = ahead {
                self.order = Order::Even { round, place: from + ahead };
                return self.series[from + ahead].ledger.take_job(games);
            }
            if let Some(series) = self.waiting.next().filter(|_| games > 0) {
                (round, from) = (0, self.series.len());
                self.series.push(series);
                continue;
            }
            (round, from) = (self.series.iter_mut().filter_map(next_round).min()?, 0);
        }
    }

    fn next_adaptive(&mut self, design: Option<(Design, usize)>) -> Option<Job> {
        let games = self.games_each;
        // After a resume, pairs that were begun come first.
        for series in self.series.iter_mut().filter(|series| series.evidence.ending.is_none()) {
            if series
                .ledger
                .next_round(games)
                .is_some_and(|round| round < series.ledger.rounds_begun())
            {
                return series.ledger.take_job(games);
            }
        }
        // A pairing that has ended never finishes the pairs that it began.
        let spent = |Series { ledger, evidence, .. }: &Series| {
            if evidence.ending.is_some() { ledger.played } else { 2 * ledger.rounds_begun() }
        };
        if self.series.iter().map(spent).sum::<u64>() >= self.games_in_all {
            return None;
        }
        let (mut design, uses) = design.filter(|design| design.1 > 0).or_else(|| {
            let candidate = |Series { ledger, evidence, .. }: &Series| Candidate {
                a: ledger.a,
                b: ledger.b,
                results: evidence.pairs,
                pairs_to_come: ledger.rounds_begun() - ledger.settled(),
            };
            Some((
                Design::new(self.field.players(), self.series.iter().map(candidate).collect())?,
                self.field.players(),
            ))
        })?;
        let place = design.choose(|place| self.series[place].evidence.ending.is_none())?;
        self.order = Order::Adaptive(Some((design, uses - 1)));
        self.series[place].ledger.take_job(games)
    }

    fn pool_is_precise(&self) -> bool {
        self.pool_goal
            .as_ref()
            .is_some_and(|goal| goal.found.is_some_and(|found| found <= goal.wanted))
    }
}

impl Schedule for Pairings {
    fn record(&mut self, game: &Summary) {
        let Some(pairing) = self.field.pairing_of(game) else { return };
        let place = self.field.place(pairing);
        let unreached = (place + 1).saturating_sub(self.series.len());
        self.series.extend(self.waiting.by_ref().take(unreached));
        let Series { ledger, evidence, .. } = &mut self.series[place];
        self.played -= ledger.played;
        ledger.record(game);
        self.played += ledger.played;
        while evidence.ending.is_none()
            && let Some((round, pair)) = ledger.settle()
        {
            if evidence.add(round, pair)
                && let Some(goal) = &mut self.pool_goal
            {
                goal.tally.add(ledger, round, pair);
            }
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        match &mut self.order {
            &mut Order::Even { round, place } => self.next_even(round, place),
            Order::Adaptive(design) => {
                let design = design.take();
                self.next_adaptive(design)
            }
        }
    }

    fn ending(&mut self) -> Option<Ending> {
        if let Some(goal) = self.pool_goal.as_mut().filter(|goal| self.played >= goal.next_look) {
            goal.found = goal.tally.largest_error(self.field.active());
            goal.next_look = self.played + (self.played / 200).max(self.field.players() as u64);
        }
        if self.pool_is_precise() {
            return Some(Ending::PreciseEnough);
        }
        let is_over =
            |series: &Series| !series.is_open() || series.ledger.played >= self.games_each;
        loop {
            self.first_open +=
                self.series[self.first_open..].iter().take_while(|series| is_over(series)).count();
            // The pairings that have not been reached may all be closed.
            if self.first_open < self.series.len() {
                break;
            }
            let Some(next) = self.waiting.next() else { break };
            self.series.push(next);
        }
        if self.first_open < self.count && self.played < self.games_in_all {
            return None;
        }
        let mut endings =
            self.series.iter().map(|series| series.evidence.ending.unwrap_or(Ending::AllPlayed));
        let first = endings.next();
        Some(
            first
                .filter(|&first| endings.all(|ending| ending == first))
                .unwrap_or(Ending::AllPlayed),
        )
    }

    fn progress(&self) -> Progress {
        let unplayed = self.games_in_all.saturating_sub(self.played);
        if !self.can_stop {
            return Progress { played: self.played, left: unplayed };
        }
        let left = |Series { ledger, evidence, .. }: &Series| {
            let room = self.games_each.saturating_sub(ledger.played);
            evidence.games_needed().map_or(room, |needed| room.min(needed.ceil() as u64))
        };
        let open = self.series.iter().filter(|series| series.is_open());
        let waiting = self.games_each.saturating_mul((self.count - self.series.len()) as u64);
        let mut left = open.map(left).fold(waiting, u64::saturating_add).min(unplayed);
        if let Some(PoolGoal { wanted, found: Some(found), .. }) = self.pool_goal {
            left = left.min((self.played as f64 * ((found / wanted).powi(2) - 1.0)).ceil() as u64);
        }
        Progress { played: self.played, left }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        let judged = if self.can_stop { &self.series[..] } else { &[] };
        let tests = judged
            .iter()
            .filter_map(|series| series.evidence.test(series.ledger.a, series.ledger.b));
        Conclusions { tests: tests.collect(), ..Conclusions::default() }
    }

    fn surplus(&self) -> Vec<u64> {
        let stopped = self
            .series
            .iter()
            .filter(|series| series.evidence.ending.is_some() || self.pool_is_precise());
        stopped.flat_map(|series| series.ledger.unsettled_games()).collect()
    }
}
