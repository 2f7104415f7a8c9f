//! What each format takes. The checks and the help both read this one table.

use std::ops::RangeInclusive;

use serde::Deserialize;
use tachiai_core::experiment::{Format, MAX_PLAYERS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Match,
    #[serde(alias = "roundrobin")]
    RoundRobin,
    Gauntlet,
    Sprt,
    Tune,
    Swiss,
    Wcsc,
    Knockout,
    Screen,
    Sweep,
    Scale,
    Bisect,
    /// Only `train generate` starts it.
    #[serde(skip)]
    Generate,
}

/// Something that may be asked of a run, at its start or later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Games,
    /// `resume --games`
    MoreGames,
    Heroes,
    Adaptive,
    Best,
    UntilError,
    Sprt,
    Then,
    Watch,
    /// `add`
    Newcomers,
    Rounds,
    Withdraw,
    Edition,
    DrawPoints,
    KeepGoing,
    /// Players who log in over CSA.
    Guests,
    Parameters,
    /// An engine with a time control of its own.
    OwnClock,
    Queue,
    Workers,
    Patches,
    Values,
    Doublings,
    Loss,
    Pace,
    Confirm,
}

/// Why a format does not go with a pair of features that it takes one at a time.
pub struct Clash {
    pub features: [Feature; 2],
    pub reason: &'static str,
}

pub static CLASHES: [Clash; 11] = {
    use Feature::*;
    const FIXED_BUDGET: &str = "--pairing best spends a fixed number of games\n  help: set it with --games, in place of a stopping rule";
    const RATING_LIST: &str = "--watch keeps a rating list, so it goes with neither an SPRT nor --pairing best\n  help: use --pairing adaptive --until-error 20";
    const ONE_CLOCK: &str = "--then does not go with an engine's own tc, or with a csa: player\n  help: give the first stage's clock with --tc";
    [
        Clash { features: [Watch, Best], reason: RATING_LIST },
        Clash { features: [Watch, Sprt], reason: RATING_LIST },
        Clash { features: [Best, Sprt], reason: FIXED_BUDGET },
        Clash { features: [Best, UntilError], reason: FIXED_BUDGET },
        Clash {
            features: [Sprt, UntilError],
            reason: "a run stops by an SPRT or by until-error, not by both",
        },
        Clash {
            features: [Adaptive, Sprt],
            reason: "adaptive pairing serves a rating list; it does not go with an SPRT for each pairing",
        },
        Clash { features: [Then, OwnClock], reason: ONE_CLOCK },
        Clash { features: [Then, Guests], reason: ONE_CLOCK },
        Clash {
            features: [Queue, Guests],
            reason: "a run with a csa: player cannot be queued\n  help: start it when that player is there",
        },
        Clash {
            features: [Queue, Watch],
            reason: "a run with --watch never ends, so it cannot be queued\n  help: give --watch=false",
        },
        Clash {
            features: [Workers, Guests],
            reason: "a csa: player cannot take part in a run over --nats",
        },
    ]
};

impl Kind {
    pub const ALL: [Self; 13] = [
        Self::Match,
        Self::RoundRobin,
        Self::Gauntlet,
        Self::Sprt,
        Self::Tune,
        Self::Swiss,
        Self::Wcsc,
        Self::Knockout,
        Self::Screen,
        Self::Sweep,
        Self::Scale,
        Self::Bisect,
        Self::Generate,
    ];

    /// `None` for imported games, which are not played.
    pub fn of(format: &Format) -> Option<Self> {
        Some(match format {
            Format::Match => Self::Match,
            Format::RoundRobin => Self::RoundRobin,
            Format::Gauntlet { .. } => Self::Gauntlet,
            Format::Sprt => Self::Sprt,
            Format::Tune { .. } => Self::Tune,
            Format::Swiss { .. } => Self::Swiss,
            Format::Wcsc { .. } => Self::Wcsc,
            Format::Knockout { .. } => Self::Knockout,
            Format::Screen(_) => Self::Screen,
            Format::Sweep(_) => Self::Sweep,
            Format::Scale(_) => Self::Scale,
            Format::Bisect(_) => Self::Bisect,
            Format::Generate(_) => Self::Generate,
            Format::Imported => return None,
        })
    }

