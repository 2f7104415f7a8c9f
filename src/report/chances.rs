//! What many simulated championships say of each entrant.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;

use super::document::{Block, Table};
use super::sheet;
use super::text::{percent, signed};
use crate::sheets::rating_list::Rated;
use tachiai_core::experiment::EventPlan;
use tachiai_core::experiment::POINT;
use tachiai_core::schedule::swiss::simulate::{Model, StageCounts};
use tachiai_core::stats::binomial::wilson;

/// The chance of passing at which a score "usually suffices".
const USUALLY: f64 = 0.9;
/// A score that comes up less often than this is left out of the table.
const RARE: f64 = 0.01;

#[derive(Serialize)]
pub struct Chances {
    simulations: u64,
    sente_advantage: f64,
    draw_rate: f64,
    entrants: Vec<Entrant>,
    stages: Vec<StagePoints>,
}

#[derive(Serialize)]
struct Entrant {
    name: String,
    seed: usize,
    elo: f64,
    /// Of all the championships, one for each stage; `None` for a stage that it skips.
    passes: Vec<Option<Chance>>,
    /// Of winning the final, if there is one.
    title: Option<Chance>,
}

/// The interval is the simulation's own sampling error.
#[derive(Clone, Copy, Serialize)]
struct Chance {
    probability: f64,
    low: f64,
    high: f64,
}

#[derive(Serialize)]
struct StagePoints {
    name: String,
    places: usize,
    /// The fewest points from which nine in ten pass.
    points_that_usually_suffice: Option<f64>,
    by_points: Vec<Level>,
}

#[derive(Serialize)]
struct Level {
    points: f64,
    /// How many entrants end on them, on average.
    entrants: f64,
    pass_probability: f64,
}

impl super::format::Printable for Chances {
    fn blocks(&self) -> Vec<Block> {
        Chances::blocks(self)
    }

    fn csv(&self, _: super::Sheet) -> Result<Vec<u8>> {
        self.as_csv()
    }
}

impl Chances {
    pub fn new(
        plan: &EventPlan,
        model: &Model,
        field: &[Rated],
        simulations: u64,
        counts: &[StageCounts],
    ) -> Self {
        let all = simulations as f64;
        let entrant = |(player, rated): (usize, &Rated)| {
            let enters_at = plan.stages.iter().position(|stage| stage.seeded.contains(&player));
            let chance = |(stage, counts): (usize, &StageCounts)| {
                let (low, high) = wilson(counts.passed[player] as f64, all);
                (Some(stage) >= enters_at).then_some(Chance {
                    probability: counts.passed[player] as f64 / all,
                    low,
                    high,
                })
            };
            let passes: Vec<_> = counts.iter().enumerate().map(chance).collect();
            let title = passes
                .last()
                .copied()
                .flatten()
                .filter(|_| plan.stages.last().is_some_and(|stage| stage.places == 0));
            Entrant { name: rated.name.clone(), seed: player + 1, elo: rated.elo, passes, title }
        };
        let stages = plan.stages.iter().zip(counts).map(|(stage, counts)| {
            let level = |(&points, &(had, passed)): (&u32, &(u64, u64))| Level {
                points: f64::from(points) / f64::from(POINT),
                entrants: had as f64 / all,
                pass_probability: passed as f64 / had as f64,
            };
            let by_points: Vec<Level> = counts.by_points.iter().rev().map(level).collect();
            let enough = by_points
                .iter()
                .filter(|level| level.entrants >= RARE)
                .take_while(|level| level.pass_probability >= USUALLY);
            let points_that_usually_suffice = enough.last().map(|level| level.points);
            StagePoints {
                name: stage.name.clone(),
                places: stage.places.max(1),
                points_that_usually_suffice,
                by_points,
            }
        });
        Self {
            simulations,
            sente_advantage: model.sente_advantage,
            draw_rate: model.draw_rate,
            entrants: field.iter().enumerate().map(entrant).collect(),
            stages: stages.collect(),
        }
    }

    pub fn blocks(&self) -> Vec<Block> {
        let mut table = Table::new(&["Seed", "<Entrant", "Elo"]);
        let title = |stage: &StagePoints| {
            if stage.name == "Final" {
                "Wins the final".to_owned()
            } else {
                format!("Passes the {}", stage.name.to_lowercase())
            }
        };
        table.columns.extend(self.stages.iter().map(|stage| (title(stage), false)));
        for entrant in &self.entrants {
            let cell = |chance: &Option<Chance>| match chance {
                Some(chance) => format!(
                    "{} [{:.1}, {:.1}]",
                    percent(Some(chance.probability)),
                    100.0 * chance.low,
                    100.0 * chance.high
                ),
                None => "seeded".to_owned(),
            };
            let front = [entrant.seed.to_string(), entrant.name.clone(), signed(Some(entrant.elo))];
            table.rows.push(front.into_iter().chain(entrant.passes.iter().map(cell)).collect());
        }
        let points = self.stages.iter().map(|stage| {
            let doubtful = stage.by_points.iter().filter(|level| {
                level.entrants >= RARE && (0.005..0.995).contains(&level.pass_probability)
            });
            let levels: Vec<String> = doubtful
                .map(|level| {
                    format!("{} points {}", level.points, percent(Some(level.pass_probability)))
                })
                .collect();
            let usual = stage
                .points_that_usually_suffice
                .map_or("no score usually suffices".to_owned(), |points| {
                    format!("{points} points usually suffice")
                });
            format!("{}, top {}: {usual}. {}", stage.name, stage.places, levels.join(", "))
        });
        let (advantage, draws) =
            (signed(Some(self.sente_advantage)), percent(Some(self.draw_rate)));
        let headline = format!(
            "{} championships; sente's advantage {advantage} Elo, draws {draws}",
            self.simulations
        );
        vec![Block::Lines(vec![headline]), Block::Table(table), Block::Lines(points.collect())]
    }

    pub fn as_csv(&self) -> Result<Vec<u8>> {
        let rows = self.entrants.iter().flat_map(|entrant| {
            self.stages.iter().zip(&entrant.passes).filter_map(|(stage, chance)| {
                let Chance { probability, low, high } = (*chance)?;
                Some(json!({"name": entrant.name, "stage": stage.name, "probability": probability, "low": low, "high": high}))
            })
        });
        sheet::write(&rows.collect::<Vec<_>>(), "name stage probability low high")
    }
}
