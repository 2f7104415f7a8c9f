//! A run on many machines, over NATS. docs/cluster.md describes the messages, and
//! `tachiai_core::fleet` holds the rules.
//!
//! A worker says which jobs it has and how many more it would take, and the coordinator answers with
//! jobs. Either message may be lost, since the next hello shows it. Results go through JetStream,
//! where they outlast a coordinator.

mod access;
mod admission;
mod bus;
mod cache;
mod coordinator;
mod delivery;
mod messages;
mod play;
mod rank;
mod seats;
mod server_tasks;
mod shift;
pub mod speed;
mod streams;
mod sweep;
mod worker;

pub use access::Access;
pub use admission::Policy;
pub use bus::Bus;
pub use coordinator::{ClusterExecutor, Terms};
pub use seats::Seats;
pub use shift::Machine;
pub use streams::Storage;
pub use worker::work;
