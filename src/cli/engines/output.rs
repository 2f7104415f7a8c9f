//! Results for standard output.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

use crate::cli::output::PlainFormat as Format;

#[derive(Debug, clap::Args)]
pub struct Output {
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
}

impl From<Format> for Output {
    fn from(format: Format) -> Self {
        Self { format }
    }
}

impl Output {
    /// Prints one result: `text` for people, or `json` on one line.
    pub fn print(&self, text: impl Display, json: &impl Serialize) -> io::Result<()> {
        match self.format {
            Format::Table => writeln!(io::stdout(), "{text}"),
            Format::Json => writeln!(io::stdout(), "{}", serde_json::to_string(json)?),
        }
    }
}
