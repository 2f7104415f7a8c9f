//! The runner, end to end.

mod analysis;
mod answers;
mod books;
#[cfg(all(unix, feature = "cluster"))]
mod cluster;
mod csa;
mod data;
mod deep;
mod engines;
mod fair_options;
mod fair_play;
mod faults;
#[cfg(unix)]
mod guides;
mod input;
mod knockout;
#[cfg(unix)]
mod lifecycle;
mod listing;
mod openbench;
mod playing_books;
mod portability;
mod provenance;
#[cfg(unix)]
mod queue;
mod real_engines;
mod reports;
mod rulings;
mod runs;
mod speed;
mod sprt;
mod statistics;
mod studies;
#[path = "../support/mod.rs"]
mod support;
mod swiss;
mod usi;
mod versions;
mod yaneuraou;
