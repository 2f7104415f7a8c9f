//! `wcsc`: played, or simulated from ratings.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::tournament::{NewRunArgs, parse_engines};
use super::{Exit, rate};
use crate::os;
use crate::report::Report;
use crate::report::chances::Chances;
use crate::settings::Kind;
use crate::sheets::rating_list::{self, Rated};
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::game::find_player;
use tachiai_core::schedule::swiss::simulate::{Model, simulate};
use tachiai_core::stats::{Z95, pool};

/// The standard error given to a player whose perfect score only bounds its rating.
const ERROR_OF_A_BOUND: f64 = 200.0;

/// Rehearse the World Computer Shogi Championship, or work out each entrant's chances
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai wcsc ./mine ./rival1 ./rival2 classic --stage final --time-scale 0.01
  tachiai wcsc --simulate 100000 --ratings runs/gauntlet")]
pub struct Args {
    /// The entrants, in seed order; with --simulate, their names [default: all that are rated]
    #[arg(value_name = "ENGINE", required_unless_present = "simulate")]
    engines: Vec<String>,

    /// Play no games: draw the results of N championships from ratings
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    simulate: Option<u64>,

    /// A run's folder, a CSV of results, or a CSV of name,elo and optionally error (the 95% ±)
    #[arg(long, value_name = "INPUT", requires = "simulate")]
    ratings: Option<PathBuf>,

    /// Sente's advantage [default: fitted to the games; 0 for a list]
    #[arg(long, value_name = "ELO", requires = "simulate", allow_negative_numbers = true)]
    sente_advantage: Option<f64>,

    /// The share of games drawn [default: as in the games; 0 for a list]
    #[arg(long, value_name = "SHARE", requires = "simulate")]
    draw_rate: Option<f64>,

    #[command(flatten)]
    new_run: NewRunArgs,
}

/// The players, sente's advantage and the draw rate.
type Field = (Vec<Rated>, f64, f64);

impl Args {
    pub fn run(mut self) -> Result<Exit> {
        let Some(events) = self.simulate else {
            return self.new_run.start_with(Kind::Wcsc, parse_engines(&self.engines)?);
        };
        let alone = || (self.engines.len() == 1).then(|| PathBuf::from(self.engines.remove(0)));
        let source = self
            .ratings
            .clone()
            .or_else(alone)
            .context("--simulate needs --ratings: a run's folder or a list")?;
        let (mut field, advantage, draw_rate) = read_field(&source)?;
        if !self.engines.is_empty() {
            let names: Vec<String> = field.iter().map(|player| player.name.clone()).collect();
            field = self
                .engines
                .iter()
                .map(|name| Ok(field[find_player(name, &names)?].clone()))
                .collect::<Result<_>>()?;
        }
        ensure!(
            (2..=MAX_PLAYERS).contains(&field.len()),
            "a championship has from 2 to {MAX_PLAYERS} entrants, not {}",
            field.len()
        );

        let settings = &self.new_run.settings;
        ensure!(
            settings.event.withdraw.is_empty(),
            "--withdraw does not apply to --simulate; leave the entrant out"
        );
        let model = Model {
            ratings: field.iter().map(|player| (player.elo, player.error / Z95)).collect(),
            sente_advantage: self.sente_advantage.unwrap_or(advantage),
            draw_rate: self.draw_rate.unwrap_or(draw_rate),
            draw_points: settings.rules.draw_points.unwrap_or_default().0,
        };
        ensure!((0.0..=1.0).contains(&model.draw_rate), "--draw-rate must be from 0 to 1");
        ensure!(model.sente_advantage.abs() <= 1000.0, "--sente-advantage must lie within ±1000");
        let (plan, seed) = (settings.event.wcsc(field.len())?, settings.seed.unwrap_or(1));
        let threads = settings.concurrency.unwrap_or_else(os::cores).clamp(1, os::cores()) as u64;
        let shares =
            (0..threads).map(|thread| events * thread / threads..events * (thread + 1) / threads);
        let counts =
            crate::os::threads::map(shares, |share| Ok(simulate(&plan, &model, seed, share)))?;
        let counts = counts.into_iter().reduce(|mut all, more| {
            all.iter_mut().zip(&more).for_each(|(all, more)| all.merge(more));
            all
        });
        let chances = Chances::new(&plan, &model, &field, events, &counts.unwrap_or_default());
        self.new_run.play.report.print(chances, &Default::default()).map(|()| Exit::Done)
    }
}

fn read_field(source: &Path) -> Result<Field> {
    let is_games = source.is_dir() || crate::store::Store::is_run(source);
    if !is_games && let Some(list) = rating_list::read(source)? {
        return Ok((list, 0.0, 0.0));
    }
    let (digest, _) = rate::gather(&[source.to_owned()])?;
    let report =
        Report::of_games(&digest, &pool::Options { first_move: true, ..pool::Options::default() });
    let mut field = Vec::new();
    for row in &report.players {
        let rated = row
            .elo
            .zip(row.elo_high)
            .filter(|_| row.group == Some(1))
            .map(|(elo, high)| (elo, high - elo));
        let bounded = row.elo_above.or(row.elo_below).map(|bound| (bound, ERROR_OF_A_BOUND * Z95));
        let (elo, error) = rated.or(bounded).with_context(|| {
            format!("{}: \"{}\" has no rating on the scale of the others\n  help: play more games, or give a list", source.display(), row.name)
        })?;
        field.push(Rated { name: row.name.clone(), elo, error });
    }
    field.sort_by_key(|player| digest.names.iter().position(|name| *name == player.name));
    let draw_rate = report.sente.draws as f64 / report.games.max(1) as f64;
    Ok((field, report.first_move.map_or(0.0, |first| first.elo), draw_rate))
}
