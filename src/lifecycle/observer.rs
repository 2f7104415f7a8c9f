//! Whoever shows a run to the user. Anything else that is worth a line goes out as a notice.

use std::path::Path;

use anyhow::{Error, Result};

use crate::run::{Observer, Run};
use crate::store::Store;

/// A stage that is stored, and is about to be played.
pub struct Started<'a> {
    pub folder: &'a Path,
    pub headline: String,
    /// The NATS server, if workers play the games.
    pub server: Option<&'a str>,
    pub warnings: Vec<String>,
}

pub trait StageObserver {
    /// After an error, nothing is played.
    fn started(&mut self, stage: Started) -> Result<()>;

    /// Asked for each stretch of play. A new one begins whenever the engines change.
    fn games(&mut self, run: &Run) -> Result<Box<dyn Observer + '_>>;

    /// The stage has no games left. `is_last` if this command plays nothing after it.
    fn ended(&mut self, store: &Store, is_last: bool) -> Result<()>;

    fn failed(&mut self, error: &Error);

    /// The stage has games left, which `command` would play. Nothing is lost.
    fn stopped(&mut self, was_interrupted: bool, command: &str);
}
