//! USI: its messages (pure), and an engine process as a state machine.

pub mod check;
mod engine;
mod lines;
mod log;
pub mod message;
pub mod options;
mod process;

pub use engine::{Engine, Identity, Setup};
pub use log::Log;
pub use process::{Launch, PrivateHome};
