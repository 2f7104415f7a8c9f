//! A run as the user asked for it. Flags and tournament files share these types, so whatever one
//! can say the other can, under the same name.

pub mod engine_spec;
pub mod event;
pub mod formats;
mod merge;
pub mod params;
pub mod study;
pub mod toml_file;
pub mod typed_path;
pub mod wildcard;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde::Deserialize;

use self::engine_spec::EngineSpec;
use self::event::EventSettings;
pub use self::formats::{Feature, Kind};
use self::study::StudySettings;
use self::toml_file::{choice, chosen, parsed};
use tachiai_core::experiment::data::DataPlan;
use tachiai_core::experiment::{BookOrder, Origin, POINT, PairingOrder};
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::adjudication::{Adjudication, DrawRule, ResignRule};
use tachiai_core::game::time_control::{TimeControl, milliseconds};
use tachiai_core::stats::sprt::{Hypotheses, Model};

/// Written in seconds, kept in milliseconds.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "f64"))]
#[cfg_attr(test, schemars(description = "In seconds."))]
pub struct Seconds(pub u64);

impl FromStr for Seconds {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        milliseconds(text).map(Self)
    }
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Games")]
pub struct Settings {
    #[arg(skip)]
    pub format: Option<Kind>,

    /// Time control in seconds: 10+0.1, 600b10, 600, nodes=20000, depth=6, wcsc [default: 10+0.1]
    #[arg(long)]
    #[serde(deserialize_with = "parsed")]
    pub tc: Option<TimeControl>,

    /// Take the clock and rules of an event: floodgate, denryu or wcsc
    #[arg(long, value_name = "EVENT")]
    pub preset: Option<String>,

    /// Multiply every clock, and its unit, by this
    #[arg(long, value_name = "FACTOR")]
    pub time_scale: Option<f64>,

    /// Games for each pairing; with a stopping rule, the cap [default: 100; as a cap, 1000000]
    #[arg(long, value_name = "N")]
    pub games: Option<u64>,

    /// Games at a time [default: as many as the cores hold]
    #[arg(long, value_name = "N")]
    pub concurrency: Option<usize>,

    /// Seed of the openings' order [default: a new one, which is shown and stored]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// In a gauntlet, how many of the first engines play the rest [default: 1]
    #[arg(long, value_name = "N")]
    pub heroes: Option<usize>,

    /// Where the games go: evenly, to the least known ratings, or to finding the best [default: even]
    #[arg(long, value_parser = choice::<PairingOrder>(&["even", "adaptive", "best"]))]
    pub pairing: Option<PairingOrder>,

    /// Stop once the 95% error is this many Elo or less
    #[arg(long, value_name = "ELO")]
    pub until_error: Option<f64>,

    /// Keep running, and add each new match of a wildcard
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub watch: Option<bool>,

    /// Settings on top of the base, such as name=a,option.X=1 (repeatable)
    #[arg(long = "patch", value_name = "SETTINGS", help_heading = "Question", value_parser = EngineSpec::parse_settings)]
    #[serde(rename = "patch")]
    pub patches: Vec<EngineSpec>,

    #[command(flatten)]
    pub study: StudySettings,

    #[command(flatten, next_help_heading = "Games")]
    pub openings: OpeningSettings,

    #[command(flatten)]
    pub rules: RuleSettings,

    #[command(flatten)]
    pub adjudication: AdjudicationSettings,

    #[command(flatten)]
    pub sprt: Option<SprtSettings>,

    /// After a pass, test again at this time control, as a run of its own
    #[arg(long, value_name = "TC", help_heading = "SPRT")]
    #[serde(deserialize_with = "parsed")]
    pub then: Option<TimeControl>,

    #[command(flatten)]
    #[serde(alias = "swiss", alias = "wcsc")]
    pub event: EventSettings,

    #[command(flatten, next_help_heading = "Engines")]
    pub timeouts: TimeoutSettings,

    /// Where csa: players log in [default: 127.0.0.1:4081]
    #[arg(long, value_name = "ADDRESS")]
    #[serde(deserialize_with = "parsed")]
    pub listen: Option<String>,

