//! `wcsc`: played, or simulated from ratings.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::game::find_player;
use tachiai_core::schedule::swiss::simulate::simulate;

use super::flags::given::GivenFlags;
use super::flags::new_run::NewRunArgs;
use super::inputs::ColumnsFlag;
use super::strengths::{MOST_SIMULATIONS, Ratings, StrengthArgs, parse_rated};
use super::{Exit, launch};
use crate::notice;
use crate::os;
use crate::report::chances::Chances;

use crate::settings::Kind;
use crate::settings::event::field::{DRAW_RATE, SENTE_ADVANTAGE, TYPICAL_MISS};
use crate::sheets::rating_list::Rated;

const USUAL_SIMULATIONS: u64 = 5000;
/// The flags of a new run that a simulation uses, or refuses.
const OF_A_SIMULATION: [&str; 14] = [
    "edition",
    "stage",
    "seeded",
    "qualifiers",
    "rounds",
    "as-seed",
    "draw-points",
    "seed",
    "concurrency",
    "format",
    "sheet",
    "lang",
    "withdraw",
    "fill",
];
/// The ratings shown to an entrant who gives none.
const RANGE: [f64; 9] = [2500.0, 3000.0, 3250.0, 3500.0, 3750.0, 4000.0, 4250.0, 4500.0, 4750.0];

/// Rehearse the World Computer Shogi Championship, or work out each entrant's chances
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("simulation").args(["simulate", "field"]).multiple(true),
    after_help = "\
Examples:
  tachiai wcsc ./mine --fill 24 --stage first --time-scale 0.01
  tachiai wcsc mine=3400 --field 35 --simulate 10000
  tachiai wcsc --simulate 100000 --ratings runs/gauntlet"
)]
pub struct Args {
    #[command(flatten)]
    given: GivenFlags,

    /// The entrants, in seed order; in a simulation, NAME=ELO or names from --ratings [default: all that are rated]
    #[arg(value_name = "ENGINE", required_unless_present = "simulation")]
    engines: Vec<String>,

    /// Play no games: draw the results of N championships from ratings [default with --field: 5000]
    #[arg(long, value_name = "N", help_heading = "Simulation", value_parser = clap::value_parser!(u64).range(1..=MOST_SIMULATIONS))]
    simulate: Option<u64>,

    /// Simulate against a rough estimate of that edition's field, on floodgate's scale: 35
    #[arg(long, value_name = "EDITION", help_heading = "Simulation")]
    field: Option<u32>,

    /// Hold a player in the games of --ratings at this rating (repeatable)
    #[arg(long, value_name = "NAME=ELO", help_heading = "Simulation", requires = "simulation", value_parser = parse_rated)]
    anchor: Vec<Rated>,

    #[command(flatten)]
    strengths: StrengthArgs,

    #[command(flatten)]
    new_run: NewRunArgs,
}

impl Args {
    pub fn run(mut self) -> Result<Exit> {
        if self.simulate.is_none() && self.field.is_none() {
            let event = &self.new_run.settings.event;
            let engines = launch::parse_engines(&self.engines)?;
            ensure!(
                engines.len() > 1
                    || event.fill.is_some()
                    || self.engines[0].contains(['*', '?', '[']),
                "a championship needs more than one entrant\n  help: --fill 24 adds built-in rivals; NAME=ELO --field 35 gives your chances without playing"
            );
            for flag in self.given.of::<ColumnsFlag>() {
                notice::warning(format!("--{flag} has no effect without --simulate"));
            }
            return launch::start_with(self.new_run, Kind::Wcsc, engines, None);
        }
        self.new_run.play.report.warn_of_an_unused_sheet();
        for flag in self
            .given
            .of::<NewRunArgs>()
            .iter()
            .filter(|flag| !OF_A_SIMULATION.contains(&flag.as_str()))
        {
            notice::warning(format!(
                "--{flag} has no effect on a simulation, which plays and stores nothing"
            ));
        }

        let event = &mut self.new_run.settings.event;

        ensure!(
            event.withdraw.is_empty(),
            "--withdraw does not apply to --simulate; leave the entrant out"
        );
        ensure!(
            event.fill.is_none(),
            "--fill is for playing\n  help: a simulation takes its rivals from --field 35"
        );
        event.edition = event.edition.or(self.field.filter(|&number| event.has_edition(number)));

        let ratings = self.entrants()?;
        let mut chances = match self.field {
            Some(edition) => self.in_bundled_field(edition, &ratings)?,
            None => {
                ensure!(
                    self.new_run.settings.event.as_seed.is_none(),
                    "--as-seed goes with --fill or --field"
                );
                self.chances(&ratings.players, (ratings.sente_advantage, ratings.draw_rate))?
            }
        };
        chances.add_notes(ratings.notes());
        self.new_run.play.report.print(chances, &Default::default())
    }

