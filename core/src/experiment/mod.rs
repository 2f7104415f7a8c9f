//! A run is three things:
//!
//! - an [`Experiment`]: what is played. It is fixed, but for recorded [`Amendment`]s.
//! - a [`Placement`]: where it is played. It is worked out afresh for each start and each machine.
//! - its [`Segment`]s: what played it, one for each start or resume.
//!
//! All three are stored as JSON, so a field that is added later needs a default.

mod book;
pub mod data;
mod entrant;
mod event;
mod format;
mod identity;
mod mention;
mod namesakes;
mod placement;
mod segment;
pub mod study;

use std::time::Duration;

use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

pub use self::book::{BookOrder, BookPlan, Spent};
pub use self::entrant::{Entrant, GPU_MARK, Source};
pub use self::event::{EventPlan, StagePlan};
pub use self::format::{Format, PairingOrder, ParamsFile, StopRule};
pub use self::identity::{EVALUATION_OPTIONS, FileHash, Identity, Role, TRAINER_FILES};
pub use self::mention::{Mention, split_argument};
pub use self::namesakes::{Sighting, namesakes};
pub use self::placement::{
    Location, Origin, Placement, PrivateHome, Stamp, Terms, Wildcard, Workshop,
};
pub use self::segment::{Change, Machine, Segment, changes};
use self::study::Variant;
use crate::game::adjudication::Adjudication;
use crate::game::clock::Clock;
use crate::game::referee::{MAX_PLIES, Rules};
use crate::game::time_control::TimeControl;
use crate::game::{DeclarationRule, PlayerId};
use crate::stats::sprt::Hypotheses;

/// The version of a new experiment.
pub const VERSION: u32 = 2;
/// Standings count in hundredths of a point, so that ties are exact.
pub const POINT: u32 = 100;
pub const MAX_PLAYERS: usize = 2000;
pub const MAX_GAMES: u64 = 1_000_000_000_000;
/// Newcomers' games take their ids from above this.
pub const MOST_IDS_BEFORE_GROWTH: u64 = 1_000_000_000;
/// The estimate for the pick of `--pairing best` grows with the cube of the field.
pub const MAX_CONTENDERS: usize = 256;
pub const MAX_CONCURRENCY: usize = 4096;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Experiment {
    /// Chooses the rules by which its games are replayed: random numbers, game ids, pairings and
    /// stopping rules. A run keeps the version that it began with.
    pub version: u32,
    pub format: Format,
    /// For each pairing.
    pub games: u64,
    pub stop: Option<StopRule>,
    pub pairing: PairingOrder,
    pub seed: u64,
    pub book: BookPlan,
    pub rules: Rules,
    /// What a draw adds to the standings of sente and gote, in hundredths of a point.
    pub draw_points: [u32; 2],
    pub adjudication: Adjudication,
    pub timeouts: Timeouts,
    /// Whether each move's main line is stored.
    #[serde(default)]
    pub pv: bool,
    /// Tells this run from any other, whatever its seed.
    pub nonce: u64,
    /// If workers scale their clocks, the speed of the machine that the clocks are meant for.
    pub reference_nps: Option<u64>,
    pub engines: Vec<Entrant>,
    /// How many of the engines, the last ones, joined after the start.
    #[serde(default)]
    pub newcomers: usize,
    /// The variants of a study that did not build.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unbuilt: Vec<Variant>,
    /// The test of `--confirm`, which its outcome is put to in a second stage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirm: Option<Hypotheses>,
}

/// A change to an experiment after its start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Amendment {
    /// The new number of games for each pairing.
    Games(u64),
    Engine(Box<Entrant>),
    /// A player, and the first round that it misses.
    Withdrawal(PlayerId, u64),
    ReferenceNps(u64),
    /// A player, and whether its files are gone.
    Retirement(PlayerId, bool),
    /// The first stage is over, and has played these openings.
    Spent(Spent),
    Unbuilt(Variant),
    /// The new number of positions of teacher data.
    Positions(u64),
    Written(data::Written),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Timeouts {
    pub startup_ms: u64,
    pub margin_ms: u64,
    pub watchdog_ms: u64,
    /// How long a game waits for a remote player to log in, if not for ever.
    pub login_ms: Option<u64>,
}

impl Timeouts {
    pub const DEFAULT: Self =
        Self { startup_ms: 120_000, margin_ms: 50, watchdog_ms: 60_000, login_ms: None };

    pub fn startup(&self) -> Duration {
        Duration::from_millis(self.startup_ms)
    }
}

impl Experiment {
    /// For games that are only being read.
    pub fn imported(names: impl IntoIterator<Item = String>) -> Self {
        Self {
            version: VERSION,
            format: Format::Imported,
            games: 0,
            stop: None,
            pairing: PairingOrder::Even,
            seed: 0,
            book: BookPlan::startpos(),
            rules: Rules { max_moves: MAX_PLIES, declaration: DeclarationRule::Points27 },
            adjudication: Adjudication::default(),
            timeouts: Timeouts::DEFAULT,
            pv: false,
            draw_points: [POINT / 2; 2],
            nonce: 0,
            reference_nps: None,
            engines: names.into_iter().map(Entrant::recorded).collect(),
            newcomers: 0,
            unbuilt: Vec::new(),
            confirm: None,
        }
    }

