//! Whether a run's book is large enough for its stopping rule, judged before a game is played.

use super::evidence::{FEWEST_OPENINGS_TO_REUSE, round_up};
use crate::experiment::{Experiment, Format, PairingOrder, StopRule};
use crate::stats::Z95;
use crate::stats::elo::NELO_SCALE;
use crate::stats::sequential::pairs_to_decide;

/// How strongly pairs from one opening agreed, for a built-in whose nodes were varied by 2%.
const TYPICAL_CORRELATION: f64 = 0.13;

/// A book that may come round before the stopping rule is met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortfall {
    /// With this many openings, nine runs in ten end before the book comes round.
    pub openings_needed: u64,
    /// Whether playing the openings again is likely to make up for it, if the games then differ.
    pub reuse_may_do: bool,
}

pub fn shortfall(experiment: &Experiment) -> Option<Shortfall> {
    let pairs = match experiment.stop? {
        StopRule::Sprt(test) => pairs_to_decide(&test, 0.0, 0.5),
        StopRule::Error(elo) => {
            // In a pool, every pairing of a player adds to what is known of its rating.
            let pooled = experiment.format == Format::RoundRobin
                || experiment.pairing == PairingOrder::Adaptive;
            let players = experiment.engines.len() as f64;
            let share =
                if pooled && players > 2.0 { (players - 1.0) / (players * players) } else { 1.0 };
            share * (Z95 * NELO_SCALE / elo).powi(2) / 2.0
        }
    };
    let size = experiment.book.size as u64;
    let reuse_may_do =
        size >= FEWEST_OPENINGS_TO_REUSE && size as f64 / TYPICAL_CORRELATION >= pairs;
    (pairs > size as f64 && experiment.openings_needed() > size)
        .then(|| Shortfall { openings_needed: round_up(pairs), reuse_may_do })
}
