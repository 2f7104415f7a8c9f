//! `standings --simulate`

use anyhow::{Context, Result, ensure};
use tachiai_core::both;
use tachiai_core::experiment::StagePlan;
use tachiai_core::language::Text;
use tachiai_core::schedule::swiss::outlook::{BATCH, OpenStage};
use tachiai_core::schedule::swiss::{Crosstable, Event, Procedure};
use tachiai_core::stats::Z95;

use super::strengths::{MOST_SIMULATIONS, Ratings, StrengthArgs};
use crate::os;
use crate::report::outlook::Outlook;
use crate::settings::event::field::{DRAW_RATE, SENTE_ADVANTAGE};
use crate::sheets::rating_list::Rated;

/// A stage with more entrants than this is taken for a first preliminary.
const SECOND_PRELIMINARY: usize = 30;

#[derive(clap::Args)]
#[command(next_help_heading = "Simulation", group = clap::ArgGroup::new("simulation").arg("simulate"))]
pub struct OutlookArgs {
    /// Play the rest of the stage N times, for each entrant's chance of passing
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_SIMULATIONS))]
    simulate: Option<u64>,

    /// For a CSV: how many rounds the stage has in all [default: 9 up to 30 players, else 8; at most half the field]
    #[arg(long, value_name = "N", requires = "simulate")]
    rounds: Option<usize>,

    /// The standard deviation of the strengths of unrated players. It is about 450 in a second preliminary, and 1100 in a first
    #[arg(long, default_value_t = 500, value_name = "ELO", requires = "simulate", value_parser = clap::value_parser!(u32).range(0..=3000))]
    spread: u32,

    /// Seed of the simulation's random numbers
    #[arg(long, default_value_t = 1, value_name = "N", requires = "simulate")]
    seed: u64,

    #[command(flatten)]
    strengths: StrengthArgs,
}

impl OutlookArgs {
    pub fn ratings(&self) -> Option<&std::path::PathBuf> {
        self.strengths.ratings.as_ref()
    }

    /// `--columns`, which is for all the tables of the command.
    pub fn columns(&self) -> crate::sheets::Columns {
        self.strengths.columns.get()
    }

    /// For the stage of a run that has this name. `places` other than 0 moves its cut.
    pub fn of_event(
        &self,
        event: &Event,
        stage: Option<&str>,
        names: &[String],
        places: usize,
        notes: &mut Vec<Text>,
    ) -> Result<Option<Outlook>> {
        let index = event.plan.stages.iter().position(|plan| Some(plan.name.as_str()) == stage);
        let Some((simulations, index)) = self.simulate.zip(index) else { return Ok(None) };
        ensure!(self.rounds.is_none(), "--rounds is for a CSV: a run has its own");
        let mut stage = OpenStage::of_event(event, index);
        if places > 0 {
            stage.plan.places = places;
        }
        let names: Vec<String> =
            event.stages[index].entrants.iter().map(|&player| names[player].clone()).collect();
        self.simulate(&stage, &names, simulations, notes).map(Some)
    }

