//! The shogi engines built into tachiai.
//!
//! ```
//! let mut search = tachiai_engines::quick_search("classic")?;
//! let best = search.rank_moves(&rsshogi::board::hirate_position(), 5_000, 3);
//! assert_eq!(best.len(), 3);
//! assert!(best[0].1 >= best[2].1);
//! # Ok::<(), tachiai_engines::Error>(())
//! ```

#[allow(dead_code, unused_imports, reason = "parts serve only the tests so far")]
mod board;
mod builtin;
mod error;
mod eval;
mod memory;
#[allow(dead_code, reason = "no option is text so far")]
mod options;
mod quick;
#[allow(dead_code, reason = "parts serve only the tests so far")]
mod random;
mod search;
mod usi;

pub use board::PositionError;
pub use builtin::{Builtin, KINDS};
pub use error::Error;
pub use quick::{QuickSearch, quick_search};
