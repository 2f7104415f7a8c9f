//! Self-play data, and the trainers that learn from it.

pub mod bonanza;
mod checkpoint;
mod data;
mod hindsight;
pub mod kppt;
mod loss;
pub mod nnue;
pub mod online;
pub mod policy;
pub mod record;
pub mod selfplay;
mod tensor;
pub mod trainer;

/// How far a long job has come.
#[derive(Clone, Debug)]
pub struct Progress {
    pub done: u64,
    pub total: u64,
    /// A result worth a line of its own, such as a validation loss.
    pub milestone: Option<String>,
}
