//! How playing a run ended, and the exit code that scripts know that by.

use tachiai_core::experiment::{Experiment, Format, StopRule};
use tachiai_core::schedule::Ending;
use tachiai_core::stats::sprt::Verdict;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A run that is not one test was played to its end.
    Finished,
    Passed,
    Rejected,
    /// A test ran out of games or of openings.
    Undecided,
    Interrupted,
    Failed,
    /// The run is stored, but could not begin as it was asked to.
    Refused,
}

/// The exit codes. They are only ever reported: what happens next depends on an [`Outcome`].
#[derive(Clone, Copy, Debug)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    H0Accepted = 3,
    Undecided = 4,
    /// Only with `--strict`.
    InDoubt = 5,
    Interrupted = 130,
}

impl Outcome {
    pub(super) fn of(experiment: &Experiment, ending: Ending) -> Self {
        let is_one_test = matches!(
            (&experiment.format, experiment.stop),
            (Format::Sprt | Format::Match, Some(StopRule::Sprt(_)))
        );
        match ending {
            Ending::NoPairing => Self::Failed,
            Ending::Capped => Self::Undecided,
            Ending::BookTooSmall if experiment.format.is_study() => Self::Undecided,
            _ if !is_one_test => Self::Finished,
            Ending::Decided(Verdict::H1) => Self::Passed,
            Ending::Decided(Verdict::H0) => Self::Rejected,
            _ => Self::Undecided,
        }
    }

    /// Whether a second stage, if there is one, is played after it.
    pub(super) fn leads_on(self) -> bool {
        matches!(self, Self::Passed | Self::Finished)
    }

    pub fn exit(self) -> Exit {
        match self {
            Self::Finished | Self::Passed => Exit::Done,
            Self::Rejected => Exit::H0Accepted,
            Self::Undecided => Exit::Undecided,
            Self::Interrupted => Exit::Interrupted,
            Self::Failed => Exit::Failed,
            Self::Refused => Exit::BadInput,
        }
    }
}
