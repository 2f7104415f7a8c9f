//! `export`

use std::io::{BufWriter, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::say;
use crate::os::aside::Aside;
use crate::records::export::RecordFormat;
use crate::records::training::ScoreUnit;
use crate::records::{Entry, read};
use crate::store::{Filter, Store};
use crate::text;
use tachiai_core::experiment::Experiment;
use tachiai_core::game::{GameResult, Reason};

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

#[derive(clap::Args)]
#[command(next_help_heading = "Which games")]
struct FilterArgs {
    /// Games by id: 7,20-29
    #[arg(long, value_name = "IDS", value_delimiter = ',', value_parser = id_range)]
    id: Vec<RangeInclusive<u64>>,

    /// Games of this player; given twice, the games between the two
    #[arg(long, value_name = "NAME")]
    player: Vec<String>,

    /// Games that this player won
    #[arg(long, value_name = "NAME")]
    winner: Option<String>,

    /// Games that this player lost
    #[arg(long, value_name = "NAME")]
    loser: Option<String>,

    /// Games with any of these results
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(["black", "white", "draw"])
        .try_map(|name| GameResult::from_name(&name).context("not a result")))]
    result: Vec<GameResult>,

    /// Games that ended for any of these reasons
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(Reason::NAMES.map(|entry| entry.1))
        .try_map(|name| Reason::from_name(&name).context("not a reason")))]
    reason: Vec<Reason>,

    /// Games from this opening of the book, counted from 1
    #[arg(long, value_name = "N")]
    opening: Option<u32>,

    /// Games of at least this many plies
    #[arg(long, value_name = "N")]
    min_plies: Option<u32>,

    /// Games of at most this many plies
    #[arg(long, value_name = "N")]
    max_plies: Option<u32>,

    /// Include the games that finished beyond a run's stopping point
    #[arg(long)]
    all: bool,
}

fn id_range(text: &str) -> Result<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first.trim().parse().ok().zip(last.trim().parse().ok()).map(|(a, b)| a..=b);
    range.filter(|range| !range.is_empty()).context("expected an id, or a range such as 20-29")
}

impl FilterArgs {
    fn resolve(self, experiment: &Experiment) -> Result<Filter> {
        let names = experiment.names();
        let player = |name: &String| tachiai_core::game::find_player(name, &names);
        Ok(Filter {
            with_surplus: self.all,
            ids: self.id,
            players: self.player.iter().map(player).collect::<Result<_>>()?,
            winner: self.winner.as_ref().map(player).transpose()?,
            loser: self.loser.as_ref().map(player).transpose()?,
            results: self.result,
            reasons: self.reason,
            plies: Some(self.min_plies.unwrap_or(0)..=self.max_plies.unwrap_or(u32::MAX)),
            opening: self.opening,
        })
    }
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
