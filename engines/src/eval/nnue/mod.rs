//! NNUE: a network whose first layer is updated move by move.

mod dense;
mod effects;
pub mod file;
pub mod scale;
mod sfnn;
pub mod sfnn_file;
pub mod shape;
pub mod stacks;

use std::path::Path;
use std::sync::Arc;

pub use file::Network;
pub use shape::Shape;

use self::effects::EffectSums;
use self::sfnn::Sfnn;
use super::Evaluator;
use super::accumulator::{Accumulators, Block, Features, LANES, Transformer};
use crate::Error;
use crate::board::{Board, Move};
use crate::files::{self, InFile};
use crate::simd::{Simd, body_is_one_vector};

/// What the output is divided by, unless the net's author says otherwise.
pub const DEFAULT_SCALE: i32 = 16;
const MAX_VALUE: i32 = 31_753;

/// Any net that can play.
pub enum Model {
    Plain(Box<Network>),
    Stacked(Box<Sfnn>),
}

impl Model {
    /// The net that `place` is or holds, or with an empty path the one that is compiled in. `hidden`
    /// and `stacks` settle doubts about an SFNN.
    pub fn load(place: &Path, hidden: &str, stacks: &str) -> Result<Self, Error> {
        if !place.as_os_str().is_empty() {
            let path = file::locate(place, [file::STANDARD_NAME, file::COMPACT_NAME])?;
            let bytes = files::map(&path)?;
            if let Some(body) = sfnn_file::body(&bytes) {
                let stated = if stacks.is_empty() {
                    scale::stacks_of_folder(place)?
                } else {
                    stacks.to_owned()
                };
                let (folder, description) =
                    (place.is_dir().then_some(place), &file::description(&bytes));
                let hints = sfnn_file::Hints { folder, hidden, stacks: &stated, description };
                return Ok(Self::Stacked(sfnn_file::parse(body, hints).in_file(&path)?.into()));
            }
        }
        Ok(Self::Plain(Network::load(place)?.into()))
    }

    #[inline(always)]
    fn transformer(&self) -> &Transformer {
        match self {
            Self::Plain(net) => &net.transformer,
            Self::Stacked(net) => &net.transformer,
        }
    }

    pub fn rows_mut(&mut self) -> &mut [Block] {
        match self {
            Self::Plain(net) => &mut net.transformer.rows,
            Self::Stacked(net) => &mut net.transformer.rows,
        }
    }
}

/// The scale that the user gave, or else the net's author.
pub fn scale(given: Option<i32>, folder: &Path) -> Result<i32, Error> {
    given.map_or_else(|| Ok(scale::of_folder(folder)?.unwrap_or(DEFAULT_SCALE)), Ok)
}

#[derive(Clone)]
pub struct Nnue {
    model: Arc<Model>,
    scale: i32,
    simd: Simd,
    accumulators: Accumulators,
    effects: Box<EffectSums>,
    input: Vec<[u8; LANES]>,
    hidden: [[u8; shape::MAX_HIDDEN]; 2],
}

impl Nnue {
    pub fn new(model: Arc<Model>, scale: i32, simd: Simd) -> Self {
        let input = vec![[0; LANES]; 2 * model.transformer().bias.len()];
        let hidden = [[0; shape::MAX_HIDDEN]; 2];
        Self {
            model,
            scale,
            simd,
            accumulators: Accumulators::default(),
            effects: Box::default(),
            input,
            hidden,
        }
    }

    #[inline(always)]
    fn output(&mut self, board: &Board, simd: Simd) -> i32 {
        let transformer = self.model.transformer();
        let sums = match transformer.features {
            Features::HalfKpe9 => self.effects.sums(transformer, board),
            _ => self.accumulators.sums(transformer, board),
        };
        let layers = match &*self.model {
            Model::Plain(net) => &net.layers,
            Model::Stacked(net) => {
                return net.output(simd, board, sums, &mut self.input, &mut self.hidden);
            }
        };
        let (own, other) = self.input.split_at_mut(sums[0].len());
        for (inputs, sums) in [(own, sums[0]), (other, sums[1])] {
            for (input, block) in inputs.iter_mut().zip(sums) {
                body_is_one_vector();
                let mut clipped = [0; LANES];
                for (byte, sum) in clipped.iter_mut().zip(block.0) {
                    *byte = sum.clamp(0, 127) as u8;
                }
                *input = clipped;
            }
        }
        let [first, second] = &mut self.hidden;
        layers[0].activate(simd, self.input.as_flattened(), first);
        layers[1].activate(simd, first, second);
        layers[2].first_output(second)
    }
}

impl Evaluator for Nnue {
    fn reset(&mut self, board: &Board) {
        self.accumulators.reset(self.model.transformer(), board);
    }

    #[inline(always)]
    fn push(&mut self, board: &Board, mv: Move) {
        self.accumulators.push(self.model.transformer(), board, mv);
    }

    #[inline(always)]
    fn pop(&mut self) {
        self.accumulators.pop();
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        let output = self.simd.run(
            #[inline(always)]
            |simd| self.output(board, simd),
        );
        (output / self.scale).clamp(-MAX_VALUE, MAX_VALUE)
    }
}
