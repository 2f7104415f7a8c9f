//! What many games say about the engines' evaluations. All of it is pure.

pub mod blunders;
pub mod calibration;
mod curve;
mod discover;
pub mod expression;
mod fit;
pub mod parallel;
pub mod positions;
mod split;
#[cfg(test)]
mod tests;
pub mod variables;
