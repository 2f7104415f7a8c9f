use std::path::PathBuf;

use clap::value_parser;
use serde::Serialize;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;
use tachiai_engines::tools::{SelfPlay, generate};

use super::super::EngineArgs;
use super::super::output::Output;
use crate::books;
use crate::cli::meter::progress_meter;

/// Write psv training data from an engine's games against itself
#[derive(Debug, clap::Args)]
#[command(after_help = "\
The same command goes on with a run that was stopped.

Examples:
  tachiai train generate classic --positions 1000000 --out first.psv
  tachiai train generate nnue --option EvalDir=my-net --depth 8 --threads 4 --out second.psv")]
pub struct Args {
    #[command(flatten)]
    engine: EngineArgs,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// How many positions to write
    #[arg(long, default_value_t = 1_000_000, value_parser = value_parser!(u64).range(1..))]
    positions: u64,
    /// The depth of each search
    #[arg(long, default_value_t = 6, value_parser = value_parser!(u32).range(1..=64))]
    depth: u32,
    /// End a search at this many nodes, whatever its depth
    #[arg(long, default_value_t = 20_000)]
    nodes: u64,
    /// Also keep positions in check or with a capture to make, as `train policy` needs
    #[arg(long)]
    keep_tactical: bool,
    /// Start three games in four from this book, or from `bundled`
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
    /// Different seeds give different games
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Games to play at once
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..=512))]
    threads: u16,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Generated<'a> {
    positions: u64,
    file: &'a str,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let Self { out, positions, depth, nodes, keep_tactical, seed, .. } = self;
        let threads = self.threads.into();
        let book = self.openings.as_deref().map(|path| books::load(Some(path), Rules::UNLIMITED));
        let openings =
            book.transpose()?.iter().flat_map(|book| &book.1).map(Opening::to_usi).collect();
        let settings =
            SelfPlay { openings, positions, depth, max_nodes: nodes, keep_tactical, seed, threads };
        generate(&self.engine.builtin()?, &settings, &out, &mut progress_meter("positions"))?;
        let text = format_args!("wrote {positions} positions to {}", out.display());
        Ok(self.output.print(text, &Generated { positions, file: &out.to_string_lossy() })?)
    }
}
