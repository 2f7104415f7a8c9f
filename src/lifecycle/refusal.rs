//! Why a plan is not carried out. Nothing has been stored or changed by then.

use std::fmt;
use std::path::PathBuf;

use tachiai_core::experiment::{MAX_GAMES, MOST_IDS_BEFORE_GROWTH};

use crate::os::shell_word;
use crate::prepare::room::NoRoom;
use crate::settings::{Feature, Kind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The format does not take the feature.
    Foreign(Kind, Feature),
    Clash {
        features: [Feature; 2],
        reason: &'static str,
    },
    NoWildcard,
    /// The bounds of an SPRT, where only `--confirm` would play one.
    NoTest(Kind),
    PriorityAlone,
    Confirming,
    NoRoom(NoRoom),
    /// With the games that the run has now.
    FewerGames(u64),
    TooManyIds,
    Imported(PathBuf),
    NothingToQueue(PathBuf),
    ChangedEngines(Vec<String>),
    InTheWay(PathBuf),
    NotAFolder(PathBuf),
    /// The queue would not find the second stage of a run in this folder.
    HiddenStage(PathBuf),
}

impl std::error::Error for Refusal {}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign(kind, Feature::Newcomers) => {
                let why = match kind {
                    Kind::Sprt => "an SPRT is one test between two engines",
                    _ if kind.is_study() || matches!(kind, Kind::Tune | Kind::Generate) => "it keeps no rating list",
                    _ => "its rounds were paired without the newcomer",
                };
                write!(
                    f,
                    "no engine can join this `{}` run, because {why}\n  help: `add` takes a match, a round robin or a gauntlet; `tachiai rate` rates several runs together",
                    kind.command()
                )
            }
            Self::Foreign(Kind::Generate, Feature::Games | Feature::MoreGames) => f.write_str(
                "teacher data is counted in positions, not in games\n  help: give `train generate` --positions; the same command with a larger number goes on",
            ),
            Self::Foreign(kind, feature) => {
                let takers = Kind::ALL.into_iter().filter(|kind| kind.takes(*feature));
                let takers: Vec<_> = takers.map(Kind::command).collect();
                write!(
                    f,
                    "{} does not apply to `{}`\n  help: it goes with {}",
                    feature.label(),
                    kind.command(),
                    takers.join(", ")
                )
            }
            Self::Clash { reason, .. } => f.write_str(reason),
            Self::NoWildcard => f.write_str(
                "--watch needs a wildcard\n  help: quote it, as in \"nnue,option.EvalDir=nets/*\", so that the shell leaves it alone; `tachiai add` gives one to a stored run",
            ),
            Self::NoTest(kind) => write!(f, "an SPRT does not apply to `{}` alone\n  help: add --confirm, whose test takes those bounds", kind.command()),
            Self::Confirming => f.write_str(
                "this run's outcome has been put to its test, so --games cannot change it now\n  help: start a longer run; a tune can begin from `tachiai report DIR --format params`",
            ),
            Self::PriorityAlone => f.write_str("--priority goes with --queue or --nats"),
            Self::NoRoom(cause) => cause.fmt(f),
Self::FewerGames(games) => write!(
                f,
                "--games is the new total for each pairing, so it must be from {games} to {MAX_GAMES}"
            ),
            Self::TooManyIds => write!(
                f,
                "no engine can join a run whose game ids have passed {MOST_IDS_BEFORE_GROWTH}"
            ),
            Self::Imported(folder) => {
                write!(f, "{} holds imported games, or those of `connect`; there is nothing to play", folder.display())
            }
            Self::NothingToQueue(folder) => {
                write!(f, "{} has no games left to queue\n  help: raise --games", folder.display())
            }
            Self::ChangedEngines(changes) => write!(
                f,
                "an engine has changed since the run began\n  {}\n  help: undo the change (for a built-in, use the tachiai that began it) or start a new run; --force goes \
                 on with the files as they are now and the options as they were",
                changes.join("\n  ")
            ),
            Self::InTheWay(path) => write!(
                f,
                "{} is in the way\n  help: remove it, or choose another --out",
                path.display()
            ),
            Self::NotAFolder(path) => write!(f, "{} is a file, so no run can be stored under it\n  help: choose another --out", path.display()),
Self::HiddenStage(folder) => write!(
                f,
                "{} is hidden or lies inside another run, so `queue` would not find its second stage\n  help: choose a folder beside your other runs",
                shell_word(folder)
            ),
        }
    }
}
