//! Reading an SFNN `nn.bin`. Its hashes are constants, so its shape is found from its sizes.

use std::path::Path;

use super::dense::Dense;
use super::sfnn::{Progress, Sfnn};
use super::shape::{MAX_HIDDEN, SFNN_HASH, padded};
use super::stacks::Rule;
use crate::board::Square;
use crate::eval::accumulator::{Features, LANES, Transformer};
use crate::eval::pieces::INDICES;
use crate::files;

pub const STACK_HASH: u32 = 0x6333_718A;
pub const PROGRESS_HASH: u32 = 0x6F50_524F;
pub const BLOCK_TAG: &[u8] = b"COMPRESSED_LEB128";
/// The rows of `ka2`: the pieces, either king, the viewer's king, and the other king.
pub const KA_ROWS: usize = INDICES + 3 * Square::COUNT;
const PROGRESS_NAME: &str = "progress.bin";
const PROGRESS_WEIGHTS: usize = Square::COUNT * INDICES;
/// The smallest that layers can be.
const SMALLEST_STACK: usize = 128;

/// What is known of a net beyond its weights. A text may be empty.
#[derive(Clone, Copy)]
pub struct Hints<'a> {
    /// `None` for a net that is a file alone.
    pub folder: Option<&'a Path>,
    /// The hidden layers, such as `7-64`, and the rule for the stacks, as an option gives them.
    pub hidden: &'a str,
    pub stacks: &'a str,
    pub description: &'a str,
}

fn word(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_le_bytes)
}

/// What follows the first hash, if the file is an SFNN net.
pub fn body(file: &[u8]) -> Option<&[u8]> {
    let rest = file.get(12..)?.get(word(file.get(8..)?)? as usize..)?;
    rest.strip_prefix(&SFNN_HASH.to_le_bytes()).filter(|body| body.starts_with(BLOCK_TAG))
}

pub fn parse(mut body: &[u8], hints: Hints) -> Result<Sfnn, String> {
    let [biases, weights] = [block(&mut body, "biases")?, block(&mut body, "weights")?];
    let [width, count] =
        [biases, weights].map(|block| block.iter().filter(|&&byte| byte < 128).count());
    if width == 0 || !width.is_multiple_of(2 * LANES) {
        return Err(format!("expected an SFNN width that is a multiple of 64, found {width}"));
    }
    let rows = |features| if features == Features::Kp { KA_ROWS } else { Features::rows(features) };
    let features = [Features::HalfKa, Features::HalfKaHm, Features::Kp]
        .into_iter()
        .find(|&features| rows(features) * width == count);
    let features = features.ok_or_else(|| {
        format!(
            "expected the features halfka2, halfkahm2 or ka2, found {:.1} rows of width {width}",
            count as f64 / width as f64
        )
    })?;
    let own_progress = progress_part(&mut body)?;
    let stacks = split_stacks(body)?;
    let rule = choose_rule(stacks.len(), own_progress.is_some(), hints)?;
    let progress = match own_progress {
        _ if rule.stages == 1 => None,
        Some(progress) => Some((progress, rule.thresholds())),
        None => Some((progress_file(hints.folder)?, rule.thresholds())),
    };
    let sizes = hidden_sizes(&stacks, width, hints.hidden)?;
    let read = |mut stack: &[u8]| {
        layers(width, sizes).map(|(inputs, outputs)| Dense::read(&mut stack, inputs, outputs))
    };

    let mut transformer =
        Transformer::zeroed(features, width).map_err(|error| error.to_string())?;
    decode(biases, bytemuck::cast_slice_mut(&mut transformer.bias))?;
    let own_rows = bytemuck::cast_slice_mut(&mut transformer.rows);
    if features == Features::Kp {
        let mut ka = vec![0; count];
        decode(weights, &mut ka)?;
        fold_kings(&ka, own_rows, width);
    } else {
        decode(weights, own_rows)?;
    }
    Ok(Sfnn {
        transformer,
        hidden: sizes[0],
        stacks: stacks.into_iter().map(read).collect(),
        rule,
        progress,
    })
}

