//! `--anchor` and `--first-move`

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::Experiment;
use tachiai_core::stats::pool;

use crate::report::labels;

const MAX_ANCHOR: f64 = 100_000.0;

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
    /// A player may also go by the label that the run's report shows.
    pub fn options_of_run(&self, experiment: &Experiment) -> Result<pool::Options> {
        let names = experiment.names().into_iter().zip(labels::of(experiment));
        let is_anchor = |name: &String| self.anchor.iter().any(|anchor| anchor.0 == *name);
        let called = |(name, label)| if is_anchor(&label) { label } else { name };
        self.options(&names.map(called).collect::<Vec<_>>())
    }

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
