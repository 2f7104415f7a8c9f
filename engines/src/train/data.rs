//! Streams training files in shuffled portions of a fixed size, however large the files are.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use super::hindsight;
use super::record::{Format, Record, Sample};
use crate::Error;
use crate::files::InFile;
use crate::random::{Random, splitmix};

/// Records that are read in one piece.
const BLOCK: u64 = 1024;
/// Blocks from all over the data that are shuffled together.
const BLOCKS_PER_PORTION: u64 = 512;
/// The end of each file is held out for validation: one stretch, as neighbours share a game.
const HELD_OUT_SHARE: u64 = 50;
const MOST_HELD_OUT: u64 = 100_000;

struct Source {
    path: PathBuf,
    file: File,
    format: Format,
    records: u64,
    /// How many of the records are trained on.
    training: u64,
}

/// A record, and where it came from.
#[derive(Clone, Copy)]
pub struct Located {
    record: Record,
    source: u32,
    number: u64,
}

pub struct Data {
    sources: Vec<Source>,
    hindsight: f32,
}

impl Data {
    pub fn open(paths: &[PathBuf], hindsight: f32) -> Result<Self, Error> {
        let open = |path: &PathBuf| {
            let (file, format) = (File::open(path).in_file(path)?, Format::of(path));
            let (metadata, size) = (file.metadata().in_file(path)?, format.record_bytes() as u64);
            let (records, extra) = (metadata.len() / size, metadata.len() % size);
            if !metadata.is_file() || metadata.len() == 0 {
                return Err("expected a file of psv or hcpe records, found none").in_file(path);
            }
            if extra != 0 {
                let problem = format!(
                    "record {} has {extra} of its {size} bytes; the file is cut short, or in \
                     another format (hcpe files must end in .hcpe)",
                    records + 1
                );
                return Err(problem).in_file(path);
            }
            let held_out = (records / HELD_OUT_SHARE).min(MOST_HELD_OUT / paths.len() as u64);
            Ok(Source { path: path.clone(), file, format, records, training: records - held_out })
        };
        let data = Self { sources: paths.iter().map(open).collect::<Result<_, _>>()?, hindsight };
        if hindsight > 0.0 {
            (0..paths.len()).try_for_each(|index| data.check_order(index))?;
        }
        Ok(data)
    }

    fn check_order(&self, index: usize) -> Result<(), Error> {
        let (source, mut first) = (&self.sources[index], Vec::new());
        self.read(index, 0..source.records.min(BLOCK), &mut first)?;
        let follows =
            |pair: &&[Located]| hindsight::gap(&pair[0].record, &pair[1].record).is_some();
        if 2 * first.windows(2).filter(follows).count() < first.len() {
            let problem = "its records do not follow each other in games; --hindsight needs psv that is not shuffled";
            return Err(problem).in_file(&source.path);
        }
        Ok(())
    }

    pub fn training_records(&self) -> u64 {
        self.sources.iter().map(|source| source.training).sum()
    }

    fn blocks(&self) -> u64 {
        self.sources.iter().map(|source| source.training.div_ceil(BLOCK)).sum()
    }

    pub fn portions_per_epoch(&self) -> u64 {
        self.blocks().div_ceil(BLOCKS_PER_PORTION)
    }

    pub fn held_out(&self) -> Result<Vec<Located>, Error> {
        let mut records = Vec::new();
        for (index, source) in self.sources.iter().enumerate() {
            self.read(index, source.training..source.records, &mut records)?;
        }
        Ok(records)
    }

    /// Portion `number`, counted on through the epochs. An epoch has each record once.
    pub fn portion(&self, number: u64, seed: u64) -> Result<Vec<Located>, Error> {
        /// A prime above any number of blocks, so that stepping by it visits them all.
        const STRIDE: u128 = (1 << 61) - 1;
        let (blocks, portions) = (self.blocks(), self.portions_per_epoch());
        let (epoch, part) = (number / portions, number % portions);
        let mut records = Vec::new();
        for place in (part..blocks).step_by(portions as usize) {
            let shifted = u128::from(place) * STRIDE + u128::from(splitmix(seed, epoch));
            let mut block = (shifted % u128::from(blocks)) as u64;
            for (index, source) in self.sources.iter().enumerate() {
                if block * BLOCK < source.training {
                    let range = block * BLOCK..source.training.min((block + 1) * BLOCK);
                    self.read(index, range, &mut records)?;
                    break;
                }
                block -= source.training.div_ceil(BLOCK);
            }
        }
        Random::new(splitmix(!seed, number)).shuffle(&mut records);
        Ok(records)
    }

    fn read(
        &self,
        index: usize,
        range: Range<u64>,
        records: &mut Vec<Located>,
    ) -> Result<(), Error> {
        let Source { path, format, .. } = &self.sources[index];
        let (mut file, size) = (&self.sources[index].file, format.record_bytes());
        let mut bytes = vec![0; (range.end - range.start) as usize * size];
        file.seek(SeekFrom::Start(range.start * size as u64)).in_file(path)?;
        file.read_exact(&mut bytes).in_file(path)?;
        let read = |(bytes, number)| {
            Record::read(bytes, *format).map_err(|why| self.corrupt(index, number, &why))
        };
        let mut block =
            bytes.chunks(size).zip(range.clone()).map(read).collect::<Result<Vec<_>, _>>()?;
        if self.hindsight > 0.0 {
            hindsight::apply(&mut block, self.hindsight);
        }
        let locate = |(record, number)| Located { record, source: index as u32, number };
        records.extend(block.into_iter().zip(range).map(locate));
        Ok(())
    }

    pub fn decode(&self, located: &Located, mirror: bool) -> Result<Sample, Error> {
        let Located { record, source, number } = located;
        record.sample(mirror).map_err(|why| self.corrupt(*source as usize, *number, &why))
    }

    fn corrupt(&self, source: usize, number: u64, why: &str) -> Error {
        let problem =
            format!("record {} is corrupt: {why}; make or copy the file again", number + 1);
        Error::File { path: self.sources[source].path.clone(), problem }
    }
}
