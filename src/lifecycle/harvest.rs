//! Playing a run that makes teacher data. The files follow from the stored games in the order of
//! their ids, so they are the same however the games were shared out, and however often the run stopped.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::data::{DataPlan, Sieve, Variety, Written};
use tachiai_core::experiment::{Amendment, Experiment, Placement};
use tachiai_core::game::Game;

use super::backend::Backend;
use super::observer::StageObserver;
use crate::books::Book;
use crate::notice;
use crate::os::Interrupts;
use crate::records::training::files::Series;
use crate::records::training::recipe::Recipe;
use crate::records::training::{DataFormat, Encoder, ScoreUnit};
use crate::run::{Observer, Run, Stop};
use crate::store::{Games, Store};

/// So many games in a row without a position mean that none will come.
const MOST_BARREN_GAMES: u64 = 200;
const FULL_FILES: &str = "full_files";

pub fn data_path(folder: &Path, plan: &DataPlan) -> PathBuf {
    // The name comes from a stored file, so it is given no say in the folder.
    let folder = if folder.file_name().is_some() {
        folder.to_owned()
    } else {
        std::path::absolute(folder).unwrap_or_default()
    };
    folder.with_file_name(Path::new(&plan.file).file_name().unwrap_or_default())
}

pub fn recipe(experiment: &Experiment, plan: &DataPlan, book: &Book) -> Result<Recipe> {
    let Variety { random_moves, lines, line_moves, margin } = plan.variety;
    let Sieve { max_score, skips_checks, skips_captures, is_unique } = plan.sieve;
    let Experiment { seed, rules, adjudication, .. } = experiment;
    Ok(Recipe::of_engine("train generate", &experiment.engines[0])
        .with_book("--openings", book.openings.values())
        .with("--openings-order", format!("{:?}", experiment.book.order).to_lowercase())
        .with("--openings-start", experiment.book.start)
        .with("--seed", seed)
        .with("--max-moves", rules.max_moves)
        .with("--declaration", serde_json::to_string(&rules.declaration)?.trim_matches('"'))
        .with_some(
            "--resign",
            adjudication.resign.map(|rule| {
                format!("score={},moves={},sides={}", rule.score, rule.moves, rule.sides)
            }),
        )
        .with_some(
            "--draw",
            adjudication.draw.map(|rule| {
                format!("score={},moves={},after={}", rule.score, rule.moves, rule.after)
            }),
        )
        .with("--random-moves", random_moves)
        .with("--multipv", lines)
        .with("--multipv-moves", line_moves)
        .with("--multipv-margin", margin)
        .with("--score-unit", if plan.in_centipawns { "cp" } else { "value" })
        .with_some("--max-score", max_score)
        .with("--skip-checks", skips_checks)
        .with("--skip-captures", skips_captures)
        .with("--keep-repeats", !is_unique)
        .with_some("--file-size", plan.file_bytes))
}

struct Harvest {
    path: PathBuf,
    encoder: Encoder,
    files: Series,
    recipe: Recipe,
    /// Stored games that wait for an earlier one.
    waiting: BTreeSet<u64>,
    barren: u64,
}

impl Harvest {
    fn open(run: &Run, plan: &DataPlan) -> Result<Self> {
        let path = data_path(run.store.folder(), plan);
        let unit = if plan.in_centipawns { ScoreUnit::Cp } else { ScoreUnit::Value };
        let mut encoder = Encoder::new(
            DataFormat::of(&path)?,
            unit,
            plan.sieve,
            run.experiment.rules.declaration,
        );
        encoder.most = plan.positions;
        // A run that was deleted may have left the file.
        let begun = Recipe::read(&path)?.filter(|_| run.schedule.progress().played > 0);
        let files =
            Series::new(&path, plan.file_bytes, begun.map_or(0, |begun| begun.count(FULL_FILES)));
        let recipe = recipe(&run.experiment, plan, &run.book)?;
        Ok(Self { path, encoder, files, recipe, waiting: BTreeSet::new(), barren: 0 })
    }

