//! Whether this machine can hold the games at a time that a run, or a worker, asks for.

use std::fmt;

use tachiai_core::experiment::{Experiment, MAX_CONCURRENCY, Placement};

use crate::os;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoRoom {
    Concurrency,
    CannotPin(String),
    TooFewCpus { needed: usize, cpus: usize },
}

pub fn check(experiment: &Experiment, placement: &Placement) -> Result<(), NoRoom> {
    if !(1..=MAX_CONCURRENCY).contains(&placement.concurrency) {
        return Err(NoRoom::Concurrency);
    }
    if placement.pin {
        let cpus = os::allowed_cpus().map_err(|error| NoRoom::CannotPin(error.to_string()))?.len();
        let needed = placement.concurrency * experiment.threads_per_game();
        if needed > cpus {
            return Err(NoRoom::TooFewCpus { needed, cpus });
        }
    }
    Ok(())
}

impl std::error::Error for NoRoom {}

impl fmt::Display for NoRoom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Concurrency => write!(f, "concurrency must be from 1 to {MAX_CONCURRENCY}"),
            Self::CannotPin(cause) => write!(f, "cannot pin: {cause}"),
            Self::TooFewCpus { needed, cpus } => write!(
                f,
                "pinning needs {needed} CPUs, and there are {cpus}\n  help: lower --concurrency"
            ),
        }
    }
}
