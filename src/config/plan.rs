//! Everything about a run, settled before its first game. It is stored with the run, so a field
//! that is added later needs a default.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

use super::event::EventPlan;
use super::stamp::Stamp;
use crate::game::PlayerId;
use crate::game::adjudication::Adjudication;
use crate::game::clock::Clock;
use crate::game::referee::{DeclarationRule, Rules};
use crate::game::time_control::TimeControl;
use crate::stats::sprt::Hypotheses;
use crate::stats::spsa::Parameter;
use crate::usi::{Launch, PrivateHome, Setup};
use crate::{os, text};

/// Standings count in hundredths of a point, so that ties are exact.
pub const POINT: u32 = 100;
pub const MAX_PLAYERS: usize = 2000;
pub const MAX_GAMES: u64 = 1_000_000_000_000;
pub const MAX_CONCURRENCY: usize = 4096;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub format: Format,
    /// For each pairing.
    pub games: u64,
    pub stop: Option<StopRule>,
    pub pairing: PairingOrder,
    pub concurrency: usize,
    /// How many engines each slot keeps alive beside the two that play.
    pub idle_engines: usize,
    pub pin: bool,
    pub seed: u64,
    pub book: BookPlan,
    pub rules: Rules,
    /// What a draw adds to the standings of sente and gote, in hundredths of a point.
    pub draw_points: [u32; 2],
    pub adjudication: Adjudication,
    pub timeouts: Timeouts,
    /// Tells this run from any other, whatever its seed.
    pub nonce: u64,
    /// If workers scale their clocks, the speed of the machine that the clocks are meant for.
    pub reference_nps: Option<u64>,
    /// Where remote players log in.
    pub listen: Option<String>,
    pub engines: Vec<EnginePlan>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Format {
    Match,
    RoundRobin,
    Gauntlet {
        heroes: usize,
    },
    Sprt,
    Tune {
        parameters: Vec<Parameter>,
        iterations: u64,
    },
    Swiss {
        event: EventPlan,
    },
    Wcsc {
        edition: u32,
        event: EventPlan,
    },
    /// Games that were played elsewhere.
    Imported,
}

impl Format {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::RoundRobin => "round-robin",
            Self::Gauntlet { .. } => "gauntlet",
            Self::Sprt => "sprt",
            Self::Tune { .. } => "tune",
            Self::Swiss { .. } => "swiss",
            Self::Wcsc { .. } => "wcsc",
            Self::Imported => "imported",
        }
    }

    pub fn event_mut(&mut self) -> Option<&mut EventPlan> {
        match self {
            Self::Swiss { event } | Self::Wcsc { event, .. } => Some(event),
            _ => None,
        }
    }
}

/// What may end a run before its games are used up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopRule {
    /// One test for each pairing.
    Sprt(Hypotheses),
    /// Half the width of a 95% interval, in Elo.
    Error(f64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum PairingOrder {
    /// Every pairing plays the same number of games.
    #[default]
    Even,
    /// The next games go to the pairing that tells the most.
    Adaptive,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BookPlan {
    /// A file's path, `startpos` or `bundled`.
    pub source: String,
    pub size: usize,
    pub order: BookOrder,
    /// The first opening to play, from 1, after any shuffling.
    pub start: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum BookOrder {
    #[default]
    Random,
    Sequential,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Builtin(String),
    Program(PathBuf),
    /// Logs in over the CSA protocol.
    Remote {
        login: String,
        has_password: bool,
    },
    /// Known only from game records.
    #[default]
    Recorded,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct EnginePlan {
    pub name: String,
    pub source: Source,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    pub dir: PathBuf,
    pub home: Option<PrivateHome>,
    /// All that is sent with `setoption`, in order.
    pub options: Vec<(String, String)>,
    /// `None` only for a recorded player.
    pub tc: Option<TimeControl>,
    /// The least grace that this engine needs on its clock.
    pub margin_ms: u64,
    pub ponder: bool,
    pub swap_clocks: bool,
    pub threads: usize,
    pub profile: Option<String>,
    pub id_name: Option<String>,
    pub id_author: Option<String>,
    /// The program, then the other files that decide how it plays.
    pub files: Vec<Stamp>,
    pub commit: Option<String>,
    pub origin: Option<Origin>,
    /// A remote player's. It is never stored.
    #[serde(skip)]
    pub password: Option<String>,
}

/// The TOML file that described an engine, and the options it gave then.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub file: PathBuf,
    /// Which `[[engine]]` it is, from 0; `None` if the file describes one engine.
    pub index: Option<usize>,
    pub options: Vec<(String, String)>,
}

impl EnginePlan {
    pub fn launch(&self) -> Result<Launch> {
        let (program, lead) = match &self.source {
            Source::Builtin(kind) => (os::this_program()?, vec!["engine".to_owned(), kind.clone()]),
            Source::Program(path) => (path.clone(), Vec::new()),
            _ => bail!("\"{}\" is not a program on this machine", self.name),
        };
        Ok(Launch {
            program,
            args: [lead, self.args.clone()].concat(),
            env: self.env.clone(),
            dir: self.dir.clone(),
            home: self.home.clone(),
        })
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.source, Source::Remote { .. })
    }

    pub fn setup(&self) -> Setup {
        Setup { ponder: self.ponder, swap_clocks: self.swap_clocks }
    }
}

impl Plan {
    /// The plan of games that are only being read.
    pub fn imported(names: impl IntoIterator<Item = String>) -> Self {
        Self {
            format: Format::Imported,
            games: 0,
            stop: None,
            pairing: PairingOrder::Even,
            concurrency: 1,
            idle_engines: 0,
            pin: false,
            seed: 0,
            book: BookPlan {
                source: "startpos".to_owned(),
                size: 1,
                order: BookOrder::Sequential,
                start: 1,
            },
            rules: Rules {
                max_moves: crate::game::referee::MAX_PLIES,
                declaration: DeclarationRule::Points27,
            },
            adjudication: Adjudication::default(),
            timeouts: Timeouts::DEFAULT,
            draw_points: super::settings::DrawPoints::default().0,
            listen: None,
            nonce: 0,
            reference_nps: None,
            engines: names
                .into_iter()
                .map(|name| EnginePlan { name, ..Default::default() })
                .collect(),
        }
    }

    pub fn name(&self, player: PlayerId) -> &str {
        &self.engines[player].name
    }

    pub fn names(&self) -> Vec<String> {
        self.engines.iter().map(|engine| engine.name.clone()).collect()
    }

    pub fn clock(&self, player: PlayerId, color: Color) -> Clock {
        let engine = &self.engines[player];
        let margin = self.timeouts.margin_ms.max(engine.margin_ms);
        Clock::new(
            engine.tc.unwrap_or(TimeControl::Depth(1)),
            color,
            margin,
            self.timeouts.watchdog_ms,
        )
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
        let mut controls: Vec<String> = Vec::new();
        for control in self.engines.iter().filter_map(|engine| Some(engine.tc?.to_string())) {
            if !controls.contains(&control) {
                controls.push(control);
            }
        }
        controls.join(" / ")
    }
}

pub fn find_player(name: &str, names: &[String]) -> Result<PlayerId> {
    names.iter().position(|known| known == name).with_context(|| {
        let help = text::suggest(name, names.iter().map(String::as_str));
        format!("`{}` is not among the players\n  help: {help}", text::excerpt(name))
    })
}
