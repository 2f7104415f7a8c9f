//! Match statistics and a shogi referee: the part of tachiai that does no I/O.
//!
//! The API is the two modules below. Everything else that is public is hidden from these pages,
//! serves the runner alone, and may change in any release.
//!
//! Decide whether a patch is a gain, a pair of games at a time:
//!
//! ```
//! use tachiai_core::statistics::{Hypotheses, Sprt, Verdict};
//!
//! let mut test = Sprt::new(Hypotheses { elo1: 10.0, ..Hypotheses::DEFAULT }.checked()?);
//! // The patch's half points in each pair: 4 for two wins, 2 for a win and a loss.
//! let mut pairs = [2, 4, 2, 0, 4, 2].into_iter().cycle();
//! while test.verdict().is_none() {
//!     test.add_pair(pairs.next().unwrap());
//! }
//! assert_eq!(test.verdict(), Some(Verdict::H1));
//! # Ok::<(), anyhow::Error>(())
//! ```
//!
//! Referee a game:
//!
//! ```
//! use tachiai_core::referee::{DrawReason, Opening, Outcome, Referee, Rules, parse_moves};
//!
//! let mut referee = Referee::new(&Opening::startpos(), Rules::UNLIMITED)?;
//! let moves = parse_moves(&"2h3h 8b7b 3h2h 7b8b ".repeat(3))?;
//! let ruling = moves.into_iter().find_map(|mv| referee.play(mv));
//! assert_eq!(ruling, Some(Outcome::Draw(DrawReason::Repetition)));
//! # Ok::<(), anyhow::Error>(())
//! ```

/// The sequential probability ratio test and Elo, as fishtest computes them.
pub mod statistics {
    pub use crate::stats::elo::{Counts, Estimate, estimate};
    pub use crate::stats::sequential::{StoppedEstimate, estimate_after_stop};
    pub use crate::stats::sprt::{Hypotheses, Model, Sprt, Verdict};
}

/// The rules of shogi: legal moves, mate, repetition, entering kings and the move limit.
pub mod referee {
    pub use rsshogi::types::{Color, Move};

    pub use crate::game::notation::parse_moves;
    pub use crate::game::opening::Opening;
    pub use crate::game::referee::{Referee, Rules};
    pub use crate::game::{DeclarationRule, DrawReason, Outcome, WinReason};
}

#[doc(hidden)]
pub mod experiment;
#[doc(hidden)]
pub mod fairness;
#[doc(hidden)]
pub mod finding;
#[doc(hidden)]
pub mod fleet;
#[doc(hidden)]
pub mod game;
#[doc(hidden)]
pub mod language;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod schedule;
#[doc(hidden)]
pub mod stats;
#[cfg(test)]
mod testing;
#[doc(hidden)]
pub mod text;