    /// For a stage from a CSV, whose `names` are by seed.
    pub fn of_table(
        &self,
        table: &Crosstable,
        names: &[String],
        places: usize,
        notes: &mut Vec<Text>,
    ) -> Result<Option<Outlook>> {
        let Some(simulations) = self.simulate else { return Ok(None) };
        let (begun, most) = (table.rounds.len(), table.seats() - 1);
        let usual = if table.players > SECOND_PRELIMINARY { 8 } else { 9 };
        let rounds = self.rounds.unwrap_or(usual.min(table.seats() / 2).max(begun));
        ensure!(
            self.rounds.is_none() || (begun.max(1)..=most.max(begun)).contains(&rounds),
            "--rounds counts the whole stage, so here it must be from {begun} to {most}, not {rounds}"
        );
        if self.rounds.is_none() {
            notes.push(both!(
                "The stage was taken to have {rounds} rounds; --rounds gives the real number.",
                "{rounds} 回戦制と仮定しました。実際の回数は --rounds で指定できます。"
            ));
        }
        if places == 0 {
            notes.push(both!(
                "The chances are of first place; --places says how many go on.",
                "1 位になる確率です。通過人数は --places で指定できます。"
            ));
        }
        for (round, boards) in (1..).zip(&table.rounds) {
            let missing = table.seats().saturating_sub(2 * boards.len());
            ensure!(
                missing == 0,
                "round {round} lacks some of its games, so the stage cannot be played on\n  help: list every pairing, with an empty result while a game is unfinished"
            );
        }
        let plan = StagePlan {
            name: "Standings".to_owned(),
            seeded: Vec::new(),
            rounds,
            places,
            schedule: None,
        };
        let stage = OpenStage {
            plan,
            table: table.clone(),
            procedure: Procedure::Current,
            withdrawals: Vec::new(),
        };
        self.simulate(&stage, names, simulations, notes).map(Some)
    }

    fn simulate(
        &self,
        stage: &OpenStage,
        names: &[String],
        simulations: u64,
        notes: &mut Vec<Text>,
    ) -> Result<Outlook> {
        let (field, usual) = self.beliefs(names, notes)?;
        let model = self.strengths.model(&field, usual, stage.table.draw_points)?;
        let batches = simulations.div_ceil(BATCH);
        let threads = batches.min(os::cores() as u64);
        let shares =
            (0..threads).map(|thread| batches * thread / threads..batches * (thread + 1) / threads);
        let counts = os::threads::map(shares, |share| {
            Ok(stage.simulate(&model, self.seed, simulations, share))
        })?;
        let prospects = counts.into_iter().reduce(|mut all, more| {
            all.iter_mut().zip(&more).for_each(|(all, more)| all.merge(more));
            all
        });
        Ok(Outlook::new(stage, names, &model, simulations, &prospects.context("no thread ran")?))
    }

    /// What is believed of each player before the stage's games, with sente's advantage and the draw rate.
    fn beliefs(&self, names: &[String], notes: &mut Vec<Text>) -> Result<(Vec<Rated>, (f64, f64))> {
        let spread = f64::from(self.spread);
        let unknown = |name: &String, elo| Rated { name: name.clone(), elo, error: spread * Z95 };
        let Some(source) = &self.strengths.ratings else {
            notes.push(both!(
                "Strengths are learnt from this stage's games alone, from the same prior for everyone (--spread {spread}); --ratings gives a better start.",
 "強さは、全員に同じ事前分布（--spread {spread}）を置き、この予選の対局だけから推定しました。--ratings を使うと精度が上がります。"
            ));
            return Ok((
                names.iter().map(|name| unknown(name, 0.0)).collect(),
                (SENTE_ADVANTAGE, DRAW_RATE),
            ));
        };
        let ratings = Ratings::read(source, &[], &self.columns())?;
        let find = |name: &String| ratings.players.iter().find(|player| player.name == *name);
        let known: Vec<f64> = names.iter().filter_map(|name| Some(find(name)?.elo)).collect();
        ensure!(
            !known.is_empty(),
            "{} rates none of these players\n  help: spell the names alike",
            source.display()
        );
        let mean = known.iter().sum::<f64>() / known.len() as f64;
        let missing: Vec<&str> =
            names.iter().filter(|name| find(name).is_none()).map(String::as_str).collect();
        if !missing.is_empty() {
            notes.push(both!(
                "Not rated by {source}, so taken at first for average (--spread {spread}): {names}.",
                "{source} にレートがないため、最初は平均の強さとみなしました（--spread {spread}）: {names}",
                source = source.display(),
                names = missing.join(", ")
            ));
        }
        notes.extend(ratings.notes());
        let field =
            names.iter().map(|name| find(name).cloned().unwrap_or_else(|| unknown(name, mean)));
        Ok((field.collect(), (ratings.sente_advantage, ratings.draw_rate)))
    }
}
