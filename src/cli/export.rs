//! `export`

use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::data::Written;

use super::flags::filter::FilterArgs;
use super::flags::sieve::SieveFlags;
use super::say;
use crate::os::aside::Aside;
use crate::records::export::RecordFormat;
use crate::records::training::{DataFormat, Encoder};
use crate::records::{Entry, read};
use crate::store::Store;
use crate::text;

/// Write a run's games, also while it goes on
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai export runs/night > games.jsonl
  tachiai export runs/night --format kif --out kifu --loser dev --reason time,crash
  tachiai export runs/night --format psv --unique --max-score 3000 --out train.psv")]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    #[arg(long, default_value = "jsonl")]
    format: RecordFormat,

    /// A file; for csa, kif and jkf a folder, with one file a game [default: standard output]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,

    #[command(flatten)]
    filter: FilterArgs,

    #[command(flatten)]
    sieve: SieveFlags,

    /// Write each position only once
    #[arg(long)]
    unique: bool,
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

impl Args {
    pub fn run(self) -> Result<()> {
        let Self { format, sieve, unique, .. } = self;
        ensure!(
            format.data().is_some() || sieve == SieveFlags::default() && !unique,
            "--score-unit, --unique, --max-score, --skip-checks and --skip-captures are for psv, hcpe, hcpe3 and pack"
        );
        let named =
            self.out.as_deref().filter(|out| out.extension().is_some_and(|end| end != "bin"));
        if let Some(named) = named
            .and_then(|out| DataFormat::of(out).ok())
            .filter(|&named| Some(named) != format.data())
        {
            say(&format!(
                "warning: the file's name says {0}, but --format is not {0}",
                named.name()
            ));
        }
        let store = Store::open(&self.dir)?;
        let experiment = &store.experiment()?;
        let filter = self.filter.resolve(experiment)?;
        let each_game = |visit: &mut dyn FnMut(Entry) -> Result<()>| {
            let mut is_empty = true;
            store.each_match(&filter, |game| {
                is_empty = false;
                visit(Entry { experiment, game: &game })
            })?;
            if is_empty {
                say("warning: there is no such game");
            }
            anyhow::Ok(())
        };
        let stream = |sink: &mut dyn Write| {
            let (mut sink, mut is_first) = (BufWriter::new(sink), true);
            if let Some(data) = format.data() {
                let unit = sieve.score_unit.unwrap_or(data.usual_unit());
                let mut encoder =
                    Encoder::new(data, unit, sieve.sieve(unique), experiment.rules.declaration);
                encoder.keeps_forfeits = !filter.reasons.is_empty();
                each_game(&mut |entry| Ok(sink.write_all(&encoder.encode(entry.game)?)?))?;
                warn(encoder.written, unique);
            } else {
                each_game(&mut |entry| {
                    let mut record = format.write(entry)?;
                    if !std::mem::take(&mut is_first) {
                        format.continue_stream(&mut record);
                    }
                    Ok(sink.write_all(&record)?)
                })?;
            }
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
                let garbles = format.data().is_some() && std::io::stdout().is_terminal();
                ensure!(!garbles, "this format is binary\n  help: name a file with --out");
                stream(&mut std::io::stdout().lock())
            }
        }
    }
}

fn warn(Written { positions, repeats, forfeits, unfit, games, .. }: Written, is_unique: bool) {
    if unfit > 0 {
        say(&format!(
            "warning: left out {} without a result or a full set of pieces",
            text::count(unfit, "game")
        ));
    }
    if forfeits > 0 {
        let games = text::count(forfeits, "forfeited game");
        say(&format!(
            "warning: left out {games}, whose results say nothing of their positions; --reason takes them"
        ));
    }
    if !is_unique && 20 * repeats > positions {
        say(&format!(
            "warning: {repeats} of the {positions} positions are repeats; --unique writes each once"
        ));
    }
    if positions == 0 && games > unfit + forfeits {
        say("warning: no position was written: none has a score and passes the filters");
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
