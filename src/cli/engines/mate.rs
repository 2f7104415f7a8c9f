use clap::value_parser;
use serde::Serialize;
use tachiai_engines::{MateAnswer, MateSolver};

use super::input::for_each_position;
use super::output::Output;

/// Look for a mate by consecutive checks from each SFEN on standard input
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Prints a line for each: the moves of a mate (not always the shortest), `nomate` or `unknown`.

Examples:
  echo '3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1' | tachiai mate
  tachiai mate --nodes 10000 --format json < positions.sfen")]
pub struct Args {
    /// Give up on a position after this many nodes
    #[arg(long, default_value_t = 1_000_000)]
    nodes: u64,
    /// The size of the table
    #[arg(long, value_name = "MB", default_value_t = 64, value_parser = value_parser!(u32).range(1..))]
    hash: u32,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Solved<'a> {
    sfen: &'a str,
    /// `mate`, `nomate` or `unknown`.
    result: &'static str,
    /// The moves of a mate, in USI notation.
    moves: Vec<String>,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let mut solver = MateSolver::new(self.hash as usize)?;
        for_each_position(|sfen, position| {
            let (result, moves) = match solver.solve(position, self.nodes)? {
                MateAnswer::Mate(line) => ("mate", line.iter().map(|mv| mv.to_usi()).collect()),
                MateAnswer::NoMate => ("nomate", Vec::new()),
                MateAnswer::Unknown => ("unknown", Vec::new()),
            };
            let text = if moves.is_empty() { result.to_owned() } else { moves.join(" ") };
            Ok(self.output.print(text, &Solved { sfen, result, moves })?)
        })
    }
}
