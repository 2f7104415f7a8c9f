//! The shape of a network, and how to tell it from a file's hashes and size.

use std::fmt;

use crate::eval::accumulator::Features;

/// The widest hidden layer.
pub const MAX_HIDDEN: usize = 256;
pub const SFNN_HASH: u32 = 0x5F13_4AB8;
/// Shapes in circulation, for files whose trainer wrote meaningless hashes.
const KNOWN: [(Features, [usize; 3]); 7] = [
    (Features::Kp, [256, 32, 32]),
    (Features::HalfKp, [256, 32, 32]),
    (Features::HalfKp, [512, 16, 32]),
    (Features::HalfKp, [768, 16, 64]),
    (Features::HalfKp, [1024, 8, 32]),
    (Features::HalfKp, [1024, 8, 64]),
    (Features::HalfKp, [1024, 8, 96]),
];

/// `width`x2-`hidden[0]`-`hidden[1]` over `features`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub features: Features,
    pub width: usize,
    pub hidden: [usize; 2],
}

pub const fn padded(inputs: usize) -> usize {
    inputs.next_multiple_of(32)
}

const fn feature_hash(features: Features) -> u32 {
    match features {
        Features::HalfKp | Features::HalfKpe9 => 0x5D69_D5B8,
        Features::HalfKpVm => 0x0B6B_1D9A,
        Features::HalfKa | Features::HalfKaHm => SFNN_HASH,
        Features::Kp => 0x3F57_17FF,
    }
}

impl Shape {
    /// Reads sizes such as `256x2-32-32`.
    pub fn parse(features: Features, text: &str) -> Result<Self, String> {
        let read = || {
            let (width, hidden) = text.split_once("x2-")?;
            let (first, second) = hidden.split_once('-')?;
            let hidden = [first.parse().ok()?, second.parse().ok()?];
            Some(Self { features, width: width.parse().ok()?, hidden })
        };
        read().filter(Self::is_valid).ok_or_else(|| {
            format!(
                "`{text}` is no shape; expected one like 256x2-32-32, with a multiple of 32 and \
                 then two sizes up to {MAX_HIDDEN}"
            )
        })
    }

    fn is_valid(&self) -> bool {
        (1..1 << 15).contains(&self.width)
            && self.width.is_multiple_of(32)
            && self.hidden.iter().all(|size| (1..=MAX_HIDDEN).contains(size))
    }

    /// The inputs and outputs of the three dense layers.
    pub fn layers(self) -> [(usize, usize); 3] {
        let [first, second] = self.hidden;
        [(2 * self.width, first), (first, second), (second, 1)]
    }

    pub fn transformer_hash(self) -> u32 {
        feature_hash(self.features) ^ (2 * self.width as u32)
    }

    pub fn network_hash(self) -> u32 {
        let affine = |hash: u32, size: usize| (0xCC03_DAE4 + size as u32) ^ hash.rotate_right(1);
        let hidden = |hash, size| affine(hash, size).wrapping_add(0x538D_24C7);
        affine(self.hidden.into_iter().fold(0xEC42_E90D ^ (2 * self.width as u32), hidden), 1)
    }

    pub fn description(self) -> String {
        let name = if self.features == Features::Kp {
            "K+P".to_owned()
        } else {
            format!("{}(Friend)", self.features.name())
        };
        let (rows, width, inputs, [a, b]) =
            (self.features.rows(), self.width, 2 * self.width, self.hidden);
        format!(
            "Features={name}[{rows}->{width}x2],Network=AffineTransform[1<-{b}](ClippedReLU[{b}](\
             AffineTransform[{b}<-{a}](ClippedReLU[{a}](AffineTransform[{a}<-{inputs}](\
             InputSlice[{inputs}(0:{inputs})])))))"
        )
    }

    /// The bytes after a file's description, with `rows` transformer rows.
    fn body_bytes(self, rows: usize) -> usize {
        let dense = self.layers().map(|(inputs, outputs)| outputs * (4 + padded(inputs)));
        8 + 2 * self.width * (rows + 1) + dense.iter().sum::<usize>()
    }

    /// Finds the shape of a file's `body`, whose transformer has `rows(features)` rows. The
    /// description is no guide: a popular trainer writes the same one for every net.
    pub fn identify(body: &[u8], rows: impl Fn(Features) -> usize) -> Result<Self, String> {
        let word = |at: usize| Some(u32::from_le_bytes(*body.get(at..)?.first_chunk()?));
        let hash = word(0).ok_or("expected weights after the header, found the end of the file")?;
        let bytes = |shape: &Self| shape.body_bytes(rows(shape.features));
        let mut known =
            KNOWN.iter().map(|&(features, [width, a, b])| Self { features, width, hidden: [a, b] });
        let by_size = known.clone().find(|shape| bytes(shape) == body.len());
        let network_hash = |shape: Self| word(4 + 2 * shape.width * (rows(shape.features) + 1));
        let named = [Features::HalfKpe9, Features::HalfKp, Features::HalfKpVm, Features::Kp]
            .into_iter()
            .find_map(|features| {
                let inputs = (hash ^ feature_hash(features)) as usize;
                let shape = Self { features, width: inputs / 2, hidden: [1, 1] };
                // HalfKPE9 has HalfKP's hash, and nine times its rows.
                let fits = || features != Features::HalfKpe9 || bytes(&shape) <= body.len();
                (inputs.is_multiple_of(2) && shape.is_valid() && fits()).then_some(shape)
            });
        let Some(named) = named else {
            let found = match hash {
                SFNN_HASH => "an SFNN net".to_owned(),
                _ => format!("features with hash {hash:#010X}"),
            };
            return by_size.ok_or(format!("expected a HalfKP or K-P net, found {found}"));
        };

        let network_hash = network_hash(named);
        let sizes = (1..=MAX_HIDDEN).flat_map(|a| (1..=MAX_HIDDEN).map(move |b| [a, b]));
        let hashed: Vec<_> = sizes
            .map(|hidden| Self { hidden, ..named })
            .filter(|shape| Some(shape.network_hash()) == network_hash)
            .collect();
        let exact = hashed.iter().copied().find(|shape| bytes(shape) == body.len());
        exact.or(by_size).ok_or_else(|| {
            let usual = known.find(|s| (s.features, s.width) == (named.features, named.width));
            let nearest = hashed.into_iter().min_by_key(|shape| bytes(shape).abs_diff(body.len()));
            let expected = match nearest.or(usual) {
                Some(shape) => format!("{} bytes of weights for {shape}", bytes(&shape)),
                None => format!("at least {} bytes of weights", bytes(&named)),
            };
            format!(
                "expected {expected}, found {}; the file is cut short, or has other features",
                body.len()
            )
        })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.features.name();
        write!(f, "{name} {}x2-{}-{}", self.width, self.hidden[0], self.hidden[1])
    }
}
