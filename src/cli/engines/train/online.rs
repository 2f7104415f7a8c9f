//! The trainers that learn from their own games as they play them.

use std::path::PathBuf;

use clap::value_parser;
use serde::Serialize;
use tachiai_engines::tools::{Method, Online, train_online};

use super::super::output::Output;
use super::super::weights_folder;
use crate::cli::meter::progress_meter;
use crate::cli::number_up_to;

#[derive(Debug, clap::Args)]
struct Common {
    /// The folder to write to. The same command goes on from a checkpoint there
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Start from the kppt.compact in this folder, or from `builtin` [default: material alone]
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// How many games to play
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u64).range(1..=1 << 40))]
    games: u64,
    /// The depth of each search
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..=64))]
    depth: u32,
    /// The learning rate, as a multiple of the trainer's own
    #[arg(long, default_value_t = 1.0, value_parser = |text: &str| number_up_to(text, 100_f32))]
    rate: f32,
    /// Decides the first weights and the games
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Games to play at once
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..=16))]
    threads: u16,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Learnt<'a> {
    /// The folder that was written.
    out: &'a str,
    games: u64,
    positions: u64,
}

impl Common {
    fn train(self, method: Method) -> anyhow::Result<()> {
        let Self { out, games, depth, rate, seed, .. } = self;
        let (start, threads) = (self.from.as_deref().map(weights_folder), self.threads.into());
        let settings = Online { method, out, start, games, depth, rate, seed, threads };
        let positions = train_online(&settings, &mut progress_meter("games"))?;
        let out = settings.out.to_string_lossy();
        let text = format_args!("wrote {out}: learnt from {positions} positions in {games} games");
        Ok(self.output.print(text, &Learnt { out: &out, games, positions })?)
    }
}

/// Learn a KPPT from self-play by TDLeaf(λ)
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train tdleaf --out learnt
  tachiai match kppt,name=learnt,option.EvalDir=learnt material")]
pub struct TdLeafArgs {
    #[command(flatten)]
    common: Common,
    /// How much a later search counts, for each move of distance
    #[arg(long, default_value_t = 0.8, value_parser = |text: &str| number_up_to(text, 1_f32))]
    lambda: f32,
}

impl TdLeafArgs {
    pub fn run(self) -> anyhow::Result<()> {
        self.common.train(Method::TdLeaf { lambda: self.lambda })
    }
}

/// Learn a KPPT from self-play by policy gradient (PGLeaf)
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train pgleaf --out learnt
  tachiai match kppt,name=learnt,option.EvalDir=learnt material")]
pub struct PgLeafArgs {
    #[command(flatten)]
    common: Common,
    /// The difference in value that makes a move e times likelier; a pawn is 90
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u16).range(1..=10_000))]
    temperature: u16,
}

impl PgLeafArgs {
    pub fn run(self) -> anyhow::Result<()> {
        self.common.train(Method::PgLeaf { temperature: self.temperature.into() })
    }
}
