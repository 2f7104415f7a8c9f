//! `nn.bin`, and `nn.compact`: the same layout under a version word of our own, with the rows of
//! a HalfKP transformer stored as [`factors`].

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::dense::Dense;
use super::shape::{Shape, padded};
use crate::Error;
use crate::eval::accumulator::{Features, Transformer};
use crate::eval::factors;
use crate::files::{self, InFile};

pub const STANDARD_NAME: &str = "nn.bin";
pub const COMPACT_NAME: &str = "nn.compact";
const STANDARD_VERSION: u32 = 0x7AF3_2F16;
/// That of tatara's own files.
const TATARA_VERSION: u32 = 0x7AF3_2F21;
const LONGEST_DESCRIPTION: usize = 4096;
const COMPACT_VERSION: u32 = u32::from_le_bytes(*b"TNN1");
pub static SHIPPED: &[u8] = include_bytes!("../../../weights/nn.compact");

pub struct Network {
    pub shape: Shape,
    pub transformer: Transformer,
    pub layers: [Dense; 3],
    /// The transformer's rows as factors, if it was made from them.
    pub factors: Option<Vec<i16>>,
}

/// The net that `place` is, or the first of `names` that it holds.
pub fn locate(place: &Path, names: [&str; 2]) -> Result<PathBuf, Error> {
    if place.is_file() { Ok(place.into()) } else { files::first_in(place, &names) }
}

/// What a net's trainer wrote into its header.
pub fn description(file: &[u8]) -> String {
    let length =
        file.get(8..).and_then(<[u8]>::first_chunk).map_or(0, |word| u32::from_le_bytes(*word));
    let text = file.get(12..).and_then(|rest| rest.get(..length as usize)).unwrap_or_default();
    String::from_utf8_lossy(&text[..text.len().min(LONGEST_DESCRIPTION)]).into_owned()
}

