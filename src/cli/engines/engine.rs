use std::io;

use super::EngineArgs;

/// Be a USI engine on standard input and output
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai engine classic
  printf 'position startpos\\ngo depth 10\\n' | tachiai engine classic --option MultiPV=3")]
pub struct Args {
    #[command(flatten)]
    engine: EngineArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        crate::os::sharpen_timers();
        Ok(self.engine.builtin()?.serve(io::stdin().lock(), io::stdout())?)
    }
}
