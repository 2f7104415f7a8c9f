//! USI: its messages (pure), and an engine process as a state machine.

pub mod check;
mod engine;
mod lines;

pub mod message;
pub mod options;
mod process;

pub use engine::{Engine, Handshake, Setup};

use process::Launch;
