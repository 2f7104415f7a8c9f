//! The stages of an event that is played round by round, fitted to its field.

pub mod field;
mod fill;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use tachiai_core::experiment::{EventPlan, MAX_PLAYERS, StagePlan};

use tachiai_core::game::PlayerId;
use tachiai_core::game::time_control::TimeControl;

use super::engine_spec::EngineSpec;
use crate::sheets::rating_list::Rated;

const FINALISTS: usize = 8;
/// From this many entries, the seeds and the qualifiers each grow by one for every five more.
const LARGE_FIELD: usize = 55;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum StageChoice {
    First,
    Second,
    Final,
    #[default]
    All,
}

#[derive(clap::Args, Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Swiss and WCSC")]
pub struct EventSettings {
    /// Rounds of each Swiss stage [default: the edition's, or enough to rank the field]
    #[arg(long, value_name = "N")]
    pub rounds: Option<usize>,

    /// A player who forfeits its games, from the first round or the one given (repeatable)
    #[arg(long, value_name = "NAME[@ROUND]")]
    pub withdraw: Vec<String>,

    /// Whose rules the WCSC is played by [default: the latest]
    #[arg(long, value_name = "N")]
    pub edition: Option<u32>,

    /// Which part of the WCSC to play [default: all]
    #[arg(long)]
    pub stage: Option<StageChoice>,

    /// How many of the first entrants skip the first preliminary [default: the edition's]
    #[arg(long, value_name = "N")]
    pub seeded: Option<usize>,

    /// How many pass the first preliminary [default: the edition's]
    #[arg(long, value_name = "N")]
    pub qualifiers: Option<usize>,

    /// Make the field up to N with built-ins of graded strengths, which play at fixed nodes
    #[arg(long, value_name = "N")]
    pub fill: Option<usize>,

    /// With --fill or --field: your first entrant's seed; any others follow it [default: last]
    #[arg(long, value_name = "N")]
    pub as_seed: Option<usize>,
}

#[derive(Deserialize)]
pub struct Edition {
    tc: String,
    pub max_moves: u32,
    first_rounds: usize,
    second_rounds: usize,
    seeded: usize,
    qualifiers: usize,
    r#final: String,
}

#[derive(Deserialize)]
struct Editions {
    finals: BTreeMap<String, String>,
    editions: BTreeMap<String, Edition>,
}

static EDITIONS: LazyLock<Editions> = LazyLock::new(|| {
    toml::from_str(include_str!("editions.toml")).expect("the tests read this file")
});

impl Edition {
    /// In whole seconds, and with no margin.
    pub fn clock(&self) -> Result<TimeControl> {
        format!("{}:unit=1:margin=0", self.tc).parse().map_err(anyhow::Error::msg)
    }

    fn final_stage(&self, seeded: Vec<PlayerId>, players: usize) -> StagePlan {
        let seed = |digit: u8| usize::from(digit - b'1');
        let round = |games: &str| {
            games
                .split_whitespace()
                .map(|game| (seed(game.as_bytes()[0]), seed(game.as_bytes()[1])))
                .collect()
        };
        let schedule: Vec<Vec<_>> = if players == FINALISTS {
            EDITIONS.finals[&self.r#final].split('/').map(round).collect()
        } else {
            round_robin(players)
        };
        StagePlan {
            name: "Final".to_owned(),
            seeded,
            rounds: schedule.len(),
            places: 0,
            schedule: Some(schedule),
        }
    }
}

/// Berger's tables: everyone meets once, and the colours are as even as they can be.
fn round_robin(players: usize) -> Vec<Vec<(usize, usize)>> {
    let last = players.next_multiple_of(2) - 1;
    let round = |round: usize| {
        let pivot = round * (last + 1) / 2 % last;
        let others =
            (1..=last / 2).map(|step| ((pivot + step) % last, (pivot + last - step) % last));
        std::iter::once(if round.is_multiple_of(2) { (pivot, last) } else { (last, pivot) })
            .chain(others)
            .collect()
    };
    (0..last).map(round).collect()
}

impl EventSettings {
    /// Its number, and its rules.
    pub fn edition(&self) -> Result<(u32, &'static Edition)> {
        let numbers = || EDITIONS.editions.keys().filter_map(|number| number.parse::<u32>().ok());
        let number = self.edition.or_else(|| numbers().max()).unwrap_or_default();
        let edition = EDITIONS.editions.get(&number.to_string());
        Ok((
            number,
            edition.with_context(|| {
                format!(
                    "there is no edition {number}\n  help: choose from {:?}",
                    numbers().collect::<Vec<_>>()
                )
            })?,
        ))
    }

    pub fn has_edition(&self, number: u32) -> bool {
        EDITIONS.editions.contains_key(&number.to_string())
    }

