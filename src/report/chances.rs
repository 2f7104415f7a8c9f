//! What many simulated championships say of each entrant.

use std::ops::Range;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;

use super::document::{Block, Table};
use super::numbers::{percent, signed};
use super::{sheet, words};
use crate::settings::event::field::TYPICAL_MISS;
use crate::sheets::rating_list::Rated;
use tachiai_core::experiment::EventPlan;
use tachiai_core::experiment::POINT;
use tachiai_core::language::{Language, Text};
use tachiai_core::schedule::swiss::simulate::{Model, StageCounts};
use tachiai_core::stats::binomial::wilson;
use tachiai_core::{both, tr};

/// The chance of passing at which a score "usually suffices".
const USUALLY: f64 = 0.9;
/// A score that comes up less often than this is left out of the table.
const RARE: f64 = 0.01;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Chances {
    simulations: u64,
    sente_advantage: f64,
    draw_rate: f64,
    entrants: Vec<Entrant>,
    stages: Vec<StagePoints>,
    /// The edition of the bundled field, if that was used.
    field: Option<u32>,
    /// In a bundled field: the same entrant at other ratings.
    by_rating: Vec<Entrant>,
    /// Always in English.
    #[serde(serialize_with = "words::in_english")]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    notes: Vec<Text>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Entrant {
    name: String,
    seed: usize,
    elo: f64,
    /// Whether it comes from the bundled field.
    bundled: bool,
    /// Of all the championships, one for each stage; `None` for a stage that it skips.
    passes: Vec<Option<Chance>>,
    /// Of winning the final, if there is one.
    title: Option<Chance>,
}

/// The interval is the simulation's own sampling error.
#[derive(Clone, Copy, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Chance {
    probability: f64,
    low: f64,
    high: f64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct StagePoints {
    name: String,
    places: usize,
    /// The fewest points from which nine in ten pass.
    points_that_usually_suffice: Option<f64>,
    by_points: Vec<Level>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Level {
    points: f64,
    /// How many entrants end on them, on average.
    entrants: f64,
    pass_probability: f64,
}

impl super::format::Printable for Chances {
    fn blocks(&self, language: Language) -> Vec<Block> {
        Chances::blocks(self, language)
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
            let (name, seed) = (rated.name.clone(), player + 1);
            Entrant { name, seed, elo: rated.elo, bundled: false, passes, title }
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
            field: None,
            by_rating: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Says that all but the entrants at the places `own` come from a bundled field.
    pub fn mark_bundled(&mut self, edition: u32, own: Range<usize>) {
        self.field = Some(edition);
        (0..)
            .zip(&mut self.entrants)
            .for_each(|(at, entrant)| entrant.bundled = !own.contains(&at));
        let caution = both!(
            "The field is a rough estimate of WCSC{edition}'s, on floodgate's scale: it rests on inferred \
             results, and typically misses a known rating by {TYPICAL_MISS} Elo. The intervals cover the \
             simulation's sampling error alone.",
            "対戦相手は第 {edition} 回 WCSC の参加者を floodgate のレートで大まかに推定したものです。推測した結果に基づくため、\
             既知のレートと {TYPICAL_MISS} Elo ほどずれます。区間はシミュレーションの標本誤差だけを表します。"
        );
        self.notes.insert(0, caution);
    }

    /// Adds the chances of the entrant at `place` from a simulation at another rating.
    pub fn add_rating(&mut self, mut other: Self, place: usize) {
        self.by_rating.push(other.entrants.swap_remove(place));
    }

    pub fn add_notes(&mut self, notes: impl IntoIterator<Item = Text>) {
        self.notes.extend(notes);
    }

    /// The user's own entrants, or one of them at each rating.
    fn shown(&self) -> Vec<&Entrant> {
        let own = self.entrants.iter().filter(|entrant| !entrant.bundled);
        let mut shown: Vec<&Entrant> = own.chain(&self.by_rating).collect();
        if !self.by_rating.is_empty() {
            shown.sort_by(|a, b| b.elo.total_cmp(&a.elo));
        }
        shown
    }

    fn blocks(&self, language: Language) -> Vec<Block> {
        let mut table =
            Table::in_language(language, ["Seed", "<Entrant", "Elo"], ["シード", "<参加者", "Elo"]);
        let title = |stage: &StagePoints| {
            let (en, ja) = (stage.name.to_lowercase(), words::stage(&stage.name).ja);
            match &*en {
                "final" => tr!(language, "Wins the final", "優勝"),
                _ => tr!(language, "Passes the {en}", "{ja}通過"),
            }
        };
        table.columns.extend(self.stages.iter().map(|stage| (title(stage), false)));
        for entrant in self.shown() {
            let cell = |chance: &Option<Chance>| match chance {
                Some(chance) => format!(
                    "{} [{:.1}, {:.1}]",
                    percent(Some(chance.probability)),
                    100.0 * chance.low,
                    100.0 * chance.high
                ),
                None => tr!(language, "seeded", "免除"),
            };
            let elo = if self.field.is_some() {
                format!("{:.0}", entrant.elo)
            } else {
                signed(Some(entrant.elo))
            };
            let front = [entrant.seed.to_string(), entrant.name.clone(), elo];
            table.rows.push(front.into_iter().chain(entrant.passes.iter().map(cell)).collect());
        }
        let points = self.stages.iter().map(|stage| {
            let doubtful = stage.by_points.iter().filter(|level| {
                level.entrants >= RARE && (0.005..0.995).contains(&level.pass_probability)
            });
            let level = |&Level { points, pass_probability, .. }: &Level| {
                let chance = percent(Some(pass_probability));
                tr!(language, "{points} points {chance}", "勝点 {points} で {chance}")
            };
            let levels = doubtful.map(level).collect::<Vec<_>>().join(language.pick(", ", "、"));
            let usual = match stage.points_that_usually_suffice {
                Some(points) => {
                    tr!(language, "{points} points usually suffice", "通過の目安は勝点 {points}")
                }
                None => tr!(language, "no score usually suffices", "確実といえる勝点はありません"),
            };
            tr!(
                language,
                "{name}, top {places}: {usual}. {levels}",
                "{name}（上位 {places}）: {usual}。{levels}",
                name = words::stage(&stage.name),
                places = stage.places
            )
        });
        let headline = tr!(
            language,
            "{count} championships; sente's advantage {advantage} Elo, draws {draws}",
            "{count} 大会のシミュレーション。先手の有利さ {advantage} Elo、引き分け率 {draws}",
            count = self.simulations,
            advantage = signed(Some(self.sente_advantage)),
            draws = percent(Some(self.draw_rate))
        );
        let mut blocks =
            vec![Block::Lines(vec![headline]), Block::Table(table), Block::Lines(points.collect())];
        blocks.extend(words::lines(&self.notes, language));
        blocks
    }

    pub fn as_csv(&self) -> Result<Vec<u8>> {
        let note = &self.notes.iter().map(|note| &*note.en).collect::<Vec<_>>().join(" ");
        let rows = self.shown().into_iter().flat_map(|entrant| {
            self.stages.iter().zip(&entrant.passes).filter_map(move |(stage, chance)| {
                let Chance { probability, low, high } = (*chance)?;
                Some(json!({"name": entrant.name, "stage": stage.name, "probability": probability, "low": low, "high": high, "elo": entrant.elo, "note": note}))
            })
        });
        let more = if self.field.is_some() { " elo note" } else { "" };
        sheet::write(&rows.collect::<Vec<_>>(), &format!("name stage probability low high{more}"))
    }
}
