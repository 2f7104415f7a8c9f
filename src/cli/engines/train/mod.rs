pub mod bonanza;
pub mod generate;
pub mod online;
pub mod rescore;
mod stats;
mod test_weights;
pub mod weights;

use crate::lifecycle::Exit;

/// Make and check teacher data, and train weights for the built-in engines
#[derive(clap::Subcommand)]
#[command(after_help = "\
Examples:
  tachiai train generate nnue --positions 1000000 --out games.psv
  tachiai train nnue games.psv --out my-net
  tachiai match nnue,name=mine,option.EvalDir=my-net nnue")]
pub enum Command {
    Generate(Box<generate::Args>),
    Rescore(Box<rescore::Args>),
    Stats(stats::Args),
    Nnue(weights::NnueArgs),
    Kppt(weights::KpptArgs),
    Policy(weights::PolicyArgs),
    Bonanza(bonanza::Args),
    Tdleaf(online::TdLeafArgs),
    Pgleaf(online::PgLeafArgs),
    TestWeights(test_weights::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Exit> {
        let outcome = match self {
            Self::Generate(args) => return args.run(),
            Self::Rescore(args) => args.run(),
            Self::Stats(args) => args.run(),
            Self::Nnue(args) => args.run(),
            Self::Kppt(args) => args.run(),
            Self::Policy(args) => args.run(),
            Self::Bonanza(args) => args.run(),
            Self::Tdleaf(args) => args.run(),
            Self::Pgleaf(args) => args.run(),
            Self::TestWeights(args) => args.run(),
        };
        outcome.map(|()| Exit::Done)
    }
}
