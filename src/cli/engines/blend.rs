use std::path::PathBuf;

use anyhow::ensure;
use serde::Serialize;
use tachiai_engines::tools::{mix_kppt, mix_nnue};

use super::output::Output;
use super::weights_folder;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Family {
    /// Nets of one shape, trained on from a common ancestor
    Nnue,
    /// KPPT, KPP_KKPT or compact weights, in any combination
    Kppt,
}

/// Average weight files into a new nn.bin or new KPPT files
#[derive(Debug, clap::Args)]
#[command(after_help = "\
With a single input, it writes those weights in the standard format.

Examples:
  tachiai blend kppt elmo apery --ratio 7:3 --out mixed
  tachiai blend nnue epoch8 epoch9 epoch10 --out averaged
  tachiai blend nnue builtin --out eval")]
pub struct Args {
    family: Family,
    /// Folders of weights, or `builtin`
    #[arg(required = true, value_name = "DIR")]
    inputs: Vec<PathBuf>,
    /// The part of each input, such as 7:3 [default: equal parts]
    #[arg(long, value_delimiter = ':')]
    ratio: Vec<f64>,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Blended<'a> {
    /// The folder that was written.
    out: &'a str,
    /// The part of each input.
    ratio: Vec<f64>,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let inputs = crate::cli::wildcards::expand(&self.inputs)?;
        let count = inputs.len();
        let ratio = if self.ratio.is_empty() { vec![1.0; count] } else { self.ratio };
        ensure!(ratio.len() == count, "--ratio needs one part for each of the {count} inputs");
        let folders = inputs.iter().map(|input| weights_folder(input));
        let ingredients: Vec<_> = folders.zip(ratio.iter().copied()).collect();
        match self.family {
            Family::Nnue => mix_nnue(&ingredients, &self.out)?,
            Family::Kppt => mix_kppt(&ingredients, &self.out)?,
        }
        let out = self.out.to_string_lossy();
        Ok(self.output.print(format_args!("wrote {out}"), &Blended { out: &out, ratio })?)
    }
}
