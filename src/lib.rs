//! tachiai, a tournament and match runner for shogi engines. docs/design.md is the map.
//!
//! This library exists for the binary and the fuzzer. It offers no Rust API.

mod analysis;
mod cli;
mod cluster;
mod config;
mod csa;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod game;
mod os;
mod random;
mod records;
mod report;
mod run;
mod schedule;
mod stats;
mod stopwatch;
mod store;
#[cfg(test)]
mod testing;
mod text;
mod threads;
mod usi;

#[doc(hidden)]
pub use cli::main;
