//! `calibrate`

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::value_parser;
use tachiai_engines::KINDS;
use tachiai_engines::tools::Evaluation;

use super::flags::builtin::BuiltinFlags;
use super::flags::search::{SearchFlags, StoredSearches};
use super::inputs::{self, Input, Reader};
use super::output::{OutFlag, ReportArgs, ReportFormat};
use super::reading::LanguageFlag;
use super::{block_on, meter};
use crate::analysis::blunders::{self, Blunders};
use crate::analysis::calibration::{Study, StudyOptions};
use crate::analysis::expression::Expression;
use crate::analysis::parallel::ParallelCollector;
use crate::analysis::positions::{Collector, Positions, Values};
use crate::report::calibration::CalibrationReport;
use crate::report::format::WithPage;
use crate::report::page::{Page, html};
use crate::searches::Scorer;
use crate::settings::engine_spec::EngineSpec;
use tachiai_core::finding;
use tachiai_core::game::Game;
use tachiai_core::game::find_player;
use tachiai_core::game::time_control::TimeControl;

const REPORTED: &str = "reported";
const USUAL_LIMIT: TimeControl = TimeControl::Nodes(1000);
/// Each loads the weights, and one thread reads the games for them all.
const MOST_THREADS: usize = 8;
const MOST_PLAYERS_LISTED: usize = 32;

/// Draw evaluation against win rate, and find where an evaluation misjudges
#[derive(clap::Args)]
#[command(after_help = "\
Conditions and terms are made of numbers, + - * /, < <= == != >= >, and, or, not, abs(), min(),
max() and these names:
  value, ply, progress, progress_diff, and after `sente.` or `gote.`:
  attack, defence, entered, king_rank, king_file, guards, invaders, to_move, in_check, hand,
  promoted, hand_PIECE, board_PIECE, promoted_PIECE
  (PIECE is pawn, lance, knight, silver, gold, bishop or rook)

Examples:
  tachiai calibrate runs/night
  tachiai calibrate floodgate/ --values nnue --quiescence --discover --format html --out nnue.html
  tachiai calibrate floodgate/ --values ./YaneuraOu --tc nodes=1000
  tachiai calibrate runs/night --values material --split 'sente.hand_rook >= 2 and ply > 60'")]
pub struct Args {
    /// Run folders, game records, or folders of records
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Whose values to judge: `reported`, a built-in's static evaluation, or any engine's searches
    #[arg(long, default_value = REPORTED, value_name = "ENGINE")]
    values: String,

    /// The limit of that engine's searches [default: nodes=1000; for a bare built-in, no search]
    #[arg(long)]
    tc: Option<TimeControl>,

    /// Let the built-in play captures out first
    #[arg(long)]
    quiescence: bool,

    #[command(flatten)]
    builtin: BuiltinFlags,

    /// Only the positions in which this player had the move (repeatable)
    #[arg(long, value_name = "NAME")]
    player: Vec<String>,

    /// Draw the curve where this holds, and where it holds for the other side (repeatable)
    /// [default: progress, pieces in hand, an entered king]
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    split: Vec<Expression>,

    /// Fit a correction weight for this (repeatable) [default: a term for each split]
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    term: Vec<Expression>,

    /// Rank a wide family of conditions by how far they distort the curve
    #[arg(long)]
    discover: bool,

    /// The width of a bin [default: 500, or 1000 for under 1000 games]
    #[arg(long, value_name = "POINTS", value_parser = value_parser!(u16).range(10..=10_000))]
    bin: Option<u16>,

    /// The fewest positions in a bin that is shown [default: 1000, or 100 for under 1000 games]
    #[arg(long, value_name = "N")]
    min_positions: Option<u64>,

    /// Leave out the values beyond this, either way
    #[arg(long, value_name = "POINTS", default_value_t = 3250, value_parser = value_parser!(i16).range(1..=30_000))]
    limit: i16,

    /// The fall in an engine's own value that counts as a blunder
    #[arg(long, value_name = "POINTS", default_value_t = blunders::DEFAULT_DROP, value_parser = value_parser!(i32).range(1..=4000))]
    blunder: i32,

    /// Threads to work on [default: the cores, up to 8]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    threads: Option<u8>,

    /// For the resampling
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How to print the report; html has the graphs
    #[arg(long, default_value = "table")]
    format: ReportFormat,
    #[command(flatten)]
    out: OutFlag,
    #[command(flatten)]
    language: LanguageFlag,
    #[command(flatten)]
    stored: StoredSearches,
    #[command(flatten)]
    search: SearchFlags,
}

/// The games that hold the worst blunders so far, each with where it came from.
type Examples = BTreeMap<u64, (Game, String)>;

