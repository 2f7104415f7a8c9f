//! `rate`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::output::ReportArgs;
use crate::config::plan::MAX_PLAYERS;
use crate::game::Summary;
use crate::records::results;
use crate::report::{Digest, Report};
use crate::stats::pool;
use crate::store::{Games, Store};
use crate::text;

const MAX_ANCHOR: f64 = 100_000.0;

/// Make one rating list from run folders and CSV files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai rate runs/monday runs/tuesday league.csv --anchor base=1500 --first-move"
)]
pub struct Args {
    /// Run folders, or CSV files with the columns black,white,result. Players are matched by name
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    rating: RatingArgs,

    #[command(flatten)]
    report: ReportArgs,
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
            let player = names.iter().position(|known| known == name).with_context(|| {
                let help = text::suggest(name, names.iter().map(String::as_str));
                format!(
                    "the anchor `{}` is not among the players\n  help: {help}",
                    text::excerpt(name)
                )
            })?;
            ensure!(anchors.iter().all(|anchor| anchor.0 != player), "`{name}` is anchored twice");
            anchors.push((player, *elo));
        }
        Ok(pool::Options { anchors, first_move: self.first_move })
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let digest = gather(&self.inputs)?;
        self.report.print(&Report::of_games(&digest, &self.rating.options(&digest.names)?))
    }
}

/// All the games of `inputs`, with players matched by name.
pub fn gather(inputs: &[PathBuf]) -> Result<Digest> {
    let mut digest = Digest::default();
    let mut seen = HashSet::new();
    for input in inputs {
        let place =
            input.canonicalize().with_context(|| format!("cannot read {}", input.display()))?;
        ensure!(
            seen.insert(place),
            "{} is given twice, which would count its games twice",
            input.display()
        );
        if Store::is_run(input) || input.is_dir() {
            add_run(&mut digest, input)?;
        } else {
            add_csv(&mut digest, input)?;
        }
    }
    Ok(digest)
}

fn check_size(digest: &Digest) -> Result<()> {
    ensure!(digest.names.len() <= MAX_PLAYERS, "there are more than {MAX_PLAYERS} players");
    Ok(())
}

fn add_csv(digest: &mut Digest, file: &Path) -> Result<()> {
    let mut rows = 0;
    results::each_game(file, |black, white, result| {
        let (black, white) = (digest.player(black), digest.player(white));
        digest.add_result(black, white, result, None);
        rows += 1;
        check_size(digest)
    })?;
    ensure!(rows > 0, "{} holds no games", file.display());
    Ok(())
}

fn add_run(digest: &mut Digest, folder: &Path) -> Result<()> {
    let store = Store::open(folder)?;
    let ids: Vec<_> =
        store.plan()?.engines.iter().map(|engine| digest.player(&engine.name)).collect();
    check_size(digest)?;
    digest.tally.forget_open_pairs();
    store.each_summary(Games::Counted, |game| {
        digest.add(&Summary { black: ids[game.black], white: ids[game.white], ..game });
        Ok(())
    })
}
