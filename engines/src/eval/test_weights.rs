//! Pseudo-random weights in the standard files, for tests and benchmarks.
//!
//! YaneuraOu's values for exactly these weights are in `tests/fixtures`.

use std::path::Path;

use super::accumulator::Features;
use super::kppt::tables::{self, Part, Terms};
use super::nnue::sfnn_file::{BLOCK_TAG, KA_ROWS, PROGRESS_HASH, STACK_HASH, layers};
use super::nnue::stacks::Rule;
use super::nnue::{Network, Shape, file};
use super::pieces::{self, INDICES};
use crate::board::Square;
use crate::random::splitmix;
use crate::{Error, files};

/// A number within `amplitude` of zero, for entry `index` of array number `array`.
#[inline(always)]
pub(super) fn noise(array: u64, index: usize, amplitude: i32) -> i32 {
    let bits = splitmix(1, (array << 40) + index as u64) >> 32;
    ((bits * (2 * amplitude as u64 + 1)) >> 32) as i32 - amplitude
}

pub fn network(shape: Shape) -> Result<Network, Error> {
    let mut net = Network::zeroed(shape)?;
    let fill = |words: &mut [i16], array, centre, amplitude| {
        for (index, word) in words.iter_mut().enumerate() {
            *word = (centre + noise(array, index, amplitude)) as i16;
        }
    };
    fill(bytemuck::cast_slice_mut(&mut net.transformer.bias), 0, 64, 24);
    fill(bytemuck::cast_slice_mut(&mut net.transformer.rows), 1, 0, 10);
    for (layer, (array, centre, amplitude)) in
        net.layers.iter_mut().zip([(2, 4096, 4), (4, 4096, 20), (6, 0, 127)])
    {
        for output in 0..layer.outputs {
            layer.biases[output] = centre + noise(array, output, 512);
            for input in 0..layer.inputs {
                let weight = noise(array + 1, output * layer.inputs + input, amplitude);
                layer.set_weight(output, input, weight as i8);
                // Keeps the outputs centred, so that few of them are clipped.
                layer.biases[output] -= 64 * weight;
            }
        }
    }
    Ok(net)
}

/// Writes a test `nn.bin` of the given `sizes`, with HalfKP features or else K-P.
pub fn write_test_nnue(folder: &Path, half_kp: bool, sizes: &str) -> Result<(), Error> {
    files::refuse_existing(&folder.join(file::STANDARD_NAME))?;
    let features = if half_kp { Features::HalfKp } else { Features::Kp };
    network(Shape::parse(features, sizes).map_err(Error::Setting)?)?.save(folder)
}

pub(super) const PROGRESS_WEIGHTS: usize = 81 * pieces::INDICES;

fn block(file: &mut Vec<u8>, values: impl Iterator<Item = i32>) {
    let mut bytes = Vec::new();
    for value in values {
        match value {
            -64..64 => bytes.push(value as u8 & 127),
            _ => bytes.extend([value as u8 | 128, (value >> 7) as u8 & 127]),
        }
    }
    file.extend([BLOCK_TAG, &(bytes.len() as u32).to_le_bytes(), &bytes].concat());
}

/// The bytes of an SFNN, with progress weights if it has a bias for them.
pub(super) fn sfnn(
    rows: usize,
    width: usize,
    hidden: [usize; 2],
    stacks: u64,
    progress_bias: Option<i32>,
) -> Vec<u8> {
    let text = format!("test net{{LayerStack={stacks}}}");
    let hash = 0x3C20_3B32 ^ progress_bias.map_or(0, |_| PROGRESS_HASH);
    let mut file = [0x7AF3_2F16, hash, text.len() as u32].map(u32::to_le_bytes).concat();
    file.extend([text.as_bytes(), &0x5F13_4AB8_u32.to_le_bytes()].concat());
    block(&mut file, (0..width).map(|at| 45 + noise(0, at, 45)));
    block(&mut file, (0..rows * width).map(|at| noise(1, at, 9)));
    if let Some(bias) = progress_bias {
        file.extend([PROGRESS_HASH.to_le_bytes(), bias.to_le_bytes()].concat());
        file.extend((0..PROGRESS_WEIGHTS).flat_map(|at| noise(2, at, 15_000).to_le_bytes()));
    }
    for stack in 0..stacks {
        file.extend(STACK_HASH.to_le_bytes());
        for ((inputs, outputs), (array, amplitude)) in
            layers(width, hidden).into_iter().zip([(10, 20), (12, 40), (14, 60)])
        {
            let array = array + 6 * stack;
            file.extend((0..outputs).flat_map(|at| (1000 + noise(array, at, 3000)).to_le_bytes()));
            for output in 0..outputs {
                file.extend(
                    (0..inputs)
                        .map(|input| noise(array + 1, output * inputs + input, amplitude) as u8),
                );
                file.resize(file.len() + inputs.next_multiple_of(32) - inputs, 0);
            }
        }
    }
    file
}

/// The bytes of a small SFNN, ka2 128-7-32, with the stacks of a rule.
pub(super) fn sfnn_with(rule: Rule) -> Vec<u8> {
    sfnn(KA_ROWS, 128, [7, 32], rule.stacks() as u64, (rule.stages > 1).then_some(1000))
}

/// Writes such a net, or without `stacks` one in the shape of Suisho11 Plus: halfka2 1024-7-64.
pub fn write_test_sfnn(folder: &Path, stacks: Option<&str>) -> Result<(), Error> {
    let path = folder.join(file::STANDARD_NAME);
    files::refuse_existing(&path)?;
    let bytes = match stacks {
        Some(rule) => sfnn_with(Rule::parse(rule).map_err(Error::Setting)?),
        None => sfnn(Features::HalfKa.rows(), 1024, [7, 64], 9, None),
    };
    files::write(&path, |out| out.write_all(&bytes))
}

/// Writes test KPPT files, or without `kpp_turn` KPP_KKPT ones.
pub fn write_test_kppt(folder: &Path, kpp_turn: bool) -> Result<(), Error> {
    files::refuse_existing(&folder.join(Part::Kpp.file_name()))?;
    let opposites: Vec<_> = (0..INDICES).map(pieces::opposite).collect();
    let twin =
        |kings: usize| Square::COUNT * (80 - kings % Square::COUNT) + 80 - kings / Square::COUNT;
    // The same for both colours: the board term changes sign, and the turn term does not.
    let symmetric = |array, own, twin, amplitude| -> Terms {
        let board = noise(array, own, amplitude) - noise(array, twin, amplitude);
        [board, noise(array + 1, own, amplitude / 4) + noise(array + 1, twin, amplitude / 4)]
    };
    tables::write(folder, kpp_turn, |part, row, entries| {
        for (column, entry) in entries.iter_mut().enumerate() {
            let (kings, piece) = (row * Square::COUNT + column, row % INDICES);
            *entry = match part {
                Part::Kk => symmetric(8, kings, twin(kings), 1000),
                Part::Kkp => symmetric(
                    10,
                    row * INDICES + column,
                    twin(row) * INDICES + opposites[column],
                    200,
                ),
                Part::Kpp if piece == column || piece == 0 || column == 0 => [0, 0],
                Part::Kpp => {
                    let pair = (row - piece + piece.max(column)) * INDICES + piece.min(column);
                    [noise(12, pair, 100), noise(13, pair, 25)]
                }
            };
        }
    })
}