impl Args {
    pub fn run(mut self) -> Result<()> {
        ensure!(
            self.format != ReportFormat::Csv,
            "a calibration is not one table\n  help: use --format json"
        );
        self.out.spare(&self.inputs)?;
        let inputs = inputs::list(&self.inputs)?;
        let study = Study::new(self.split.clone(), self.term.clone(), self.discover)?;
        let mut blunders = Blunders::new(self.blunder);
        let mut scorer = self.scorer(&inputs)?;
        let (reader, collector, mut examples) =
            self.read(&inputs, &study, &mut blunders, scorer.as_mut())?;
        reader.conclude()?;
        let (mut findings, mut tc) = (Vec::from_iter(reader.skips()), None);
        if let Some(Scorer { analyst, pool, mishaps, .. }) = scorer {
            self.stored.close(pool);
            findings.extend(mishaps.findings());
            (self.values, tc) = (analyst.entrant.name.clone(), Some(analyst.limit.to_string()));
        }
        if collector.positions.count() == 0 {
            let help = match self.values.as_str() {
                REPORTED => "if the games hold no evaluations, use a built-in's: --values classic",
                _ => "only finished games count",
            };
            bail!("no position has both a value and a result\n  help: {help}");
        }

        let Self { bin: bin_width, min_positions: least_positions, limit, seed, .. } = self;
        let judges = if self.values == REPORTED {
            &reader.names[..]
        } else {
            std::slice::from_ref(&self.values)
        };
        let calibration = study.run(
            &collector.positions,
            judges,
            &StudyOptions { bin_width, least_positions, limit, seed, threads: self.threads() },
        )?;
        let blunders = blunders.report(&reader.names, MOST_PLAYERS_LISTED);
        let named: HashSet<u64> = blunders.games_named().collect();
        examples.retain(|id, _| named.contains(id));
        let sources = examples.iter().filter(|_| !is_one_run(&inputs));
        let report = CalibrationReport {
            values: self.values,
            quiescence: self.quiescence,
            tc,
            calibration,
            left_out: collector.left_out,
            blunders,
            sources: sources.map(|(&id, (_, source))| (id, source.clone())).collect(),
            warnings: finding::sentences(&findings, false),
            findings,
        };
        let games = examples.into_values().map(|(game, _)| game);
        let findings = report.findings.clone();
        let page =
            |report| html::write(&Page::of_calibration(report, findings, reader.names, games));
        ReportArgs { reading: self.language.into(), ..self.format.into() }
            .print(WithPage(report, page), &self.out)
            .map(drop)
    }

    fn threads(&self) -> usize {
        self.threads.map_or(crate::os::cores().min(MOST_THREADS), usize::from)
    }

    fn is_searched(&self) -> bool {
        self.values != REPORTED && (self.tc.is_some() || !KINDS.contains(&self.values.as_str()))
    }

    fn scorer(&self, inputs: &[Input]) -> Result<Option<Scorer>> {
        if !self.is_searched() {
            ensure!(
                self.tc.is_none(),
                "--tc is for an engine's values\n  help: name one with --values"
            );
            return Ok(None);
        }
        ensure!(
            !self.quiescence && self.builtin.is_empty(),
            "--quiescence, --eval-dir and --option are for a built-in's static values\n  help: give an engine its options as in ./engine,option.EvalDir=DIR"
        );
        self.search.start_log()?;
        let analyst = block_on(async {
            let (spec, limit) = (EngineSpec::parse(&self.values)?, self.tc.unwrap_or(USUAL_LIMIT));
            let analyst = self.search.analyst(spec, limit, None).await?;
            analyst.check_scores("be calibrated").await.map(|()| analyst)
        })?;
        let (mut counter, mut positions) = (Reader::default(), 0);
        counter.is_quiet = true;
        for input in inputs {
            counter.read(input, |game| {
                positions += game.searches.len() as u64;
                Ok(())
            })?;
        }
        let progress = Box::new(meter::counter("positions", positions));
        Ok(Some(Scorer::new(analyst, self.search.pool(Some(&self.stored))?, progress)))
    }

    fn values(&self) -> Result<Values> {
        if self.is_searched() {
            return Ok(Values::Searched);
        }
        if self.values == REPORTED {
            ensure!(
                !self.quiescence && self.builtin.is_empty(),
                "--quiescence, --eval-dir and --option are for a built-in's values\n  help: name one, as in --values nnue"
            );
            return Ok(Values::Reported);
        }
        let engine = self.builtin.engine(&self.values)?;
        let evaluation = Box::new(Evaluation::new(&engine)?);
        Ok(if self.quiescence { Values::Quiet(evaluation) } else { Values::Static(evaluation) })
    }

    fn read(
        &self,
        inputs: &[Input],
        study: &Study,
        blunders: &mut Blunders,
        mut scorer: Option<&mut Scorer>,
    ) -> Result<(Reader, Collector, Examples)> {
        let (mut reader, mut examples) = (Reader::default(), Examples::new());
        let wanted =
            self.player.iter().map(|name| reader.player(name)).collect::<Result<Vec<_>>>()?;
        let collector =
            || Collector::new(Positions::new(study.variables()), self.values()?, self.limit);
        let mut parallel = ParallelCollector::new(self.threads(), wanted.clone(), collector)?;
        let (mut number, mut players) = (0, BTreeSet::new());
        for input in inputs {
            let path = input.path();
            reader.read(input, |mut game| {
                players.extend([game.summary.black, game.summary.white]);
                match &mut scorer {
                    Some(scorer) => scorer
                        .add(game.clone(), path, &wanted)?
                        .iter()
                        .for_each(|game| parallel.add(game)),
                    None => parallel.add(&game),
                }
                // Games from several places are numbered as `import` would number them.
                let own_id = game.summary.id;
                number += 1;
                game.summary.id = if is_one_run(inputs) { own_id } else { number };
                if blunders.add(&game) {
                    let name = path.file_name().unwrap_or(path.as_os_str()).display();
                    examples.insert(game.summary.id, (game, format!("{name}, game {own_id}")));
                }
                Ok(())
            })?;
        }
        if let Some(scorer) = scorer {
            scorer.finish()?.iter().for_each(|game| parallel.add(game));
        }
        let present: Vec<String> = players.into_iter().map(|id| reader.names[id].clone()).collect();
        self.player.iter().try_for_each(|name| find_player(name, &present).map(drop))?;
        Ok((reader, parallel.finish()?, examples))
    }
}

fn is_one_run(inputs: &[Input]) -> bool {
    matches!(inputs, [Input::Run(_)])
}
