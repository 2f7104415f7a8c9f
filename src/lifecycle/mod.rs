//! A run's life. Every command that plays states an [`Intent`], which then takes the same steps:
//!
//! 1. [`plan`] reads the files and tries the engines. It stores nothing.
//! 2. [`Plan::check`](plan::Plan::check) holds the plan to the rules.
//! 3. [`Checked::preview`](check::Checked::preview) is the dry run, and
//!    [`Checked::commit`](check::Checked::commit) stores the run.
//! 4. [`Active`](commit::Active) is played, or given to the queue.
//!
//! `amend.rs` admits the engines that come later, by the same rules.

mod amend;
mod backend;
mod batch;
mod check;
mod commit;
mod confirm;
mod copies;
mod ending;
pub mod enqueue;
mod estimate;
mod harvest;
mod headline;
pub mod hook;
mod intent;
mod observer;
pub mod orders;
mod outcome;
mod plan;
mod play;
pub mod preview;
mod refusal;
mod reopen;
mod rules;
mod stages;
mod supply;
#[cfg(all(test, unix))]
mod tests;
pub mod visit;
mod watch;
#[cfg_attr(not(feature = "cluster"), path = "no_workers.rs")]
mod workers;

pub use self::batch::Batch;
pub use self::intent::{Changes, HookOrder, Instructions, Intent, Mode, NewRun, Place, Target};
pub use self::observer::{StageObserver, Started};
pub use self::outcome::{Exit, Outcome};
pub use self::plan::plan;
pub use self::play::take_up;
pub use self::workers::Workers;
