use std::collections::HashSet;
use std::io::Write;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use tachiai_engines::QuickSearch;

use super::Destination;
use crate::books::maker::{Recipe, attempt};
use crate::cli::engines::BuiltinFlags;
use crate::cli::output::new_sink;
use tachiai_core::game::opening::Opening;
use tachiai_core::random::Random;

/// Attempts in a row without a new opening, after which there are no more to find.
const PATIENCE: u64 = 1000;
/// The attempts that each thread makes before the finds are written.
const BATCH: u64 = 8;

/// Make distinct, balanced openings by random walks through an engine's best moves
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai openings make --count 500 --plies 20 --seed 7 --out book.sfen"
)]
pub struct Args {
    #[arg(long, default_value_t = 1000, value_name = "N")]
    count: u64,

    /// The length of each opening
    #[arg(long, default_value_t = 16, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=200))]
    plies: u32,

    /// The built-in engine that chooses and judges
    #[arg(long, default_value = "blend", value_name = "KIND")]
    engine: String,

    #[command(flatten)]
    builtin: BuiltinFlags,

    /// Nodes for each move; the final position gets eight times as many
    #[arg(long, default_value_t = 5000, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    nodes: u64,

    /// How many centipawns below the best move a chosen move may be
    #[arg(long, default_value_t = 40, value_name = "CP")]
    spread: u16,

    /// How many centipawns from level the final position may be
    #[arg(long, default_value_t = 60, value_name = "CP")]
    balance: u16,

    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,

    /// Threads that search. The book is the same for any number
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    threads: u16,

    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.destination.check()?;
        let engines =
            (0..self.threads).map(|_| QuickSearch::new(self.builtin.engine(&self.engine)?));
        let mut engines = engines.collect::<Result<Vec<_>, _>>()?;
        let out = self.destination.out.as_deref();
        let mut sink = new_sink(out)?;
        let bar = if out.is_some() { ProgressBar::new(self.count) } else { ProgressBar::hidden() };
        let (mut seen, mut attempts, mut last_find) = (HashSet::new(), 0, 0);
        while (seen.len() as u64) < self.count {
            ensure!(
                attempts - last_find < PATIENCE,
                "only {} openings were found\n  help: raise --plies, --spread or --balance",
                seen.len()
            );
            let finds = self.attempt_batch(&mut engines, attempts)?;
            attempts += BATCH * engines.len() as u64;
            for (opening, key) in finds {
                if (seen.len() as u64) < self.count && seen.insert(key) {
                    sink.write_all(format!("{}\n", opening.to_usi()).as_bytes())?;
                    bar.inc(1);
                    last_find = attempts;
                }
            }
        }
        bar.finish_and_clear();
        Ok(())
    }

    /// The finds of the attempts from number `first`, in their order.
    fn attempt_batch(
        &self,
        engines: &mut [QuickSearch],
        first: u64,
    ) -> Result<Vec<(Opening, u64)>> {
        let Self { plies, nodes, seed, .. } = *self;
        let recipe =
            Recipe { plies, nodes, spread: self.spread.into(), balance: self.balance.into() };
        let shares = engines.iter_mut().zip((first..).step_by(BATCH as usize));
        let finds = crate::os::threads::map(shares, |(engine, first)| {
            let finds = (first..first + BATCH)
                .map(|number| attempt(engine, recipe, Random::stream(seed, number)));
            finds.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
        });
        Ok(finds?.concat())
    }
}
