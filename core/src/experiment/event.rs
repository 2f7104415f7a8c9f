//! The stages of an event that is played round by round.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::game::{PlayerId, find_player};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct EventPlan {
    pub stages: Vec<StagePlan>,
    /// Players, each with the first round, counted through all the stages, that it misses.
    pub withdrawals: Vec<(PlayerId, u64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct StagePlan {
    pub name: String,
    /// Those who enter at this stage. They are seeded above its qualifiers.
    pub seeded: Vec<PlayerId>,
    pub rounds: usize,
    /// How many go on from it.
    pub places: usize,
    /// Sente's and gote's seeds in each round, if it is not a Swiss.
    pub schedule: Option<Vec<Vec<(usize, usize)>>>,
}

impl EventPlan {
    pub fn has_withdrawn(&self, player: PlayerId, round: u64) -> bool {
        self.withdrawals.iter().any(|&(gone, from)| gone == player && from <= round)
    }

    /// A stage's first round, counted through all the stages.
    pub fn first_round(&self, stage: usize) -> u64 {
        1 + self.stages[..stage].iter().map(|stage| stage.rounds as u64).sum::<u64>()
    }

    pub fn field_size(&self, stage: usize) -> usize {
        self.stages[stage].seeded.len()
            + stage.checked_sub(1).map_or(0, |before| self.stages[before].places)
    }

    /// Reads `NAME` or `NAME@ROUND`. `earliest` gives the first round that a player can still miss.
    pub fn withdrawal(
        text: &str,
        names: &[String],
        earliest: impl Fn(PlayerId) -> u64,
    ) -> Result<(PlayerId, u64)> {
        let dated =
            text.rsplit_once('@').and_then(|(name, round)| Some((name, round.parse().ok()?)));
        let dated = dated.filter(|_| !names.iter().any(|name| name == text));
        let name = dated.map_or(text, |dated| dated.0);
        let player = find_player(name, names).context("cannot withdraw")?;
        let round = dated.map_or(earliest(player), |dated| dated.1);
        ensure!(
            round >= earliest(player),
            "\"{name}\" cannot withdraw before round {}",
            earliest(player)
        );
        Ok((player, round))
    }
}
