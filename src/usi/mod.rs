//! USI: its messages (pure), an engine process as a state machine, and the driver that starts it.

mod analysis;
pub mod check;
mod driver;
mod engine;
mod handshake;
pub mod info;
mod lines;

pub mod message;
pub mod options;
mod process;
pub mod rules;

pub use analysis::Analysis;
pub use driver::{ChangedFile, Driver, SearchJob};
pub use engine::{Engine, Setup};
pub use handshake::Handshake;

use process::Launch;
