//! What tells one version of a built-in engine from another, on any machine.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use rsshogi::board::position_from_sfen;

use crate::board::BENCH_POSITIONS;
use crate::eval::deep::stand_in::StandIn;
use crate::files::InFile;
use crate::kind::{EngineKind, EvalKind};
use crate::search::mcts::batches::Batches;
use crate::search::mcts::{Mcts, options::DeepOptions};
use crate::{Builtin, Error, QuickSearch, eval, quick_search};

const NODES: u64 = 4000;
const DEEP_NODES: u64 = 300;

/// Hashes the weights that are compiled in for `kind`, and what its search finds.
pub fn signature(kind: &str) -> Result<u64, Error> {
    let (net, kppt) = (eval::nnue::file::SHIPPED, eval::kppt::compact::SHIPPED);
    let policy = eval::policy::SHIPPED;
    let parsed = kind.parse()?;
    let weights: &[&[u8]] = match parsed {
        EngineKind::AlphaBeta(EvalKind::Material | EvalKind::Classic) => &[policy],
        EngineKind::AlphaBeta(EvalKind::Nnue) => &[net, policy],
        EngineKind::AlphaBeta(EvalKind::Kppt) => &[kppt, policy],
        EngineKind::Deep => &[],
        // The others can be set to use any of them.
        _ => &[net, kppt, policy],
    };
    let hash = weights.iter().fold(1, |hash, bytes| with_bytes(hash, bytes));
    let (search, nodes) = if parsed == EngineKind::Deep {
        let guides = vec![Batches::new(Arc::new(StandIn), 4)];
        (QuickSearch(Box::new(Mcts::new(guides, DeepOptions::default().into(), 2)?)), DEEP_NODES)
    } else {
        (quick_search(kind)?, NODES)
    };
    Ok(with_searches(hash, search, nodes))
}

/// Hashes what an engine finds with its own weights and options.
pub fn signature_of(engine: &Builtin) -> Result<u64, Error> {
    let mut engine = engine.clone();
    engine.set_option("Threads", "1")?;
    Ok(with_searches(1, QuickSearch(engine.searcher()?), DEEP_NODES))
}

/// Tells files of data apart quickly, by their sizes and by samples from all over them.
pub fn fingerprint(path: &Path) -> Result<u64, Error> {
    const SAMPLES: u64 = 256;
    const SAMPLE_BYTES: u64 = 4096;
    let read = || {
        let mut file = File::open(path)?;
        let size = file.metadata()?.len();
        let (mut hash, mut bytes) = (mix(1, size), vec![0; size.min(SAMPLE_BYTES) as usize]);
        for sample in 0..=SAMPLES {
            let place =
                u128::from(size - bytes.len() as u64) * u128::from(sample) / u128::from(SAMPLES);
            file.seek(SeekFrom::Start(place as u64))?;
            file.read_exact(&mut bytes)?;
            hash = with_bytes(hash, &bytes);
        }
        std::io::Result::Ok(hash)
    };
    read().in_file(path)
}

fn mix(hash: u64, word: u64) -> u64 {
    (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}

fn with_bytes(hash: u64, bytes: &[u8]) -> u64 {
    let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    bytes.chunks(8).map(word).fold(hash, mix)
}

fn with_searches(mut hash: u64, mut search: QuickSearch, nodes: u64) -> u64 {
    for position in BENCH_POSITIONS.iter().filter_map(|sfen| position_from_sfen(sfen).ok()) {
        for (mv, value) in search.rank_moves(&position, nodes, 2) {
            hash = mix(mix(hash, mv.raw().into()), value as u64);
        }
    }
    hash
}