    /// The user's own entrants, in seed order.
    fn entrants(&self) -> Result<Ratings> {
        let (source, named) = match (&self.strengths.ratings, &self.engines[..]) {
            (None, [only]) if std::path::Path::new(only).exists() => {
                (Some(PathBuf::from(only)), &[][..])
            }
            (source, named) => (source.clone(), named),
        };
        let mut ratings = match &source {
            Some(source) => Ratings::read(source, &self.anchor, &self.strengths.columns.get())?,
            None if !self.anchor.is_empty() => bail!("--anchor needs the games of --ratings"),
            None if named.is_empty() && self.field.is_none() => bail!(
                "--simulate needs --ratings: a run's folder or a list\n  help: with no rivals of your own, add --field 35"
            ),
            None => Ratings::default(),
        };
        if let Some(source) = &source {
            let source = source.display();
            ensure!(
                self.field.is_none() || !ratings.are_relative,
                "the games in {source} give no rating on floodgate's scale\n  help: add --anchor NAME=ELO for an opponent whose floodgate rating you know"
            );
            if let Some(name) =
                ratings.unrated.iter().find(|name| named.is_empty() || named.contains(name))
            {
                let scale = if self.anchor.is_empty() { "others" } else { "anchor" };
                bail!(
                    "{source}: \"{name}\" has no rating on the scale of the {scale}: that takes games that went both ways\n  help: play more games, or closer opponents, or write {name}=ELO"
                );
            }
        }
        let names = ratings.names();
        let entrant = |text: &String| match find_player(text, &names) {
            Ok(known) => Ok(ratings.players[known].clone()),
            Err(_) if source.is_none() && !text.contains('=') => bail!(
                "`{text}` is not a file or folder, and has no rating\n  help: write {text}=ELO, or name it with --ratings"
            ),
            Err(_) if text.contains('=') => parse_rated(text),
            Err(unknown) => Err(unknown),
        };
        if !named.is_empty() {
            ratings.players = named.iter().map(entrant).collect::<Result<_>>()?;
        } else if self.field.is_some() {
            // An anchor is a yardstick, and does not enter.
            ratings
                .players
                .retain(|player| self.anchor.iter().all(|anchor| anchor.name != player.name));
        }
        if let Some(source) = source.filter(|_| self.field.is_some()) {
            ensure!(
                !named.is_empty() || ratings.players.len() == 1,
                "{0} does not tell which player enters\n  help: write `wcsc NAME --ratings {0}`",
                source.display()
            );
        }
        Ok(ratings)
    }

    fn in_bundled_field(&self, edition: u32, ratings: &Ratings) -> Result<Chances> {
        let (event, own) = (&self.new_run.settings.event, &ratings.players);
        let rivals = event.bundled_rivals(edition, own.len().max(1))?;
        let with = |entrants: Vec<Rated>| -> Result<(Chances, usize)> {
            let (field, place) = event.seated(entrants, rivals.clone())?;
            Ok((self.chances(&field, (SENTE_ADVANTAGE, DRAW_RATE))?, place))
        };
        let rated_at = |elo: f64| Rated { name: "entrant".to_owned(), elo, error: 0.0 };
        let (entrants, variants): (Vec<Rated>, Vec<Rated>) = match &own[..] {
            [] => (vec![rated_at(RANGE[0])], RANGE[1..].iter().copied().map(rated_at).collect()),
            // The field's scale is the largest doubt, so show what it would do.
            [only] => {
                let shifted = |by: f64| Rated {
                    name: format!("{} {by:+}", only.name),
                    elo: only.elo + by,
                    ..*only
                };
                (own.clone(), vec![shifted(TYPICAL_MISS), shifted(-TYPICAL_MISS)])
            }
            _ => (own.clone(), Vec::new()),
        };
        let count = entrants.len();
        let (mut chances, place) = with(entrants)?;
        chances.mark_bundled(edition, place..place + count);
        for variant in variants {
            chances.add_rating(with(vec![variant])?.0, place);
        }
        Ok(chances)
    }

    /// `usual` is sente's advantage and the draw rate, for where no flag gives them.
    fn chances(&self, field: &[Rated], usual: (f64, f64)) -> Result<Chances> {
        ensure!(
            (2..=MAX_PLAYERS).contains(&field.len()),
            "a championship has from 2 to {MAX_PLAYERS} entrants, not {}\n  help: --field 35 adds a bundled field",
            field.len()
        );
        let (settings, events) =
            (&self.new_run.settings, self.simulate.unwrap_or(USUAL_SIMULATIONS));
        let model =
            self.strengths.model(field, usual, settings.rules.draw_points.unwrap_or_default().0)?;
        let (plan, seed) = (settings.event.wcsc(field.len())?, settings.seed.unwrap_or(1));
        let threads = settings.concurrency.unwrap_or_else(os::cores).clamp(1, os::cores()) as u64;
        let shares =
            (0..threads).map(|thread| events * thread / threads..events * (thread + 1) / threads);
        let counts = os::threads::map(shares, |share| Ok(simulate(&plan, &model, seed, share)))?;
        let counts = counts.into_iter().reduce(|mut all, more| {
            all.iter_mut().zip(&more).for_each(|(all, more)| all.merge(more));
            all
        });
        Ok(Chances::new(&plan, &model, field, events, &counts.context("no thread ran")?))
    }
}
