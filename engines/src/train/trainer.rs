//! The training loop that all models share.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::Progress;
use super::checkpoint::{self, Position};
use super::data::{Data, Located};
use super::record::Sample;
use super::tensor::{Gradient, Tensor};
use crate::Error;
use crate::eval::nnue::scale;
use crate::files::{self, InFile};
use crate::random::splitmix;
use crate::signature::fingerprint;
use crate::simd::Simd;

pub const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);
/// The share of the training over which the learning rate rises from zero.
const WARM_UP: f32 = 0.02;

/// The share of the full learning rate, when `share` of the training is done.
pub fn rate_at(share: f32) -> f32 {
    (share / WARM_UP).min(1.0 - share)
}

/// What to learn, and how. The weights themselves are kept by the trainer.
pub trait Model: Clone + Send {
    /// The file whose presence shows that a training is finished.
    const FILE_NAME: &str;

    /// Names the architecture and the loss.
    fn describe(&self) -> String;

    /// The `FV_SCALE` that it must be played with.
    fn scale(&self) -> Option<i32> {
        None
    }

    /// The loss on a sample, or `None` if it teaches nothing. Adds its slope to any `gradients`.
    fn loss(
        &mut self,
        weights: &[Tensor],
        sample: &Sample,
        gradients: Option<&mut [Gradient]>,
    ) -> Option<f32>;

    fn save(&self, weights: &[Tensor], folder: &Path) -> Result<(), Error>;
}

#[derive(Clone, Debug)]
pub struct Training {
    pub data: Vec<PathBuf>,
    pub out: PathBuf,
    /// A folder of weights to start from; an empty path for those that are compiled in.
    pub start: Option<PathBuf>,
    pub epochs: u64,
    pub batch: usize,
    /// Scales each model's own step sizes.
    pub rate: f32,
    /// The share of each value that is taken from the next ply's, from 0 to 1.
    pub hindsight: f32,
    pub seed: u64,
    pub threads: usize,
    /// Whether the weights after each epoch are saved too, in `epoch-1` and so on.
    pub keeps_epochs: bool,
}

/// Mean losses on the held-out records; `None` if there were none to use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Losses {
    pub validation_before: Option<f64>,
    pub validation_after: Option<f64>,
    /// The epoch that ended with the lowest, of those since the last start.
    pub best_epoch: Option<(u64, f64)>,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    fn merge(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, count: self.count + other.count }
    }

    fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl std::fmt::Display for Mean {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.get() {
            Some(mean) => write!(f, "{mean:.5}"),
            None => write!(f, "unknown"),
        }
    }
}

struct Trainer<M> {
    data: Data,
    weights: Vec<Tensor>,
    /// A model and gradients for each thread.
    workers: Vec<(M, Vec<Gradient>)>,
    simd: Simd,
}

