//! The shogi engines built into tachiai.
//!
//! ```
//! let mut search = tachiai_engines::quick_search("classic")?;
//! let best = search.rank_moves(&rsshogi::board::hirate_position(), 5_000, 3);
//! assert_eq!(best.len(), 3);
//! assert!(best[0].1 >= best[2].1);
//! # Ok::<(), tachiai_engines::Error>(())
//! ```

mod analysis;
mod bench;
mod board;
mod builtin;
mod ensemble;
mod error;
mod eval;
mod files;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod kind;
mod line;
mod mate;
mod memory;
mod options;
mod quick;
mod random;
mod search;
mod signature;
mod simd;
mod train;
mod usi;

pub use board::PositionError;
pub use builtin::Builtin;
pub use error::Error;
pub use kind::KINDS;
pub use mate::{MateAnswer, MateSolver};
pub use quick::{QuickSearch, quick_search};

/// What the `tachiai` command line is made of. It may change in any release.
#[doc(hidden)]
pub mod tools {
    pub use crate::analysis::{Evaluation, KingProgress, Replay};
    pub use crate::bench::bench;
    pub use crate::board::BENCH_POSITIONS;
    pub use crate::ensemble::LOST_MEMBER;
    pub use crate::eval::mix::{mix_kppt, mix_nnue};
    pub use crate::eval::nnue::scale::of_folder as stated_scale;
    pub use crate::eval::test_weights::{write_test_kppt, write_test_nnue, write_test_sfnn};
    pub use crate::kind::ALL_KINDS;
    pub use crate::search::book::book_fields;
    pub use crate::signature::{fingerprint, signature, signature_of};
    pub use crate::train::Progress;
    pub use crate::train::bonanza::{GameRecords, train_bonanza};
    pub use crate::train::kppt::train_kppt;
    pub use crate::train::nnue::{Inputs, train_nnue};
    pub use crate::train::online::{Method, Online, train_online};
    pub use crate::train::policy::train_policy;
    pub use crate::train::selfplay::{SelfPlay, generate};
    pub use crate::train::trainer::{Losses, Training};
}