/// `has_progress` if the file itself has weights for that.
fn choose_rule(stacks: usize, has_progress: bool, hints: Hints) -> Result<Rule, String> {
    let is_possible = |rule: &Rule| rule.fits(stacks) && (rule.stages > 1 || !has_progress);
    let found = format!(
        "{stacks} stack{}{}",
        if stacks == 1 { "" } else { "s" },
        if has_progress { " and progress weights" } else { "" }
    );
    if !hints.stacks.is_empty() {
        let rule = Rule::parse(hints.stacks)?;
        return Some(rule).filter(is_possible).ok_or(format!(
            "expected {} stacks for the rule {rule}, found {found}; mend the option SfnnStacks",
            rule.stacks()
        ));
    }
    let has_file = hints.folder.is_some_and(|folder| folder.join(PROGRESS_NAME).exists());
    let mut rules: Vec<Rule> = Rule::all().filter(is_possible).collect();
    // YaneuraOu's name for an architecture ends in its hidden sizes and its rule.
    let is_named = |rule: &&Rule| {
        let words = hints.description.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let is_its_name = |word: &str| {
            let tail = word.split('_').skip_while(|part| *part != "SFNN").skip(5);
            Rule::parse(&Vec::from_iter(tail).join("_")) == Ok(**rule)
        };
        words.filter(|word| word.contains("SFNN_")).any(is_its_name)
    };
    if let Some(rule) = rules.iter().find(is_named) {
        return Ok(*rule);
    }
    if !has_progress && !has_file && rules.iter().any(|rule| rule.stages == 1) {
        rules.retain(|rule| rule.stages == 1);
    }
    match rules[..] {
        [rule] => Ok(rule),
        // Nets of eight stacks have been read so since before the other rule was known.
        _ if stacks == Rule::BY_PROGRESS.stacks() => Ok(Rule::BY_PROGRESS),
        [] => Err(format!(
            "expected stacks by hands, kings or progress, found {found}; the file is cut short, or of another kind"
        )),
        _ => Err(format!(
            "its {found}{} may be chosen by {}; set the option SfnnStacks to the right one",
            if has_file { format!(", beside a {PROGRESS_NAME},") } else { String::new() },
            rules.iter().map(Rule::to_string).collect::<Vec<_>>().join(" or ")
        )),
    }
}

/// In `ka2` each king has a row of its own and one that both share. Added up, they make a K-P net.
fn fold_kings(ka: &[i16], kp: &mut [i16], width: usize) {
    let (pieces, kings) = ka.split_at(INDICES * width);
    let (shared, own) = kings.split_at(Square::COUNT * width);
    let kings =
        own.iter().zip(shared.iter().cycle()).map(|(own, shared)| own.wrapping_add(*shared));
    kp.iter_mut().zip(pieces.iter().copied().chain(kings)).for_each(|(to, weight)| *to = weight);
}

fn block<'a>(body: &mut &'a [u8], what: &str) -> Result<&'a [u8], String> {
    let rest = body.strip_prefix(BLOCK_TAG).ok_or(format!(
        "expected a LEB128 block of {what}, found none; the file is cut short or damaged"
    ))?;
    let (size, rest) = (word(rest).unwrap_or(u32::MAX) as usize, rest.get(4..).unwrap_or_default());
    let (block, rest) = rest.split_at_checked(size).ok_or(format!(
        "expected {size} bytes of {what}, found {}; the file is cut short",
        rest.len()
    ))?;
    if block.last().is_some_and(|&byte| byte >= 128) {
        return Err(format!(
            "the LEB128 block of {what} ends in the middle of a value; the file is damaged"
        ));
    }
    *body = rest;
    Ok(block)
}

/// `values` has a place for each value of the block.
fn decode(block: &[u8], values: &mut [i16]) -> Result<(), String> {
    for (at, (value, bytes)) in
        values.iter_mut().zip(block.split_inclusive(|&byte| byte < 128)).enumerate()
    {
        let number = (bytes.len() <= 3).then(|| {
            let unused = 32 - 7 * bytes.len();
            bytes.iter().rev().fold(0, |number, &byte| number << 7 | i32::from(byte & 127))
                << unused
                >> unused
        });
        *value = number.and_then(|number| number.try_into().ok()).ok_or_else(|| {
            format!("expected 16-bit values in a LEB128 block, found a larger one as number {}; the file is damaged", at + 1)
        })?;
    }
    Ok(())
}

fn progress_part(body: &mut &[u8]) -> Result<Option<Progress>, String> {
    let Some(rest) = body.strip_prefix(&PROGRESS_HASH.to_le_bytes()) else { return Ok(None) };
    let size = 4 * (1 + PROGRESS_WEIGHTS);
    let (part, rest) = rest.split_at_checked(size).ok_or(format!(
        "expected {size} bytes of progress weights, found {}; the file is cut short",
        rest.len()
    ))?;
    *body = rest;
    let mut numbers = part.as_chunks().0.iter().copied().map(i32::from_le_bytes);
    Ok(numbers.next().map(|bias| Progress { bias, weights: numbers.collect() }))
}

