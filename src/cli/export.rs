//! `export`

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::records::Entry;
use crate::records::export::RecordFormat;
use crate::store::{Games, Store};

/// Write a run's games, also while it goes on
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai export runs/night > games.jsonl\n  tachiai export runs/night --format kif --out kifu"
)]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    #[arg(long, default_value = "jsonl")]
    format: RecordFormat,

    /// A file; for csa and kif a folder, with one file a game [default: standard output]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,

    /// Include the games that finished beyond a run's stopping point
    #[arg(long)]
    all: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let store = Store::open(&self.dir)?;
        let plan = &store.plan()?;
        let which = if self.all { Games::All } else { Games::Counted };
        let cannot_write = |path: &PathBuf| format!("cannot write {}", path.display());
        let sink: Box<dyn Write> = match &self.out {
            Some(folder) if self.format.is_file_per_game() => {
                std::fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
                return store.each_game(which, |game| {
                    let (name, bytes) = self.format.file(Entry { plan, game: &game })?;
                    let path = folder.join(name);
                    std::fs::write(&path, bytes).with_context(|| cannot_write(&path))
                });
            }
            Some(file) => {
                ensure!(!Store::is_run(file), "--out {} would overwrite a run", file.display());
                Box::new(File::create(file).with_context(|| cannot_write(file))?)
            }
            None => Box::new(std::io::stdout().lock()),
        };
        let mut sink = BufWriter::new(sink);
        let mut separator: &[u8] = b"";
        store.each_game(which, |game| {
            sink.write_all(std::mem::replace(&mut separator, self.format.separator()))?;
            Ok(sink.write_all(&self.format.write(Entry { plan, game: &game })?)?)
        })?;
        Ok(sink.flush()?)
    }
}