/// A setting such as `fv_scale=27` in a description.
pub fn stated(description: &str, name: &str) -> Option<i32> {
    let mut settings = description.split(|c: char| !c.is_ascii_alphanumeric() && !"_=".contains(c));
    settings.find_map(|setting| setting.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
}

/// Such nets have the sizes and the hashes of plain ones, so only their description tells them apart.
fn refuse_other_activations(description: &str) -> Result<(), String> {
    let named = ["SqrClippedReLU", "SCReLU", "Pairwise"]
        .into_iter()
        .find(|name| description.contains(name));
    let ceiling = stated(description, "qa")
        .filter(|&ceiling| ceiling != 127)
        .map(|ceiling| format!("qa={ceiling}"));
    named.map(str::to_owned).or(ceiling).map_or(Ok(()), |found| {
        Err(format!("expected a ClippedReLU with a ceiling of 127, found {found} in its description; export the net for YaneuraOu, with that activation"))
    })
}

impl Network {
    pub fn zeroed(shape: Shape) -> Result<Self, Error> {
        let transformer = Transformer::zeroed(shape.features, shape.width)?;
        let layers = shape.layers().map(|(inputs, outputs)| Dense::zeroed(inputs, outputs));
        Ok(Self { shape, transformer, layers, factors: None })
    }

    /// Loads the net in `folder`, or with an empty path the one that is compiled in.
    pub fn load(folder: &Path) -> Result<Self, Error> {
        Self::load_first(folder, [STANDARD_NAME, COMPACT_NAME])
    }

    /// Like [`Self::load`], but takes the factors if the folder's two files are the same net.
    pub fn load_preferring_factors(folder: &Path) -> Result<Self, Error> {
        let standard = Self::load(folder)?;
        let compact = Self::load_first(folder, [COMPACT_NAME, STANDARD_NAME])?;
        let is_same = *compact.transformer.rows == *standard.transformer.rows;
        Ok(Self { factors: compact.factors.filter(|_| is_same), ..standard })
    }

    fn load_first(folder: &Path, names: [&str; 2]) -> Result<Self, Error> {
        if folder.as_os_str().is_empty() {
            return Self::parse(SHIPPED).in_file(Path::new("the built-in net"));
        }
        let path = locate(folder, names)?;
        Self::parse(&files::map(&path)?).in_file(&path)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let Some((header, rest)) = bytes.split_first_chunk::<12>() else {
            return Err(format!("expected an NNUE header of 12 bytes, found {}", bytes.len()));
        };
        let [version, _, description] =
            [0, 1, 2].map(|n| u32::from_le_bytes(header.as_chunks().0[n]));
        if version == TATARA_VERSION {
            return Err(format!(
                "expected NNUE version {STANDARD_VERSION:#010X}, found tatara's own {version:#010X}; use its export for YaneuraOu"
            ));
        }
        if ![STANDARD_VERSION, COMPACT_VERSION].contains(&version) {
            return Err(format!(
                "expected NNUE version {STANDARD_VERSION:#010X}, found {version:#010X}"
            ));
        }
        let is_compact = |features| version == COMPACT_VERSION && features == Features::HalfKp;
        let rows =
            |features: Features| if is_compact(features) { factors::ROWS } else { features.rows() };
        let body = rest.get(description as usize..).unwrap_or_default();
        let shape = Shape::identify(body, rows)?;
        refuse_other_activations(&self::description(bytes))?;

        // `identify` has checked the length.
        let mut net = Self::zeroed(shape).map_err(|error| error.to_string())?;
        let mut body = &body[4..];
        read_words(&mut body, bytemuck::cast_slice_mut(&mut net.transformer.bias));
        if is_compact(shape.features) {
            let mut factors = vec![0; factors::ROWS * shape.width];
            read_words(&mut body, &mut factors);
            net.set_factors(factors);
        } else {
            read_words(&mut body, bytemuck::cast_slice_mut(&mut net.transformer.rows));
        }
        body = &body[4..];
        net.layers =
            shape.layers().map(|(inputs, outputs)| Dense::read(&mut body, inputs, outputs));
        Ok(net)
    }

    /// Fills a HalfKP transformer from its factors.
    pub fn set_factors(&mut self, factors: Vec<i16>) {
        let width = self.shape.width;
        let rows = bytemuck::cast_slice_mut::<_, i16>(&mut self.transformer.rows);
        for (row, pair) in rows.chunks_exact_mut(width).zip(factors::pairs()) {
            let [alone, relative] = pair.map(|index| &factors[index * width..][..width]);
            for ((weight, alone), relative) in row.iter_mut().zip(alone).zip(relative) {
                *weight = alone.wrapping_add(*relative);
            }
        }
        self.factors = Some(factors);
    }

    /// Writes `nn.bin`, and `nn.compact` too if the net has factors.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        if let Some(factors) = &self.factors {
            files::write(&folder.join(COMPACT_NAME), |out| {
                self.write(out, COMPACT_VERSION, factors)
            })?;
        }
        files::write(&folder.join(STANDARD_NAME), |out| self.write_standard(out))
    }

    pub fn write_standard(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write(out, STANDARD_VERSION, bytemuck::cast_slice(&self.transformer.rows))
    }

    fn write(&self, out: &mut dyn Write, version: u32, rows: &[i16]) -> io::Result<()> {
        let (shape, description) = (self.shape, self.shape.description());
        let hash = shape.transformer_hash() ^ shape.network_hash();
        out.write_all(
            [version, hash, description.len() as u32].map(u32::to_le_bytes).as_flattened(),
        )?;
        out.write_all(description.as_bytes())?;
        out.write_all(&shape.transformer_hash().to_le_bytes())?;
        files::write_words(out, bytemuck::cast_slice(&self.transformer.bias))?;
        files::write_words(out, rows)?;
        out.write_all(&shape.network_hash().to_le_bytes())?;
        for layer in &self.layers {
            for bias in &layer.biases[..layer.outputs] {
                out.write_all(&bias.to_le_bytes())?;
            }
            for output in 0..layer.outputs {
                let row = (0..padded(layer.inputs)).map(|input| layer.weight(output, input) as u8);
                out.write_all(&row.collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }
}

/// Fills `words` from the front of `bytes`, which must be long enough.
fn read_words(bytes: &mut &[u8], words: &mut [i16]) {
    let (head, rest) = bytes.split_at(2 * words.len());
    for (word, pair) in words.iter_mut().zip(head.as_chunks().0) {
        *word = i16::from_le_bytes(*pair);
    }
    *bytes = rest;
}
