//! The runner, end to end.

#[cfg(unix)]
mod books;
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
