//! Studies: one row of pairs, each from its own opening, between variants that a design chooses.
//!
//! The design hears of the pairs in their order, and is asked for more exactly when a fixed number
//! of them have settled. So it makes the same choices at any concurrency, and on a resume.

pub mod bisect;
pub mod scale;
pub mod screen;
pub mod sweep;

use std::collections::{BTreeMap, HashMap, VecDeque};

use super::{Conclusions, Ending, Fixture, Job, Progress, Schedule};
use crate::experiment::Experiment;
use crate::experiment::study::Variant;
use crate::game::{PlayerId, Summary};

/// A study's design, with all that it has learnt.
#[derive(Clone, Copy, Debug)]
pub enum Studied<'a> {
    Screen(&'a screen::Screen),
    Sweep(&'a sweep::Sweep),
    Scale(&'a scale::Scale),
    Bisect(&'a bisect::Bisect),
}

pub trait Design {
    /// How many pairs may be planned beyond the `settled` ones. More keeps more cores busy, and
    /// less follows the results more closely.
    fn lead(&self, settled: u64) -> u64;

    /// The next pairs, one or more, after `planned` others.
    fn block(&mut self, planned: u64) -> Vec<[Variant; 2]>;

    /// Takes the next pair, whose players are given as variants.
    fn add(&mut self, pair: &[Summary; 2]);

    /// After a block's last pair.
    fn judge(&mut self) -> Option<Ending> {
        None
    }

    /// An estimate, if it stops by itself.
    fn games_needed(&self, _played: u64) -> Option<f64> {
        None
    }

    fn studied(&self) -> Studied<'_>;
}

struct Planned {
    sides: [Variant; 2],
    ends_a_block: bool,
}

pub struct Study<D> {
    design: D,
    players: HashMap<Variant, PlayerId>,
    variants: Vec<Option<Variant>>,
    most_pairs: u64,
    settled: u64,
    /// From the first pair that has not settled.
    plan: VecDeque<Planned>,
    unsettled: BTreeMap<u64, [Option<Summary>; 2]>,
    /// The first pair that has not been handed out or passed over.
    next: u64,
    played: u64,
    ending: Option<Ending>,
}

impl<D: Design> Study<D> {
    pub fn new(experiment: &Experiment, mut design: D) -> Self {
        let variants: Vec<_> = experiment.engines.iter().map(|engine| engine.variant).collect();
        let players = variants.iter().zip(0..).filter_map(|(&variant, at)| Some((variant?, at)));
        let mut study = Self {
            // Failed builds may leave nothing to play.
            ending: design.judge(),
            design,
            players: players.collect(),
            variants,
            most_pairs: experiment.games.div_ceil(2),
            settled: 0,
            plan: VecDeque::new(),
            unsettled: BTreeMap::new(),
            next: 0,
            played: 0,
        };
        study.plan_ahead();
        study
    }

    fn plan_ahead(&mut self) {
        let lead = self.design.lead(self.settled).min(self.most_pairs - self.settled);
        while self.ending.is_none() && (self.plan.len() as u64) < lead {
            let block = self.design.block(self.settled + self.plan.len() as u64);
            let planned = |(&sides, place)| Planned { sides, ends_a_block: place == block.len() };
            self.plan.extend(block.iter().zip(1..).map(planned));
        }
    }

    fn settle(&mut self) -> Option<()> {
        let is_whole = self.unsettled.get(&self.settled)?.iter().all(Option::is_some);
        let planned = self.plan.pop_front_if(|_| is_whole && self.ending.is_none())?;
        let [first, second] = self.unsettled.remove(&self.settled)?;
        self.design.add(&[first?, second?]);
        self.settled += 1;
        self.ending = planned.ends_a_block.then(|| self.design.judge()).flatten();
        self.plan_ahead();
        Some(())
    }

    /// The next pair that lacks a game, and its place in the plan.
    fn open_pair(&self) -> Option<(u64, usize)> {
        let end = (self.settled + self.plan.len() as u64).min(self.most_pairs);
        let is_open = |pair: &u64| {
            self.unsettled.get(pair).is_none_or(|halves| halves.iter().any(Option::is_none))
        };
        let pair = (self.next.max(self.settled)..end).find(is_open)?;
        self.ending.is_none().then_some((pair, (pair - self.settled) as usize))
    }
}

impl<D: Design> Schedule for Study<D> {
    fn record(&mut self, game: &Summary) {
        let variant = |player: PlayerId| *self.variants.get(player)?;
        let (Some(index), Some(black), Some(white), Some(_)) =
            (game.id.checked_sub(1), variant(game.black), variant(game.white), game.result)
        else {
            return;
        };
        if (self.settled..self.most_pairs).contains(&(index / 2)) {
            let half = &mut self.unsettled.entry(index / 2).or_default()[index as usize % 2];
            self.played +=
                u64::from(half.replace(Summary { black, white, ..game.clone() }).is_none());
            while self.settle().is_some() {}
        }
    }

    fn next_job(&mut self) -> Option<Job> {
        let (pair, place) = self.open_pair().filter(|_| self.wanted().is_empty())?;
        let halves = self.unsettled.get(&pair).unwrap_or(&[None, None]);
        // A pair that was begun keeps its players, even if another system's rounding plans others.
        let sides = match halves {
            [Some(first), _] => [first.black, first.white],
            [_, Some(second)] => [second.white, second.black],
            _ => self.plan[place].sides,
        };
        let sides = [*self.players.get(&sides[0])?, *self.players.get(&sides[1])?];
        let fixture = |half: usize| Fixture {
            id: 2 * pair + half as u64 + 1,
            black: sides[half],
            white: sides[1 - half],
        };
        let games = (0..2).filter(|&half| halves[half].is_none()).map(fixture).collect();
        self.next = pair + 1;
        Some(Job {
            pair: Some(pair + 1),
            round: pair + 1,
            opening: pair,
            games,
            options: Vec::new(),
        })
    }

    fn ending(&mut self) -> Option<Ending> {
        let at_the_cap =
            || self.design.games_needed(self.played).map_or(Ending::AllPlayed, |_| Ending::Capped);
        self.ending.or((self.settled == self.most_pairs).then(at_the_cap))
    }

    fn progress(&self) -> Progress {
        let room = if self.ending.is_some() { 0 } else { 2 * self.most_pairs - self.played };
        let needed = self.design.games_needed(self.played);
        Progress {
            played: self.played,
            left: needed.map_or(room, |games| room.min(games.ceil() as u64)),
        }
    }

    fn conclusions(&self) -> Conclusions<'_> {
        Conclusions { study: Some(self.design.studied()), ..Conclusions::default() }
    }

    fn surplus(&self) -> Vec<u64> {
        let beyond = self.unsettled.values().flatten().flatten().filter(|_| self.ending.is_some());
        beyond.map(|game| game.id).collect()
    }

    /// No pair of a block begins until the whole block has its players.
    fn wanted(&self) -> Vec<Variant> {
        let Some((_, place)) = self.open_pair() else { return Vec::new() };
        let mut wanted = Vec::new();
        for Planned { sides, ends_a_block } in self.plan.range(place..) {
            for side in sides {
                if !self.players.contains_key(side) && !wanted.contains(side) {
                    wanted.push(*side);
                }
            }
            if *ends_a_block {
                break;
            }
        }
        wanted
    }
}
