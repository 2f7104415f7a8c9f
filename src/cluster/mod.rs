//! A run on many machines, over NATS JetStream. docs/cluster.md describes the messages.
//!
//! At every moment a job is in the jobs stream, or its result is in the results stream, or its
//! games are stored. Anything may arrive twice; the store keeps the first.

mod admission;
mod bus;
mod cache;
mod coordinator;
mod messages;
mod shift;
pub mod speed;
mod streams;
mod worker;

pub use admission::Policy;
pub use bus::{Access, Bus};
pub use coordinator::ClusterExecutor;
pub use worker::Worker;
