//! Which games to play next, and when to stop. Schedules are pure and lazy: they never list the
//! games to come, and a run is resumed by replaying its stored results into one.

pub mod book_need;
mod contest;
mod evidence;
mod field;
pub mod knockout;
mod ladder;
mod ledger;
mod pairings;
mod pool_tally;
mod self_play;
#[cfg(test)]
mod simulation;
pub mod study;
pub mod swiss;
mod tune;

use serde::{Deserialize, Serialize};

pub use self::contest::Selection;
pub use self::evidence::Test;
use self::study::{Studied, Study};
pub use self::tune::Tuning;
use crate::experiment::study::Variant;
use crate::experiment::{Experiment, Format, PairingOrder};
use crate::game::{PlayerId, Summary};
use crate::stats::sprt::Verdict;

/// Games to be played in turn on one machine: from one opening, or in self-play from one after another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Set if the games are a colour-swapped pair, or what is missing of one.
    pub pair: Option<u64>,
    pub round: u64,
    /// How many openings into the run's order, from 0.
    pub opening: u64,
    pub games: Vec<Fixture>,
    /// USI options for these games alone.
    pub options: Vec<(PlayerId, Vec<(String, String)>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fixture {
    /// The same in every run of one experiment, whatever order games finish in.
    pub id: u64,
    pub black: PlayerId,
    pub white: PlayerId,
}

impl Job {
    /// A game's summary before it is played.
    pub fn summary(&self, fixture: Fixture, opening: Option<u32>) -> Summary {
        let bare = Summary::bare(fixture.id, fixture.black, fixture.white, None);
        Summary { pair: self.pair, round: self.round, opening, ..bare }
    }
}

/// Why a run, or one pairing of it, is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    AllPlayed,
    Decided(Verdict),
    PreciseEnough,
    /// The engines only repeat games that they have played.
    NoNewPairs,
    /// More games from the same openings could not meet the stopping rule.
    BookTooSmall,
    /// A screen or a bisection has played the most games that it may, and is not decided.
    Capped,
    /// Every possible next round holds a rematch.
    NoPairing,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub played: u64,
    /// Exact for a fixed number of games, and an estimate under a stopping rule.
    pub left: u64,
}

/// What a schedule has worked out from the results.
#[derive(Clone, Debug, Default)]
pub struct Conclusions<'a> {
    pub tests: Vec<Test<'a>>,
    pub tuning: Option<&'a Tuning>,
    pub event: Option<&'a swiss::Event>,
    pub bracket: &'a [knockout::Tie],
    pub selection: Option<&'a Selection>,
    pub study: Option<Studied<'a>>,
}

pub trait Schedule {
    /// Takes a stored game, in any order. A game it does not know of is ignored.
    fn record(&mut self, game: &Summary);

    /// `None` if nothing can start until more results are in.
    fn next_job(&mut self) -> Option<Job>;

    fn ending(&mut self) -> Option<Ending>;

    fn progress(&self) -> Progress;

    fn conclusions(&self) -> Conclusions<'_>;

    /// The recorded games that lie beyond a decision to stop. Short games are over-represented
    /// among them, so no statistic may count them.
    fn surplus(&self) -> Vec<u64> {
        Vec::new()
    }

    /// The variants that must join the run before its next job.
    fn wanted(&self) -> Vec<Variant> {
        Vec::new()
    }
}

/// Choosing among all the pairings of a larger field takes longer than a game.
const MOST_PLAYERS_IN_A_DESIGN: usize = 64;

pub fn for_experiment(experiment: &Experiment) -> Box<dyn Schedule> {
    let players = experiment.engines.len();
    let needs_a_ladder = experiment.newcomers > 0
        || players > 2 && experiment.engines.iter().any(|engine| engine.series.is_some())
        || experiment.version > 1 && players > MOST_PLAYERS_IN_A_DESIGN;
    match &experiment.format {
        Format::Screen(plan) => {
            Box::new(Study::new(experiment, study::screen::Screen::new(experiment, plan)))
        }
        Format::Sweep(plan) => {
            Box::new(Study::new(experiment, study::sweep::Sweep::new(plan, experiment.seed)))
        }
        Format::Scale(plan) => Box::new(Study::new(experiment, study::scale::Scale::new(plan))),
        Format::Bisect(plan) => {
            Box::new(Study::new(experiment, study::bisect::Bisect::new(experiment, plan)))
        }
        Format::Generate(plan) => Box::new(self_play::SelfPlay::new(plan)),
        _ if experiment.pairing == PairingOrder::Best => {
            Box::new(contest::Contest::new(experiment))
        }
        _ if experiment.pairing == PairingOrder::Adaptive && needs_a_ladder => {
            Box::new(ladder::Ladder::new(experiment))
        }
        Format::Match
        | Format::Sprt
        | Format::RoundRobin
        | Format::Gauntlet { .. }
        | Format::Imported => Box::new(pairings::Pairings::new(experiment)),
        Format::Tune { parameters, iterations, is_lagged, .. } => {
            Box::new(tune::Tune::new(experiment, parameters, *iterations, *is_lagged))
        }
        Format::Swiss { event } | Format::Wcsc { event, .. } => {
            let procedure = swiss::Procedure::of_version(experiment.version);
            Box::new(swiss::Swiss::new(event, experiment.draw_points, procedure))
        }
        &Format::Knockout { extra_pairs } => {
            Box::new(knockout::Knockout::new(players, experiment.games, extra_pairs))
        }
    }
}