    pub fn amend(&mut self, amendment: Amendment) {
        match amendment {
            Amendment::Games(games) => self.games = games,
            Amendment::Engine(engine) => {
                self.engines.push(*engine);
                self.newcomers += 1;
                if self.format == Format::Match {
                    self.format = Format::RoundRobin;
                }
            }
            Amendment::Retirement(player, is_retired) => {
                if let Some(engine) = self.engines.get_mut(player) {
                    engine.is_retired = is_retired;
                }
            }
            Amendment::Withdrawal(player, round) => {
                if let Some(event) = self.format.event_mut() {
                    event.withdrawals.push((player, round));
                }
            }
            Amendment::ReferenceNps(speed) => self.reference_nps = Some(speed),
            Amendment::Spent(spent) => self.book.spent = Some(spent),
            Amendment::Unbuilt(variant) => self.unbuilt.push(variant),
            Amendment::Positions(positions) => {
                if let Format::Generate(plan) = &mut self.format {
                    plan.positions = positions;
                }
            }
            Amendment::Written(written) => {
                if let Format::Generate(plan) = &mut self.format {
                    plan.written = written;
                }
            }
        }
    }

    pub fn name(&self, player: PlayerId) -> &str {
        &self.engines[player].name
    }

    /// Whether its `games` are only a cap.
    pub fn may_stop_early(&self) -> bool {
        self.stop.is_some() || matches!(self.format, Format::Bisect(_) | Format::Generate(_))
    }

    pub fn player_of(&self, variant: Variant) -> Option<PlayerId> {
        self.engines.iter().position(|engine| engine.variant == Some(variant))
    }

    pub fn names(&self) -> Vec<String> {
        self.engines.iter().map(|engine| engine.name.clone()).collect()
    }

    /// The player's clock in the game with the id `game`.
    pub fn clock(&self, player: PlayerId, color: Color, game: u64) -> Clock {
        let engine = &self.engines[player];
        let margin = self.timeouts.margin_ms.max(engine.margin_ms);
        let control = engine.tc.unwrap_or(TimeControl::Depth(1));
        let mut clock = Clock::new(control, color, margin, self.timeouts.watchdog_ms);
        clock.seed = crate::random::mix(self.seed) ^ (game << 1 | color.to_index() as u64);
        clock
    }

    pub fn has_a_clock(&self) -> bool {
        self.engines.iter().any(|engine| matches!(engine.tc, Some(TimeControl::Clock(_))))
    }

    /// The most threads that one game keeps busy.
    pub fn threads_per_game(&self) -> usize {
        let most = |only_ponderers: bool| {
            let engines = self.engines.iter().filter(|engine| engine.ponder || !only_ponderers);
            engines.map(|engine| engine.threads).max().unwrap_or(0)
        };
        (most(false) + most(true)).max(1)
    }

    /// The time controls in use: "10+0.1", or "10+0.1 / 20+0.2" at odds.
    pub fn clocks_text(&self) -> String {
        if let Format::Scale(study::ScalePlan { by, levels, .. }) = &self.format
            && let (false, [first, .., last]) = (*by == study::Resource::Threads, &levels[..])
        {
            return format!("{first} to {last}");
        }
        let nodes = |engine: &Entrant| match engine.tc {
            Some(TimeControl::Nodes(nodes)) => Some(nodes),
            _ => None,
        };
        // The rivals that fill an event's field each have a limit of their own.
        let limits: std::collections::BTreeSet<u64> =
            self.engines.iter().filter_map(nodes).collect();
        let range = limits
            .first()
            .zip(limits.last())
            .filter(|_| self.version > 1 && limits.len() > 4 && self.format.event().is_some());
        let text = |engine: &Entrant| match range.filter(|_| nodes(engine).is_some()) {
            Some((fewest, most)) => Some(format!("nodes={fewest} to {most}")),
            None => Some(engine.tc?.to_string()),
        };
        let mut controls: Vec<String> = Vec::new();
        for control in self.engines.iter().filter_map(text) {
            if !controls.contains(&control) {
                controls.push(control);
            }
        }
        controls.join(" / ")
    }

    /// How far into the book's order its games can reach.
    pub fn openings_needed(&self) -> u64 {
        let (pairs, players) = (self.games.div_ceil(2), self.engines.len() as u64);
        match &self.format {
            // The second stage takes its book from this one.
            _ if self.confirm.is_some() => u64::MAX,
            Format::Generate(_) => u64::MAX,
            Format::Swiss { event } | Format::Wcsc { event, .. } => {
                event.first_round(event.stages.len()) - 1
            }
            Format::Knockout { extra_pairs } => {
                (pairs + extra_pairs) * u64::from(players.next_power_of_two().ilog2())
            }
            Format::RoundRobin if self.pairing == PairingOrder::Best => u64::MAX,
            // One pairing may be given all the games.
            _ if self.pairing != PairingOrder::Even => {
                pairs.saturating_mul(players * players.saturating_sub(1) / 2)
            }
            // The stage before, which has the same cap, may yet take as many from among them.
            _ if self.book.spent.is_some_and(|spent| spent.count == 0) => 2 * pairs,
            _ => pairs,
        }
    }
}
