//! `openings`

mod cut;
mod db;
mod filter;
mod make;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::output::{PlainFormat, new_sink, print, print_json};
use crate::books;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};

/// List, make and filter opening books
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
    Make(make::Args),
    Cut(cut::Args),
    Filter(Box<filter::Args>),
    Db(db::Args),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::List { file, format } => list(file.as_deref(), format),
            Self::Make(args) => args.run(),
            Self::Cut(args) => args.run(),
            Self::Filter(args) => args.run(),
            Self::Db(args) => args.run(),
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
        if let Some(path) = &self.out {
            ensure!(
                !path.exists(),
                "{} exists already\n  help: remove it, or choose another --out",
                path.display()
            );
        }
        Ok(())
    }

    fn write(&self, text: &str) -> Result<()> {
        Ok(new_sink(self.out.as_deref())?.write_all(text.as_bytes())?)
    }

    fn write_openings(&self, openings: &[Opening]) -> Result<()> {
        self.write(&openings.iter().map(|opening| opening.to_usi() + "\n").collect::<String>())
    }
}

fn share(text: &str) -> Result<f64, String> {
    super::number_up_to(text, 1.0)
}

fn list(file: Option<&Path>, format: PlainFormat) -> Result<()> {
    let (_, openings) = books::load(file, Rules::UNLIMITED)?;
    let last =
        |opening: &Opening| Ok(Referee::new(opening, Rules::UNLIMITED)?.position().to_sfen(None));
    let positions: Vec<String> = openings.iter().map(last).collect::<Result<_>>()?;
    match format {
        PlainFormat::Table => print(positions.join("\n") + "\n"),
        PlainFormat::Json => print_json(&serde_json::json!({"openings": positions})),
    }
}
