//! USI: its messages (pure), and an engine process as a state machine.

pub mod check;
mod engine;
mod handshake;
pub mod info;
mod lines;

pub mod message;
pub mod options;
mod process;

pub use engine::{Engine, Setup};
pub use handshake::Handshake;

use process::Launch;
