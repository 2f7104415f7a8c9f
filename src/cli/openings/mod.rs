//! `openings`

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;

use super::output::{PlainFormat, print, print_json};
use crate::game::opening::Opening;
use crate::game::referee::{Referee, Rules};
use crate::random::Random;
use crate::records::book;
use crate::records::book_maker::{Recipe, attempt};

/// Attempts in a row without a new opening, after which there are no more to find.
const PATIENCE: u64 = 1000;

/// List and make opening books
#[derive(clap::Subcommand)]
#[command(
    after_help = "Examples:\n  tachiai openings list book.sfen\n  tachiai openings make --count 500 --out book.sfen"
)]
pub enum Command {
    /// Print each opening's final position, one SFEN a line
    #[command(after_help = "Example:\n  tachiai openings list book.sfen")]
    List {
        /// A book [default: the bundled one]
        file: Option<PathBuf>,
        #[arg(long, default_value = "table")]
        format: PlainFormat,
    },
    Make(MakeArgs),
}

/// Make distinct, balanced openings by random walks through an engine's best moves
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai openings make --count 500 --plies 20 --seed 7 --out book.sfen"
)]
pub struct MakeArgs {
    #[arg(long, default_value_t = 1000, value_name = "N")]
    count: u64,

    /// The length of each opening
    #[arg(long, default_value_t = 16, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=200))]
    plies: u32,

    /// The built-in engine that chooses and judges
    #[arg(long, default_value = "classic", value_name = "KIND")]
    engine: String,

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

    /// A new file for the book [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::List { file, format } => list(file.as_deref(), format),
            Self::Make(args) => args.run(),
        }
    }
}

fn list(file: Option<&Path>, format: PlainFormat) -> Result<()> {
    let (_, openings) = book::load(file, Rules::UNLIMITED)?;
    let last =
        |opening: &Opening| Ok(Referee::new(opening, Rules::UNLIMITED)?.position().to_sfen(None));
    let positions: Vec<String> = openings.iter().map(last).collect::<Result<_>>()?;
    match format {
        PlainFormat::Table => print(positions.join("\n") + "\n"),
        PlainFormat::Json => print_json(&serde_json::json!({"openings": positions})),
    }
}

/// A new file, or standard output.
pub fn new_sink(path: Option<&Path>) -> Result<Box<dyn Write>> {
    let Some(path) = path else { return Ok(Box::new(std::io::stdout())) };
    let file = std::fs::File::create_new(path);
    Ok(Box::new(file.with_context(|| format!("cannot make the new file {}", path.display()))?))
}

impl MakeArgs {
    fn run(self) -> Result<()> {
        let mut engine = tachiai_engines::quick_search(&self.engine)?;
        let recipe = Recipe {
            plies: self.plies,
            nodes: self.nodes,
            spread: self.spread.into(),
            balance: self.balance.into(),
        };
        let mut sink = new_sink(self.out.as_deref())?;
        let bar =
            if self.out.is_some() { ProgressBar::new(self.count) } else { ProgressBar::hidden() };
        let (mut seen, mut last_find) = (HashSet::new(), 0);
        for number in 0.. {
            if seen.len() as u64 == self.count {
                break;
            }
            ensure!(
                number - last_find < PATIENCE,
                "only {} openings were found\n  help: raise --plies, --spread or --balance",
                seen.len()
            );
            if let Some((opening, key)) =
                attempt(&mut engine, recipe, Random::stream(self.seed, number))?
                && seen.insert(key)
            {
                sink.write_all(format!("{}\n", opening.to_usi()).as_bytes())?;
                bar.inc(1);
                last_find = number;
            }
        }
        bar.finish_and_clear();
        Ok(())
    }
}
