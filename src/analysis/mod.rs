//! What many games say about the engines' evaluations. All of it is pure.

pub mod blunders;
