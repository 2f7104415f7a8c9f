//! Flags that several commands share.

pub mod builtin;
pub mod filter;
pub mod git;
pub mod given;
pub mod log;
pub mod new_run;
pub mod play;
pub mod rating;
pub mod search;
pub mod serve;
pub mod sieve;
pub mod stored_run;
