use std::path::PathBuf;

use tachiai_engines::tools::{write_test_kppt, write_test_nnue, write_test_sfnn};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Family {
    Halfkp,
    Kp,
    Kppt,
    KppKkpt,
    Sfnn,
}

/// Write pseudo-random weights in the standard files, to test and time engines with
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train test-weights halfkp --shape 512x2-16-32 --out noise
  tachiai bench nnue --eval-dir noise")]
pub struct Args {
    family: Family,
    /// The sizes of a net's layers. An SFNN is halfka2 1024-7-64, with nine stacks
    #[arg(long, default_value = "256x2-32-32")]
    shape: String,
    /// Make the SFNN a small one, ka2 128-7-32, with the stacks of a rule such as hand4_k3k3
    #[arg(long, value_name = "RULE")]
    stacks: Option<String>,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let is_sfnn = matches!(self.family, Family::Sfnn);
        anyhow::ensure!(is_sfnn || self.stacks.is_none(), "--stacks is only for the family sfnn");
        Ok(match self.family {
            Family::Halfkp => write_test_nnue(&self.out, true, &self.shape),
            Family::Kp => write_test_nnue(&self.out, false, &self.shape),
            Family::Sfnn => write_test_sfnn(&self.out, self.stacks.as_deref()),
            Family::Kppt => write_test_kppt(&self.out, true),
            Family::KppKkpt => write_test_kppt(&self.out, false),
        }?)
    }
}
