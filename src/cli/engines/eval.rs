use serde::Serialize;
use tachiai_engines::tools::{Evaluation, Replay};

use super::EngineArgs;
use super::input::for_each_position;
use super::output::Output;

/// Print the static value of each SFEN on standard input, for the side to move
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Values are in the units of evaluation files, where a pawn is 90.

Examples:
  tachiai eval nnue < positions.sfen
  tachiai eval nnue --eval-dir suisho5 --option FV_SCALE=24 < positions.sfen
  tachiai openings list book.sfen | tachiai eval kppt --quiescence --format json")]
pub struct Args {
    #[command(flatten)]
    engine: EngineArgs,
    /// Play captures out first
    #[arg(long)]
    quiescence: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Valued<'a> {
    sfen: &'a str,
    /// For the side to move, where a pawn is 90.
    value: i32,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let mut evaluation = Evaluation::new(&self.engine.builtin()?)?;
        for_each_position(|sfen, position| {
            let position = Replay::new(position)?;
            let value = if self.quiescence {
                evaluation.quiet_value(&position)
            } else {
                evaluation.static_value(&position)
            };
            Ok(self.output.print(value, &Valued { sfen, value })?)
        })
    }
}