    /// Let every engine that can ponder do so
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub ponder: Option<bool>,

    /// Leave the engines' own opening books on
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub own_books: Option<bool>,

    /// Pin each game's engines to CPUs of their own
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub pin: Option<bool>,

    /// The GPUs, such as 0,1: each game at a time gets one, for {gpu} in an engine's settings
    #[arg(long, value_name = "LIST")]
    #[serde(deserialize_with = "parsed")]
    pub gpus: Option<String>,

    /// Do not stop for an engine that forfeits game after game
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub keep_going: Option<bool>,
    /// Store each move's main line
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub pv: Option<bool>,
    /// A TOML file of your own engine profiles [default: that of TACHIAI_PROFILES]
    #[arg(long, value_name = "FILE")]
    pub profiles: Option<PathBuf>,
    /// Send options that an engine does not declare
    #[arg(long)]
    pub allow_hidden_options: bool,

    /// Engines kept alive, for each game at a time, beside the two that play [default: 2; in a study, as memory allows]
    #[arg(long, value_name = "N")]
    pub idle_engines: Option<usize>,

    /// Settings for every engine, such as option.Threads=2,option.USI_Hash=64
    #[arg(skip)]
    pub each: Option<EngineSpec>,

    /// Settings for every engine, such as option.Threads=2,option.USI_Hash=64 (repeatable)
    #[arg(long = "each", id = "each", value_name = "SETTINGS", value_parser = EngineSpec::parse_settings)]
    #[serde(skip)]
    pub each_flag: Vec<EngineSpec>,

    #[arg(skip)]
    #[serde(rename = "engine")]
    pub engines: Vec<EngineSpec>,

    #[arg(skip)]
    #[serde(rename = "parameter")]
    pub parameters: Vec<ParameterSettings>,

    #[arg(skip)]
    #[serde(skip)]
    pub data: Option<DataPlan>,
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct OpeningSettings {
    /// A book of openings, or startpos [default: the bundled book]
    #[arg(long = "openings", id = "openings", value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// The openings' order [default: random]
    #[arg(long = "openings-order", value_parser = choice::<BookOrder>(&["random", "sequential"]))]
    pub order: Option<BookOrder>,

    /// The first opening to play, counted after shuffling [default: 1]
    #[arg(long = "openings-start", value_name = "N")]
    pub start: Option<u64>,
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct RuleSettings {
    /// Plies from the initial position after which a game is drawn [default: 320]
    #[arg(long, value_name = "N")]
    pub max_moves: Option<u32>,

    /// The entering-king rule [default: 27]
    #[arg(long, value_name = "RULE", value_parser = choice::<DeclarationRule>(&["27", "24", "27h", "24h", "try", "none"]))]
    #[serde(deserialize_with = "chosen")]
    pub declaration: Option<DeclarationRule>,

    /// What a draw is worth in Swiss standings [default: 0.5,0.5]
    #[arg(long, value_name = "SENTE,GOTE")]
    pub draw_points: Option<DrawPoints>,
}

/// For sente and gote: written in points, kept in hundredths.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "[f64; 2]"))]
#[serde(try_from = "[f64; 2]")]
pub struct DrawPoints(pub [u32; 2]);

impl Default for DrawPoints {
    fn default() -> Self {
        Self([POINT / 2; 2])
    }
}

impl TryFrom<[f64; 2]> for DrawPoints {
    type Error = anyhow::Error;

    fn try_from(points: [f64; 2]) -> Result<Self> {
        ensure!(
            points.iter().all(|points| (0.0..=1.0).contains(points)),
            "a draw is worth from 0 to 1"
        );
        Ok(Self(points.map(|points| (points * f64::from(POINT)).round() as u32)))
    }
}

impl FromStr for DrawPoints {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (sente, gote) = text.split_once(',').context("give two numbers, such as 0.4,0.6")?;
        [sente.trim().parse()?, gote.trim().parse()?].try_into()
    }
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct AdjudicationSettings {
    /// End a game that both engines (sides=1: the loser) call lost: score=3000,moves=3
    #[arg(long, value_name = "RULE", value_parser = inline_table::<ResignRule>)]
    pub resign: Option<ResignRule>,

    /// End a game that both engines call level: score=20,moves=10,after=160
    #[arg(long, value_name = "RULE", value_parser = inline_table::<DrawRule>)]
    pub draw: Option<DrawRule>,
}

fn inline_table<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(&text.replace(',', "\n")).map_err(|error| error.message().to_owned())
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct TimeoutSettings {
    /// Seconds to wait for usiok, and again for readyok [default: 120]
    #[arg(long = "startup-timeout", value_name = "SECONDS")]
    #[serde(deserialize_with = "parsed")]
    pub startup: Option<Seconds>,

    /// Seconds of grace on the clock [default: 0.05]
    #[arg(long, value_name = "SECONDS")]
    #[serde(deserialize_with = "parsed")]
    pub margin: Option<Seconds>,

    /// Seconds for one move at fixed nodes or depth [default: 60]
    #[arg(long, value_name = "SECONDS")]
    #[serde(deserialize_with = "parsed")]
    pub watchdog: Option<Seconds>,

    /// Seconds to wait for a csa: player to log in [default: for ever]
    #[arg(long = "login-timeout", value_name = "SECONDS")]
    #[serde(deserialize_with = "parsed")]
    pub login: Option<Seconds>,
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "SPRT")]
pub struct SprtSettings {
    /// --elo0 and --elo1 by name: gain is 0 and 5, simplification is -5 and 0
    #[arg(long, value_name = "NAME", hide_possible_values = true, value_parser = choice::<Bounds>(&["gain", "simplification"]))]
    pub bounds: Option<Bounds>,
    /// The Elo gain under H0 [default: 0]
    #[arg(long, allow_negative_numbers = true, value_name = "ELO")]
    pub elo0: Option<f64>,

