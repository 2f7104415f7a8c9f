//! The trainers that learn from psv and hcpe files.

use std::path::PathBuf;

use clap::value_parser;
use serde::Serialize;
use tachiai_engines::tools::{
    Inputs, Losses, Training, stated_scale, train_kppt, train_nnue, train_policy,
};

use super::super::output::Output;
use super::super::weights_folder;
use crate::cli::meter::progress_meter;
use crate::cli::number_up_to;
use crate::notice;
use crate::records::training::DataFormat;

/// The last digit that is shown of a loss.
const VISIBLE_RISE: f64 = 1e-5;

#[derive(Debug, clap::Args)]
struct Common {
    /// Training data: hcpe if the name ends in .hcpe, else psv
    #[arg(required = true, value_name = "DATA")]
    data: Vec<PathBuf>,
    /// The folder to write to. The same command goes on from a checkpoint there
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Start from the weights in this folder, or from `builtin`
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Passes over the data
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u64).range(1..=100_000))]
    epochs: u64,
    /// Records for each step
    #[arg(long, default_value_t = 2048, value_parser = value_parser!(u32).range(1..))]
    batch: u32,
    /// The learning rate, as a multiple of the trainer's own
    #[arg(long, default_value_t = 1.0, value_parser = |text: &str| number_up_to(text, 100_f32))]
    rate: f32,
    /// Decides the first weights and the order of the data
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Threads that share each batch
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..=512))]
    threads: u16,
    /// Also keep the weights after each epoch, in DIR/epoch-1 and so on
    #[arg(long)]
    keep_epochs: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Debug, clap::Args)]
struct Target {
    /// The share of the search's value in the target; the rest is the game's result
    #[arg(long, default_value_t = 0.8, value_parser = |text: &str| number_up_to(text, 1_f32))]
    lambda: f32,
    /// The share of each search's value that is taken from later plies, as TD(λ)'s λ. It needs psv that is not shuffled
    #[arg(long, default_value_t = 0.0, value_parser = |text: &str| number_up_to(text, 1_f32))]
    hindsight: f32,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Trained<'a> {
    /// The folder that was written.
    out: &'a str,
    /// The loss on the held-out records. `None` if there are too few.
    validation_before: Option<f64>,
    validation_after: Option<f64>,
    warnings: Vec<String>,
}

impl Common {
    fn settings(&self, hindsight: f32) -> anyhow::Result<Training> {
        let data = crate::cli::wildcards::expand(&self.data)?;
        for path in &data {
            if let Ok(format @ (DataFormat::Hcpe3 | DataFormat::Pack)) = DataFormat::of(path) {
                anyhow::bail!(
                    "{} is {}, and the trainers read psv and hcpe\n  help: if tachiai made it, `tachiai export {0}.run --format psv --unique` gives its positions",
                    path.display(),
                    format.name()
                );
            }
        }
        Ok(Training {
            data,
            keeps_epochs: self.keep_epochs,
            out: self.out.clone(),
            start: self.from.as_deref().map(weights_folder),
            epochs: self.epochs,
            batch: self.batch as usize,
            rate: self.rate,
            hindsight,
            seed: self.seed,
            threads: self.threads.into(),
        })
    }

    fn report(
        &self,
        Losses { validation_before: before, validation_after: after, best_epoch }: Losses,
    ) -> anyhow::Result<()> {
        let losses = match before.zip(after) {
            Some((before, after)) => {
                format!("validation loss {before:.5} before, {after:.5} after")
            }
            None => "too little data for a validation loss".to_owned(),
        };
        let out = self.out.to_string_lossy();
        let has_risen_from = |loss: f64| after.is_some_and(|after| after > loss + VISIBLE_RISE);
        let mut warnings = Vec::new();
        if before.is_some_and(has_risen_from) {
            warnings.push("training has made the validation loss worse, so these weights are likely weaker than those it began with; lower --rate, or use more data".to_owned());
        } else if let Some((epoch, loss)) = best_epoch.filter(|best| has_risen_from(best.1)) {
            warnings.push(format!("the validation loss has risen since epoch {epoch}, where it was {loss:.5}; use fewer --epochs or more data, or compare the epochs with --keep-epochs"));
        }
        warnings.iter().for_each(notice::warning);
        let json =
            Trained { out: &out, validation_before: before, validation_after: after, warnings };
        Ok(self.output.print(format_args!("wrote {out}: {losses}"), &json)?)
    }
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Features {
    /// HalfKP as the sum of a piece table and a king-relative one; for millions of positions
    Compact,
    /// The same, plus a row for each king and piece; for hundreds of millions
    Halfkp,
    /// K-P
    Kp,
}

/// Train a network, and write it as nn.bin
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train nnue games.psv --out my-net
  tachiai train nnue a.hcpe b.hcpe --features halfkp --shape 256x2-32-32 --threads 8 --out big
  tachiai train nnue games.psv --from builtin --rate 0.3 --out tuned")]
pub struct NnueArgs {
    #[command(flatten)]
    common: Common,
    /// The network's inputs
    #[arg(long, value_enum, default_value_t = Features::Compact, conflicts_with = "from")]
    features: Features,
    /// The sizes of the layers
    #[arg(long, default_value = "128x2-16-32", conflicts_with = "from")]
    shape: String,
    /// The FV_SCALE that the net is played with [default: that of --from's eval_options.txt, else 16]
    #[arg(long, value_name = "N", value_parser = value_parser!(i32).range(1..=128))]
    fv_scale: Option<i32>,
    #[command(flatten)]
    target: Target,
}

impl NnueArgs {
    pub fn run(self) -> anyhow::Result<()> {
        let inputs = match self.features {
            Features::Compact => Inputs::Compact,
            Features::Halfkp => Inputs::HalfKp,
            Features::Kp => Inputs::Kp,
        };
        let (settings, mut meter) =
            (self.common.settings(self.target.hindsight)?, progress_meter("records"));
        if let Some(start) =
            settings.start.as_ref().filter(|start| start.is_dir() && self.fv_scale.is_none())
            && stated_scale(start)?.is_none()
        {
            notice::note(format!(
                "{} states no FV_SCALE, so it is taken as 16; if you play it with another, give --fv-scale",
                start.display()
            ));
        }
        self.common.report(train_nnue(
            &settings,
            (inputs, &self.shape, self.fv_scale),
            self.target.lambda,
            &mut meter,
        )?)
    }
}

/// Train a KPPT evaluation, and write it as kppt.compact
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train kppt games.psv --out my-kppt
  tachiai blend kppt my-kppt --out standard-files")]
pub struct KpptArgs {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    target: Target,
}

impl KpptArgs {
    pub fn run(self) -> anyhow::Result<()> {
        let (settings, mut meter) =
            (self.common.settings(self.target.hindsight)?, progress_meter("records"));
        self.common.report(train_kppt(&settings, self.target.lambda, &mut meter)?)
    }
}

/// Train the move policy of `mcts`, and write it as policy.bin
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tachiai train generate nnue --keep-tactical --out games.psv
  tachiai train policy games.psv --epochs 1 --out my-policy
  tachiai match mcts,name=mine,option.PolicyDir=my-policy mcts")]
pub struct PolicyArgs {
    #[command(flatten)]
    common: Common,
}

impl PolicyArgs {
    pub fn run(self) -> anyhow::Result<()> {
        self.common
            .report(train_policy(&self.common.settings(0.0)?, &mut progress_meter("records"))?)
    }
}
