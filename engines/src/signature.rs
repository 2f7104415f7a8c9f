//! What tells one version of a built-in engine from another, on any machine.

use std::sync::Arc;

use rsshogi::board::position_from_sfen;

use crate::board::BENCH_POSITIONS;
use crate::eval::deep::stand_in::StandIn;
use crate::search::mcts::batches::Batches;
use crate::search::mcts::{Mcts, MctsOptions};
use crate::{Error, QuickSearch, eval, quick_search};

const NODES: u64 = 4000;
const DEEP_NODES: u64 = 300;

/// Hashes the weights that are compiled in for `kind`, and what its search finds.
pub fn signature(kind: &str) -> Result<u64, Error> {
    let (net, kppt) = (eval::nnue::file::SHIPPED, eval::kppt::compact::SHIPPED);
    let policy = eval::policy::SHIPPED;
    let weights: &[&[u8]] = match kind {
        "material" | "classic" => &[policy],
        "nnue" => &[net, policy],
        "kppt" => &[kppt, policy],
        "deep" => &[],
        // The others can be set to use any of them.
        _ => &[net, kppt, policy],
    };
    let mix =
        |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let mut hash = weights.iter().flat_map(|bytes| bytes.chunks(8)).map(word).fold(1, mix);
    let (mut search, nodes) = if kind == "deep" {
        let guides = vec![Batches::new(Arc::new(StandIn), 4)];
        (QuickSearch(Box::new(Mcts::new(guides, MctsOptions::default(), 2)?)), DEEP_NODES)
    } else {
        (quick_search(kind)?, NODES)
    };
    for position in BENCH_POSITIONS.iter().filter_map(|sfen| position_from_sfen(sfen).ok()) {
        for (mv, value) in search.rank_moves(&position, nodes, 2) {
            hash = mix(mix(hash, mv.raw().into()), value as u64);
        }
    }
    Ok(hash)
}