    fn is_complete(&self) -> bool {
        self.encoder.written.positions >= self.encoder.most
    }

    fn add(&mut self, game: &Game, store: &Store) -> Result<()> {
        if game.summary.id != self.encoder.written.games + 1 {
            self.waiting.insert(game.summary.id);
            return Ok(());
        }
        self.take(game)?;
        while !self.is_complete()
            && let Some(id) = self.waiting.take(&(self.encoder.written.games + 1))
        {
            self.take(&store.game(id)?.context("a stored game is gone")?)?;
        }
        Ok(())
    }

    fn take(&mut self, game: &Game) -> Result<()> {
        if self.is_complete() {
            return Ok(());
        }
        let (before, full) = (self.encoder.written, self.files.full);
        let records = self.encoder.encode(game)?;
        self.files.add(&records).inspect_err(|_| self.encoder.written = before)?;
        self.barren = if records.is_empty() { self.barren + 1 } else { 0 };
        if self.files.full > full { self.describe() } else { Ok(()) }
    }

    fn describe(&mut self) -> Result<()> {
        self.recipe.set_count(FULL_FILES, self.files.full);
        self.recipe.set_count("positions", self.encoder.written.positions);
        self.recipe.set_count("games", self.encoder.written.games);
        self.recipe.write(&self.path)
    }
}

struct Reaper<'a> {
    harvest: &'a mut Harvest,
    view: Box<dyn Observer + 'a>,
}

impl Observer for Reaper<'_> {
    fn game(&mut self, run: &Run, game: &Game) -> Result<()> {
        self.harvest.add(game, &run.store)?;
        let Written { positions, unscored, filtered, repeats, forfeits, .. } =
            self.harvest.encoder.written;
        ensure!(
            self.harvest.barren < MOST_BARREN_GAMES,
            "{MOST_BARREN_GAMES} games in a row gave no position; in all, {unscored} moves had no score, {filtered} were filtered out, {repeats} were repeats and {forfeits} games were forfeited\n  help: the engine must print `info … score`; or loosen the filters, under another --out"
        );
        run.is_sated.set(self.harvest.is_complete());
        self.view.positions(positions);
        self.view.game(run, game)
    }

    fn notice(&mut self, text: &str) {
        self.view.notice(text);
    }

    fn note(&mut self, text: &str) {
        self.view.note(text);
    }
}

pub async fn play(
    (run, plan): (&mut Run, &DataPlan),
    placement: &Placement,
    backend: Backend,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Result<Stop> {
    if let Some(ending) = run.schedule.ending() {
        return Ok(Stop::Ended(ending));
    }
    let (mut harvest, stored) = (Harvest::open(run, plan)?, run.schedule.progress().played);
    if stored > 0 {
        notice::status(format!("reading the {stored} games so far"));
    }
    run.store.each_game(Games::All, |game| harvest.add(&game, &run.store))?;
    harvest.describe()?;
    let mut stop = Ok(Stop::Paused);
    if !harvest.is_complete() {
        let mut view = observer.games(run)?;
        view.positions(harvest.encoder.written.positions);
        stop = backend
            .play(run, placement, &mut Reaper { harvest: &mut harvest, view }, interrupts)
            .await;
    }
    let mut record = || {
        if harvest.is_complete() {
            harvest.files.finish()?;
        }
        harvest.describe()?;
        let amendment = Amendment::Written(harvest.encoder.written);
        run.store.amend(std::slice::from_ref(&amendment))?;
        run.experiment.amend(amendment);
        run.reload()?;
        run.store.set_surplus(&run.schedule.surplus())?;
        run.store.checkpoint()
    };
    let recorded = record();
    let stop = stop.and_then(|stop| recorded.map(|()| stop))?;
    Ok(run.schedule.ending().map_or(stop, Stop::Ended))
}
