//! `export`

use std::io::{BufWriter, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::say;
use crate::records::Entry;
use crate::records::export::RecordFormat;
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
        let store = Store::open(&self.dir)?;
        let experiment = &store.experiment()?;
        let (format, filter) = (self.format, self.filter.resolve(experiment)?);
        let folder = self.out.as_ref().filter(|_| format.is_file_per_game());
        let mut sink = BufWriter::new(match &self.out {
            Some(folder) if format.is_file_per_game() => {
                std::fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
                Box::new(std::io::sink()) as Box<dyn Write>
            }
            Some(file) => super::output::new_sink(Some(file))?,
            None => {
                let garbles = format.is_binary() && std::io::stdout().is_terminal();
                ensure!(!garbles, "this format is binary\n  help: name a file with --out");
                Box::new(std::io::stdout().lock())
            }
        });
        let (mut written, mut unfit) = (0, 0);
        store.each_match(&filter, |game| {
            let entry = Entry { experiment, game: &game };
            if !format.can_hold(&game) {
                unfit += 1;
                return Ok(());
            }
            written += 1;
            let Some(folder) = folder else {
                sink.write_all(if written > 1 { format.separator() } else { b"" })?;
                return Ok(sink.write_all(&format.write(entry)?)?);
            };
            let (name, bytes) = format.file(entry)?;
            let path = folder.join(name);
            // The same game may be written again, as when a run has gone on.
            ensure!(
                !path.exists() || std::fs::read(&path)? == bytes,
                "{} holds another game\n  help: choose another --out",
                path.display()
            );
            std::fs::write(&path, bytes).with_context(|| cannot_write(&path))
        })?;
        if unfit > 0 {
            let games = text::count(unfit, "game");
            say(&format!("warning: left out {games} without a result or a full set of pieces"));
        } else if written == 0 {
            say("warning: there is no such game");
        }
        Ok(sink.flush()?)
    }
}
