//! `import`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::inputs::{self, Input, NamesFlag, Needs, Reader};
use super::output::{self, PlainFormat};
use crate::store::{self, Store};
use crate::text::{self, count};
use tachiai_core::experiment::{Amendment, Entrant, Experiment};

/// Put game records into a run folder, so that every report works on them
#[derive(clap::Args)]
#[command(after_help = "\
A record that cannot be read is named and skipped.

Examples:
  tachiai import floodgate/2025 --out runs/floodgate
  tachiai import final.kif semifinal.csa --out runs/finals")]
pub struct Args {
    /// KIF, KI2, CSA, JKF, PGN or USI lines in any usual encoding, run folders, or folders of these
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,

    /// The run folder to make
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    #[command(flatten)]
    names: NamesFlag,

    /// How to print what was done
    #[arg(long, default_value = "table")]
    format: PlainFormat,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Imported {
    games: u64,
    players: u64,
    /// How many records could not be read.
    skipped: usize,
    /// Where each of those is, and what is wrong with it.
    flaws: Vec<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let inputs = inputs::list(&self.inputs)?;
        Store::check_vacant(&self.out)?;
        let existed = self.out.exists();
        let reader = self.import(&inputs).inspect_err(|_| {
            if !existed {
                let _ = std::fs::remove_dir(&self.out);
            }
        })?;
        for (first, second) in text::lookalikes(reader.names.iter().map(String::as_str)) {
            let (first, second) = (&reader.names[first], &reader.names[second]);
            super::say(&format!("warning: {first} and {second} are taken for two players"));
        }
        reader.rated_names().inspect(|finding| super::say(&format!("warning: {}", finding.text)));
        let (folder, players) = (self.out.display(), reader.names.len() as u64);
        if self.format == PlainFormat::Json {
            let Reader { games, skipped, .. } = reader;
            return output::print_json(&Imported {
                games,
                players,
                skipped: skipped.len(),
                flaws: skipped,
            });
        }
        let (games, players) = (count(reader.games, "game"), count(players, "player"));
        let skipped = reader.conclude()?.map(|note| note + "\n").unwrap_or_default();
        output::print(format!("Imported {games} of {players} into {folder}.\n{skipped}"))
    }

    /// The run is made aside and moved into place, so a failed import leaves none behind.
    fn import(&self, inputs: &[Input]) -> Result<Reader> {
        let cannot_write = || format!("cannot write to {}", self.out.display());
        std::fs::create_dir_all(&self.out).with_context(cannot_write)?;
        let aside = tempfile::tempdir_in(&self.out).with_context(cannot_write)?;
        let store = Store::create(aside.path(), &Experiment::imported([]), None)?;
        let mut reader = Reader::needing(Needs::MainLines);
        reader.spelling = self.names;
        store.in_transaction(|store| {
            let (mut id, mut last_pair) = (0, 0);
            for input in inputs {
                // Pairs and openings are numbered afresh in each run.
                let first_pair = last_pair + 1;
                reader.read(input, |mut game| {
                    id += 1;
                    let summary = &mut game.summary;
                    (summary.id, summary.opening) = (id, None);
                    summary.pair = summary.pair.map(|pair| pair + first_pair);
                    last_pair = last_pair.max(summary.pair.unwrap_or(0));
                    store.add_game(&game).map(drop)
                })?;
            }
            let player =
                |name: &String| Amendment::Engine(Box::new(Entrant::recorded(name.clone())));
            store.amend(&reader.names.iter().map(player).collect::<Vec<_>>())
        })?;
        reader.conclude()?;
        ensure!(reader.games > 0, "the input holds no games");
        store.close()?;
        Store::check_vacant(&self.out)?;
        let [made, place] = [aside.path(), &self.out].map(|folder| folder.join(store::FILE_NAME));
        crate::os::files::rename(&made, &place).with_context(cannot_write)?;
        Ok(reader)
    }
}
