//! Trains the move policy to predict the move that a search chose.

use std::path::Path;

use super::Progress;
use super::record::Sample;
use super::tensor::{Gradient, Plan, Tensor};
use super::trainer::{Losses, Model, Training, train};
use crate::Error;
use crate::eval::policy::{self, Policy, TRAITS, Traits, softmax};

const PLAN: Plan = Plan {
    rows: policy::WEIGHTS,
    width: 1,
    step: 0.03,
    decay: 1e-4,
    scale: policy::FRACTION,
    limit: i16::MAX as f32,
};

/// Holds the traits and the chance of each move of a sample.
#[derive(Clone, Default)]
struct Chooser {
    traits: Vec<[u32; TRAITS]>,
    chances: Vec<f32>,
}

pub fn train_policy(
    settings: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Losses, Error> {
    let start = settings.start.as_deref().map(Policy::load).transpose()?;
    let weights = Tensor::from_integers(PLAN, |row, _| {
        start.as_ref().map_or(0, |start| start.0[row].into())
    })?;
    train(Chooser::default(), vec![weights], settings, progress)
}

impl Model for Chooser {
    const FILE_NAME: &str = policy::FILE_NAME;

    fn describe(&self) -> String {
        "policy".into()
    }

    fn loss(
        &mut self,
        weights: &[Tensor],
        sample: &Sample,
        gradients: Option<&mut [Gradient]>,
    ) -> Option<f32> {
        let moves = sample.board.sensible_legal_moves();
        let chosen = moves.iter().position(|&mv| Some(mv) == sample.best)?;
        let (traits, weights) = (Traits::new(&sample.board), weights[0].all());
        self.traits.clear();
        self.traits.extend(moves.iter().map(|&mv| traits.of(mv)));
        self.chances.clear();
        let logit = |traits: &[u32; TRAITS]| {
            traits.iter().map(|&index| weights[index as usize]).sum::<f32>()
        };
        self.chances.extend(self.traits.iter().map(logit));
        softmax(&mut self.chances);
        if let Some(gradients) = gradients {
            for (index, (traits, chance)) in self.traits.iter().zip(&self.chances).enumerate() {
                let slope = chance - f32::from(index == chosen);
                traits.iter().for_each(|&weight| gradients[0].row(weight as usize)[0] += slope);
            }
        }
        Some(-self.chances[chosen].max(f32::MIN_POSITIVE).ln())
    }

    fn save(&self, weights: &[Tensor], folder: &Path) -> Result<(), Error> {
        Policy(weights[0].integers().map(|word| word as i16).collect()).save(folder)
    }
}