fn progress_file(folder: Option<&Path>) -> Result<Progress, String> {
    let need = format!(
        "its stacks are chosen by progress, so it needs the {PROGRESS_NAME} that came with it"
    );
    let folder = folder.ok_or(format!("{need}; put both in a folder, with the net as nn.bin"))?;
    let bytes =
        files::map(&folder.join(PROGRESS_NAME)).map_err(|error| format!("{need}: {error}"))?;
    let weight = |bytes: &[u8; 8]| {
        Some((f64::from_le_bytes(*bytes) * 65536.0).round())
            .filter(|weight| weight.abs() <= i32::MAX.into())
    };
    if bytes.len() != 8 * PROGRESS_WEIGHTS {
        return Err(format!(
            "expected {} bytes in {PROGRESS_NAME}, found {}",
            8 * PROGRESS_WEIGHTS,
            bytes.len()
        ));
    }
    let weights: Option<_> =
        bytes.as_chunks().0.iter().map(|bytes| Some(weight(bytes)? as i32)).collect();
    Ok(Progress {
        bias: 0,
        weights: weights.ok_or(format!("{PROGRESS_NAME} holds a value that is no weight"))?,
    })
}

/// The stacks are of one size, and each begins with the same hash, which is taken off.
fn split_stacks(body: &[u8]) -> Result<Vec<&[u8]>, String> {
    let hash = STACK_HASH.to_le_bytes();
    // The hash's period gives the size, so that stacks that are cut short do not pass for one.
    let is_period = |&size: &usize| {
        body.chunks(size).all(|stack| stack.starts_with(&hash) || hash.starts_with(stack))
    };
    let size = (SMALLEST_STACK..body.len().saturating_sub(hash.len() - 1)).find(is_period);
    let size = size.unwrap_or(body.len());
    if !body.starts_with(&hash) || !body.len().is_multiple_of(size) {
        return Err(format!(
            "expected whole stacks of layers, found {} other bytes; the file is cut short or damaged",
            body.len()
        ));
    }
    Ok(body.chunks(size).map(|stack| &stack[hash.len()..]).collect())
}

pub fn layers(width: usize, [first, second]: [usize; 2]) -> [(usize, usize); 3] {
    [(width, first + usize::from(first % 8 == 7)), (2 * first, second), (second, 1)]
}

/// Hidden layers of 7 and of 8 take the same room. They are told apart by which inputs have weights.
fn hidden_sizes(stacks: &[&[u8]], width: usize, given: &str) -> Result<[usize; 2], String> {
    let bytes = |(inputs, outputs): (usize, usize)| outputs * (4 + padded(inputs));
    let all =
        (1..=MAX_HIDDEN / 2).flat_map(|first| (1..=MAX_HIDDEN).map(move |second| [first, second]));
    let fitting: Vec<_> = all
        .filter(|&sizes| layers(width, sizes).map(bytes).iter().sum::<usize>() == stacks[0].len())
        .collect();
    let uses_its_inputs = |&sizes: &[usize; 2]| {
        let [first, second, third] = layers(width, sizes);
        [(bytes(first), second), (bytes(first) + bytes(second), third)].into_iter().all(
            |(start, (inputs, outputs))| {
                let rows = stacks.iter().flat_map(|stack| {
                    stack[start + 4 * outputs..].chunks(padded(inputs)).take(outputs)
                });
                rows.filter_map(|row| row.iter().rposition(|&weight| weight != 0)).max()
                    == Some(inputs - 1)
            },
        )
    };
    let name = |[first, second]: &[usize; 2]| format!("{first}-{second}");
    let is_meant = |sizes: &&[usize; 2]| {
        if !given.is_empty() {
            name(sizes) == given
        } else if stacks.len() > 1 {
            fitting.len() == 1 || uses_its_inputs(sizes)
        } else {
            // No second stack vouches for its size, and a part of a stack often fits some odd shape.
            sizes[1].is_multiple_of(16) && uses_its_inputs(sizes)
        }
    };
    match fitting.iter().filter(is_meant).collect::<Vec<_>>()[..] {
        [sizes] => Ok(*sizes),
        _ if fitting.is_empty() => Err(format!(
            "expected a stack of three layers, found {} bytes that fit none; the file is cut short or damaged",
            stacks[0].len()
        )),
        _ => Err(format!(
            "its hidden layers may be {}; unless the file is cut short, set the option SfnnHidden to the right one",
            fitting.iter().map(name).collect::<Vec<_>>().join(" or ")
        )),
    }
}