    /// The command that starts it.
    pub fn command(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::RoundRobin => "roundrobin",
            Self::Gauntlet => "gauntlet",
            Self::Sprt => "sprt",
            Self::Tune => "tune",
            Self::Swiss => "swiss",
            Self::Wcsc => "wcsc",
            Self::Knockout => "knockout",
            Self::Screen => "screen",
            Self::Sweep => "sweep",
            Self::Scale => "scale",
            Self::Bisect => "bisect",
            Self::Generate => "train generate",
        }
    }

    /// How many engines it begins with.
    pub fn engines(self) -> RangeInclusive<usize> {
        match self {
            Self::Tune | Self::Screen | Self::Sweep | Self::Generate => 1..=1,
            Self::Scale => 1..=2,
            Self::Bisect => 3..=MAX_PLAYERS,
            Self::Match | Self::Sprt => 2..=2,
            Self::RoundRobin | Self::Gauntlet | Self::Swiss | Self::Wcsc | Self::Knockout => {
                2..=MAX_PLAYERS
            }
        }
    }

    pub fn is_study(self) -> bool {
        matches!(self, Self::Screen | Self::Sweep | Self::Scale | Self::Bisect)
    }

    pub fn takes(self, feature: Feature) -> bool {
        let keeps_ratings = matches!(self, Self::Match | Self::RoundRobin | Self::Gauntlet);
        let is_event = matches!(self, Self::Swiss | Self::Wcsc);
        match feature {
            Feature::Adaptive | Feature::UntilError | Feature::Watch | Feature::Newcomers => {
                keeps_ratings
            }
            Feature::Sprt => keeps_ratings || self == Self::Sprt || self.takes(Feature::Confirm),
            Feature::Confirm => matches!(self, Self::Screen | Self::Sweep | Self::Tune),
            Feature::Patches => self == Self::Screen,
            Feature::Values => self == Self::Sweep,
            Feature::Doublings => self == Self::Scale,
            Feature::Loss => self == Self::Bisect,
            Feature::Best => matches!(self, Self::RoundRobin | Self::Gauntlet),
            Feature::Heroes => self == Self::Gauntlet,
            Feature::Then => self == Self::Sprt,
            Feature::KeepGoing => !is_event,
            Feature::Games | Feature::MoreGames | Feature::Guests if self == Self::Generate => {
                false
            }
            Feature::Games => !is_event,
            Feature::MoreGames => !is_event && self != Self::Knockout,
            Feature::Rounds | Feature::Withdraw | Feature::DrawPoints => is_event,
            Feature::Edition => self == Self::Wcsc,
            Feature::Parameters | Feature::Pace => self == Self::Tune,
            Feature::Guests => self != Self::Tune && !self.is_study(),
            Feature::OwnClock | Feature::Queue | Feature::Workers => true,
        }
    }
}

impl Feature {
    pub const ALL: [Self; 26] = [
        Self::Games,
        Self::MoreGames,
        Self::Heroes,
        Self::Adaptive,
        Self::Best,
        Self::UntilError,
        Self::Sprt,
        Self::Then,
        Self::Watch,
        Self::Newcomers,
        Self::Rounds,
        Self::Withdraw,
        Self::Edition,
        Self::DrawPoints,
        Self::KeepGoing,
        Self::Guests,
        Self::Parameters,
        Self::OwnClock,
        Self::Queue,
        Self::Workers,
        Self::Patches,
        Self::Values,
        Self::Doublings,
        Self::Loss,
        Self::Pace,
        Self::Confirm,
    ];

    /// As a message names it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Games => "--games",
            Self::MoreGames => "raising --games",
            Self::Heroes => "--heroes or --hero",
            Self::Adaptive => "adaptive pairing",
            Self::Best => "--pairing best",
            Self::UntilError => "--until-error",
            Self::Sprt => "an SPRT",
            Self::Then => "--then",
            Self::Watch => "--watch",
            Self::Newcomers => "`add`",
            Self::Rounds => "--rounds or --fill",
            Self::Withdraw => "--withdraw",
            Self::Edition => "--edition, --stage, --seeded or --qualifiers",
            Self::DrawPoints => "--draw-points",
            Self::KeepGoing => "--keep-going",
            Self::Guests => "a csa: player",
            Self::Parameters => "[[parameter]]",
            Self::OwnClock => "an engine's own tc",
            Self::Queue => "--queue",
            Self::Workers => "--nats",
            Self::Patches => "--patch",
            Self::Values => "--vary or --blend",
            Self::Doublings => "--steps or --by",
            Self::Loss => "--loss",
            Self::Pace => "--pace",
            Self::Confirm => "--confirm",
        }
    }

    /// The flags of a new run that serve this feature alone, or with others that list them too.
    pub fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Games => &["games"],
            Self::Heroes => &["heroes"],
            Self::Adaptive | Self::Best => &["pairing"],
            Self::UntilError => &["until-error"],
            Self::Sprt => &["bounds", "elo0", "elo1", "alpha", "beta", "model"],
            Self::Then => &["then"],
            Self::Watch => &["watch"],
            Self::Rounds => &["rounds", "fill", "as-seed"],
            Self::Withdraw => &["withdraw"],
            Self::Edition => &["edition", "stage", "seeded", "qualifiers"],
            Self::DrawPoints => &["draw-points"],
            Self::KeepGoing => &["keep-going"],
            Self::Guests => &["listen", "login-timeout"],
            Self::Queue => &["queue"],
            Self::Workers => &["nats"],
            Self::Patches => &["patch"],
            Self::Values => &["vary", "blend"],
            Self::Doublings => &["steps", "by"],
            Self::Loss => &["loss"],
            Self::Pace => &["pace"],
            Self::Confirm => &["confirm"],
            Self::MoreGames | Self::Newcomers | Self::Parameters | Self::OwnClock => &[],
        }
    }

    /// Why a format that does not take it can be played all the same. `None` if that is refused.
    pub fn harmless_because(self, kind: Kind) -> Option<&'static str> {
        match self {
            Self::Games if kind == Kind::Generate => None,
            Self::Games => Some("players meet once in a stage"),
            Self::KeepGoing => Some("an event always goes on after forfeits"),
            Self::DrawPoints => Some("it has no standings by points"),
            _ => None,
        }
    }
}
