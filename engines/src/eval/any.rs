//! An evaluation that is chosen at run time.

use std::path::Path;
use std::sync::Arc;

use super::Evaluator;
use super::blend::Blend;
use super::classic::{Classic, ClassicOptions};
use super::kppt::{self, CompactKppt, MappedKppt};
use super::material::Material;
use super::nnue::{self, Model, Nnue};
use crate::Error;
use crate::board::{Board, Move};
use crate::kind::EvalKind;
use crate::options::{Options, usi_options};
use crate::random::Random;
use crate::simd::{Simd, SimdOptions};

usi_options! {
    /// Zeroes a random share of the weights, to make the members of a council differ.
    pub struct Dropout {
        per_mille: "Dropout" = spin(0, 0, 1000),
        seed: "DropoutSeed" = spin(1, 0, i32::MAX),
    }
}

usi_options! {
    pub struct NetOptions {
        /// If it is not set, the net's own `eval_options.txt` comes before this default.
        _scale: "FV_SCALE" = spin(nnue::DEFAULT_SCALE, 1, 128),
        /// An SFNN's hidden layers, such as `7-64`, where its file leaves a doubt.
        hidden: "SfnnHidden" = text(""),
        /// The rule that picks its stack, such as `k3k3_progress8`, likewise.
        stacks: "SfnnStacks" = text(""),
    }
}

impl Dropout {
    fn apply(&self, weights: &mut [i16]) {
        if self.per_mille > 0 {
            let mut random = Random::new(self.seed as u64);
            weights
                .iter_mut()
                .filter(|_| random.below(1000) < self.per_mille as usize)
                .for_each(|weight| *weight = 0);
        }
    }
}

#[derive(Clone)]
pub enum AnyEvaluator {
    Material(Material),
    Classic(Classic),
    Nnue(Nnue),
    MappedKppt(MappedKppt),
    CompactKppt(CompactKppt),
    Blend(Blend),
}

/// Compiles `$body` once for each evaluation, with `$inner` as that evaluation.
macro_rules! dispatch {
    ($any:expr, $inner:ident => $body:expr) => {
        match $any {
            AnyEvaluator::Material($inner) => $body,
            AnyEvaluator::Classic($inner) => $body,
            AnyEvaluator::Nnue($inner) => $body,
            AnyEvaluator::MappedKppt($inner) => $body,
            AnyEvaluator::CompactKppt($inner) => $body,
            AnyEvaluator::Blend($inner) => $body,
        }
    };
}

impl AnyEvaluator {
    /// An empty `folder` means the weights that are compiled in.
    pub fn load(
        kind: EvalKind,
        folder: &str,
        scale: Option<i32>,
        options: &Options,
    ) -> Result<Self, Error> {
        let simd = Simd::choose(&SimdOptions::read(options))?;
        let dropout = Dropout::read(options);
        Ok(match kind {
            EvalKind::Material => Self::Material(Material),
            EvalKind::Classic => Self::Classic(Classic::new(ClassicOptions::read(options), simd)),
            EvalKind::Nnue => {
                let NetOptions { hidden, stacks, .. } = NetOptions::read(options);
                let mut model = Model::load(Path::new(folder), &hidden, &stacks)?;
                dropout.apply(bytemuck::cast_slice_mut(model.rows_mut()));
                Self::Nnue(Nnue::new(Arc::new(model), nnue::scale(scale, Path::new(folder))?, simd))
            }
            EvalKind::Kppt => Self::kppt(kppt::Weights::load(Path::new(folder))?, &dropout, simd)?,
            EvalKind::Blend => Self::Blend(Blend::load(folder, scale, options)?),
        })
    }

    fn kppt(weights: kppt::Weights, dropout: &Dropout, simd: Simd) -> Result<Self, Error> {
        match weights {
            kppt::Weights::Mapped(_) if dropout.per_mille > 0 => Err(Error::Setting(
                "Dropout cannot change full KPPT files, which are shared; set it to 0".into(),
            )),
            kppt::Weights::Mapped(tables) => {
                Ok(Self::MappedKppt(MappedKppt::new(tables.into(), simd)))
            }
            kppt::Weights::Compact(mut compact) => {
                if dropout.per_mille > 0 {
                    dropout.apply(&mut compact.factors);
                    compact = kppt::Compact::from_factors(compact.factors)?;
                }
                Ok(Self::CompactKppt(CompactKppt::new(compact.into(), simd)))
            }
        }
    }
}

impl Evaluator for AnyEvaluator {
    fn reset(&mut self, board: &Board) {
        dispatch!(self, inner => inner.reset(board));
    }

    #[inline(always)]
    fn push(&mut self, board: &Board, mv: Move) {
        dispatch!(self, inner => inner.push(board, mv));
    }

    #[inline(always)]
    fn pop(&mut self) {
        dispatch!(self, inner => inner.pop());
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        dispatch!(self, inner => inner.evaluate(board))
    }
}
