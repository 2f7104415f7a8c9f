//! tachiai, a tournament and match runner for shogi engines. docs/design.md is the map.
//!
//! This library exists for the binary and the fuzzer. It offers no Rust API.

mod analysis;
mod books;
mod cli;
#[cfg(feature = "cluster")]
mod cluster;
mod csa;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod lab;
mod lifecycle;
mod notice;
mod os;
mod prepare;
mod records;
mod report;
mod run;
mod searches;
mod settings;
mod sheets;
mod store;
#[cfg(test)]
mod testing;
mod text;
mod usi;

#[doc(hidden)]
pub use cli::main;
