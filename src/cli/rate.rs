//! `rate`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::inputs::{self, Input, Reader, has_record_extension};
use super::output::{OutFlag, ReportArgs};
use crate::report::{Digest, Report};
use crate::sheets::results;
use crate::store::{Games, Store};
use crate::text;
use tachiai_core::game::{Game, Summary};
use tachiai_core::stats::pool;

const MAX_ANCHOR: f64 = 100_000.0;

/// Make one rating list from run folders, game records and CSV files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai rate runs/monday runs/tuesday league.csv --anchor base=1500 --first-move"
)]
pub struct Args {
    /// Run folders, game records, folders of records, or CSV files with the columns black,white,result. Players are matched by name
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    rating: RatingArgs,

    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    out: OutFlag,
}

#[derive(clap::Args)]
pub struct RatingArgs {
    /// Hold a player at a rating (repeatable) [default: the mean is 0]
    #[arg(long, value_name = "NAME=ELO", value_parser = anchor)]
    anchor: Vec<(String, f64)>,

    /// Fit sente's advantage along with the ratings
    #[arg(long)]
    first_move: bool,
}

fn anchor(text: &str) -> Result<(String, f64), &'static str> {
    let (name, elo) = text.rsplit_once('=').ok_or("expected NAME=ELO")?;
    let elo = elo.trim().parse().ok().filter(|elo: &f64| elo.abs() <= MAX_ANCHOR);
    Ok((name.to_owned(), elo.ok_or("the rating must be a number within ±100000")?))
}

impl RatingArgs {
    pub fn options(&self, names: &[String]) -> Result<pool::Options> {
        let mut anchors: Vec<(usize, f64)> = Vec::new();
        for (name, elo) in &self.anchor {
            let player = tachiai_core::game::find_player(name, names).context("--anchor")?;
            ensure!(anchors.iter().all(|anchor| anchor.0 != player), "`{name}` is anchored twice");
            anchors.push((player, *elo));
        }
        Ok(pool::Options { anchors, first_move: self.first_move })
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.out.spare(&self.inputs)?;
        let (digest, skipped) = gather(&self.inputs)?;
        let mut report = Report::of_games(&digest, &self.rating.options(&digest.names)?);
        report.warnings.extend(skipped);
        self.report.print(report, &self.out)
    }
}

/// All the games of `places`, with players matched by name, and a sentence on skipped records.
pub(super) fn gather(places: &[PathBuf]) -> Result<(Digest, Option<String>)> {
    let (mut digest, mut reader) = (Digest::default(), Reader::default());
    for input in inputs::list(places)? {
        digest.tally.forget_open_pairs();
        let add = |game: Game| {
            digest.add_record(&game);
            Ok(())
        };
        match &input {
            Input::Run(folder) => add_run(&mut digest, &mut reader, folder)?,
            Input::File(path) if !has_record_extension(path) => {
                let text = text::read(path)?;
                let is_csv = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
                if is_csv || !reader.read_records(path, &text, add)? {
                    add_csv(&mut digest, &mut reader, path, &text)?;
                }
            }
            Input::File(_) => reader.read(&input, add)?,
        }
    }
    let skipped = reader.conclude()?;
    digest.names = reader.names;
    Ok((digest, skipped))
}

fn add_csv(digest: &mut Digest, reader: &mut Reader, file: &Path, text: &str) -> Result<()> {
    let before = reader.games;
    results::each_game(file, text, |black, white, result| {
        digest.add_result(reader.player(black)?, reader.player(white)?, result, None);
        reader.games += 1;
        Ok(())
    })?;
    ensure!(reader.games > before, "{} holds no games", file.display());
    Ok(())
}

fn add_run(digest: &mut Digest, reader: &mut Reader, folder: &Path) -> Result<()> {
    let store = Store::open(folder)?;
    let ids = reader.players_of(&store)?;

    store.each_summary(Games::Counted, |game| {
        digest.add(&Summary { black: ids[game.black], white: ids[game.white], ..game });
        reader.games += 1;
        Ok(())
    })
}
