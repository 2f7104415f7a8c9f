use serde::Serialize;
use tachiai_engines::tools::{BENCH_POSITIONS, bench};

use super::EngineArgs;
use super::output::Output;

const DEFAULT_DEPTH: u32 = 13;
/// A node of `deep` costs a thousand times as much, or more.
const DEEP_DEPTH: u32 = 4;

/// Time a built-in engine on a fixed search
#[derive(Debug, clap::Args)]
#[command(after_help = "\
On one thread the node count is the same on every run and machine, so it identifies a version.

Examples:
  tachiai bench nnue
  tachiai bench nnue --eval-dir my-net --nodes 5000000 --position startpos --option SIMD=avx2")]
pub struct Args {
    #[command(flatten)]
    engine: EngineArgs,
    /// Search each position to this depth [default: 13, or 4 for deep, unless --nodes is given]
    #[arg(long)]
    depth: Option<u32>,
    /// Search each position for this many nodes
    #[arg(long)]
    nodes: Option<u64>,
    /// An SFEN or `startpos`, in place of the three built-in positions (repeatable)
    #[arg(long = "position", value_name = "SFEN", default_values = BENCH_POSITIONS, hide_default_value = true)]
    positions: Vec<String>,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Timed {
    nodes: u64,
    seconds: f64,
    /// Nodes a second.
    nps: u64,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let default = if self.engine.kind == "deep" { DEEP_DEPTH } else { DEFAULT_DEPTH };
        let depth = self.depth.or(self.nodes.is_none().then_some(default));
        let result = bench(&self.engine.builtin()?, &self.positions, depth, self.nodes)?;
        let (nodes, seconds) = (result.nodes, result.time.as_secs_f64());
        let nps = (nodes as f64 / seconds.max(1e-9)) as u64;
        let text = format_args!("{nodes} nodes in {seconds:.3} s, {nps} a second");
        Ok(self.output.print(text, &Timed { nodes, seconds, nps })?)
    }
}
