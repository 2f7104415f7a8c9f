//! Teacher data with another engine's scores, written batch by batch so that it can go on after a kill.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tachiai_core::game::opening::Opening;
use tachiai_engines::tools::fingerprint;

use super::analyst::Analyst;
use super::mishaps::Mishaps;
use super::pool::Pool;
use crate::records::training::files::{Part, beside};
use crate::records::training::recipe::Recipe;
use crate::records::training::{Layout, ScoreUnit};

/// About how much work a kill loses. Batches grow until they take this long.
const BATCH_TIME: Duration = Duration::from_secs(5);

/// One of several parts that lie end to end.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    number: u32,
    parts: u32,
}

impl std::str::FromStr for Shard {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text
            .split_once('/')
            .and_then(|(number, parts)| number.parse().ok().zip(parts.parse().ok()));
        let (number, parts) = numbers.context("expected two numbers, such as 3/40")?;
        ensure!(
            (1..=parts).contains(&number),
            "the parts are counted from 1 to {parts}; in Slurm, use --array=1-{parts}"
        );
        Ok(Self { number, parts })
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.number, self.parts)
    }
}

impl Shard {
    pub fn of(self, records: u64) -> Range<u64> {
        let end = |number: u32| {
            (u128::from(records) * u128::from(number) / u128::from(self.parts)) as u64
        };
        end(self.number - 1)..end(self.number)
    }
}

pub struct Rescoring<'a> {
    pub input: &'a Path,
    pub out: &'a Path,
    pub layout: Layout,
    pub records: Range<u64>,
    pub unit: ScoreUnit,
    pub keeps_moves: bool,
}

impl Rescoring<'_> {
    /// Returns how many records it has written. `progress` hears how many it has read.
    pub fn run(
        &self,
        analyst: &Arc<Analyst>,
        mut pool: Pool,
        progress: &mut dyn FnMut(u64),
    ) -> Result<u64> {
        let (size, Range { start, end }) = (self.layout.bytes() as u64, self.records.clone());
        let mut recipe = Recipe::of_engine("train rescore", &analyst.entrant)
            .with("the input", format!("{:016x}", fingerprint(self.input)?))
            .with("its records", format!("{} to {end}", start + 1))
            .with("--score-unit", format!("{:?}", self.unit).to_lowercase())
            .with("--keep-moves", self.keeps_moves);
        recipe.go_on(self.out, &beside(self.out, "part"))?;
        let mut part = Part::open(self.out, recipe.count("positions").saturating_mul(size))?;
        recipe.write(self.out)?;
        let cannot_read = || format!("cannot read {}", self.input.display());
        let mut source = File::open(self.input).with_context(cannot_read)?;
        let (mut next, mut batch) =
            (start.saturating_add(recipe.count("read")), pool.batch_size() as u64 / 64);
        let mut mishaps = Mishaps::default();
        while next < end {
            let (began, mut records) =
                (Instant::now(), vec![0; (batch.min(end - next) * size) as usize]);
            source
                .seek(SeekFrom::Start(next * size))
                .and_then(|_| source.read_exact(&mut records))
                .with_context(cannot_read)?;
            progress(next - start);
            part.add(&self.batch(&records, next, (analyst, &mut pool), &mut mishaps)?)?;
            part.sync()?;
            next += records.len() as u64 / size;
            recipe.set_count("read", next - start);
            recipe.set_count("positions", part.bytes / size);
            recipe.write(self.out)?;
            if began.elapsed() < BATCH_TIME / 2 {
                batch = (2 * batch).min(8 * pool.batch_size() as u64);
            }
        }
        progress(end - start);
        let written = part.bytes / size;
        part.finish().map(|()| written)
    }

    fn batch(
        &self,
        records: &[u8],
        first: u64,
        (analyst, pool): (&Arc<Analyst>, &mut Pool),
        mishaps: &mut Mishaps,
    ) -> Result<Vec<u8>> {
        let place = |number: u64| format!("{}, record {}", self.input.display(), number + 1);
        let (mut sound, mut damage) = (Vec::new(), Vec::new());
        for (number, record) in (first..).zip(records.chunks(self.layout.bytes())) {
            match self.layout.read(record) {
                Ok((position, _)) if position.is_mated() => {
                    mishaps.skip(&place(number), &anyhow::anyhow!("it is checkmate"))
                }
                Ok((position, label)) => sound.push((
                    number,
                    record,
                    label,
                    Opening::new(&position.to_sfen(None), Vec::new()),
                )),
                Err(cause) => damage.push((number, cause)),
            }
        }
        if let Some((number, cause)) =
            damage.first().filter(|_| first == self.records.start && sound.is_empty())
        {
            anyhow::bail!(
                "{}: {cause}\n  help: the file is damaged, or in another format than its name tells",
                place(*number)
            );
        }
        damage.iter().for_each(|(number, cause)| mishaps.skip(&place(*number), cause));
        let positions: Vec<&Opening> = sound.iter().map(|one| &one.3).collect();
        let answers = pool.search((analyst, analyst.limit), &positions, &mut || {})?;
        let mut bytes = Vec::with_capacity(records.len());
        for ((number, record, label, _), answer) in sound.iter().zip(answers) {
            match answer
                .and_then(|found| Ok((found.best(), found.opinion().ok_or("it gave no score")?)))
            {
                Ok((best, score)) => {
                    let at = bytes.len();
                    bytes.extend(*record);
                    let mv = if self.keeps_moves { label.mv } else { best };
                    self.layout.relabel(&mut bytes[at..], mv, self.unit.word(score));
                }
                Err(cause) => mishaps.fail(analyst, &place(*number), &cause),
            }
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_shards_hold_each_record_once(records in prop_oneof![0..50u64, any::<u64>()], parts in 1..40u32) {
            let mut next = 0;
            for number in 1..=parts {
                let shard = Shard { number, parts }.of(records);
                prop_assert!(shard.start == next && (shard.end - next).abs_diff(records / u64::from(parts)) <= 1);
                next = shard.end;
            }
            prop_assert_eq!(next, records);
        }
    }
}