/// Trains `weights` and saves them in `settings.out`, going on from a checkpoint there.
pub fn train<M: Model>(
    model: M,
    weights: Vec<Tensor>,
    settings: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Losses, Error> {
    files::refuse_existing(&settings.out.join(M::FILE_NAME))?;
    let data = Data::open(&settings.data, settings.hindsight)?;
    let (held_out, portions) = (data.held_out()?, data.portions_per_epoch());
    let total = data.training_records() * settings.epochs;
    let checkpoint = settings.out.join(checkpoint::FILE_NAME);
    files::create_parent(&checkpoint)?;
    let Training { epochs, batch, rate, seed, .. } = *settings;
    let mut recipe = format!("{} {total} {epochs} {batch} {rate} {seed}", model.describe());
    if settings.hindsight > 0.0 {
        recipe += &format!(" {}", settings.hindsight);
    }
    // Release 0.2 knew the data only by its size.
    let former_recipe = recipe.clone();
    for path in &settings.data {
        recipe += &format!(" {:x}", fingerprint(path)?);
    }
    let save = |weights: &[Tensor], folder: &Path| {
        scale::carry(settings.start.as_deref().unwrap_or(Path::new("")), folder, model.scale())?;
        model.save(weights, folder)
    };
    let worker =
        |_| Ok((model.clone(), weights.iter().map(Gradient::new).collect::<Result<_, _>>()?));
    let workers = (0..settings.threads).map(worker).collect::<Result<_, Error>>()?;
    let mut trainer = Trainer { data, weights, workers, simd: Simd::best() };

    let validation_before = trainer.pass(&held_out, None)?.get();
    let mut at = Position::default();
    if checkpoint.exists() {
        let state = trainer.weights.iter_mut().flat_map(|tensor| &mut tensor.state);
        let mut parts: Vec<&mut [f32]> = state.map(|part| &mut part[..]).collect();
        at = checkpoint::restore(&checkpoint, &former_recipe, &mut parts)
            .or_else(|_| checkpoint::restore(&checkpoint, &recipe, &mut parts))?;
        trainer.weights.iter_mut().for_each(Tensor::round_all);
    }
    let (mut saved, mut loss) = (Instant::now(), Mean::default());
    let mut best_epoch: Option<(u64, f64)> = None;
    while at.portions < portions * epochs {
        for records in trainer.data.portion(at.portions, seed)?.chunks(batch) {
            loss = loss.merge(trainer.pass(records, Some(splitmix(seed, at.records)))?);
            let share = (at.records as f32 + records.len() as f32 / 2.0) / total as f32;
            trainer.descend(rate * rate_at(share));
            at.records += records.len() as u64;
            progress(Progress { done: at.records, total, milestone: None });
        }
        at.portions += 1;
        let ends_epoch = at.portions.is_multiple_of(portions);
        if ends_epoch && settings.keeps_epochs {
            // A watch must never see half of it.
            let (hidden, folder) = (
                settings.out.join(".epoch"),
                settings.out.join(format!("epoch-{}", at.portions / portions)),
            );
            save(&trainer.weights, &hidden)?;
            let _ = std::fs::remove_dir_all(&folder);
            std::fs::rename(&hidden, &folder).in_file(&folder)?;
        }
        if ends_epoch || saved.elapsed() >= CHECKPOINT_INTERVAL {
            let state = trainer.weights.iter().flat_map(|tensor| &tensor.state);
            let parts: Vec<&[f32]> = state.map(|part| &part[..]).collect();
            checkpoint::save(&checkpoint, &recipe, at, &parts)?;
            saved = Instant::now();
        }
        if ends_epoch {
            let (epoch, loss) = (at.portions / portions, std::mem::take(&mut loss));
            if loss.count == 0 {
                let _ = std::fs::remove_file(&checkpoint);
                return Err("no record suits this trainer").in_file(&settings.data[0]);
            }
            let validation = trainer.pass(&held_out, None)?;
            let is_best = |loss: &f64| best_epoch.is_none_or(|best| *loss <= best.1);
            best_epoch = validation.get().filter(is_best).map(|loss| (epoch, loss)).or(best_epoch);
            let text = format!("epoch {epoch} of {epochs}: loss {loss}, validation {validation}");
            progress(Progress { done: at.records, total, milestone: Some(text) });
        }
    }
    let validation_after = trainer.pass(&held_out, None)?.get();
    save(&trainer.weights, &settings.out)?;
    std::fs::remove_file(&checkpoint).in_file(&checkpoint)?;
    Ok(Losses { validation_before, validation_after, best_epoch })
}

impl<M: Model> Trainer<M> {
    /// The mean loss on `records`. With a seed it mirrors half of them, and gathers gradients.
    fn pass(&mut self, records: &[Located], seed: Option<u64>) -> Result<Mean, Error> {
        let Self { data, weights, workers, simd } = self;
        let share = records.len().div_ceil(workers.len()).max(1);
        let work = |(model, gradients): &mut (M, Vec<Gradient>), first: usize| {
            simd.run(
                #[inline(always)]
                |_| {
                    let mut mean = Mean::default();
                    for (index, record) in records.iter().enumerate().skip(first).take(share) {
                        let mirror = seed.is_some_and(|seed| splitmix(seed, index as u64) & 1 == 1);
                        let (sample, gradients) =
                            (data.decode(record, mirror)?, seed.map(|_| &mut gradients[..]));
                        if let Some(loss) = model.loss(weights, &sample, gradients) {
                            mean = mean.merge(Mean { sum: loss.into(), count: 1 });
                        }
                    }
                    Ok::<_, Error>(mean)
                },
            )
        };
        let (own, others) = workers.split_first_mut().expect("there is a thread");
        std::thread::scope(|scope| {
            let work = &work;
            let spawn = |(worker, n): (_, usize)| {
                std::thread::Builder::new().spawn_scoped(scope, move || work(worker, n * share))
            };
            let threads = others.iter_mut().zip(1..).map(spawn).collect::<Result<Vec<_>, _>>()?;
            threads.into_iter().try_fold(work(own, 0)?, |mean, thread| {
                Ok(mean
                    .merge(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?))
            })
        })
    }

    fn descend(&mut self, rate: f32) {
        let ((_, gradients), others) = self.workers.split_first_mut().expect("there is a thread");
        self.simd.run(
            #[inline(always)]
            |_| {
                for (index, (tensor, gradient)) in
                    self.weights.iter_mut().zip(gradients).enumerate()
                {
                    for (_, other) in others.iter_mut() {
                        gradient.absorb(&mut other[index]);
                    }
                    tensor.descend(gradient, rate);
                }
            },
        );
    }
}
