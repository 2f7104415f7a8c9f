//! `review`

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use tachiai_core::both;
use tachiai_core::experiment::{Experiment, Timeouts};
use tachiai_core::finding::Finding;
use tachiai_core::game::PlayerId;
use tachiai_core::game::time_control::TimeControl;
use tachiai_engines::tools::Progress;

use super::flags::filter::FilterArgs;
use super::flags::search::{SearchFlags, StoredSearches, USUAL_LIMIT};
use super::output::{OutFlag, ReportArgs};
use super::{Exit, block_on, meter, say};
use crate::analysis::review::Kind;
use crate::prepare::resumption;
use crate::report::format::{NO_PARAMETERS, ReportFormat};
use crate::report::page::{GameView, Judgement, MOST_GAMES};
use crate::report::remarks;
use crate::report::review::{ReviewReport, ReviewedGame};
use crate::searches::review::{Judge, Lost, SECOND_LOOK};
use crate::searches::{Analyst, Mishaps};
use crate::settings::engine_spec::EngineSpec;
use crate::store::Store;
use crate::{notice, text};

/// How many times its own limit a player gets as a judge.
const OWN_JUDGE: f64 = 16.0;
/// The positions that a game of the usual length has for a quick search.
const POSITIONS_A_GAME: usize = 32;

/// Find the move that gave each lost game away
#[derive(clap::Args)]
#[command(after_help = "\
The same command goes on after a stop, or prints another format, without searching again.

Examples:
  tachiai review runs/night --loser new
  tachiai review runs/night --engine ./YaneuraOu --tc nodes=1000000 --format html --out review.html
  tachiai review runs/night --loser new --problems errors.sfen")]
pub struct Args {
    /// The run's folder
    dir: PathBuf,

    /// The judge: any engine, or a player of the run by its name [default: each game's loser]
    #[arg(long, value_name = "JUDGE")]
    engine: Option<String>,

    /// The limit of the judge's full searches [default: nodes=100000; for a player, 16 times its own]
    #[arg(long)]
    tc: Option<TimeControl>,

    /// Give every position a full search, at about four times the cost
    #[arg(long)]
    thorough: bool,

    /// Write the deciding positions to this file, as problems for `analyse`
    #[arg(long, value_name = "FILE")]
    problems: Option<PathBuf>,

    /// Write them to this file as a book, for --openings
    #[arg(long, value_name = "FILE")]
    book: Option<PathBuf>,

    #[command(flatten)]
    filter: FilterArgs,
    #[command(flatten)]
    stored: StoredSearches,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    out: OutFlag,
}

/// The ids of each player's losses on the board.
type Losses = BTreeMap<PlayerId, Vec<u64>>;

impl Args {
    pub fn run(self) -> Result<Exit> {
        ensure!(self.report.format != ReportFormat::Params, NO_PARAMETERS);
        for out in [&self.out.out, &self.problems, &self.book] {
            OutFlag { out: out.clone() }.spare([&self.dir])?;
        }
        let store = Store::open(&self.dir)?;
        let experiment = &store.experiment()?;
        let (losses, mut findings) = self.losses(&store, experiment)?;
        self.search.start_log()?;
        let common = self
            .engine
            .as_ref()
            .map(|name| block_on(self.judge(&store, experiment, name)))
            .transpose()?;

        let (mut pool, mut mishaps) = (self.search.pool(Some(&self.stored))?, Mishaps::default());
        let (mut rows, mut views, mut judges) = (Vec::new(), Vec::new(), BTreeMap::new());
        let (total, mut meter) =
            (losses.values().map(|ids| ids.len() as u64).sum(), meter::progress_meter("games"));
        for (&player, ids) in &losses {
            let own = block_on(self.player(&store, experiment, player));
            let (own_judge, own) = match (&common, own) {
                (None, own) => {
                    let own = own.map_err(|error| {
                        anyhow::anyhow!("{error:#}\n  help: name another judge with --engine")
                    })?;
                    (Some(block_on(Judge::new(Arc::clone(&own), self.thorough))?), Some(own))
                }
                (Some(_), Err(error)) => {
                    let cause = format!("{error:#}");
                    if experiment.engines[player].is_local() {
                        notice::note(format!(
                            "it is not known what more search would avoid: {}",
                            cause.lines().next().unwrap_or_default()
                        ));
                    }
                    (None, None)
                }
                (Some(_), Ok(own)) => (None, Some(own)),
            };
            let judge = common.as_ref().or(own_judge.as_ref()).context("there is no judge")?;
            judges.insert(
                player,
                [judge.analyst.entrant.name.clone(), judge.analyst.limit.to_string()],
            );
            for ids in ids.chunks(pool.batch_size() / POSITIONS_A_GAME) {
                let mut games = lost_games(&store, ids, &mut mishaps)?;
                let (before, mut searches) = (rows.len() as u64, 0);
                // Until a batch ends, its progress is a guess from the searches of a usual game.
                let mut progress = || {
                    searches += 1;
                    let done =
                        before + (searches / (2 * POSITIONS_A_GAME)).min(ids.len() - 1) as u64;
                    meter(Progress { done, total, milestone: None });
                };
                judge.review(&mut pool, &mut games, &mut mishaps, &mut progress)?;
                if let Some((own, limit)) = own.as_ref().zip(experiment.engines[player].tc) {
                    judge.look_again(
                        &mut pool,
                        (own, limit.for_one_move(SECOND_LOOK)),
                        &mut games,
                        &mut mishaps,
                    )?;
                }
                for lost in games {
                    rows.push(ReviewedGame::new(experiment, &lost));
                    if self.report.format == ReportFormat::Html {
                        let mut view = GameView::from(lost.game);
                        view.judgement = Some(Judgement::new(&lost.curve, lost.loser));
                        views.push((lost.curve.error().map_or(0.0, |error| error.lost), view));
                    }
                }
                // The page lists the costliest, so those are the games that it must hold.
                views.sort_by(|a, b| b.0.total_cmp(&a.0));
                views.truncate(MOST_GAMES);
            }
        }
        meter(Progress { done: total, total, milestone: None });
        self.stored.close(pool);

        findings.splice(..0, mishaps.findings());
        let views = views.into_iter().map(|view| view.1).collect();
        let report = ReviewReport::new(experiment, judges, (rows, views), findings);
        self.write_positions(&report.games)?;
        self.report.print(report, &self.out)
    }

