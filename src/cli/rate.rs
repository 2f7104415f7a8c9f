//! `rate`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::inputs::{self, ColumnsFlag, Input, Needs, Reader, has_record_extension};
use super::output::{OutFlag, ReportArgs, ReportFormat};
use super::say;
use crate::report::{Digest, Report};
use crate::sheets::{Columns, Source, results};
use crate::store::{Games, Store};
use crate::text;
use tachiai_core::experiment::{Sighting, namesakes};
use tachiai_core::game::{Game, Summary};
use tachiai_core::stats::pool;

const MAX_ANCHOR: f64 = 100_000.0;

/// Make one rating list from run folders, game records and CSV files
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai rate runs/monday runs/tuesday league.csv --anchor base=1500 --first-move"
)]
pub struct Args {
    /// Run folders, game records or PGN files, folders of these, or CSV files with the columns black,white,result. Players are matched by name
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    columns: ColumnsFlag,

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
        let (digest, warnings) = gather(&self.inputs, &self.columns.get())?;
        let mut report = Report::of_games(&digest, &self.rating.options(&digest.names)?);
        report.warnings.extend(warnings);
        if self.report.format == ReportFormat::Csv {
            report.warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
        }
        self.report.print(report, &self.out)
    }
}

/// All the games of `places`, with players matched by name, and warnings about them.
pub(super) fn gather(places: &[PathBuf], columns: &Columns) -> Result<(Digest, Vec<String>)> {
    let (mut digest, mut reader) = (Digest::default(), Reader::needing(Needs::Results));
    let mut sightings = Vec::new();
    for input in inputs::list(places)? {
        digest.tally.forget_open_pairs();
        let add = |game: Game| {
            digest.add_record(&game);
            Ok(())
        };
        match &input {
            Input::Run(folder) => add_run(&mut digest, &mut reader, folder, &mut sightings)?,
            Input::File(path) if !has_record_extension(path) => {
                let text = text::read(path)?;
                let is_csv = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
                if is_csv || !reader.read_records(path, &text, add)? {
                    add_csv(&mut digest, &mut reader, Source { path, text: &text, columns })?;
                }
            }
            Input::File(_) => reader.read(&input, add)?,
        }
    }
    let mut warnings = namesakes(&sightings);
    warnings.extend(reader.conclude()?.into_iter().chain(reader.doubted()));
    digest.names = reader.names;
    Ok((digest, warnings))
}

fn add_csv(digest: &mut Digest, reader: &mut Reader, source: Source) -> Result<()> {
    let before = reader.games;
    let reading = results::each_game(source, |black, white, result| {
        digest.add_result(reader.player(black)?, reader.player(white)?, result, None);
        reader.games += 1;
        Ok(())
    })?;
    reading.tell(source.path);
    ensure!(reader.games > before, "{} holds no games", source.path.display());
    Ok(())
}

/// Each engine of a run, as it was at each start.
fn sightings_in(store: &Store, folder: &Path) -> Result<Vec<Sighting>> {
    let (segments, mut found) = (store.segments()?, Vec::new());
    for (player, engine) in store.experiment()?.engines.iter().enumerate() {
        let mut identities: Vec<_> =
            segments.iter().filter_map(|one| one.engines.get(player)).collect();
        identities.dedup();
        identities.extend(identities.is_empty().then_some(&engine.identity));
        found.extend(identities.into_iter().enumerate().map(|(at, identity)| Sighting {
            name: engine.name.clone(),
            place: format!("{}{}", if at > 0 { "a later part of " } else { "" }, folder.display()),
            identity: identity.clone(),
            tc: engine.tc,
        }));
    }
    Ok(found)
}

fn add_run(
    digest: &mut Digest,
    reader: &mut Reader,
    folder: &Path,
    sightings: &mut Vec<Sighting>,
) -> Result<()> {
    let store = Store::open(folder)?;
    let ids = reader.players_of(&store)?;
    sightings.extend(sightings_in(&store, folder)?);

    store.each_summary(Games::Counted, |game| {
        digest.add(&Summary { black: ids[game.black], white: ids[game.white], ..game });
        reader.games += 1;
        Ok(())
    })
}
