//! tachiai, a tournament and match runner for shogi engines. docs/design.md is the map.

#![allow(dead_code, reason = "the pages and the CSA client are about to use it")]

mod analysis;
mod cli;
mod cluster;
mod config;
mod csa;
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
mod usi;

fn main() -> std::process::ExitCode {
    cli::main()
}
