//! The rules of a cluster: how a worker is shared among runs, who plays which job, and which
//! results count.

mod dispatch;
pub mod share;
#[cfg(test)]
mod tests;
mod trial;

pub use self::dispatch::{Dispatcher, Event, Status, Ticket};

/// A worker whose games a run has refused.
#[derive(Clone, Debug, PartialEq)]
pub struct LeftOut {
    pub worker: String,
    /// A clause without its full stop.
    pub reason: String,
}

impl std::fmt::Display for LeftOut {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Worker {} was left out, and the games in doubt were given to others: {}.",
            self.worker, self.reason
        )
    }
}