    /// The engines in seed order, with the rivals that `--fill` asks for.
    pub fn filled(&self, engines: Vec<EngineSpec>, seed: u64) -> Result<Vec<EngineSpec>> {
        let Some(size) = self.fill else {
            ensure!(
                self.as_seed.is_none(),
                "--as-seed goes with --fill or --field\n  help: without them, list the entrants in seed order"
            );
            return Ok(engines);
        };
        let fewest = engines.len().max(2);
        ensure!(
            (fewest..=MAX_PLAYERS).contains(&size),
            "--fill is the size of the whole field, from {fewest} to {MAX_PLAYERS}, not {size}"
        );
        let rivals = fill::rivals(size - engines.len(), seed);
        Ok(self.seated(engines, rivals)?.0)
    }

    /// The whole field in seed order, and where in it the entrants begin.
    pub fn seated<T>(&self, entrants: Vec<T>, mut rivals: Vec<T>) -> Result<(Vec<T>, usize)> {
        let last = rivals.len() + 1;
        let seed = self.as_seed.unwrap_or(last);
        ensure!((1..=last).contains(&seed), "--as-seed must be from 1 to {last}, not {seed}");
        rivals.splice(seed - 1..seed - 1, entrants);
        Ok((rivals, seed - 1))
    }

    /// Those of a bundled field whom `entrants` newcomers meet in the chosen stage. A later stage
    /// by itself takes the strongest for its qualifiers.
    pub fn bundled_rivals(&self, number: u32, entrants: usize) -> Result<Vec<Rated>> {
        let everyone = field::of_edition(number)?;
        let (_, edition) = self.edition()?;
        let seeded = self.seeded.unwrap_or(edition.seeded).min(everyone.len());
        let qualifiers = self.qualifiers.unwrap_or(edition.qualifiers);
        let (above, below) = everyone.split_at(seeded);
        Ok(match self.stage.unwrap_or_default() {
            StageChoice::All => everyone,
            StageChoice::First => below.to_vec(),
            StageChoice::Second => {
                [above.to_vec(), field::strongest(below, qualifiers.saturating_sub(entrants))]
                    .concat()
            }
            StageChoice::Final => field::strongest(&everyone, FINALISTS.saturating_sub(entrants)),
        })
    }

    pub fn swiss(&self, players: usize) -> Result<EventPlan> {
        let enough = players.next_power_of_two().ilog2() as usize + 2;
        let stage = self.swiss_stage("Swiss", (0..players).collect(), players, enough, 0)?;
        Ok(EventPlan { stages: vec![stage], withdrawals: Vec::new() })
    }

    /// The entrants are listed by seed.
    pub fn wcsc(&self, players: usize) -> Result<EventPlan> {
        let (_, edition) = self.edition()?;
        let extra = players.saturating_sub(LARGE_FIELD) / 5;
        let seeded = self.seeded.unwrap_or(edition.seeded + extra);
        let qualifiers = self.qualifiers.unwrap_or(edition.qualifiers + extra);
        ensure!(qualifiers >= 1, "at least one must qualify");
        let first = |entrants: Vec<PlayerId>, places| {
            let field = entrants.len();
            self.swiss_stage("First preliminary", entrants, field, edition.first_rounds, places)
        };
        let second = |seeded, field, places| {
            self.swiss_stage("Second preliminary", seeded, field, edition.second_rounds, places)
        };
        // In a stage by itself, a small field still needs a line to fall below.
        let cut = |places: usize| if places < players { places } else { players / 2 };
        let everyone: Vec<PlayerId> = (0..players).collect();
        let stages = match self.stage.unwrap_or_default() {
            StageChoice::First => vec![first(everyone, cut(qualifiers))?],
            StageChoice::Second => vec![second(everyone, players, cut(FINALISTS))?],
            StageChoice::Final => {
                ensure!(
                    players <= FINALISTS,
                    "the final has at most {FINALISTS} entrants, not {players}"
                );
                vec![edition.final_stage(everyone, players)]
            }
            StageChoice::All if players > seeded.saturating_add(qualifiers) => {
                let field = seeded + qualifiers;
                ensure!(field >= 2, "the second preliminary needs two entrants or more");
                let finalists =
                    if field > FINALISTS { FINALISTS } else { field.div_ceil(2).max(2) };
                let (above, below) = everyone.split_at(seeded);
                vec![
                    first(below.to_vec(), qualifiers)?,
                    second(above.to_vec(), field, finalists)?,
                    edition.final_stage(Vec::new(), finalists),
                ]
            }
            StageChoice::All if players > FINALISTS => {
                vec![
                    second(everyone, players, FINALISTS)?,
                    edition.final_stage(Vec::new(), FINALISTS),
                ]
            }
            StageChoice::All => vec![edition.final_stage(everyone, players)],
        };
        Ok(EventPlan { stages, withdrawals: Vec::new() })
    }

