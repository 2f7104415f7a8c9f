//! `export`

use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::flags::filter::FilterArgs;
use super::say;
use crate::os::aside::Aside;
use crate::records::export::RecordFormat;
use crate::records::training::ScoreUnit;
use crate::records::{Entry, read};
use crate::store::Store;
use crate::text;

/// Write a run's games, also while it goes on
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai export runs/night > games.jsonl
  tachiai export runs/night --format kif --out kifu --loser dev --reason time,crash
  tachiai export runs/night --format psv --out train.psv")]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    #[arg(long, default_value = "jsonl")]
    format: RecordFormat,

    /// A file; for csa, kif and jkf a folder, with one file a game [default: standard output]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,

    /// The unit of the scores in psv and hcpe [default: value for psv, cp for hcpe]
    #[arg(long, value_name = "UNIT")]
    score_unit: Option<ScoreUnit>,

    #[command(flatten)]
    filter: FilterArgs,
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

impl Args {
    pub fn run(self) -> Result<()> {
        let Self { format, score_unit, .. } = self;
        ensure!(score_unit.is_none() || format.is_binary(), "--score-unit is for psv and hcpe");
        let store = Store::open(&self.dir)?;
        let experiment = &store.experiment()?;
        let filter = self.filter.resolve(experiment)?;
        let each_game = |visit: &mut dyn FnMut(Entry) -> Result<()>| {
            let (mut written, mut unfit) = (0, 0);
            store.each_match(&filter, |game| {
                let fits = format.can_hold(&game);
                *(if fits { &mut written } else { &mut unfit }) += 1;
                if fits { visit(Entry { experiment, game: &game }) } else { Ok(()) }
            })?;
            if unfit > 0 {
                let games = text::count(unfit, "game");
                say(&format!("warning: left out {games} without a result or a full set of pieces"));
            } else if written == 0 {
                say("warning: there is no such game");
            }
            anyhow::Ok(())
        };
        let stream = |sink: &mut dyn Write| {
            let (mut sink, mut is_first) = (BufWriter::new(sink), true);
            each_game(&mut |entry| {
                let mut record = format.write(entry, score_unit)?;
                if !std::mem::take(&mut is_first) {
                    format.continue_stream(&mut record);
                }
                Ok(sink.write_all(&record)?)
            })?;
            anyhow::Ok(sink.flush()?)
        };
        match &self.out {
            Some(folder) if format.is_file_per_game() => {
                std::fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
                each_game(&mut |entry| write_file(folder, format, entry))
            }
            Some(path) => {
                ensure!(
                    std::fs::symlink_metadata(path).is_err(),
                    "cannot make the new file {}: it exists\n  help: remove it, or choose another --out",
                    path.display()
                );
                let mut file = Aside::new(path).with_context(|| cannot_write(path))?;
                stream(&mut file).with_context(|| cannot_write(path))?;
                file.finish_as_new().with_context(|| cannot_write(path))
            }
            None => {
                let garbles = format.is_binary() && std::io::stdout().is_terminal();
                ensure!(!garbles, "this format is binary\n  help: name a file with --out");
                stream(&mut std::io::stdout().lock())
            }
        }
    }
}

fn write_file(folder: &Path, format: RecordFormat, entry: Entry) -> Result<()> {
    let (name, bytes) = format.file(entry)?;
    let path = folder.join(name);
    if path.exists() {
        let old =
            std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        // An earlier version may have left a part of it, or have spelled it otherwise.
        let is_part = old.len() < bytes.len() && bytes.starts_with(&old);
        if !is_part {
            ensure!(
                old == bytes || is_same_game(&old, &bytes),
                "{} holds another game\n  help: choose another --out",
                path.display()
            );
            return Ok(());
        }
    }
    let write = || {
        let mut file = Aside::new(&path)?;
        file.write_all(&bytes)?;
        file.finish()
    };
    write().with_context(|| cannot_write(&path))
}

fn is_same_game(one: &[u8], other: &[u8]) -> bool {
    let [one, other] = [one, other].map(|bytes| {
        let record = read::games(&text::decode(bytes))?.next()?.ok()?;
        Some((record.names, record.game))
    });
    one.is_some() && one == other
}
