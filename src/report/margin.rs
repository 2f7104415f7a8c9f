//! A comparison's games and Elo, as a study's table has them.

use serde::Serialize;
use tachiai_core::stats::tally::Pairing;

use super::figures::PairingRow;
use super::numbers::{elo_interval, elo_with_interval, record, signed};

#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Margin {
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
}

impl Margin {
    /// `None` without games.
    pub fn of(games: &Pairing) -> Option<Self> {
        let PairingRow { wins, draws, losses, elo, elo_low, elo_high, .. } =
            PairingRow::new("", "", games)?;
        Some(Self { wins, draws, losses, elo, elo_low, elo_high })
    }

    pub fn text(&self) -> String {
        elo_with_interval([self.elo, self.elo_low, self.elo_high])
    }

    /// The title, the results, the Elo and its interval.
    pub fn row(&self, title: String) -> Vec<String> {
        let results = record(self.wins, self.losses, self.draws);
        vec![title, results, signed(self.elo), elo_interval(self.elo_low, self.elo_high)]
    }
}
