//! elmo's loss: the cross-entropy against a mix of a search's opinion and the game's result.

use super::record::Sample;
use crate::search::score::{chance_of, sigmoid};

/// Records beyond this value are decided games, or mates.
const VALUE_LIMIT: i32 = 8000;

#[derive(Clone, Copy, Debug)]
pub struct Elmo {
    /// The share of the search's value in the target; the rest is the result.
    pub lambda: f32,
}

impl Elmo {
    /// Whether a static evaluation can be expected to know the value of the sample.
    pub fn suits(sample: &Sample) -> bool {
        let is_tactical = sample.best.is_some_and(|mv| sample.board.is_noisy(mv));
        !is_tactical && !sample.board.in_check() && sample.value.abs() <= VALUE_LIMIT
    }

    /// The loss of predicting `logit`, and its slope.
    pub fn judge(self, logit: f32, sample: &Sample) -> (f32, f32) {
        let (searched, result) = (chance_of(sample.value), f32::from(sample.result + 1) / 2.0);
        let target = self.lambda * searched + (1.0 - self.lambda) * result;
        let loss = logit.max(0.0) + (-logit.abs()).exp().ln_1p() - target * logit;
        (loss, sigmoid(logit) - target)
    }
}
