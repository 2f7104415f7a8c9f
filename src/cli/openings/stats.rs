use std::path::PathBuf;

use anyhow::Result;

use crate::books;
use crate::books::census::{Census, EARLY_PLIES};
use crate::cli::output::{PlainFormat, print_blocks, print_json};
use crate::report::document::{Block, Table};
use crate::text::count;
use tachiai_core::game::referee::Rules;

/// Show a book's size, repeats, commonest starts and strategies
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tachiai openings stats book.sfen")]
pub struct Args {
    /// A book [default: the bundled one]
    file: Option<PathBuf>,

    #[arg(long, default_value = "table")]
    format: PlainFormat,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (name, openings) = books::load(self.file.as_deref(), Rules::UNLIMITED)?;
        let census = Census::take(&openings)?;
        match self.format {
            PlainFormat::Table => print_blocks(&blocks(&name, &census)),
            PlainFormat::Json => print_json(&census),
        }
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn blocks(name: &str, census: &Census) -> Vec<Block> {
    let length = match (census.plies_min, census.plies_max) {
        (_, 0) => String::new(),
        (shortest, longest) if shortest == longest => {
            format!(" of {}", count(longest as u64, "move"))
        }
        (shortest, longest) => format!(" of {shortest} to {longest} moves"),
    };
    let mut lines = vec![format!(
        "{name}: {}{length}, {}",
        count(census.openings as u64, "opening"),
        count(census.repeats as u64, "repeat")
    )];
    lines.extend(census.early.iter().map(|early| {
        let scope = if early.openings == census.openings {
            String::new()
        } else {
            format!(", in the {} that have so many", early.openings)
        };
        format!(
            "By ply {EARLY_PLIES}{scope}: a rook has ranged in {}; edge pawns have moved {:.2} times on average",
            percent(early.ranging),
            early.edge_pawn_moves
        )
    }));
    let mut blocks = vec![Block::Lines(lines)];
    let row = |name: &str, openings: usize, share: f64| {
        vec![name.to_owned(), openings.to_string(), percent(share)]
    };
    if !census.starts.is_empty() {
        let mut table = Table::new(&["<First moves", "Openings", "Share"]);
        table.rows.extend(
            census.starts.iter().map(|start| row(&start.moves, start.openings, start.share)),
        );
        blocks.push(Block::Table(table));
    }
    let mut table = Table::new(&["<Strategy", "Openings", "Share"]);
    table.rows.extend(
        census.strategies.iter().map(|found| row(&found.name, found.openings, found.share)),
    );
    blocks.push(Block::Table(table));
    blocks.extend(census.warnings.iter().cloned().map(Block::Warning));
    blocks
}
