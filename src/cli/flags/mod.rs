//! Flags that several commands share.

pub mod builtin;
pub mod log;
pub mod rating;
pub mod serve;