    /// The Elo gain under H1 [default: 5]
    #[arg(long, allow_negative_numbers = true, value_name = "ELO")]
    pub elo1: Option<f64>,

    /// The chance of a pass when H0 is true [default: 0.05]
    #[arg(long, value_name = "P")]
    pub alpha: Option<f64>,

    /// The chance of a fail when H1 is true [default: 0.05]
    #[arg(long, value_name = "P")]
    pub beta: Option<f64>,

    /// The kind of Elo that the bounds are in [default: normalized]
    #[arg(long, value_parser = choice::<Model>(&["normalized", "logistic"]))]
    pub model: Option<Model>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Bounds {
    Gain,
    /// A change that need only be no loss.
    Simplification,
}

impl SprtSettings {
    pub fn hypotheses(&self) -> Result<Hypotheses> {
        let default = Hypotheses::DEFAULT;
        let (elo0, elo1) = match self.bounds {
            None | Some(Bounds::Gain) => (default.elo0, default.elo1),
            Some(Bounds::Simplification) => (-default.elo1, default.elo0),
        };
        Hypotheses {
            elo0: self.elo0.unwrap_or(elo0),
            elo1: self.elo1.unwrap_or(elo1),
            alpha: self.alpha.unwrap_or(default.alpha),
            beta: self.beta.unwrap_or(default.beta),
            model: self.model.unwrap_or(default.model),
        }
        .checked()
    }
}

/// A USI option to tune. What is left out comes from the engine's declaration.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ParameterSettings {
    pub name: String,
    pub start: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The nudge at the end of the run.
    pub step: Option<f64>,
    /// The share of `step` that is moved for each net win, at the end of the run.
    pub rate: Option<f64>,
    /// In a `.params` file: its line, and whether it is an `int`.
    #[serde(skip)]
    pub line: Option<(usize, bool)>,
}

impl From<AdjudicationSettings> for Adjudication {
    fn from(settings: AdjudicationSettings) -> Self {
        Self { resign: settings.resign, draw: settings.draw, ..Self::default() }
    }
}

impl Settings {
    /// Reads a tournament file, whose paths are relative to it.
    pub fn read(path: &Path) -> Result<Self> {
        let mut settings: Self = toml_file::read(path)?;
        let file = std::path::absolute(path)?;
        let folder = file.parent().context("a tournament file must lie in a folder")?;
        if let Some(book) = &mut settings.openings.file
            && !crate::books::is_built_in(book)
        {
            *book = typed_path::join(folder, &book);
        }
        settings.profiles = settings.profiles.map(|file| folder.join(file));
        for (index, engine) in settings.engines.iter_mut().enumerate() {
            let mut whole = engine.clone();
            settings.each.iter().for_each(|each| whole.fill_from(each));
            let options = whole.options;
            engine.origin = Some(Origin { file: file.clone(), index: Some(index), options });
            engine.anchor_paths(folder);
        }
        for spec in settings.each.iter_mut().chain(&mut settings.patches) {
            spec.anchor_own_paths(folder);
        }
        let StudySettings { blend, params, .. } = &mut settings.study;
        for path in
            blend.iter_mut().flatten().filter(|path| *path != Path::new("builtin")).chain(params)
        {
            *path = typed_path::join(folder, &path);
        }
        Ok(settings)
    }

