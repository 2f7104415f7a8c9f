//! The subcommands that run the built-in engines and their tools.

pub mod bench;
pub mod blend;
mod engine;
pub mod eval;
mod input;
pub mod mate;
mod output;
pub mod train;

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use tachiai_engines::tools::ALL_KINDS;
use tachiai_engines::{Builtin, Error};

use super::flags::builtin::BuiltinFlags;
use crate::lifecycle::Exit;

#[derive(clap::Subcommand)]
pub enum EngineCommand {
    Engine(engine::Args),
    Eval(eval::Args),
    Mate(mate::Args),
    Bench(bench::Args),
    Blend(blend::Args),
    #[command(subcommand)]
    Train(train::Command),
}

impl EngineCommand {
    pub fn run(self) -> anyhow::Result<Exit> {
        let done = |()| Exit::Done;
        let outcome = match self {
            Self::Engine(args) => args.run().map(done),
            Self::Eval(args) => args.run().map(done),
            Self::Bench(args) => args.run().map(done),
            Self::Blend(args) => args.run().map(done),
            Self::Mate(args) => args.run().map(done),
            Self::Train(command) => command.run(),
        };
        // The caller knows a closed pipe by its `io::Error`.
        outcome.map_err(|error| match error.downcast() {
            Ok(Error::Io(error)) => error.into(),
            Ok(error) => error.into(),
            Err(error) => error,
        })
    }
}

/// A copy of the program that is called `nnue` or `tachiai-nnue` is that engine, for hosts that
/// cannot pass arguments.
pub fn kind_named_by(program: &Path) -> Option<&'static str> {
    let name = program.file_stem()?.to_str()?.to_lowercase();
    ALL_KINDS.iter().copied().find(|&kind| kind == name.strip_prefix("tachiai-").unwrap_or(&name))
}

/// A built-in engine and its settings.
#[derive(Debug, clap::Args)]
struct EngineArgs {
    /// The built-in engine
    #[arg(value_parser = PossibleValuesParser::new(ALL_KINDS))]
    kind: String,
    #[command(flatten)]
    flags: BuiltinFlags,
}

impl EngineArgs {
    fn builtin(&self) -> Result<Builtin, Error> {
        self.flags.engine(&self.kind)
    }
}

/// The engines take an empty path for the weights that are compiled in.
fn weights_folder(argument: &Path) -> PathBuf {
    if argument == Path::new("builtin") { PathBuf::new() } else { argument.into() }
}