    /// A warning for each flag without which the stages of a WCSC would be the same.
    pub fn unused(&self, players: usize) -> Vec<String> {
        let flags = [
            ("--rounds", self.rounds.map(|_| Self { rounds: None, ..self.clone() })),
            ("--seeded", self.seeded.map(|_| Self { seeded: None, ..self.clone() })),
            ("--qualifiers", self.qualifiers.map(|_| Self { qualifiers: None, ..self.clone() })),
        ];
        let is_the_same = |without: &Self| without.wcsc(players).ok() == self.wcsc(players).ok();
        let unused =
            flags.into_iter().filter(|(_, without)| without.as_ref().is_some_and(is_the_same));
        unused
            .map(|(flag, _)| format!("{flag} has no effect: these stages are the same without it"))
            .collect()
    }

    fn swiss_stage(
        &self,
        name: &str,
        seeded: Vec<PlayerId>,
        field: usize,
        usual: usize,
        places: usize,
    ) -> Result<StagePlan> {
        // Up to half as many rounds as seats, a round without a rematch always exists.
        let seats = field.next_multiple_of(2);
        let rounds = self.rounds.unwrap_or(usual.min(seats / 2));
        ensure!(
            (1..seats).contains(&rounds),
            "{field} players can play from 1 to {} rounds without a rematch, not {rounds}",
            seats - 1
        );
        Ok(StagePlan { name: name.to_owned(), seeded, rounds, places, schedule: None })
    }
}

#[cfg(test)]
mod championship_tests;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stages_fit_the_field() {
        let shape = |edition, players| {
            let plan = EventSettings { edition: Some(edition), ..Default::default() }
                .wcsc(players)
                .unwrap();
            (0..plan.stages.len())
                .map(|stage| (plan.field_size(stage), plan.stages[stage].rounds))
                .collect::<Vec<_>>()
        };
        assert_eq!(shape(28, 56), [(40, 8), (24, 9), (8, 7)]);
        assert_eq!(shape(36, 55), [(37, 8), (28, 9), (8, 7)]);
        assert_eq!(shape(36, 60), [(41, 8), (30, 9), (8, 7)]);
        assert_eq!(shape(36, 28), [(28, 9), (8, 7)]);
        assert_eq!(shape(36, 11), [(11, 6), (8, 7)]);
        assert_eq!(shape(36, 5), [(5, 5)]);
    }

    #[test]
    fn a_filled_field_is_graded_and_depends_only_on_its_seed() {
        let field = |as_seed, seed| {
            let settings = EventSettings { fill: Some(24), as_seed, ..Default::default() };
            let engines =
                settings.filled(vec![EngineSpec::parse("./mine").unwrap()], seed).unwrap();
            let nodes = |spec: EngineSpec| match spec.tc {
                Some(TimeControl::Nodes(nodes)) => nodes,
                _ => 0,
            };
            engines.into_iter().map(nodes).collect::<Vec<u64>>()
        };
        let nodes = field(None, 1);
        assert!(
            nodes.len() == 24 && nodes[23] == 0 && nodes.is_sorted_by(|a, b| a > b),
            "{nodes:?}"
        );
        assert_eq!(nodes, field(None, 1));
        assert_ne!(nodes, field(None, 2));
        assert_eq!(field(Some(3), 1)[..4], [nodes[0], nodes[1], 0, nodes[2]]);
    }

    #[test]
    fn the_bundled_field_fits_each_stage() {
        let rivals = |stage| {
            let settings =
                EventSettings { edition: Some(35), stage: Some(stage), ..Default::default() };
            settings.bundled_rivals(35, 1).unwrap()
        };
        let stages =
            [StageChoice::All, StageChoice::First, StageChoice::Second, StageChoice::Final];
        assert_eq!(stages.map(|stage| rivals(stage).len()), [51, 34, 27, 7]);
        assert_eq!(rivals(StageChoice::First)[0].name, "WCSC35 seed 18");
        assert!(rivals(StageChoice::Second).iter().all(|rival| rival.elo > 3000.0));
    }

    #[test]
    fn every_final_lets_everyone_meet_once_with_even_colours() {
        for edition in EDITIONS.editions.values() {
            edition.clock().unwrap();
            for players in 2..=FINALISTS {
                let mut games = edition.final_stage(Vec::new(), players).schedule.unwrap().concat();
                games.retain(|game| game.0.max(game.1) < players);
                let meetings: std::collections::HashSet<_> =
                    games.iter().map(|&(a, b)| (a.min(b), a.max(b))).collect();
                assert_eq!([games.len(), meetings.len()], [players * (players - 1) / 2; 2]);
                let sente = |player| games.iter().filter(|game| game.0 == player).count();
                assert!((0..players).all(|player| (2 * sente(player)).abs_diff(players - 1) <= 1));
            }
        }
    }
}