    fn losses(&self, store: &Store, experiment: &Experiment) -> Result<(Losses, Vec<Finding>)> {
        let (mut losses, mut forfeits, mut copies) = (Losses::new(), 0, 0);
        let (filter, mut seen) =
            (self.filter.clone().resolve(experiment)?, std::collections::HashSet::new());
        store.each_match(&filter, |game| {
            match game.summary.loser() {
                // Whoever asks for forfeits by name wants to see how they stood.
                Some(_) if game.summary.reason.is_forfeit() && filter.reasons.is_empty() => {
                    forfeits += 1
                }
                Some(_) if !seen.insert(game.summary.duplicate_key()) => copies += 1,
                Some(loser) => losses.entry(loser).or_default().push(game.summary.id),
                None => {}
            }
            Ok(())
        })?;
        ensure!(
            !losses.is_empty(),
            "no such game of {} was lost on the board\n  help: widen the filters; forfeits are reviewed only if --reason names them",
            self.dir.display()
        );
        let left_out = [
            remarks::left_out(forfeits, both!("lost by a forfeit", "反則や時間切れで終わった")),
            remarks::left_out(
                copies,
                both!("with the moves of an earlier one", "先の対局と同じ手順の"),
            ),
        ];
        Ok((losses, left_out.into_iter().flatten().collect()))
    }

    /// A name that is both an engine and a player means the engine.
    async fn judge(&self, store: &Store, experiment: &Experiment, name: &str) -> Result<Judge> {
        let spec = EngineSpec::parse(name).and_then(|spec| spec.locate().map(|_| spec));
        let player = experiment.engines.iter().position(|engine| engine.name == name);
        let analyst = match player.filter(|_| spec.is_err()) {
            Some(player) => self.player(store, experiment, player).await?,
            None => {
                let (spec, limit) = (EngineSpec::parse(name)?, self.tc.unwrap_or(USUAL_LIMIT));
                self.search.analyst(spec, limit, Some(experiment.rules)).await?
            }
        };
        Judge::new(analyst, self.thorough).await
    }

    /// A player of the run, with the limit that it has as a judge.
    async fn player(
        &self,
        store: &Store,
        experiment: &Experiment,
        player: PlayerId,
    ) -> Result<Arc<Analyst>> {
        let engine = resumption::player(store, player).await?;
        let limit =
            self.tc.or(engine.0.tc.map(|own| own.for_one_move(OWN_JUDGE))).unwrap_or(USUAL_LIMIT);
        let longer = experiment.timeouts.watchdog_ms.saturating_mul(OWN_JUDGE as u64);
        let timeouts = Timeouts {
            watchdog_ms: self.search.watchdog_ms().unwrap_or(longer),
            ..experiment.timeouts
        };
        Analyst::new(engine, timeouts, limit).await
    }

    fn write_positions(&self, games: &[ReviewedGame]) -> Result<()> {
        let decided = games.iter().filter(|game| game.kind == Kind::Move);
        let decided: Vec<_> = decided
            .filter_map(|game| {
                Some((game, game.position.as_ref()?, game.better.as_ref()?, game.played.as_ref()?))
            })
            .collect();
        for (path, has_answers) in [(&self.problems, true), (&self.book, false)] {
            let Some(path) = path else { continue };
            let line = |(game, position, better, played): &(&ReviewedGame, _, _, _)| {
                let answer =
                    if has_answers { format!(" bm {better} am {played}") } else { String::new() };
                format!("{position}{answer} # game {}\n", game.id)
            };
            OutFlag { out: Some(path.clone()) }
                .write(decided.iter().map(line).collect::<String>().into())?;
            say(&format!(
                "wrote {} to {}",
                text::count(decided.len() as u64, "position"),
                path.display()
            ));
        }
        Ok(())
    }
}

fn lost_games(store: &Store, ids: &[u64], mishaps: &mut Mishaps) -> Result<Vec<Lost>> {
    let mut games = Vec::new();
    for &id in ids {
        let game = store.game(id)?.with_context(|| format!("game {id} is gone"))?;
        games.extend(
            Lost::new(game).inspect_err(|cause| mishaps.skip(&format!("game {id}"), cause)),
        );
    }
    Ok(games)
}
