//! What many games say about the engines' evaluations. All of it is pure.

pub mod agreement;
pub mod blunders;
pub mod calibration;
pub mod case;
mod curve;
mod discover;
pub mod expression;
mod fit;
pub mod parallel;
pub mod positions;
pub mod review;
mod split;
#[cfg(test)]
mod tests;
pub mod variables;