    pub fn kind(&self) -> Kind {
        self.format.unwrap_or(match self.engines.len() {
            _ if self.has_parameters() => Kind::Tune,
            _ if !self.patches.is_empty() => Kind::Screen,
            _ if self.study.vary.is_some() || self.study.blend.is_some() => Kind::Sweep,
            2 if self.sprt.is_some() => Kind::Sprt,
            2 => Kind::Match,
            _ => Kind::RoundRobin,
        })
    }

    pub fn has_parameters(&self) -> bool {
        !self.parameters.is_empty() || self.study.params.is_some()
    }

    /// A watched match is a round robin, as any match is once a third engine joins.
    pub fn with_format_for_a_watch(mut self) -> Self {
        if self.watch == Some(true) && self.format.is_none_or(|kind| kind == Kind::Match) {
            self.format = Some(if self.has_parameters() { Kind::Tune } else { Kind::RoundRobin });
        }
        self
    }

    /// Whether the worth of a draw was given, and did not merely come with a preset.
    pub fn has_own_draw_points(&self) -> bool {
        let points = |settings: &Self| settings.rules.draw_points.map(|points| points.0);
        let preset = Self { preset: self.preset.clone(), ..Self::default() }.with_preset();
        points(self).is_some() && points(self) != preset.ok().as_ref().and_then(points)
    }

    /// Fills in what the preset lays down, and joins every `--each` into one.
    pub fn with_preset(mut self) -> Result<Self> {
        self.each =
            EngineSpec::joined(self.each.take().into_iter().chain(self.each_flag.drain(..)));
        if let Some(name) = self.preset.clone() {
            let mut presets: std::collections::BTreeMap<String, Self> =
                toml::from_str(include_str!("presets.toml"))?;
            let help = crate::text::suggest(&name, presets.keys().map(String::as_str));
            self = self.or(presets
                .remove(&name)
                .with_context(|| format!("there is no preset `{name}`\n  help: {help}"))?);
        }
        Ok(self)
    }

    /// Fills in what the preset, and then the championship's edition, lay down.
    pub fn with_event_rules(mut self) -> Result<Self> {
        self = self.with_preset()?;
        if self.format == Some(Kind::Wcsc) {
            let (_, edition) = self.event.edition()?;
            let mut clock = edition.clock()?;
            if let (TimeControl::Clock(rule), Some(Seconds(margin))) =
                (&mut clock, self.timeouts.margin)
            {
                rule.margin = Some(margin);
            }
            self.tc.get_or_insert(clock);
            self.rules.max_moves.get_or_insert(edition.max_moves);
            self.openings.file.get_or_insert("startpos".into());
            self.ponder.get_or_insert(true);
            self.own_books.get_or_insert(true);
        }
        Ok(self)
    }
}

/// The engine as the file that first described it does now.
pub fn reread(origin: &Origin) -> Option<EngineSpec> {
    match origin.index {
        Some(index) => Settings::read(&origin.file).ok()?.engines.into_iter().nth(index),
        None => EngineSpec::read(&origin.file).ok(),
    }
}
