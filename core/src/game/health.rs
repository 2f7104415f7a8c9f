//! What a game tells of the conditions under which it was played.

use serde::{Deserialize, Serialize};

/// One side's, over one game.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Health {
    /// The time that its threads ran, and the time that they were ready but had no CPU. `None`
    /// where the system cannot tell.
    pub cpu_ms: Option<u64>,
    pub cpu_wait_ms: Option<u64>,
    /// Moves that were late, and that only the margin saved, and by how much in all.
    pub margin_moves: u32,
    pub margin_ms: u64,
    /// Time that was not charged: the runner was held up, or a ponder was slow to stop.
    pub excused_ms: u64,
    pub ponder_hits: u32,
    pub ponder_misses: u32,
    /// Time charged less time used.
    pub rounding_ms: i64,
    /// From its launch to `readyok`, in the first game of each process.
    pub startup_ms: Option<u64>,
    /// It died while the opponent thought, and the game ended before its turn.
    pub crashed_off_turn: bool,
}

/// The last few depths of a search, each with a hash of its score, nodes and best move.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trace(Vec<(u16, u32)>);

impl Trace {
    /// Enough for two searches on a clock to have depths in common that time did not shape.
    const DEPTHS: usize = 10;

    /// The first line of each depth counts: a later one may depend on when the search was stopped.
    pub fn add(&mut self, depth: u16, hash: u32) {
        if self.0.last().is_none_or(|last| last.0 < depth) {
            self.0.drain(..(self.0.len() + 1).saturating_sub(Self::DEPTHS));
            self.0.push((depth, hash));
        }
    }

    /// Whether the two agree at each depth that both went beyond, the deepest first. The last depth
    /// of either may be unfinished.
    pub fn agreement(&self, other: &Self) -> Vec<bool> {
        let [ours, theirs] = [self, other].map(|trace| &trace.0[..trace.0.len().saturating_sub(1)]);
        let compare = |own: &(u16, u32)| Some(theirs.iter().find(|its| its.0 == own.0)? == own);
        ours.iter().rev().filter_map(compare).collect()
    }

    /// `DEPTH:HASH` words, or `None` if it is empty.
    pub fn to_text(&self) -> Option<String> {
        let words: Vec<_> =
            self.0.iter().map(|(depth, hash)| format!("{depth}:{hash:x}")).collect();
        (!words.is_empty()).then(|| words.join(" "))
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let entry = |word: &str| {
            let (depth, hash) = word.split_once(':')?;
            Some((depth.parse().ok()?, u32::from_str_radix(hash, 16).ok()?))
        };
        text.split_whitespace().map(entry).collect::<Option<_>>().map(Self)
    }
}
