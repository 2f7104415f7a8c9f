//! `openings`

mod cut;
mod db;
mod filter;
pub mod grow;
mod make;
mod merge;
mod stats;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::output::{PlainFormat, new_sink, print, print_json};
use crate::books;
use crate::records::training::files::refuse_existing;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};

/// Make, describe and filter books of openings, and grow playing books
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
        /// Print each opening with its moves instead, as a line of a book
        #[arg(long)]
        moves: bool,
        #[arg(long, default_value = "table")]
        format: PlainFormat,
    },
    Stats(stats::Args),
    Make(make::Args),
    Cut(cut::Args),
    Filter(Box<filter::Args>),
    Db(db::Args),
    Grow(Box<grow::Args>),
    Merge(merge::Args),
    /// Write a book in a binary form, about a fifth of its size
    #[command(after_help = "Example:\n  tachiai openings pack book.sfen --out book.packed")]
    Pack {
        /// A book whose openings all start from the initial position
        file: PathBuf,
        /// A new file for the packed book
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::List { file, moves, format } => list(file.as_deref(), moves, format),
            Self::Make(args) => args.run(),
            Self::Cut(args) => args.run(),
            Self::Filter(args) => args.run(),
            Self::Db(args) => args.run(),
            Self::Grow(args) => args.run(),
            Self::Merge(args) => args.run(),
            Self::Stats(args) => args.run(),
            Self::Pack { file, out } => pack(&file, &out),
        }
    }
}

#[derive(clap::Args)]
struct Destination {
    /// A new file for the book [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Destination {
    /// So that the refusal comes before the work.
    fn check(&self) -> Result<()> {
        self.out.as_deref().map_or(Ok(()), refuse_existing)
    }

    fn write(&self, text: &str) -> Result<()> {
        Ok(new_sink(self.out.as_deref())?.write_all(text.as_bytes())?)
    }

    fn write_openings(&self, openings: &[Opening]) -> Result<()> {
        self.write(&as_text(openings))
    }
}

fn as_text(openings: &[Opening]) -> String {
    openings.iter().map(|opening| opening.to_usi() + "\n").collect()
}

fn pack(file: &Path, out: &Path) -> Result<()> {
    Destination { out: Some(out.to_owned()) }.check()?;
    let (name, openings) = books::load(Some(file), Rules::UNLIMITED)?;
    let bytes = books::packed::pack(&openings).map_err(|cause| anyhow!("{name}: {cause}"))?;
    Ok(new_sink(Some(out))?.write_all(&bytes)?)
}

fn share(text: &str) -> Result<f64, String> {
    super::number_up_to(text, 1.0)
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Listed {
    /// Each opening's last position as an SFEN, or with `--moves` its line of a book.
    openings: Vec<String>,
}

fn list(file: Option<&Path>, moves: bool, format: PlainFormat) -> Result<()> {
    let (_, openings) = books::load(file, Rules::UNLIMITED)?;
    let last =
        |opening: &Opening| Ok(Referee::new(opening, Rules::UNLIMITED)?.position().to_sfen(None));
    let line = |opening: &Opening| if moves { Ok(opening.to_usi()) } else { last(opening) };
    let positions: Vec<String> = openings.iter().map(line).collect::<Result<_>>()?;
    match format {
        PlainFormat::Table => print(positions.join("\n") + "\n"),
        PlainFormat::Json => print_json(&Listed { openings: positions }),
    }
}
