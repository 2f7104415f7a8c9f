//! Any engine on single positions, on all cores, with no search made twice.

mod analyst;
pub mod growth;
mod mishaps;
mod pool;
pub mod rescore;
pub mod review;
mod scorer;

pub use self::analyst::Analyst;
pub use self::mishaps::Mishaps;
pub use self::pool::{Pool, Room};
pub use self::scorer::Scorer;
