//! tachiai, a tournament and match runner for shogi engines. docs/design.md is the map.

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
