//! The runner, end to end.

mod books;
#[cfg(unix)]
mod cluster;
mod csa;
mod faults;
mod input;
mod openbench;
mod real_engines;
mod reports;
mod rulings;
#[cfg(unix)]
mod runs;
mod sprt;
#[path = "../support/mod.rs"]
mod support;
mod swiss;
mod usi;
